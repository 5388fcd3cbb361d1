//! POSIX access control lists, in the form that Linux keeps them as extended attributes.
//!
//! Where a file has one, the group bits of its mode are the list's *mask*: the most that any named user or any group
//! may have. Given to a file without the list, they would become the rights of the whole owning group.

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

impl Xattr {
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
