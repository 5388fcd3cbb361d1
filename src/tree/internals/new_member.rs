//! Describes members that the caller has found, for a tar stream that it lays out itself.

use super::{XattrPairs, from_pairs};
use crate::backend::Backend;
use crate::error::Result;
use crate::tree::index::MemberIndexWriter;
use crate::tree::member::{Entry, Member, MemberKind};
use crate::tree::tar::put_headers;
use std::ops::Range;

/// The fields of a [`Member`], as its methods describe them. What is unknown or does not apply is empty or zero.
#[allow(missing_docs)]
pub struct NewMember {
    pub path: Vec<u8>,
    pub kind: MemberKind,
    pub size: u64,
    pub mode: u32,
    pub uid: u32,
    pub gid: u32,
    pub user: Vec<u8>,
    pub group: Vec<u8>,
    pub modified: (i64, u32),
    pub target: Vec<u8>,
    pub device: (u32, u32),
}

impl NewMember {
    /// Its tar headers, if they begin at the offset `start`. Their length does not depend on that.
    pub fn headers(self, xattrs: XattrPairs, start: u64) -> Result<Vec<u8>> {
        let mut headers = Vec::new();
        put_headers(&mut headers, &self.into_entry(start..start), &from_pairs(xattrs)).map(|()| headers)
    }

    fn into_entry(self, headers: Range<u64>) -> Entry {
        let Self { path, kind, size, mode, uid, gid, user, group, modified, target, device } = self;
        let member = Member { path, kind, size, mode, uid, gid, user, group, modified, target, device };
        Entry { member, start: headers.start, data_start: headers.end, stored: size, sparse: false }
    }
}

/// The payloads of the index records for these consecutive members, each with the offsets of its headers.
pub fn member_records(members: impl IntoIterator<Item = (NewMember, Range<u64>)>) -> Result<Vec<Vec<u8>>> {
    let mut index = MemberIndexWriter::new(Backend::default());
    let mut records = Vec::new();
    for (member, headers) in members {
        records.extend(index.push(&member.into_entry(headers))?);
    }
    records.extend(index.seal()?);
    Ok(records)
}
