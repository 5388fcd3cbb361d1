//! Goes through the trees as archiving would, but reads no file and writes nothing.

use super::node::Node;
use super::opener::Opener;
use super::recording::Recording;
use super::scope::Scope;
use super::traversal::Visit;
use crate::error::{Error, ErrorKind};
use crate::platform::{FileId, FileType, Status};
use crate::tree::format::SECTOR;
use crate::tree::member::MemberKind;
use crate::tree::notice::Notifier;
use std::collections::HashSet;

/// The usual length of a member's headers. Most times have nanoseconds, which take a pax header of two sectors.
const USUAL_HEADERS: u64 = 3 * SECTOR as u64;

pub(super) struct Preview<'a> {
    scope: &'a Scope,
    recording: &'a Recording,
    opener: Opener,
    /// The files with several names whose data has been counted.
    linked: HashSet<FileId>,
}

impl<'a> Preview<'a> {
    pub(super) fn new(scope: &'a Scope, recording: &'a Recording) -> Self {
        Self { scope, recording, opener: Opener::default(), linked: HashSet::new() }
    }

    /// Counts `visit` in the report. Returns its path on the disk and its kind, unless it would be left out.
    pub(super) fn add(&mut self, visit: Visit, notifier: &mut Notifier) -> Option<(Vec<u8>, MemberKind)> {
        let Visit { location, node, remarks, .. } = visit;
        let node = node.unwrap_or_else(|| {
            self.opener.status(&location).map(Node::unopened).or_else(|_| self.opener.open(&location))
        });
        let path = location.disk_path;
        let Node { status, trouble, .. } = node.map_err(|error| notifier.fail(&path, error)).ok()?;
        if self.scope.skipped.contains(&status.id) {
            return None;
        }
        trouble.into_iter().for_each(|error| notifier.fail(&path, error));
        remarks.into_iter().for_each(|remark| notifier.tell(remark));
        let Some(kind) = MemberKind::of(status.kind) else {
            notifier.remark(&path, Error::new(ErrorKind::Unsupported, "skipped: it is a socket"));
            return None;
        };
        let len = self.tar_len(&status);
        notifier.report.members += 1;
        notifier.report.totals.original = notifier.report.totals.original.saturating_add(len);
        Some((path, kind))
    }

    /// About how much the member adds to the tar stream.
    fn tar_len(&mut self, status: &Status) -> u64 {
        let headers = if self.recording.modified(status).1 == 0 { SECTOR as u64 } else { USUAL_HEADERS };
        let has_data = status.kind == FileType::RegularFile && (status.links < 2 || self.linked.insert(status.id));
        let stored = if self.recording.keeps_holes() { status.size.min(status.allocated) } else { status.size };
        headers + if has_data { stored.next_multiple_of(SECTOR as u64) } else { 0 }
    }
}
