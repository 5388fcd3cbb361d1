//! Turns each visit into a member of the archive.

use super::node::{Node, NodeData};
use super::opener::Opener;
use super::recording::{Observer, Recording};
use super::scope::Scope;
use super::tar_writer::{FileData, TarWriter};
use super::traversal::Visit;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{FileId, Status, group_name, user_name};
use crate::stream::Totals;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Notifier, reading};
use std::collections::HashMap;
use std::io::Write;

pub(super) struct Members<'a, W> {
    scope: &'a Scope,
    recording: &'a Recording,
    writer: TarWriter<W>,
    opener: Opener,
    /// The last folder that the format could not hold. All that lies within it is left out too.
    refused: Option<Vec<u8>>,
    /// For each file with several names, the name that was stored first and how many more may come.
    linked: HashMap<FileId, (Vec<u8>, u64)>,
    users: HashMap<u32, Vec<u8>>,
    groups: HashMap<u32, Vec<u8>>,
}

impl<'a, W: Write> Members<'a, W> {
    pub(super) fn new(scope: &'a Scope, recording: &'a Recording, writer: TarWriter<W>) -> Self {
        Self {
            scope,
            recording,
            writer,
            opener: Opener::default(),
            refused: None,
            linked: HashMap::new(),
            users: HashMap::new(),
            groups: HashMap::new(),
        }
    }

    pub(super) fn finish(self, notifier: &mut Notifier) -> Result<Totals> {
        self.writer.finish(notifier)
    }

    pub(super) fn add(
        &mut self,
        Visit { name: path, location, node, remarks }: Visit,
        notifier: &mut Notifier,
    ) -> Result<()> {
        if self.refused.as_ref().is_some_and(|folder| name::below(&path, folder).is_some()) {
            return Ok(());
        }
        let node = node.unwrap_or_else(|| self.opener.open(&location).map(Node::unlisted));
        let disk_path = location.disk_path;
        let Ok(Node { status, xattrs, data: node_data, trouble }) =
            node.and_then(Node::with_true_size).map_err(|error| notifier.fail(&disk_path, error))
        else {
            return Ok(());
        };
        if self.scope.skipped.contains(&status.id) {
            return Ok(());
        }
        trouble.into_iter().for_each(|error| notifier.fail(&disk_path, error));
        remarks.into_iter().for_each(|remark| notifier.tell(remark));
        let Some(kind) = MemberKind::of(status.kind) else {
            notifier.remark(&disk_path, Error::new(ErrorKind::Unsupported, "skipped: it is a socket"));
            return Ok(());
        };
        if kind == MemberKind::File && self.recording.raises_rights(&status) {
            let message = "it is set-id, and is stored as root's because owners are dropped";
            notifier.remark(&disk_path, Error::new(ErrorKind::InvalidArgument, message));
        }
        let mut member = Member { path, ..self.describe(kind, &status) };
        let has_other_names = status.links > 1 && kind != MemberKind::Directory;
        if has_other_names && let Some(target) = self.earlier_name(status.id) {
            member = Member { kind: MemberKind::HardLink, target, size: 0, device: (0, 0), ..member };
            self.announce(&member);
            return self.writer.add(member, &[], None, notifier).map(drop);
        }
        let xattrs =
            xattrs.map_err(|cause| notifier.fail(&disk_path, reading("stored without its extended attributes")(cause)));
        let mut xattrs = xattrs.unwrap_or_default();
        xattrs.retain(|xattr| self.recording.keeps(xattr));
        let mut data = None;
        match node_data {
            NodeData::Open(file) if kind == MemberKind::File => {
                // The writer looks for holes only in a file that takes less room than its size.
                let allocated = if self.recording.keeps_holes() { status.allocated } else { status.size };
                data = Some(FileData::Open { file, status: Status { allocated, ..status }, disk_path });
            }
            NodeData::Read(bytes) => data = Some(FileData::Read(bytes)),
            NodeData::Target(target) => member.target = target,
            NodeData::Open(_) | NodeData::Nothing => {}
        }
        let path = (has_other_names || kind == MemberKind::Directory).then(|| member.path.clone());
        self.announce(&member);
        match (self.writer.add(member, &xattrs, data, notifier)?, path) {
            (true, Some(path)) if has_other_names => _ = self.linked.insert(status.id, (path, status.links - 1)),
            (false, Some(path)) if !has_other_names => self.refused = Some(path),
            _ => {}
        }
        Ok(())
    }

    fn announce(&self, member: &Member) {
        if let Some(Observer(observer)) = &self.recording.observer {
            observer(member);
        }
    }

    /// The name under which this file is already stored, if any. A file is forgotten once all its names have been seen.
    fn earlier_name(&mut self, id: FileId) -> Option<Vec<u8>> {
        let (name, left) = self.linked.get_mut(&id)?;
        *left -= 1;
        if *left > 0 { Some(name.clone()) } else { self.linked.remove(&id).map(|(name, _)| name) }
    }

    fn describe(&mut self, kind: MemberKind, status: &Status) -> Member {
        let (uid, gid) = self.recording.owner(status);
        let mut member = Member {
            kind,
            size: if kind == MemberKind::File { status.size } else { 0 },
            mode: status.mode,
            uid,
            gid,
            modified: self.recording.modified(status),
            device: if kind.is_device() { status.device } else { (0, 0) },
            ..Member::BLANK
        };
        if self.recording.names_owners() {
            member.user = self.users.entry(uid).or_insert_with(|| user_name(uid).unwrap_or_default()).clone();
            member.group = self.groups.entry(gid).or_insert_with(|| group_name(gid).unwrap_or_default()).clone();
        }
        member
    }
}
