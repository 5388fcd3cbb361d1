//! The state that the lane coder hands to its kernels.

use std::borrow::Cow;

/// The most lanes that the format allows.
pub(crate) const MAX_LANES: usize = 128;
/// A range below this is renormalised by one 16-bit word. It is part of the format.
pub(super) const RANGE_FLOOR: u32 = 1 << 16;

/// One value for each lane, aligned so that it can be viewed as vectors.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct LaneValues(pub(super) [u32; MAX_LANES]);

/// What the encoder's forward pass records about some whole rows, for the backward pass to use.
pub(super) struct ForwardNotes<'a> {
    /// For each symbol, `unit * start`: the amount that it adds to its lane's code.
    pub(super) terms: &'a mut [u32],
    /// For each symbol, a bit that is set if its lane renormalised after it. Each row starts a new byte.
    pub(super) flags: &'a mut [u8],
}

/// The decoder's lanes, and the words from which they refill.
pub(super) struct DecoderLanes<'a> {
    pub(super) codes: LaneValues,
    pub(super) ranges: LaneValues,
    /// The coded words, then at least `2 * MAX_LANES` bytes of padding, which is the most that one row can read.
    pub(super) words: Cow<'a, [u8]>,
    /// How many bytes of `words` have been read. Kernels stop once this passes `len`.
    pub(super) bytes_read: usize,
    /// The length in bytes of the coded words, without the padding.
    pub(super) len: usize,
}
