//! Lets the caller of a decoder read the output while it is still in cache, so that hashing it costs little.

/// A callback that is shown a block's bytes in order, each stretch as soon as it is final.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&[u8]);

/// Tuning: about how many bytes are decoded between calls to an observer. They must fit in the second-level cache.
pub(super) const OBSERVED_STRETCH: usize = 32 << 10;
