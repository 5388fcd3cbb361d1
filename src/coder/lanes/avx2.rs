//! Eight lanes to a vector, on AVX2.

use super::vector::{Vector, kernels, methods, word_shuffles};
use std::arch::x86_64::*;

kernels!(__m256i, "avx2,fma,bmi1,bmi2,lzcnt,popcnt");

static SPREAD: [[u8; 16]; 256] = word_shuffles::<true>();
static PACK: [[u8; 16]; 256] = word_shuffles::<false>();

impl Vector for __m256i {
    const WIDTH: usize = 8;
    type Mask = Self;

    methods! {
        fn splat(value: u32) -> Self { _mm256_set1_epi32(value as i32) }
        fn add(self, other: Self) -> Self { _mm256_add_epi32(self, other) }
        fn sub(self, other: Self) -> Self { _mm256_sub_epi32(self, other) }
        fn mul(self, other: Self) -> Self { _mm256_mullo_epi32(self, other) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
        fn shl(self, bits: u32) -> Self { _mm256_sllv_epi32(self, Self::splat(bits)) }
        fn shr(self, bits: u32) -> Self { _mm256_srlv_epi32(self, Self::splat(bits)) }

        fn div(self, unit: Self) -> Self {
            // There is no unsigned conversion, so half the code is divided. Rounding gives the quotient or one more.
            let half = _mm256_div_ps(_mm256_cvtepi32_ps(self.shr(1)), _mm256_cvtepi32_ps(unit));
            let guess = _mm256_cvtps_epi32(_mm256_add_ps(half, half));
            guess.add(_mm256_srai_epi32::<31>(self.sub(guess.mul(unit))))
        }

        fn gather(self, table: *const u32) -> Self { _mm256_i32gather_epi32::<4>(table.cast(), self) }

        fn pick(self, table: &[u8; 16]) -> Self {
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytemuck::cast(*table)), self)
        }

        fn load_bytes(from: *const u8) -> Self { _mm256_cvtepu8_epi32(_mm_loadl_epi64(from.cast())) }

        fn store_low_bytes(self, to: *mut u8) {
            let halves = _mm256_shuffle_epi8(self, Self::splat(0x0c08_0400));
            let bytes = _mm_unpacklo_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
            _mm_storel_epi64(to.cast(), bytes);
        }

        fn small(self) -> (Self, u32) {
            let mask = _mm256_cmpeq_epi32(self.shr(16), _mm256_setzero_si256());
            (mask, _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u32)
        }

        fn widen(self, mask: Self) -> Self { _mm256_sllv_epi32(self, mask.and(Self::splat(16))) }

        fn spread_words(from: *const u16, bits: u32) -> Self {
            let shuffle = bytemuck::cast(SPREAD[bits as usize & 255]);
            _mm256_cvtepu16_epi32(_mm_shuffle_epi8(_mm_loadu_si128(from.cast()), shuffle))
        }

        fn spill_words(self, end: *mut u16, bits: u32) -> Self {
            let halves = _mm256_shuffle_epi8(self, _mm256_set1_epi64x(0x0d0c_0908_0504_0100));
            let words = _mm256_castsi256_si128(_mm256_permute4x64_epi64::<0b1000>(halves));
            _mm_storeu_si128(end.sub(8).cast(), _mm_shuffle_epi8(words, bytemuck::cast(PACK[bits as usize & 255])));
            let own_bit = _mm256_srlv_epi32(Self::splat(bits << 4), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            _mm256_srlv_epi32(self, own_bit.and(Self::splat(16)))
        }
    }
}
