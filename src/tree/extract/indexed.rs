//! Finds the selected members in the index, and decodes only their blocks. Damage costs only the members that it hits.

use super::content::expect_tree;
use super::dispatcher::Dispatcher;
use super::member_reader::{BlockList, MemberReader};
use super::parents::Parents;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::stream::{Archive, Totals, is_damage};
use crate::tree::index::Entries;
use crate::tree::member::Entry;
use crate::tree::notice::Notice;

pub(super) fn read(archive: &Archive, dispatcher: &mut Dispatcher) -> Result<Totals> {
    archive.catalog().streams.iter().try_for_each(|stream| expect_tree(stream.content))?;
    let (mut plan, parents) = plan_selected(archive, dispatcher)?;
    if dispatcher.selection.has_aliases() {
        plan = plan_with_aliases(archive, &mut dispatcher.selection, plan.index_is_damaged)?;
    }
    // The folders come first, because a member may be extracted under the name of a later hard link.
    parents.make(archive, dispatcher)?;
    follow(archive, plan, dispatcher)
}

/// What has to be read of the archive.
struct Plan {
    blocks: BlockList,
    /// For each stream, the offset at which its last wanted member ends, or 0 if none is wanted.
    wanted_until: Vec<u64>,
    /// Whether the first pass over the member indexes met damage, and reported it.
    index_is_damaged: bool,
}

impl Plan {
    fn new(archive: &Archive) -> Self {
        Self {
            blocks: BlockList::default(),
            wanted_until: vec![0; archive.catalog().streams.len()],
            index_is_damaged: false,
        }
    }

    fn add(&mut self, archive: &Archive, stream: usize, entry: &Entry) {
        self.blocks.add(archive, stream, entry);
        self.wanted_until[stream] = entry.end();
    }
}

/// Deals with an `error` from a later pass over the member indexes. Only damage that the first pass has reported may be
/// passed over: each pass reads the indexes afresh, and a new failure would otherwise lose members in silence.
fn skip_if_reported(error: Error, index_is_damaged: bool) -> Result<()> {
    if index_is_damaged && is_damage(&error) { Ok(()) } else { Err(error) }
}

/// Calls `each` with the number of the stream and every entry of the member indexes, or the damage met instead of one.
fn for_each_entry(archive: &Archive, mut each: impl FnMut(usize, Result<&Entry>) -> Result<()>) -> Result<()> {
    for stream in 0..archive.catalog().streams.len() {
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            archive.options().cancel.check()?;
            match entry {
                Err(error) if !is_damage(&error) => return Err(error),
                entry => each(stream, entry)?,
            }
        }
    }
    Ok(())
}

/// Plans for the members that the patterns select, finds the folders that hold them, and reports damage to the index.
fn plan_selected(archive: &Archive, dispatcher: &mut Dispatcher) -> Result<(Plan, Parents)> {
    let mut plan = Plan::new(archive);
    let mut parents = Parents::default();
    for_each_entry(archive, |stream, entry| {
        match entry {
            Ok(entry) => {
                let is_selected = dispatcher.selection.preview(stream, &entry.member)?;
                if is_selected {
                    plan.add(archive, stream, entry);
                }
                if dispatcher.takes_parents() {
                    parents.note(stream, entry, is_selected)?;
                }
            }
            Err(damage) => {
                plan.index_is_damaged = true;
                dispatcher.notifier.tell(Notice::failure(damage));
            }
        }
        Ok(())
    })?;
    Ok((plan, parents))
}

/// Plans again, now for the members too whose data a selected hard link needs. Such a member comes before its link, so
/// the first pass over the index had gone by when the need became known.
fn plan_with_aliases(archive: &Archive, selection: &mut Selection, index_is_damaged: bool) -> Result<Plan> {
    let mut plan = Plan { index_is_damaged, ..Plan::new(archive) };
    for_each_entry(archive, |stream, entry| {
        match entry {
            Ok(entry) if selection.takes(stream, &entry.member) => plan.add(archive, stream, entry),
            Ok(_) => {}
            Err(error) => skip_if_reported(error, index_is_damaged)?,
        }
        Ok(())
    })?;
    Ok(plan)
}

/// Decodes the blocks of `plan`, and passes on the wanted members in them.
fn follow(archive: &Archive, plan: Plan, dispatcher: &mut Dispatcher) -> Result<Totals> {
    let mut reader = MemberReader::new(archive, plan.blocks.decode(archive));
    for (stream, until) in plan.wanted_until.into_iter().enumerate().filter(|&(_, until)| until > 0) {
        dispatcher.stream = stream;
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    skip_if_reported(error, plan.index_is_damaged)?;
                    continue;
                }
            };
            if entry.start >= until {
                break;
            }
            if dispatcher.selection.takes(stream, &entry.member)
                && let Some(damage) =
                    reader.read(stream, entry, |event, block, parsed| dispatcher.pass(event, block, parsed))?
            {
                dispatcher.notifier.fail(&entry.member.path, damage.at("not extracted"));
            }
        }
    }
    Ok(reader.totals)
}
