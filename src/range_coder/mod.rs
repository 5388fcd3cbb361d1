//! The arithmetic coders. Their totals are powers of two, so scaling the range is a shift.

pub(crate) mod lanes;
pub(crate) mod serial;
