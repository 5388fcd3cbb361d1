//! Extended headers: records of the form `LENGTH KEY=VALUE\n`.

use crate::error::{Error, Result};
use crate::platform::{ACCESS_ACL, Xattr};
use crate::tree::format::{MAX_PATH, within};
use std::str::FromStr;

/// The format's limit on the bytes in one member's records.
pub(super) const MAX_PAX: usize = 8 << 20;
/// The most bytes of attribute names and values that we store for one member. It leaves room for the other records.
pub(in crate::tree) const MAX_XATTR_BYTES: usize = MAX_PAX - (1 << 20);
const XATTR: &[u8] = b"SCHILY.xattr.";
const BILLION: u32 = 1_000_000_000;

/// Appends one record.
pub(super) fn put(records: &mut Vec<u8>, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
    let (key, value) = (key.as_ref(), value.as_ref());
    // The length counts its own digits.
    let rest = key.len() + value.len() + 3;
    let digits = |number: usize| number.ilog10() as usize + 1;
    let len = (rest + digits(rest + digits(rest))).to_string();
    for part in [len.as_bytes(), b" ", key, b"=", value, b"\n"] {
        records.extend(part);
    }
}

pub(super) fn put_xattr(records: &mut Vec<u8>, xattr: &Xattr) {
    let mut key = XATTR.to_vec();
    for &byte in &xattr.name {
        match byte {
            b'%' => key.extend(b"%25"),
            b'=' => key.extend(b"%3D"),
            _ => key.push(byte),
        }
    }
    put(records, key, &xattr.value);
    // Other tars restore an access control list only from its text.
    if let Some(text) = xattr.acl_text() {
        put(records, if xattr.name == ACCESS_ACL { "SCHILY.acl.access" } else { "SCHILY.acl.default" }, text);
    }
}

/// Undoes the escaping that `put_xattr` applies to a name.
fn xattr_name(mut key: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    loop {
        let (byte, rest) = match key {
            [b'%', b'2', b'5', rest @ ..] => (b'%', rest),
            [b'%', b'3', b'D', rest @ ..] => (b'=', rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return name,
        };
        name.push(byte);
        key = rest;
    }
}

/// A time as signed decimal seconds. Before 1970 the fraction counts backward, whereas `nanoseconds` counts forward.
pub(in crate::tree) fn time_text((seconds, nanoseconds): (i64, u32)) -> String {
    match nanoseconds {
        0 => seconds.to_string(),
        _ if seconds < 0 => format!("-{}.{:09}", -(seconds + 1), BILLION - nanoseconds),
        _ => format!("{seconds}.{nanoseconds:09}"),
    }
}

fn time(text: &[u8]) -> Result<(i64, u32)> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let (whole, fraction) = split_once(unsigned, b'.').unwrap_or((unsigned, b""));
    let mut digits = [b'0'; 9];
    digits.iter_mut().zip(fraction).for_each(|(digit, given)| *digit = *given);
    let size = i128::from(number::<u64>(whole)?) * i128::from(BILLION) + number::<i128>(&digits)?;
    let total = if unsigned.len() < text.len() { -size } else { size };
    let seconds = total.div_euclid(BILLION.into()).try_into().map_err(|_| malformed())?;
    Ok((seconds, total.rem_euclid(BILLION.into()) as u32))
}

pub(super) fn number<T: FromStr>(text: &[u8]) -> Result<T> {
    let digits = str::from_utf8(text).ok().filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    digits.and_then(|digits| digits.parse().ok()).ok_or_else(|| Error::corrupt("a number in the tar stream is invalid"))
}

fn split_once(bytes: &[u8], mark: u8) -> Option<(&[u8], &[u8])> {
    bytes.iter().position(|&byte| byte == mark).map(|at| (&bytes[..at], &bytes[at + 1..]))
}

fn malformed() -> Error {
    Error::corrupt("an extended tar header is malformed")
}

/// Calls `each` with the key and the value of every record.
pub(super) fn for_each_record(mut records: &[u8], mut each: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    while !records.is_empty() {
        let (len, _) = split_once(records, b' ').ok_or_else(malformed)?;
        let record = records.split_off(..number::<usize>(len)?).and_then(|record| record.strip_suffix(b"\n"));
        let pair = record.and_then(|record| split_once(record.get(len.len() + 1..)?, b'='));
        let (key, value) = pair.ok_or_else(malformed)?;
        each(key, value)?;
    }
    Ok(())
}

/// What an extended header overrides.
#[derive(Default)]
pub(super) struct Overrides {
    pub(super) path: Option<Vec<u8>>,
    pub(super) target: Option<Vec<u8>>,
    pub(super) user: Option<Vec<u8>>,
    pub(super) group: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    pub(super) uid: Option<u32>,
    pub(super) gid: Option<u32>,
    pub(super) major: Option<u32>,
    pub(super) minor: Option<u32>,
    pub(super) modified: Option<(i64, u32)>,
    pub(super) sparse_path: Option<Vec<u8>>,
    pub(super) sparse_size: Option<u64>,
    pub(super) xattrs: Vec<Xattr>,
}

impl Overrides {
    pub(super) fn parse(records: &[u8]) -> Result<Self> {
        let mut all = Self::default();
        for_each_record(records, |key, value| all.take(key, value)).map(|()| all)
    }

    pub(super) fn take(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        // A folder's path has one more byte here, its final slash.
        let path = || within("a path", value.len().saturating_sub(1) as u64, MAX_PATH as u64).map(|_| value.to_vec());
        match key {
            b"path" => self.path = Some(path()?),
            b"linkpath" => self.target = Some(path()?),
            b"uname" => self.user = Some(value.to_vec()),
            b"gname" => self.group = Some(value.to_vec()),
            b"size" => self.size = Some(number(value)?),
            b"uid" => self.uid = Some(number(value)?),
            b"gid" => self.gid = Some(number(value)?),
            b"mtime" => self.modified = Some(time(value)?),
            b"SCHILY.devmajor" => self.major = Some(number(value)?),
            b"SCHILY.devminor" => self.minor = Some(number(value)?),
            b"GNU.sparse.name" => self.sparse_path = Some(path()?),
            b"GNU.sparse.realsize" => self.sparse_size = Some(number(value)?),
            b"GNU.sparse.major" if value == b"1" => {}
            b"GNU.sparse.minor" if value == b"0" => {}
            _ if key.starts_with(b"GNU.sparse.") => return Err(Error::newer("a form of sparse file")),
            _ => {
                let xattr = |key| Xattr { name: xattr_name(key), value: value.to_vec() };
                self.xattrs.extend(key.strip_prefix(XATTR).map(xattr));
            }
        }
        Ok(())
    }
}
