//! One block to bytes and back.

pub(crate) mod filter;
