//! Table look-ups for eight lanes by plain loads. Gather instructions are slower than these on most x86 CPUs, and
//! several times slower under Intel's microcode against Downfall.

use std::array::from_fn;

/// A type in which table indexes are stored.
///
/// The number of loads limits the speed of a look-up, so several indexes are read with one load and shifted apart. The
/// volatile reads keep the compiler from extracting the indexes from a vector register, which is slower still.
pub(super) trait TableIndex: Copy {
    /// Reads eight consecutive indexes.
    ///
    /// # Safety
    ///
    /// `from` must be valid for reading eight indexes. For `u32` it must be aligned to eight bytes.
    unsafe fn eight(from: *const Self) -> [usize; 8];
}

impl TableIndex for u8 {
    #[inline(always)]
    unsafe fn eight(from: *const u8) -> [usize; 8] {
        // SAFETY: all eight bytes are readable, as the contract requires.
        unsafe {
            let first = from.cast::<u32>().read_unaligned().to_le_bytes();
            from_fn(|lane| usize::from(if lane < 4 { first[lane] } else { from.add(lane).read_volatile() }))
        }
    }
}

impl TableIndex for u16 {
    #[inline(always)]
    unsafe fn eight(from: *const u16) -> [usize; 8] {
        // SAFETY: all eight indexes are readable, as the contract requires.
        let pairs: [u32; 4] = from_fn(|pair| unsafe { from.cast::<u32>().add(pair).read_unaligned() });
        from_fn(|lane| usize::from((pairs[lane / 2] >> (16 * (lane % 2))) as u16))
    }
}

impl TableIndex for u32 {
    #[inline(always)]
    unsafe fn eight(from: *const u32) -> [usize; 8] {
        // SAFETY: all eight indexes are readable and the pairs are aligned, as the contract requires.
        let pairs: [u64; 4] = from_fn(|pair| unsafe { from.cast::<u64>().add(pair).read_volatile() });
        from_fn(|lane| (pairs[lane / 2] >> (32 * (lane % 2))) as u32 as usize)
    }
}

/// The entries of `table` at the eight indexes from `indexes`.
///
/// # Safety
///
/// `indexes` must meet the contract of [`TableIndex::eight`], and each index must lie within the table.
#[inline(always)]
pub(super) unsafe fn eight_entries(table: *const u32, indexes: *const impl TableIndex) -> [u32; 8] {
    // SAFETY: as this function's contract requires, `indexes` is valid for `TableIndex::eight`, and each index that it
    // yields lies within `table`.
    unsafe {
        let indexes = TableIndex::eight(indexes);
        from_fn(|lane| *table.add(indexes[lane]))
    }
}
