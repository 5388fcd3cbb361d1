//! The few vector operations that the method needs, and the choice of a back end for them.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(super) mod neon;
mod queue;
mod row;
mod simd;

pub(super) use queue::Queue;
pub(super) use row::{ALL_BUT_FIRST, LANES, Row};
pub(super) use simd::{PROBABILITY_TOTAL, Portable, Simd};

/// Runs `$work` with `$simd` bound to the back end's operations.
macro_rules! with_simd {
    ($backend:expr, |$simd:ident| $work:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($simd) = $crate::method::bwt::vector::avx2::Avx2::new($backend) {
                break 'done $backend.run(
                    #[inline(always)]
                    || $work,
                );
            }
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            if let Some($simd) = $crate::method::bwt::vector::neon::Neon::new($backend) {
                break 'done $backend.run(|| $work);
            }
            let $simd = $crate::method::bwt::vector::Portable;
            break 'done $backend.run(|| $work);
        }
    };
}
pub(super) use with_simd;

#[cfg(test)]
mod tests;
