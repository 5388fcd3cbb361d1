//! The unit in which sequences pass from the unpacking kernels to the copy loop.

use crate::method::lz::format::{FIRST_HISTORY, HISTORY};

/// Tuning: how many sequences are unpacked at a time. The AVX2 kernel needs an index into a batch to fit in a byte.
pub(in crate::method::lz) const BATCH: usize = 256;

/// A batch's offsets, after those of the `HISTORY` sequences before it.
pub(super) struct Offsets(pub(super) [u32; HISTORY + BATCH]);

/// Up to `BATCH` sequences. No offset is zero, but they are otherwise unchecked.
#[repr(C, align(64))]
pub(in crate::method::lz) struct SequenceBatch {
    pub(in crate::method::lz) runs: [u32; BATCH],
    pub(in crate::method::lz) lengths: [u32; BATCH],
    pub(super) offsets: Offsets,
    pub(in crate::method::lz) len: usize,
}

impl SequenceBatch {
    /// The state before a block's first sequence.
    pub(in crate::method::lz) fn first() -> Self {
        let mut offsets = Offsets([0; _]);
        offsets.0[..HISTORY].copy_from_slice(&FIRST_HISTORY);
        Self { runs: [0; BATCH], lengths: [0; BATCH], offsets, len: 0 }
    }

    #[inline(always)]
    pub(in crate::method::lz) fn offsets(&self) -> &[u32] {
        &self.offsets.0[HISTORY..]
    }
}
