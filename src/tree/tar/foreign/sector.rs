//! The fields of one header sector, as the various tars fill them. The constants here are format.

use crate::error::{Error, Result};
use crate::tree::tar::header::{CHECKSUM, checksum, octal, text};
use std::ops::Range;
use tar::{Header, OldHeader};

const MAGIC: Range<usize> = 257..263;
const USER: Range<usize> = 265..297;
const GROUP: Range<usize> = 297..329;
const MAJOR: Range<usize> = 329..337;
const MINOR: Range<usize> = 337..345;
const PREFIX: Range<usize> = 345..500;
/// The fields of GNU tar's type `S`, which lie where POSIX has the prefix. A byte after the map says if more follows.
const MAP: Range<usize> = 386..482;
const SPARSE_SIZE: Range<usize> = 483..495;
/// The map in each sector that continues it.
const CONTINUED_MAP: Range<usize> = 0..504;
/// The width of an extent's start, and of its length.
const MAP_NUMBER: usize = 12;

/// Reads octal digits or, if the top bit is set, GNU tar's big-endian two's complement.
fn number<T: TryFrom<i128>>(field: &[u8]) -> Result<T> {
    let value = match field {
        [first @ 0x80..=0xff, rest @ ..] => {
            let top = i128::from((first << 1) as i8 >> 1);
            rest.iter().fold(top, |value, &byte| value << 8 | i128::from(byte))
        }
        _ => octal(field)?.into(),
    };
    value.try_into().map_err(|_| Error::corrupt("a number in a tar header is out of range"))
}

/// Whether the sum in the sector `bytes` holds. The oldest headers have no magic, so nothing else tells them from data.
pub(in crate::tree) fn is_header(bytes: &[u8]) -> bool {
    let Ok(claimed @ 1..) = octal(&bytes[CHECKSUM]) else { return false };
    let sum = checksum(bytes);
    // Some old tars added the bytes as signed numbers.
    claimed == sum || claimed + 256 * bytes.iter().filter(|&&byte| byte >= 0x80).count() as u64 == sum
}

/// A sector whose sum holds.
pub(super) struct Sector<'a> {
    bytes: &'a [u8],
    fields: &'a OldHeader,
}

impl<'a> Sector<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Option<Self> {
        is_header(bytes).then(|| Self { bytes, fields: Header::from_byte_slice(bytes).as_old() })
    }

    pub(super) fn flag(&self) -> u8 {
        self.fields.linkflag[0]
    }

    pub(super) fn path(&self) -> Vec<u8> {
        let name = text(&self.fields.name);
        match text(&self.bytes[PREFIX]) {
            prefix @ [_, ..] if &self.bytes[MAGIC] == b"ustar\0" => [prefix, b"/", name].concat(),
            _ => name.to_vec(),
        }
    }

    pub(super) fn target(&self) -> &[u8] {
        text(&self.fields.linkname)
    }

    pub(super) fn size(&self) -> Result<u64> {
        number(&self.fields.size)
    }

    /// The permission bits. Some tars put the file's type above them.
    pub(super) fn mode(&self) -> Result<u32> {
        number::<u32>(&self.fields.mode).map(|mode| mode & 0o7777)
    }

    pub(super) fn uid(&self) -> Result<u32> {
        number(&self.fields.uid)
    }

    pub(super) fn gid(&self) -> Result<u32> {
        number(&self.fields.gid)
    }

    pub(super) fn modified(&self) -> Result<i64> {
        number(&self.fields.mtime)
    }

    /// A field that came after v7. It is empty in a header without magic.
    fn newer_field(&self, field: Range<usize>) -> &[u8] {
        if self.bytes[MAGIC].starts_with(b"ustar") { &self.bytes[field] } else { &[] }
    }

    pub(super) fn user(&self) -> &[u8] {
        text(self.newer_field(USER))
    }

    pub(super) fn group(&self) -> &[u8] {
        text(self.newer_field(GROUP))
    }

    pub(super) fn device(&self) -> Result<(u32, u32)> {
        Ok((number(self.newer_field(MAJOR))?, number(self.newer_field(MINOR))?))
    }

    pub(super) fn sparse_size(&self) -> Result<u64> {
        number(&self.bytes[SPARSE_SIZE])
    }

    pub(super) fn map(&self) -> MapPart<'a> {
        MapPart { slots: &self.bytes[MAP], is_continued: self.bytes[MAP.end] != 0 }
    }
}

/// As much of an old GNU sparse file's map as one sector holds.
pub(super) struct MapPart<'a> {
    slots: &'a [u8],
    pub(super) is_continued: bool,
}

pub(super) fn continued_map(sector: &[u8]) -> MapPart<'_> {
    MapPart { slots: &sector[CONTINUED_MAP], is_continued: sector[CONTINUED_MAP.end] != 0 }
}

impl MapPart<'_> {
    /// The start and length of each extent, up to the first empty slot.
    pub(super) fn extents(&self) -> impl Iterator<Item = Result<(u64, u64)>> {
        let slots = self.slots.chunks(2 * MAP_NUMBER).map(|slot| slot.split_at(MAP_NUMBER));
        slots.take_while(|(_, len)| len[0] != 0).map(|(start, len)| Ok((number(start)?, number(len)?)))
    }
}
