//! What the operating system provides, behind portable names.

mod buffer;
mod limits;
mod mapping;
mod nodes;
mod owners;
mod xattr;

pub(crate) use buffer::{Buffer, advise_huge_pages, out_of_memory};
pub(crate) use limits::MemoryLimits;
pub(crate) use mapping::copy_mapped;
pub(crate) use nodes::*;
pub(crate) use owners::{group_id, group_name, user_id, user_name};
pub(crate) use xattr::Xattr;

/// Enlarges a pipe's buffer from 64 KiB, which saves most of the context switches. Anything else is left as it is.
pub(crate) fn widen_pipe(_file: &std::fs::File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_file, 1 << 20);
}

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
