//! Global extended headers, whose values hold for every later member that has none of its own.

use crate::error::{Error, ErrorKind, Result};
use crate::tree::escape::escape;
use crate::tree::member::Member;
use crate::tree::tar::pax::{Overrides, for_each_record};

/// Format: the keys that a global header can set, in the order of their bits in `GlobalKeys`.
const KEYS: [&[u8]; 5] = [b"uid", b"gid", b"uname", b"gname", b"mtime"];

/// A set of those keys.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::tree) struct GlobalKeys(pub(in crate::tree) u8);

impl GlobalKeys {
    pub(in crate::tree) fn is_valid(self) -> bool {
        self.0 >> KEYS.len() == 0
    }
}

#[derive(Default)]
pub(super) struct Globals {
    values: Overrides,
    /// The keys that have had a value at any time.
    pub(super) keys: GlobalKeys,
}

impl Globals {
    /// Takes in the `records` of a global header.
    pub(super) fn update(&mut self, records: &[u8]) -> Result<()> {
        for_each_record(records, |key, value| match KEYS.iter().position(|known| *known == key) {
            Some(bit) if value.is_empty() => {
                self.set(bit, None);
                Ok(())
            }
            Some(bit) => {
                self.keys.0 |= 1 << bit;
                self.values.take(key, value)
            }
            // Tars disagree on what these would mean, so no listing could be trusted.
            None if matches!(key, b"path" | b"linkpath" | b"size") || key.starts_with(b"GNU.sparse.") => {
                let message = format!("a global tar header that sets {} is not supported", escape(key));
                Err(Error::new(ErrorKind::Unsupported, message))
            }
            None => Ok(()),
        })
    }

    /// Gives the key with this `bit` the value that `member` has, or none.
    fn set(&mut self, bit: usize, member: Option<&Member>) {
        match bit {
            0 => self.values.uid = member.map(|member| member.uid),
            1 => self.values.gid = member.map(|member| member.gid),
            2 => self.values.user = member.map(|member| member.user.clone()),
            3 => self.values.group = member.map(|member| member.group.clone()),
            _ => self.values.modified = member.map(|member| member.modified),
        }
    }

    pub(super) fn assume(&mut self, keys: GlobalKeys, member: &Member) {
        (0..KEYS.len()).filter(|bit| keys.0 >> bit & 1 != 0).for_each(|bit| self.set(bit, Some(member)));
    }

    pub(super) fn clear(&mut self) {
        (0..KEYS.len()).for_each(|bit| self.set(bit, None));
    }

    /// Adds the values that a member's `own` extended header lacks.
    pub(super) fn fill_in(&self, own: &mut Overrides) {
        own.uid = own.uid.or(self.values.uid);
        own.gid = own.gid.or(self.values.gid);
        own.user = own.user.take().or_else(|| self.values.user.clone());
        own.group = own.group.take().or_else(|| self.values.group.clone());
        own.modified = own.modified.or(self.values.modified);
    }
}
