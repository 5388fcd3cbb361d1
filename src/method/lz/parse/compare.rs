//! The parsers' vector operations, for each instruction set.

/// How many bytes are compared at once.
pub(super) const COMPARE_LEN: usize = 32;
/// How many entries a row of the hash table holds. They fill one cache line.
pub(super) const ROW: usize = 16;

pub(super) trait Compare: Copy {
    /// A bit for each index at which the bytes are equal.
    fn same_bytes(self, a: [u8; COMPARE_LEN], b: [u8; COMPARE_LEN]) -> u32;

    /// A bit for each entry with the same low byte as `entry`.
    #[inline(always)]
    fn same_tags(self, row: [u32; ROW], entry: u32) -> u32 {
        let mut tags = [0; COMPARE_LEN];
        tags.iter_mut().zip(row).for_each(|(tag, other)| *tag = other as u8);
        self.same_bytes(tags, [entry as u8; COMPARE_LEN]) & 0xffff
    }

    /// The row with `entry` in front, and without its last.
    #[inline(always)]
    fn pushed(self, row: [u32; ROW], entry: u32) -> [u32; ROW] {
        let mut pushed = [entry; ROW];
        pushed[1..].copy_from_slice(&row[..ROW - 1]);
        pushed
    }
}

/// Uses only the instructions that every CPU of the target has.
#[derive(Clone, Copy)]
pub(super) struct Baseline;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl Compare for Baseline {
    #[inline(always)]
    fn same_bytes(self, a: [u8; COMPARE_LEN], b: [u8; COMPARE_LEN]) -> u32 {
        (0..COMPARE_LEN).map(|index| u32::from(a[index] == b[index]) << index).sum()
    }
}

#[cfg(target_arch = "aarch64")]
impl Compare for Baseline {
    #[inline(always)]
    fn same_bytes(self, a: [u8; COMPARE_LEN], b: [u8; COMPARE_LEN]) -> u32 {
        use std::arch::aarch64::*;
        // SAFETY: every AArch64 has NEON, and the loads stay within the arrays.
        unsafe {
            let bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let half = |at: usize| vandq_u8(vceqq_u8(vld1q_u8(a[at..].as_ptr()), vld1q_u8(b[at..].as_ptr())), bits);
            let pairs = vpaddq_u8(half(0), half(16));
            let quads = vpaddq_u8(pairs, pairs);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(quads, quads)))
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::Avx2;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Baseline, COMPARE_LEN, Compare, ROW};
    use crate::backend::{Backend, Isa};
    use bytemuck::cast;
    use std::arch::x86_64::*;

    impl Compare for Baseline {
        #[inline(always)]
        fn same_bytes(self, a: [u8; COMPARE_LEN], b: [u8; COMPARE_LEN]) -> u32 {
            let (a, b): ([__m128i; 2], [__m128i; 2]) = (cast(a), cast(b));
            // SAFETY: every x86-64 has SSE2.
            let same = |half: usize| unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(a[half], b[half])) as u32 };
            same(0) | same(1) << 16
        }
    }

    /// Proof that the CPU has AVX2: a value can only be made from a back end that has it.
    #[derive(Clone, Copy)]
    pub(in super::super) struct Avx2(());

    impl Avx2 {
        pub(in super::super) fn new(backend: Backend) -> Option<Self> {
            (backend.isa() != Isa::Portable).then_some(Self(()))
        }
    }

    impl Compare for Avx2 {
        #[inline(always)]
        fn same_bytes(self, a: [u8; COMPARE_LEN], b: [u8; COMPARE_LEN]) -> u32 {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(a), cast(b))) as u32 }
        }

        #[inline(always)]
        fn same_tags(self, row: [u32; ROW], entry: u32) -> u32 {
            let [front, back]: [__m256i; 2] = cast(row);
            // SAFETY: `self` proves AVX2.
            unsafe {
                let entry = _mm256_set1_epi32(entry as i32);
                let front = _mm256_castsi256_ps(_mm256_slli_epi32::<24>(_mm256_cmpeq_epi8(front, entry)));
                let back = _mm256_castsi256_ps(_mm256_slli_epi32::<24>(_mm256_cmpeq_epi8(back, entry)));
                (_mm256_movemask_ps(front) | _mm256_movemask_ps(back) << 8) as u32
            }
        }

        #[inline(always)]
        fn pushed(self, row: [u32; ROW], entry: u32) -> [u32; ROW] {
            let [front, back]: [__m256i; 2] = cast(row);
            // SAFETY: `self` proves AVX2.
            unsafe {
                let turn = _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6);
                let (front, back) = (_mm256_permutevar8x32_epi32(front, turn), _mm256_permutevar8x32_epi32(back, turn));
                cast([
                    _mm256_blend_epi32::<1>(front, _mm256_set1_epi32(entry as i32)),
                    _mm256_blend_epi32::<1>(back, front),
                ])
            }
        }
    }
}
