//! Finds the selected members in the index, and decodes only their blocks. Damage costs only the members that it hits.

use super::dispatcher::Dispatcher;
use super::member_reader::{BlockList, MemberReader};
use crate::error::{Error, Result};
use crate::stream::{Archive, Totals, is_damage};
use crate::tree::index::{Entries, dialect_of, read_closing};
use crate::tree::member::{Entry, Headers, MemberKind};
use crate::tree::notice::Notice;
use crate::tree::tar::{GlobalKeys, TarParser};

/// The archive must be one that has members.
pub(super) fn read(archive: &Archive, dispatcher: &mut Dispatcher) -> Result<Totals> {
    let mut plan = plan_selected(archive, dispatcher)?;
    if dispatcher.selection.has_aliases() || dispatcher.takes_parents() {
        plan = plan_again(archive, dispatcher, plan.index_is_damaged)?;
    }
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

/// Plans for the members that the patterns select, and reports damage to the index.
fn plan_selected(archive: &Archive, dispatcher: &mut Dispatcher) -> Result<Plan> {
    let mut plan = Plan::new(archive);
    for_each_entry(archive, |stream, entry| {
        match entry {
            Ok(entry) if dispatcher.preview(stream, entry)? => plan.add(archive, stream, entry),
            Ok(_) => {}
            Err(damage) => {
                plan.index_is_damaged = true;
                dispatcher.notifier.tell(Notice::failure(damage));
                dispatcher.members_may_be_lost();
            }
        }
        Ok(())
    })?;
    Ok(plan)
}

/// Plans again, now also for the members whose data a selected hard link needs, and for the folders above those that
/// are selected. The first pass over the index may have gone by them when the need became known.
fn plan_again(archive: &Archive, dispatcher: &mut Dispatcher, index_is_damaged: bool) -> Result<Plan> {
    let mut plan = Plan { index_is_damaged, ..Plan::new(archive) };
    for_each_entry(archive, |stream, entry| {
        match entry {
            Ok(entry) if dispatcher.selection.takes(stream, entry) || dispatcher.needs_parent(&entry.member) => {
                plan.add(archive, stream, entry);
            }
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
        let dialect = dialect_of(archive, stream);
        let global_keys = match read_closing(archive, stream) {
            Ok(closing) => closing.map(|closing| closing.global_keys).unwrap_or_default(),
            Err(error) => skip_if_reported(error, plan.index_is_damaged).map(|()| GlobalKeys::default())?,
        };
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
            let is_taken = dispatcher.selection.takes(stream, entry);
            if !is_taken && !dispatcher.needs_parent(&entry.member) {
                continue;
            }
            let mut parser = TarParser::at(dialect, entry.start);
            parser.assume_globals(global_keys, entry);
            // A folder above a selected member has its tar headers read too, because the index lacks its ACLs.
            match reader.read(stream, entry, parser, |event, block, parsed| dispatcher.pass(event, block, parsed))? {
                Some(damage) if is_taken => {
                    dispatcher.notifier.fail(&entry.member.path, damage.at("not extracted"));
                    if entry.member.kind == MemberKind::Directory {
                        dispatcher.members_may_be_lost();
                    }
                }
                // A damaged header must not cost the members within the folder, so the index stands in for it.
                Some(damage) => {
                    let mut entry = entry.clone();
                    if let Some(cut) = entry.member.cut_mode_for_lost_acl() {
                        dispatcher.notifier.remark(&entry.member.path, damage.at(cut));
                    }
                    dispatcher.parent(Headers::from_index(entry, dialect))?;
                }
                None => {}
            }
        }
    }
    Ok(reader.totals)
}
