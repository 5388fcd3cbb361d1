//! Users and groups.

use super::names::os_str;

pub(crate) fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

pub(crate) fn user_name(id: u32) -> Option<Vec<u8>> {
    uzers::get_user_by_uid(id).map(|user| user.name().as_encoded_bytes().to_vec())
}

pub(crate) fn group_name(id: u32) -> Option<Vec<u8>> {
    uzers::get_group_by_gid(id).map(|group| group.name().as_encoded_bytes().to_vec())
}

pub(crate) fn user_id(name: &[u8]) -> Option<u32> {
    uzers::get_user_by_name(os_str(name)).map(|user| user.uid())
}

pub(crate) fn group_id(name: &[u8]) -> Option<u32> {
    uzers::get_group_by_name(os_str(name)).map(|group| group.gid())
}
