use super::text::{HEAD, Run, prefetch};
#[inline(always)]
pub(super) fn lazy(run: &mut Run, table: &mut [u32], k: [usize; 6]) {}
