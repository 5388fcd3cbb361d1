//! What the operating system provides, behind portable names.

mod acl;
mod buffer;
mod descriptors;
mod draft;
mod limits;
mod mapping;
mod nameless;
mod nodes;
mod owners;
mod temporary;
mod threads;
mod xattr;

pub(crate) use acl::{ACCESS_ACL, DEFAULT_ACL, mode_without_acl};
pub(crate) use buffer::{Buffer, advise_huge_pages, out_of_memory};
pub(crate) use descriptors::{Blocking, descriptor_limit, widen_pipe};
pub(crate) use draft::{Draft, put};
pub(crate) use limits::MemoryLimits;
pub(crate) use mapping::copy_mapped;
pub(crate) use nameless::path_within;
pub(crate) use nodes::*;
pub(crate) use owners::{group_id, group_name, user_id, user_name};
pub(crate) use temporary::remove_temporaries;
pub(crate) use threads::move_off_this_core;
pub(crate) use xattr::{Node, Xattr};

/// Asks for the cache line at `address`. A hint, harmless anywhere.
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
