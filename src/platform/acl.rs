//! POSIX access control lists, in the form that Linux keeps them as extended attributes.
//!
//! Where a file has one, the group bits of its mode are the list's *mask*: the most that any named user or any group
//! may have. Given to a file without the list, they would become the rights of the whole owning group.

use super::owners::{group_id, user_id};
use super::xattr::Xattr;

/// The list that governs access, and the one that a folder hands down to what is made in it.
pub(crate) const ACCESS_ACL: &[u8] = b"system.posix_acl_access";
pub(crate) const DEFAULT_ACL: &[u8] = b"system.posix_acl_default";

/// The header of the list. Entries of eight bytes follow, each with one of the tags below.
const VERSION: [u8; 4] = 2u32.to_le_bytes();
const OWNER: u16 = 0x01;
const NAMED_USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const NAMED_GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;
/// The number in an entry that names nobody.
const NO_ID: u32 = u32::MAX;

/// The tag, the rights and the user or group number of each entry. Returns `None` if `acl` is malformed.
fn entries(acl: &[u8]) -> Option<impl Iterator<Item = (u16, u32, u32)>> {
    let (entries, []) = acl.strip_prefix(&VERSION)?.as_chunks() else { return None };
    Some(
        entries
            .iter()
            .map(|&entry| u64::from_le_bytes(entry))
            .map(|it| (it as u16, (it >> 16) as u32 & 7, (it >> 32) as u32)),
    )
}

/// `mode`, cut down so that without `acl` nobody gets more than with it.
pub(crate) fn mode_without_acl(mode: u32, acl: &[u8]) -> u32 {
    let Some(entries) = entries(acl) else { return mode & !0o077 };
    let mask = mode >> 3 & 7;
    let mut group = mask;
    let mut others = mode & 7;
    for (tag, rights, _) in entries {
        // Without the list, a named user counts as one of the group or of the others, and a named group's members count
        // as others. So those classes keep only the rights that the named ones had.
        group &= if matches!(tag, OWNING_GROUP | NAMED_USER) { rights } else { 7 };
        others &= if matches!(tag, NAMED_USER | NAMED_GROUP) { rights & mask } else { 7 };
    }
    mode & !0o077 | group << 3 | others
}

/// Reads one entry of a list's text, such as `user:ann:rw-`. The text that bsdtar writes adds the number, which serves
/// if this system does not know the name.
fn parse_entry(text: &str) -> Option<(u16, u32, u32)> {
    let fields: Vec<_> = text.split(':').collect();
    let (class, who, letters, number) = match fields[..] {
        [class, letters] => (class, "", letters, ""),
        [class, who, letters] => (class, who, letters, ""),
        [class, who, letters, number] => (class, who, letters, number),
        _ => return None,
    };
    let id = |find: fn(&[u8]) -> Option<u32>| who.parse().ok().or_else(|| find(who.as_bytes())).or(number.parse().ok());
    let (tag, id) = match (class, who) {
        ("user" | "u", "") => (OWNER, NO_ID),
        ("user" | "u", _) => (NAMED_USER, id(user_id)?),
        ("group" | "g", "") => (OWNING_GROUP, NO_ID),
        ("group" | "g", _) => (NAMED_GROUP, id(group_id)?),
        ("mask" | "m", "") => (MASK, NO_ID),
        ("other" | "o", "") => (OTHERS, NO_ID),
        _ => return None,
    };
    let rights = letters.chars().try_fold(0, |rights, letter| Some(rights | (1 << "-xwr".find(letter)? >> 1)))?;
    Some((tag, id, rights))
}

/// The entries of a list's text, as tag, number and rights, in the order that the system wants.
fn parse_text(text: &[u8]) -> Option<Vec<(u16, u32, u32)>> {
    /// Format: the most entries that fit in an attribute on Linux.
    const MOST_ENTRIES: usize = 8191;
    let lines = str::from_utf8(text).ok()?.lines().map(|line| line.split_once('#').map_or(line, |(kept, _)| kept));
    let texts = lines.flat_map(|line| line.split(',')).map(str::trim).filter(|text| !text.is_empty());
    let mut entries: Vec<_> = texts.take(MOST_ENTRIES + 1).map(parse_entry).collect::<Option<_>>()?;
    entries.sort_unstable();
    (entries.len() <= MOST_ENTRIES).then_some(entries)
}

impl Xattr {
    /// If this is a list in the form of text, puts it in the system's form, and its mask in the group bits of `mode`.
    /// Returns false if the list says no more than the mode, since the system keeps no such list.
    pub(crate) fn resolve_acl_text(&mut self, mode: &mut u32) -> bool {
        let Some(entries) = self.is_acl().then(|| parse_text(&self.value)).flatten() else { return true };
        let packed =
            entries.iter().map(|&(tag, id, rights)| u64::from(id) << 32 | u64::from(rights << 16) | u64::from(tag));
        self.value = VERSION.into_iter().chain(packed.flat_map(u64::to_le_bytes)).collect();
        if self.name == DEFAULT_ACL {
            return true;
        }
        if let Some((.., mask)) = entries.iter().find(|(tag, ..)| *tag == MASK) {
            *mode = *mode & !0o070 | mask << 3;
        }
        entries.iter().any(|&(tag, ..)| matches!(tag, NAMED_USER | NAMED_GROUP | MASK))
    }

    /// The mode of what is made with every right in a folder that has this default list.
    pub(crate) fn inherited_mode(&self) -> Option<u32> {
        let rights = |wanted| entries(&self.value)?.find(|&(tag, ..)| tag == wanted).map(|(_, rights, _)| rights);
        Some(rights(OWNER)? << 6 | rights(MASK).or_else(|| rights(OWNING_GROUP))? << 3 | rights(OTHERS)?)
    }

    pub(crate) fn is_acl(&self) -> bool {
        self.name == ACCESS_ACL || self.name == DEFAULT_ACL
    }

    /// If this is a valid list, its text as `getfacl -n` has it, with commas between the entries.
    pub(crate) fn acl_text(&self) -> Option<String> {
        let entries = entries(&self.value).filter(|_| self.is_acl())?.map(|(tag, rights, number)| {
            let who = match tag {
                OWNER => "user:".into(),
                NAMED_USER => format!("user:{number}"),
                OWNING_GROUP => "group:".into(),
                NAMED_GROUP => format!("group:{number}"),
                MASK => "mask:".into(),
                OTHERS => "other:".into(),
                _ => return None,
            };
            let letter = |bit: u32, letter: char| if rights & bit == 0 { '-' } else { letter };
            Some(format!("{who}:{}{}{}", letter(4, 'r'), letter(2, 'w'), letter(1, 'x')))
        });
        Some(entries.collect::<Option<Vec<_>>>()?.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn acl(entries: &[(u16, u64)]) -> Vec<u8> {
        let entries =
            entries.iter().flat_map(|&(tag, rights)| (41 << 32 | rights << 16 | u64::from(tag)).to_le_bytes());
        VERSION.into_iter().chain(entries).collect()
    }

    #[test]
    fn nobody_gains_when_the_list_is_lost() {
        assert_eq!(mode_without_acl(0o660, &acl(&[(NAMED_USER, 6), (OWNING_GROUP, 0), (MASK, 6)])), 0o600);
        assert_eq!(mode_without_acl(0o2674, &acl(&[(NAMED_USER, 7), (OWNING_GROUP, 4), (MASK, 7)])), 0o2644);
        assert_eq!(mode_without_acl(0o644, &acl(&[(NAMED_USER, 0), (OWNING_GROUP, 4), (MASK, 4)])), 0o600);
        assert_eq!(mode_without_acl(0o644, &acl(&[(OWNING_GROUP, 4), (NAMED_GROUP, 0), (MASK, 4)])), 0o640);
        assert_eq!(mode_without_acl(0o777, b"not a list"), 0o700);
    }

    #[test]
    fn the_text_is_getfacls() {
        let value = acl(&[(OWNER, 7), (NAMED_USER, 6), (OWNING_GROUP, 0), (NAMED_GROUP, 1), (MASK, 7), (OTHERS, 4)]);
        let text = Xattr { name: ACCESS_ACL.into(), value }.acl_text();
        assert_eq!(text.unwrap(), "user::rwx,user:41:rw-,group::---,group:41:--x,mask::rwx,other::r--");
    }
}
