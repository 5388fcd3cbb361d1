//! Turns each visit into a member of the archive.

use super::Archiver;
use super::blocks::{Data, TarWriter};
use super::found::{Body, Found};
use super::traversal::{Opener, Visit};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Status, group_name, user_name};
use crate::stream::Totals;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Log, reading};
use std::collections::HashMap;
use std::io::Write;

pub(super) struct Members<'a, W> {
    archiver: &'a Archiver,
    writer: TarWriter<W>,
    opener: Opener,
    /// The last folder that the format could not hold. What it contains goes with it.
    refused: Option<Vec<u8>>,
    /// The first name of each file that has more, and how many are yet to come.
    linked: HashMap<(u64, u64), (Vec<u8>, u64)>,
    users: HashMap<u32, Vec<u8>>,
    groups: HashMap<u32, Vec<u8>>,
}

impl<'a, W: Write> Members<'a, W> {
    pub(super) fn new(archiver: &'a Archiver, writer: TarWriter<W>) -> Self {
        let (linked, users, groups) = Default::default();
        Self { archiver, writer, opener: Opener::default(), refused: None, linked, users, groups }
    }

    pub(super) fn finish(self, log: &mut Log) -> Result<Totals> {
        self.writer.finish(log)
    }

    pub(super) fn add(
        &mut self,
        Visit { name: path, location, found, is_emptied }: Visit,
        log: &mut Log,
    ) -> Result<()> {
        if self.refused.as_ref().is_some_and(|folder| name::below(&path, folder).is_some()) {
            return Ok(());
        }
        let found = found.unwrap_or_else(|| self.opener.find(&location).map(Found::unlisted));
        let source = location.source;
        let Ok(Found { status, xattrs, body, trouble }) =
            found.and_then(Found::with_true_size).map_err(|error| log.fail(&source, error))
        else {
            return Ok(());
        };
        if self.archiver.skipped.contains(&status.id) {
            return Ok(());
        }
        trouble.into_iter().for_each(|error| log.fail(&source, error));
        if is_emptied {
            let message = "stored empty, because the exclude patterns match all that it holds";
            log.remark(&source, Error::new(ErrorKind::InvalidArgument, message));
        }
        let Some(kind) = MemberKind::of(status.kind) else {
            log.remark(&source, Error::new(ErrorKind::Unsupported, "skipped: it is a socket"));
            return Ok(());
        };
        let mut member = Member { path, ..self.describe(kind, &status) };
        let shared = status.links > 1 && kind != MemberKind::Directory;
        if shared && let Some(target) = self.earlier_name(status.id) {
            member = Member { kind: MemberKind::HardLink, target, size: 0, device: (0, 0), ..member };
            return self.writer.add(member, &[], None, log).map(drop);
        }
        let xattrs =
            xattrs.map_err(|cause| log.fail(&source, reading("stored without its extended attributes")(cause)));
        let mut data = None;
        match body {
            Body::Open(file) if kind == MemberKind::File => data = Some(Data::Open { file, status, source }),
            Body::Read(bytes) => data = Some(Data::Read(bytes)),
            Body::Target(target) => member.target = target,
            Body::Open(_) | Body::Nothing => {}
        }
        let path = (shared || kind == MemberKind::Directory).then(|| member.path.clone());
        match (self.writer.add(member, &xattrs.unwrap_or_default(), data, log)?, path) {
            (true, Some(path)) if shared => _ = self.linked.insert(status.id, (path, status.links - 1)),
            (false, Some(path)) if !shared => self.refused = Some(path),
            _ => {}
        }
        Ok(())
    }

    fn earlier_name(&mut self, id: (u64, u64)) -> Option<Vec<u8>> {
        let (name, left) = self.linked.get_mut(&id)?;
        *left -= 1;
        if *left > 0 { Some(name.clone()) } else { self.linked.remove(&id).map(|(name, _)| name) }
    }

    fn describe(&mut self, kind: MemberKind, status: &Status) -> Member {
        let &Status { mode, uid, gid, modified, .. } = status;
        Member {
            kind,
            size: if kind == MemberKind::File { status.size } else { 0 },
            mode,
            uid,
            gid,
            user: self.users.entry(uid).or_insert_with(|| user_name(uid).unwrap_or_default()).clone(),
            group: self.groups.entry(gid).or_insert_with(|| group_name(gid).unwrap_or_default()).clone(),
            modified,
            device: if kind.is_device() { status.device } else { (0, 0) },
            ..Member::BLANK
        }
    }
}
