//! The headers that other tars write: v7, ustar, GNU and pax. `formats/tar.md` is the specification.

mod extended;
mod globals;
mod sector;

pub(in crate::tree) use globals::GlobalKeys;
pub(in crate::tree) use sector::is_header;

use super::header::text;
use super::pax::{MAX_PAX, Overrides};
use super::sparse::{self, Extents};
use crate::error::{Error, ErrorKind, Result};
use crate::tree::format::{Dialect, MAX_SIZE, SECTOR, within};
use crate::tree::member::{Entry, Headers, Member, MemberKind};
use extended::Extended;
use globals::Globals;
use sector::Sector;
use std::mem::take;

/// A member whose headers are complete.
pub(super) struct Parsed {
    pub(super) headers: Headers,
    /// A sparse file's map, if it is in the headers and not in the data.
    pub(super) map: Option<Extents>,
}

#[derive(Default)]
enum Expected {
    #[default]
    Header,
    /// The `len` bytes that follow a header of type `flag`, and describe later members.
    Text { flag: u8, len: usize },
    /// Another sector of the map of an old GNU sparse file.
    MoreOfMap(Box<(Headers, Extents)>),
}

/// What the headers before a member's own have said of it.
#[derive(Default)]
struct Prelude {
    extended: Extended,
    long_path: Option<Vec<u8>>,
    long_target: Option<Vec<u8>>,
}

/// Reads all that lies between one member's data and the next one's.
#[derive(Default)]
pub(super) struct ForeignReader {
    /// The offset at which the next member starts. Zeros, labels and global headers count among its headers.
    pub(super) start: u64,
    /// Whether the last sector was zeros, which end a tar.
    pub(super) is_after_zeros: bool,
    /// Whether the bytes have shown that they are a tar.
    pub(super) has_begun: bool,
    expected: Expected,
    prelude: Option<Box<Prelude>>,
    globals: Globals,
}

impl ForeignReader {
    /// Forgets any member that it was reading, and expects one at `offset`. Global values stay in force.
    pub(super) fn restart(&mut self, offset: u64) {
        *self = Self { start: offset, has_begun: offset > 0, globals: take(&mut self.globals), ..Self::default() };
    }

    /// Takes the values of `member` for the `keys` that a global header may have set in bytes that were not read.
    pub(super) fn assume_globals(&mut self, keys: GlobalKeys, member: &Member) {
        self.globals.assume(keys, member);
    }

    pub(super) fn global_keys(&self) -> GlobalKeys {
        self.globals.keys
    }

    /// How many bytes `consume` wants next.
    pub(super) fn need(&self) -> usize {
        match self.expected {
            Expected::Text { len, .. } => len.next_multiple_of(SECTOR),
            _ => SECTOR,
        }
    }

    /// Parses `bytes`, which end at the offset `end`. Returns the member if its headers are now complete.
    pub(super) fn consume(&mut self, bytes: &[u8], end: u64) -> Result<Option<Parsed>> {
        match take(&mut self.expected) {
            Expected::Header => self.header(bytes, end),
            Expected::Text { flag, len } => self.text(flag, &bytes[..len]).map(|()| None),
            Expected::MoreOfMap(member) => {
                let (mut headers, map) = *member;
                headers.entry.data_start = end;
                self.old_map(headers, map, sector::continued_map(bytes))
            }
        }
    }

    fn header(&mut self, bytes: &[u8], end: u64) -> Result<Option<Parsed>> {
        if self.prelude.is_none() && bytes == [0; SECTOR] {
            // What follows zeros is another tar, which the first one's global values do not concern.
            self.globals.clear();
            self.is_after_zeros = true;
            return Ok(None);
        }
        let sector = match Sector::new(bytes) {
            Some(sector) if self.has_begun || !self.is_after_zeros => sector,
            _ if self.is_after_zeros => return Err(Error::corrupt("other data follows the end of the tar stream")),
            _ => return Err(Error::corrupt("a tar header is missing or damaged")),
        };
        (self.has_begun, self.is_after_zeros) = (true, false);
        let flag @ (b'x' | b'X' | b'g' | b'L' | b'K' | b'V') = sector.flag() else { return self.member(&sector, end) };
        let len = within("an extended header", sector.size()?, MAX_PAX as u64)? as usize;
        self.expected = Expected::Text { flag, len };
        Ok(None)
    }

    fn text(&mut self, flag: u8, bytes: &[u8]) -> Result<()> {
        match flag {
            b'x' | b'X' => self.prelude.get_or_insert_default().extended = Extended::parse(bytes)?,
            b'L' => self.prelude.get_or_insert_default().long_path = Some(text(bytes).to_vec()),
            b'K' => self.prelude.get_or_insert_default().long_target = Some(text(bytes).to_vec()),
            b'g' => self.globals.update(bytes)?,
            // A volume's label says nothing of any member.
            _ => {}
        }
        Ok(())
    }

    /// Reads a member's own header, which ends at the offset `end`.
    fn member(&mut self, sector: &Sector, end: u64) -> Result<Option<Parsed>> {
        let Prelude { extended, long_path, long_target } = self.prelude.take().map(|it| *it).unwrap_or_default();
        let (mut given, sparse) = extended.finish()?;
        self.globals.fill_in(&mut given);
        let Overrides { path, target, user, group, size, uid, gid, major, minor, modified, sparse_path, .. } = given;
        let mut path = sparse_path.or(path).or(long_path).unwrap_or_else(|| sector.path());
        let kind = kind_of(sector.flag(), &path)?;
        if kind == MemberKind::Directory {
            path.truncate(path.iter().rposition(|&byte| byte != b'/').map_or(1, |last| last + 1));
        }
        // Some tars give a size for links and folders too, but store nothing.
        let has_data = !matches!(sector.flag(), b'1'..=b'6');
        let len = if has_data { within("a file", size.map_or_else(|| sector.size(), Ok)?, MAX_SIZE)? } else { 0 };
        let is_file = kind == MemberKind::File;
        let stored = if is_file { len } else { 0 };
        // GNU tar's incremental archives list a folder's names as its data. That is passed over with the headers.
        let data_start = end + (len - stored).next_multiple_of(SECTOR as u64);
        let is_old_sparse = sector.flag() == b'S';
        let sparse_size = if is_old_sparse { Some(sector.sparse_size()?) } else { given.sparse_size };
        let sparse_size = sparse_size.filter(|_| is_file);
        let device = || {
            let (in_header, other) = sector.device()?;
            Result::Ok((major.unwrap_or(in_header), minor.unwrap_or(other)))
        };
        let target = kind.is_link().then(|| target.or(long_target).unwrap_or_else(|| sector.target().to_vec()));
        let member = Member {
            path,
            kind,
            size: sparse_size.unwrap_or(stored),
            mode: sector.mode()?,
            uid: uid.map_or_else(|| sector.uid(), Ok)?,
            gid: gid.map_or_else(|| sector.gid(), Ok)?,
            user: user.unwrap_or_else(|| sector.user().to_vec()),
            group: group.unwrap_or_else(|| sector.group().to_vec()),
            modified: modified.map_or_else(|| sector.modified().map(|seconds| (seconds, 0)), Ok)?,
            target: target.unwrap_or_default(),
            device: if kind.is_device() { device()? } else { (0, 0) },
        };
        member.check()?;
        let entry = Entry { member, start: self.start, data_start, stored, sparse: sparse_size.is_some() };
        self.start = within("a tar stream", entry.end(), MAX_SIZE)?;
        let headers = Headers { entry, xattrs: given.xattrs, dialect: Dialect::Foreign };
        if is_old_sparse {
            return self.old_map(headers, Extents::default(), sector.map());
        }
        Ok(Some(Parsed { map: sparse.filter(|_| is_file), headers }))
    }

    /// Adds one sector's `part` to the `map` of an old GNU sparse file.
    fn old_map(&mut self, headers: Headers, mut map: Extents, part: sector::MapPart) -> Result<Option<Parsed>> {
        for extent in part.extents() {
            let (start, len) = extent?;
            map.push(start, len, headers.entry.member.size)?;
        }
        if !part.is_continued {
            self.start = headers.entry.end();
            return Ok(Some(Parsed { headers, map: Some(map) }));
        }
        // A sector that adds nothing could otherwise be followed by any number like it.
        part.extents().next().ok_or_else(sparse::malformed)??;
        self.expected = Expected::MoreOfMap(Box::new((headers, map)));
        Ok(None)
    }
}

fn kind_of(flag: u8, path: &[u8]) -> Result<MemberKind> {
    match flag {
        // The oldest tars had no type for folders.
        0 | b'0' | b'7' if path.ends_with(b"/") => Ok(MemberKind::Directory),
        0 | b'7' | b'S' => Ok(MemberKind::File),
        b'D' => Ok(MemberKind::Directory),
        b'0'..=b'6' => MemberKind::from_flag(flag),
        _ => Err(Error::new(ErrorKind::Unsupported, format!("the tar member type {flag:#04x} is not supported"))),
    }
}
