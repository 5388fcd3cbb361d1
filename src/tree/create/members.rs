//! Visits a tree in the order of its names. A file is described from its open handle, so its header is true of it.

use super::Archiver;
use super::blocks::{Opened, TarWriter};
use super::listing::Listing;
use super::roots::Root;
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Status, Xattr, group_name, user_name};
use crate::stream::Totals;
use crate::tree::descent::Descent;
use crate::tree::member::{Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::{Log, reading};
use crate::tree::patterns::any_matches;
use crate::tree::tar::MAX_XATTR_BYTES;
use rustix::fs::{CWD, FileType, Mode, OFlags, openat, readlinkat};
use std::collections::HashMap;
use std::io::Write;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

pub(super) struct Walk<'a, W> {
    archiver: &'a Archiver,
    writer: TarWriter<W>,
    /// The first name of each file that has more, and how many are yet to come.
    linked: HashMap<(u64, u64), (Vec<u8>, u64)>,
    users: HashMap<u32, Vec<u8>>,
    groups: HashMap<u32, Vec<u8>>,
}

/// What a name leads to.
struct Found {
    status: Status,
    /// Only files and folders are opened.
    handle: Option<OwnedFd>,
    target: Vec<u8>,
    /// Why a folder could not be opened. It is stored even so.
    trouble: Option<Error>,
}

fn find(folder: BorrowedFd, last: &[u8], likely: FileType) -> Result<Found> {
    // If a FIFO has taken the file's place meanwhile, opening it must not wait.
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    let opened = |flags| {
        let handle = openat(folder, last, flags, Mode::empty()).map_err(reading("cannot open"))?;
        let status = Status::of(handle.as_fd()).map_err(Error::read)?;
        Ok(Found { status, handle: Some(handle), target: Vec::new(), trouble: None })
    };
    if likely == FileType::RegularFile {
        return opened(flags);
    }
    let status = Status::at(folder, last).map_err(Error::read)?;
    let unopened = |target, trouble| Found { status, handle: None, target, trouble };
    match status.kind {
        FileType::RegularFile => opened(flags),
        FileType::Directory => opened(flags | OFlags::DIRECTORY).or_else(|error| Ok(unopened(Vec::new(), Some(error)))),
        FileType::Symlink => {
            Ok(unopened(readlinkat(folder, last, Vec::new()).map_err(reading("cannot read"))?.into_bytes(), None))
        }
        _ => Ok(unopened(Vec::new(), None)),
    }
}

fn member_kind(kind: FileType) -> Option<MemberKind> {
    Some(match kind {
        FileType::RegularFile => MemberKind::File,
        FileType::Directory => MemberKind::Directory,
        FileType::Symlink => MemberKind::Symlink,
        FileType::Fifo => MemberKind::Fifo,
        FileType::CharacterDevice => MemberKind::CharDevice,
        FileType::BlockDevice => MemberKind::BlockDevice,
        FileType::Socket | FileType::Unknown => return None,
    })
}

fn list(folder: std::io::Result<OwnedFd>, source: &[u8], log: &mut Log) -> Listing {
    let mut listing = Listing::default();
    if let Err(cause) = folder.and_then(|folder| listing.read(folder)) {
        log.fail(source, reading("cannot list")(cause));
    }
    listing
}

impl<'a, W: Write> Walk<'a, W> {
    pub(super) fn new(archiver: &'a Archiver, writer: TarWriter<W>) -> Self {
        Self { archiver, writer, linked: HashMap::new(), users: HashMap::new(), groups: HashMap::new() }
    }

    pub(super) fn finish(self, log: &mut Log) -> Result<Totals> {
        self.writer.finish(log)
    }

    pub(super) fn add_root(&mut self, root: &Root, log: &mut Log) -> Result<()> {
        // `.*` means the hidden files, not the folder `.` with all that it holds.
        if root.name != name::TOP && any_matches(&self.archiver.excluded, &root.name) {
            return Ok(());
        }
        let found = find(CWD, &root.source, FileType::Unknown);
        let Some(top) = self.add(found, root.name.clone(), root.source.clone(), log)? else { return Ok(()) };
        let mut folders = vec![(0, list(top.try_clone(), &root.source, log))];
        let (mut descent, mut path) = (Descent::new(Arc::new(top)), Vec::new());
        while let Some((len, listing)) = folders.last_mut() {
            let Some((last, likely)) = listing.next() else {
                folders.pop();
                continue;
            };
            path.truncate(*len);
            name::push(&mut path, last);
            let under = |base: &[u8]| {
                let mut whole = Vec::with_capacity(base.len() + 1 + path.len());
                whole.extend(base);
                name::push(&mut whole, &path);
                whole
            };
            let (member_name, source) = (under(&root.name), under(&root.source));
            if any_matches(&self.archiver.excluded, &member_name) {
                continue;
            }
            let found = descent.enter(&path[..*len]).map_err(reading("cannot open"));
            let found = found.and_then(|folder| find(folder, last, likely));
            if let Some(folder) = self.add(found, member_name, source, log)? {
                folders.push((path.len(), list(Ok(folder), &under(&root.source), log)));
            }
        }
        Ok(())
    }

    /// Stores one member. If it is a folder to descend into, returns its handle.
    fn add(&mut self, found: Result<Found>, path: Vec<u8>, source: Vec<u8>, log: &mut Log) -> Result<Option<OwnedFd>> {
        let Some(Found { status, mut handle, target, trouble }) = found.map_err(|error| log.fail(&source, error)).ok()
        else {
            return Ok(None);
        };
        trouble.into_iter().for_each(|error| log.fail(&source, error));
        if self.archiver.skipped.contains(&status.id) {
            return Ok(None);
        }
        let Some(kind) = member_kind(status.kind) else {
            log.remark(&source, Error::new(ErrorKind::Unsupported, "skipped: it is a socket"));
            return Ok(None);
        };
        let mut member = Member { path, target, ..self.describe(kind, &status) };
        let shared = status.links > 1 && kind != MemberKind::Directory;
        if shared && let Some(target) = self.earlier_name(status.id) {
            member = Member { kind: MemberKind::HardLink, target, size: 0, device: (0, 0), ..member };
            return self.writer.add(member, &[], None, log).map(|_| None);
        }
        let xattrs = handle.as_ref().map_or(Ok(Vec::new()), |file| Xattr::read_all(file.as_fd(), MAX_XATTR_BYTES));
        let xattrs =
            xattrs.map_err(|cause| log.fail(&source, reading("stored without its extended attributes")(cause)));
        let first_name = shared.then(|| (status.id, (member.path.clone(), status.links - 1)));
        let data =
            handle.take_if(|_| kind == MemberKind::File).map(|file| Opened { file: file.into(), status, source });
        let added = self.writer.add(member, &xattrs.unwrap_or_default(), data, log)?;
        self.linked.extend(first_name.filter(|_| added));
        Ok(handle.filter(|_| added && kind == MemberKind::Directory))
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
