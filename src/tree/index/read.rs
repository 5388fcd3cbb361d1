//! Index records in, members out, one at a time. Safe on any bytes.

use super::{COLUMNS, MAX_COLUMN, MAX_PAGE_MEMBERS, SPARSE, VERSION, unzigzag};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::container::Kind;
use crate::error::{Error, Result};
use crate::method::{BlockDecoder, Coding};
use crate::stream::Archive;
use crate::tree::escape::escape;
use crate::tree::member::{Entry, MAX_MEMBERS, MAX_SIZE, Member, MemberKind, at_most, within};
use crate::tree::tar::{END_LEN, SECTOR};

pub(in crate::tree) fn disagreement(entry: &Entry) -> Error {
    let path = escape(&entry.member.path);
    Error::corrupt(format!("the member index disagrees with the tar headers about {path}"))
}

pub(in crate::tree) fn incomplete() -> Error {
    Error::corrupt("the member index disagrees with the tar stream: it does not list exactly its members")
}

/// One record, decoded. After an error it yields no more.
#[derive(Default)]
pub(in crate::tree) struct Page {
    columns: [Vec<u8>; COLUMNS],
    used: [usize; COLUMNS],
    left: u64,
    /// The member yielded last, whose buffers serve for the next.
    entry: Entry,
}

fn in_index(error: Error) -> Error {
    error.at("the member index")
}

fn small(fields: &mut Fields) -> Result<u32> {
    Ok(fields.count(u32::MAX as usize)? as u32)
}

fn sectors(fields: &mut Fields) -> Result<u64> {
    within("a tar stream", fields.varint()?.saturating_mul(SECTOR as u64), MAX_SIZE)
}

fn refill(bytes: &mut Vec<u8>, new: &[u8]) {
    bytes.clear();
    bytes.extend(new);
}

impl Page {
    pub(in crate::tree) fn parse(payload: &[u8], decoder: &mut BlockDecoder, backend: Backend) -> Result<Self> {
        Self::decode(Fields(payload), decoder, backend).map_err(in_index)
    }

    fn decode(mut fields: Fields, decoder: &mut BlockDecoder, backend: Backend) -> Result<Self> {
        match fields.byte()? {
            VERSION => {}
            version => return Err(Error::newer(format_args!("member index version {version}"))),
        }
        let left = at_most(fields.varint()?, "members in one record", MAX_PAGE_MEMBERS)?;
        if left == 0 {
            return Err(Error::corrupt("a record lists no members"));
        }
        let mut page = Self { left, ..Self::default() };
        page.entry.body = sectors(&mut fields)?;
        for column in &mut page.columns {
            let len = within("a column", fields.varint()?, MAX_COLUMN)? as usize;
            let (coding, coded) = (Coding { method: fields.byte()?, filter: fields.byte()? }, fields.sized()?);
            if coded.len() > len || coded.is_empty() && len > 0 {
                return Err(Error::corrupt(format!("a column of {len} bytes cannot be coded in {}", coded.len())));
            }
            column.resize(len, 0);
            if len > 0 {
                decoder.decode(backend, coding, coded, column, &mut |_| {})?;
            }
        }
        fields.finish().map(|()| page)
    }

    /// Moves to the next member, and says whether there was one.
    pub(in crate::tree) fn advance(&mut self) -> Result<bool> {
        if self.left == 0 {
            return Ok(false);
        }
        self.left -= 1;
        self.read().map(|()| true).map_err(|error| {
            self.left = 0;
            in_index(error)
        })
    }

    pub(in crate::tree) fn entry(&self) -> &Entry {
        &self.entry
    }

    fn read(&mut self) -> Result<()> {
        let mut columns: [Fields; COLUMNS] = std::array::from_fn(|i| Fields(&self.columns[i][self.used[i]..]));
        let [paths, attributes, times, sizes] = &mut columns;
        let entry = &mut self.entry;
        entry.start = entry.end();
        let Member { path, kind, size, mode, uid, gid, user, group, modified, target, device } = &mut entry.member;

        path.truncate(path.len() - paths.count(path.len())?);
        path.extend(paths.bytes(memchr::memchr(0, paths.0).unwrap_or(usize::MAX))?);
        paths.byte()?;

        let flag = attributes.byte()?;
        entry.sparse = flag == SPARSE;
        *kind = if entry.sparse { MemberKind::File } else { MemberKind::from_flag(flag)? };
        entry.body = entry.start + sectors(attributes)?;
        (*mode, *uid, *gid) = (small(attributes)?, small(attributes)?, small(attributes)?);
        refill(user, attributes.sized()?);
        refill(group, attributes.sized()?);
        refill(target, if kind.is_link() { attributes.sized()? } else { &[] });
        *device = if kind.is_device() { (small(attributes)?, small(attributes)?) } else { (0, 0) };

        *modified = (modified.0.wrapping_add(unzigzag(times.varint()?)), small(times)?);
        *size = if *kind == MemberKind::File { sizes.varint()? } else { 0 };
        entry.stored = within("a file", if entry.sparse { sizes.varint()? } else { *size }, MAX_SIZE)?;

        entry.member.check()?;
        within("a tar stream", entry.end(), MAX_SIZE)?;
        if entry.body - entry.start < entry.member.path.len().max(entry.member.target.len()) as u64 {
            return Err(Error::corrupt("a member's headers are too short for its name"));
        }
        self.used = std::array::from_fn(|i| self.columns[i].len() - columns[i].0.len());
        if self.left == 0 { columns.into_iter().try_for_each(Fields::finish) } else { Ok(()) }
    }
}

/// The members of one of an archive's streams. After an error it goes on with what else is intact.
pub(in crate::tree) struct Entries {
    archive: Archive,
    stream: usize,
    decoder: BlockDecoder,
    /// The number of the next skippable record.
    side: usize,
    page: Page,
    count: u64,
    /// Where the last member ended, unless an error came since.
    reached: Option<u64>,
}

impl Entries {
    pub(in crate::tree) fn new(archive: &Archive, stream: usize) -> Self {
        let (archive, decoder) = (archive.clone(), BlockDecoder::default());
        Self { archive, stream, decoder, side: 0, page: Page::default(), count: 0, reached: Some(0) }
    }

    pub(in crate::tree) fn next(&mut self) -> Result<Option<&Entry>> {
        let reached = self.reached.take();
        let stream = &self.archive.catalog().streams[self.stream];
        let len = stream.bytes.end - stream.bytes.start;
        while !self.page.advance()? {
            let Some(record) = stream.skippable.get(self.side) else {
                return if reached.is_none_or(|end| end + END_LEN == len) { Ok(None) } else { Err(incomplete()) };
            };
            self.side += 1;
            if record.entry.kind == Kind::MEMBERS {
                let payload = self.archive.skippable_payload(record).map_err(in_index)?;
                self.page = Page::parse(&payload, &mut self.decoder, self.archive.options().backend)?;
            }
        }
        self.count = at_most(self.count + 1, "members", MAX_MEMBERS)?;
        let entry = self.page.entry();
        if reached.is_some_and(|end| end != entry.start) || entry.start >= len {
            self.page.left = 0;
            return Err(incomplete());
        }
        self.reached = Some(self.page.entry().end());
        Ok(Some(self.page.entry()))
    }
}
