//! What the operating system provides, behind portable names. No other part of the library makes a Unix call.

mod access;
mod acl;
mod buffer;
mod descriptors;
mod errors;
mod file;
mod folder;
mod limits;
mod mapping;
mod nameless;
mod names;
mod owners;
mod publish;
mod status;
mod temporary;
mod threads;
mod xattr;

pub(crate) use access::copy_access;
pub(crate) use acl::{ACCESS_ACL, DEFAULT_ACL, mode_without_acl};
pub(crate) use buffer::{Buffer, advise_huge_pages, out_of_memory};
pub(crate) use descriptors::{Blocking, descriptor_limit, widen_pipe};
pub(crate) use errors::{is_bad_sector, is_link_refusal, is_not_a_folder, name_taken, stale_name};
pub(crate) use file::{data_extents, read_at, read_exact_at, set_mode, set_modified, set_owner, write_all_at};
pub(crate) use folder::{Folder, list_folder};
pub(crate) use limits::MemoryLimits;
pub(crate) use mapping::copy_mapped;
pub(crate) use names::os_str;
pub(crate) use owners::{group_id, group_name, is_root, user_id, user_name};
pub(crate) use publish::{UnpublishedFile, create_or_replace};
pub(crate) use status::{FileId, FileType, Status, file_id, has_changed, umask};
pub(crate) use temporary::remove_temporaries;
pub(crate) use threads::move_off_this_core;
pub(crate) use xattr::{Xattr, Xattrs};

/// Asks the CPU to load the cache line at `address`. It is only a hint, so any address will do.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(_address: *const T) {
    // SAFETY: every x86-64 has SSE, and a prefetch never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
    // SAFETY: a prefetch never faults.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _address, options(nostack, readonly, preserves_flags));
    }
}
