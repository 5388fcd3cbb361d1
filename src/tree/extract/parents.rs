//! The folders that are not selected themselves, but hold a member that is. They are made with their archived
//! attributes, so that extracting one file does not open a private folder.

use super::dispatcher::Dispatcher;
use super::member_reader::{BlockList, MemberReader};
use crate::error::{Error, ErrorKind, Result};
use crate::stream::Archive;
use crate::tree::member::{Entry, Headers, MemberKind};
use crate::tree::name;
use crate::tree::tar::TarEvent;

/// Tuning: the most memory that the folders' entries may take.
const MOST_BYTES: usize = 96 << 20;

/// Each folder is kept with the number of its stream.
#[derive(Default)]
pub(super) struct Parents {
    needed: Vec<(usize, Entry)>,
    /// The folders above the last member that are not yet known to be needed, outermost first.
    passed: Vec<(usize, Entry)>,
    bytes: usize,
}

impl Parents {
    /// Takes note of the next entry in the index.
    pub(super) fn note(&mut self, stream: usize, entry: &Entry, is_selected: bool) -> Result<()> {
        let weight = |entry: &Entry| size_of::<Entry>() + entry.member.path.len();
        let leads_here = |folder: &Entry| name::is_within(&entry.member.path, &folder.member.path);
        while let Some((_, folder)) = self.passed.pop_if(|(_, folder)| !leads_here(folder)) {
            self.bytes -= weight(&folder);
        }
        if is_selected {
            self.needed.append(&mut self.passed);
        } else if entry.member.kind == MemberKind::Directory {
            self.bytes += weight(entry);
            self.passed.push((stream, entry.clone()));
        }
        if self.bytes > MOST_BYTES {
            return Err(Error::new(
                ErrorKind::Limit,
                "the chosen members lie in too many folders; choose fewer, or all",
            ));
        }
        Ok(())
    }

    /// Passes on the folders that are needed. Their tar headers are read, because the index lacks their ACLs.
    pub(super) fn make(self, archive: &Archive, dispatcher: &mut Dispatcher) -> Result<()> {
        let mut blocks = BlockList::default();
        self.needed.iter().for_each(|(stream, entry)| blocks.add(archive, *stream, entry));
        let mut reader = MemberReader::new(archive, blocks.decode(archive));
        for (stream, mut entry) in self.needed {
            let mut headers = None;
            let damage = reader.read(stream, &entry, |event, _, _| {
                if let TarEvent::Begin(parsed) = event {
                    headers = Some(parsed);
                }
                Ok(())
            })?;
            // A damaged header must not cost the members within the folder, so the index stands in for it.
            if let Some(damage) = damage
                && let Some(cut) = entry.member.cut_mode_for_lost_acl()
            {
                dispatcher.notifier.remark(&entry.member.path, damage.at(cut));
            }
            dispatcher.parent(headers.unwrap_or(Headers { entry, xattrs: Vec::new() }))?;
        }
        Ok(())
    }
}
