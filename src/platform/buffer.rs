//! Large working memory on huge pages: faulting in a block 4 KiB at a time costs as much as decoding it.
#![allow(unsafe_code)]

use crate::error::{Error, ErrorKind, Result};
use bytemuck::Pod;
use memmap2::MmapMut;
use std::ops::{Deref, DerefMut};

const HUGE_PAGE: usize = 2 << 20;
/// Tuning: from this size a buffer is mapped, so that dropping it returns the memory to the system, not the allocator.
const MAP_FROM: usize = 512 << 10;
/// Tuning: a last huge page is used only if it wastes no more than the buffer's size divided by this.
const HUGE_PAGE_WASTE_DIVISOR: usize = 16;

/// A reusable slice whose allocation fails with an error, not an abort.
pub(crate) struct Buffer<T = u8> {
    storage: Storage<T>,
    len: usize,
}

enum Storage<T> {
    Heap(Vec<T>),
    Mapped(MmapMut),
}

impl<T: Pod> Buffer<T> {
    /// Sets the length. The contents are zeros if that took new memory, and otherwise what they were.
    pub(crate) fn reset(&mut self, len: usize) -> Result<()> {
        let bytes = len.saturating_mul(size_of::<T>());
        if len > self.whole().len() {
            *self = Self::default();
            self.storage = if bytes < MAP_FROM {
                Storage::Heap(bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory(bytes))?)
            } else {
                let map = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE)).map_err(|_| out_of_memory(bytes))?;
                // A huge page is resident as a whole, so one that the buffer does not nearly fill would break the
                // memory promised. The rest of the mapping is room to grow in.
                let huge = (bytes + bytes / HUGE_PAGE_WASTE_DIVISOR) / HUGE_PAGE * HUGE_PAGE;
                let (front, rest) = map.split_at(huge.min(map.len()));
                advise_huge_pages(front);
                forbid_huge_pages(rest);
                Storage::Mapped(map)
            };
        }
        self.len = len;
        Ok(())
    }

    pub(crate) fn capacity(&self) -> usize {
        self.whole().len()
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    #[inline]
    fn whole(&self) -> &[T] {
        match &self.storage {
            Storage::Heap(items) => items,
            Storage::Mapped(map) => bytemuck::cast_slice(map),
        }
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { storage: Storage::Heap(Vec::new()), len: 0 }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.whole()[..self.len]
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.storage {
            Storage::Heap(items) => &mut items[..self.len],
            Storage::Mapped(map) => &mut bytemuck::cast_slice_mut(map)[..self.len],
        }
    }
}

#[cold]
pub(crate) fn out_of_memory(bytes: usize) -> Error {
    Error::new(ErrorKind::Limit, format!("out of memory: cannot allocate {} MiB", bytes.div_ceil(1 << 20)))
}

/// Asks for huge pages behind `memory`. It works best before the memory is first touched, and only on Linux.
pub(crate) fn advise_huge_pages<T>(memory: &[T]) {
    let range = memory.as_ptr_range();
    let start = range.start.addr().next_multiple_of(HUGE_PAGE);
    let end = range.end.addr() / HUGE_PAGE * HUGE_PAGE;
    if start < end {
        // SAFETY: the range lies within `memory`, and this advice changes no contents.
        #[cfg(target_os = "linux")]
        unsafe {
            let _ = rustix::mm::madvise(
                range.start.with_addr(start).cast_mut().cast(),
                end - start,
                rustix::mm::Advice::LinuxHugepage,
            );
        }
    }
}

/// Keeps `memory`, which must start on a page boundary, on small pages where the system gives huge ones unasked.
fn forbid_huge_pages(_memory: &[u8]) {
    // SAFETY: the range is `_memory`, and this advice changes no contents.
    #[cfg(target_os = "linux")]
    unsafe {
        let _ =
            rustix::mm::madvise(_memory.as_ptr().cast_mut().cast(), _memory.len(), rustix::mm::Advice::LinuxNoHugepage);
    }
}
