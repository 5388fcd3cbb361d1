//! Probabilities, kept apart from the coders that use them.

pub(crate) mod counts;
pub(crate) mod fenwick;
pub(crate) mod sampled_counts;
pub(crate) mod table;
#[cfg(target_arch = "x86_64")]
pub(crate) mod wide;
pub(crate) mod window;
