//! A member's headers: ustar, after an extended header for whatever does not fit.

use super::pax::{self, MAX_PAX, Overrides};
use crate::error::{Error, Result};
use crate::platform::Xattr;
use crate::tree::format::{Dialect, MAX_SIZE, SECTOR, pad, within};
use crate::tree::member::{Entry, Headers, Member, MemberKind};
use crate::tree::name;
use std::borrow::Cow;
use std::ops::Range;
use tar::{Header, UstarHeader};

/// The type flag of an extended header.
pub(super) const EXTENDED: u8 = b'x';
pub(super) const CHECKSUM: Range<usize> = 148..156;
/// Bytes that tar leaves unused, where a member's first header holds its own sector number. This tells our headers from
/// those of a tar file that is stored as a member's data.
const MARK: Range<usize> = 500..504;
/// The number written for an owner too large for its field. A tar that skips the extended header would take zero for
/// root.
const NOBODY: u64 = 65_534;

fn mark(offset: u64) -> [u8; 4] {
    ((offset / SECTOR as u64) as u32).to_le_bytes()
}

/// The sum of the sector's bytes, with the checksum field counted as spaces.
pub(super) fn checksum(sector: &[u8]) -> u64 {
    // The sum of half a sector fits in 16 bits, and narrow sums are the quicker in vectors.
    let sum = |bytes: &[u8]| u64::from(bytes.iter().map(|&byte| u16::from(byte)).sum::<u16>());
    sum(&sector[..SECTOR / 2]) + sum(&sector[SECTOR / 2..SECTOR]) - sum(&sector[CHECKSUM]) + 8 * u64::from(b' ')
}

/// Writes `value` if it fits, and zero if not. Returns whether it fitted.
fn put_octal(field: &mut [u8], value: u64) -> bool {
    let digits = field.len() - 1;
    let fits = value >> (3 * digits) == 0;
    for (power, digit) in field[..digits].iter_mut().rev().enumerate() {
        *digit = b'0' + if fits { (value >> (3 * power)) as u8 & 7 } else { 0 };
    }
    fits
}

pub(super) fn octal(field: &[u8]) -> Result<u64> {
    text(field).trim_ascii().iter().try_fold(0, |value, byte| match byte {
        b'0'..=b'7' => Ok(value << 3 | u64::from(byte - b'0')),
        _ => Err(Error::corrupt("a number in a tar header is invalid")),
    })
}

/// Writes as much of `value` as fits, and says whether that was all.
fn put_text(field: &mut [u8], value: &[u8]) -> bool {
    let len = value.len().min(field.len());
    field[..len].copy_from_slice(&value[..len]);
    len == value.len()
}

pub(super) fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Writes `path`, split at a `/` between the prefix and name fields if it is long. Returns whether it fitted.
fn put_path(fields: &mut UstarHeader, path: &[u8]) -> bool {
    let searched = &path[..(path.len() - 1).min(fields.prefix.len() + 1)];
    match memchr::memrchr(b'/', searched).filter(|&at| at > 0 && path.len() > fields.name.len()) {
        Some(at) => put_text(&mut fields.prefix, &path[..at]) & put_text(&mut fields.name, &path[at + 1..]),
        None => put_text(&mut fields.name, path),
    }
}

/// Appends `header` with its checksum. The first header of the member at offset `start` also gets the mark.
fn put_sector(out: &mut Vec<u8>, mut header: Header, start: u64) {
    let sector = header.as_mut_bytes();
    if out.is_empty() {
        sector[MARK].copy_from_slice(&mark(start));
    }
    let sum = checksum(sector);
    put_octal(&mut sector[CHECKSUM], sum);
    out.extend(&sector[..]);
}

/// Replaces `out` with the headers of `entry`. It ignores `entry.data_start`, which depends on their length.
pub(in crate::tree) fn put_headers(out: &mut Vec<u8>, entry: &Entry, xattrs: &[Xattr]) -> Result<()> {
    entry.member.check()?;
    let mut header = Header::new_ustar();
    let mut records = Vec::new();
    if let Some(fields) = header.as_ustar_mut() {
        fill(fields, &mut records, entry);
    }
    xattrs.iter().for_each(|xattr| pax::put_xattr(&mut records, xattr));
    out.clear();
    if !records.is_empty() {
        let len = within("an extended header", records.len() as u64, MAX_PAX as u64)?;
        let mut extended = Header::new_ustar();
        if let Some(fields) = extended.as_ustar_mut() {
            put_text(&mut fields.name, b"PaxHeader");
            put_octal(&mut fields.mode, 0o644);
            put_octal(&mut fields.uid, 0);
            put_octal(&mut fields.gid, 0);
            put_octal(&mut fields.size, len);
            fields.typeflag = [EXTENDED];
        }
        put_sector(out, extended, entry.start);
        out.extend(records);
        pad(out);
    }
    put_sector(out, header, entry.start);
    Ok(())
}

/// Fills in the ustar `fields` for `entry`, and adds to `records` each value that does not fit its field.
fn fill(fields: &mut UstarHeader, records: &mut Vec<u8>, entry: &Entry) {
    let member = &entry.member;
    let path: Cow<[u8]> = match member.kind {
        MemberKind::Directory => [&member.path[..], b"/"].concat().into(),
        // A tar that knows nothing of sparse files must not pass the map and the extents off as the file.
        _ if entry.sparse => [b"GNUSparseFile.0/", name::split(&member.path).1].concat().into(),
        _ => member.path[..].into(),
    };
    let texts = [
        ("path", &path[..], put_path(fields, &path) || entry.sparse),
        ("GNU.sparse.name", &member.path, !entry.sparse),
        ("linkpath", &member.target, put_text(&mut fields.linkname, &member.target)),
        ("uname", &member.user, put_text(&mut fields.uname[..31], &member.user)),
        ("gname", &member.group, put_text(&mut fields.gname[..31], &member.group)),
    ];
    if texts.iter().any(|(_, text, fits)| !fits && str::from_utf8(text).is_err()) {
        pax::put(records, "hdrcharset", "BINARY");
    }
    if entry.sparse {
        pax::put(records, "GNU.sparse.major", "1");
        pax::put(records, "GNU.sparse.minor", "0");
        pax::put(records, "GNU.sparse.realsize", member.size.to_string());
    }
    texts.iter().filter(|(.., fits)| !fits).for_each(|(key, text, _)| pax::put(records, key, text));
    for (key, field, value) in [
        ("size", &mut fields.size[..], entry.stored),
        ("uid", &mut fields.uid, member.uid.into()),
        ("gid", &mut fields.gid, member.gid.into()),
        ("SCHILY.devmajor", &mut fields.dev_major, member.device.0.into()),
        ("SCHILY.devminor", &mut fields.dev_minor, member.device.1.into()),
    ] {
        if !put_octal(field, value) {
            if key == "uid" || key == "gid" {
                put_octal(field, NOBODY);
            }
            pax::put(records, key, value.to_string());
        }
    }
    if !put_octal(&mut fields.mtime, member.modified.0 as u64) || member.modified.1 != 0 {
        pax::put(records, "mtime", pax::time_text(member.modified));
    }
    put_octal(&mut fields.mode, member.mode.into());
    fields.typeflag = [member.kind.flag()];
}

/// The fields of `sector`, if it is a header.
pub(super) fn fields(sector: &[u8]) -> Result<&UstarHeader> {
    (Header::from_byte_slice(sector).as_ustar())
        .filter(|fields| octal(&fields.cksum).is_ok_and(|sum| sum == checksum(sector)))
        .ok_or_else(|| Error::corrupt("a tar header is missing or damaged"))
}

/// Whether `sector` is the first header of one of this stream's own members, at `offset`.
pub(super) fn starts_member(sector: &[u8], offset: u64) -> bool {
    sector[MARK] == mark(offset) && fields(sector).is_ok()
}

pub(super) fn extended_len(fields: &UstarHeader) -> Result<usize> {
    Ok(within("an extended header", octal(&fields.size)?, MAX_PAX as u64)? as usize)
}

/// Reads the member whose headers lie at `offsets`, from its ustar `fields` and its extended header.
pub(super) fn parse(fields: &UstarHeader, pax: Overrides, offsets: Range<u64>) -> Result<Headers> {
    let kind = MemberKind::from_flag(fields.typeflag[0])?;
    let small = |given: Option<u32>, field: &[u8; 8]| given.map_or_else(|| octal(field).map(|value| value as u32), Ok);
    let words = |given: Option<Vec<u8>>, field: &[u8]| given.unwrap_or_else(|| text(field).to_vec());
    let mut path = pax.sparse_path.or(pax.path).unwrap_or_else(|| match text(&fields.prefix) {
        b"" => text(&fields.name).to_vec(),
        prefix => [prefix, b"/", text(&fields.name)].concat(),
    });
    if kind == MemberKind::Directory && path.len() > 1 && path.ends_with(b"/") {
        path.pop();
    }
    let stored = within("a file", pax.size.map_or_else(|| octal(&fields.size), Ok)?, MAX_SIZE)?;
    if kind != MemberKind::File && (stored > 0 || pax.sparse_size.is_some()) {
        return Err(Error::corrupt("a member that is not a file has data"));
    }
    let device = || Result::Ok((small(pax.major, &fields.dev_major)?, small(pax.minor, &fields.dev_minor)?));
    let member = Member {
        path,
        kind,
        size: pax.sparse_size.unwrap_or(stored),
        mode: small(None, &fields.mode)?,
        uid: small(pax.uid, &fields.uid)?,
        gid: small(pax.gid, &fields.gid)?,
        user: words(pax.user, &fields.uname),
        group: words(pax.group, &fields.gname),
        modified: pax.modified.map_or_else(|| octal(&fields.mtime).map(|seconds| (seconds as i64, 0)), Ok)?,
        target: if kind.is_link() { words(pax.target, &fields.linkname) } else { Vec::new() },
        device: if kind.is_device() { device()? } else { (0, 0) },
    };
    member.check()?;
    let entry =
        Entry { member, start: offsets.start, data_start: offsets.end, stored, sparse: pax.sparse_size.is_some() };
    Ok(Headers { entry, xattrs: pax.xattrs, dialect: Dialect::Own })
}
