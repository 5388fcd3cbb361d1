//! Nearly exact byte counts in a third of the time: counting is the slowest step of the static method.

use super::counts::{Counts, count, tally};
use crate::backend::Backend;

// Both constants are tuning.

/// Shorter streams are counted in full, as a sample of them would be too noisy.
const SAMPLE_FROM: usize = 48 << 10;
/// Eight bytes of every so many are counted. It is prime so as not to fall in step with fixed-width records.
const STRIDE: usize = 53;

/// Estimates the counts from a sample. Bytes that the sample missed are then counted exactly, so that a count is zero
/// only if its byte does not occur.
pub(crate) fn survey(backend: Backend, bytes: &[u8]) -> Counts {
    if bytes.len() < SAMPLE_FROM {
        return count(bytes);
    }
    let words = bytes.as_chunks::<STRIDE>().0.iter().map(|stride| u64::from_le_bytes(crate::bits::padded(stride, 0)));
    let sampled = tally(words);
    let mut counts = sampled.map(|count| count * STRIDE as u32 / 8);
    let mut count_missed = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|&byte| usize::from(byte))
            .filter(|&byte| sampled[byte] == 0)
            .for_each(|byte| counts[byte] += 1);
    };
    let rest = skip_seen(backend, bytes, &sampled, &mut count_missed);
    count_missed(rest);
    counts
}

/// Calls `missed` with each 32-byte chunk that holds a byte whose count in `seen` is zero. Returns the bytes that it
/// did not examine, which are all of them on the portable back end.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
fn skip_seen<'a>(backend: Backend, bytes: &'a [u8], seen: &Counts, missed: &mut impl FnMut(&[u8])) -> &'a [u8] {
    use bytemuck::cast;
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx2")]
    fn scan(vectors: &[[u8; 32]], unseen: [[u8; 16]; 2], missed: &mut impl FnMut(&[u8])) {
        let (low, high) = (cast([unseen[0]; 2]), cast([unseen[1]; 2]));
        let bits = _mm256_set1_epi64x(0x8040_2010_0804_0201u64 as i64);
        for vector in vectors {
            // A shuffle gives zero for bytes with their top bit set, so each table serves one half of the alphabet.
            let bytes = cast(*vector);
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let column = _mm256_or_si256(_mm256_shuffle_epi8(low, bytes), _mm256_shuffle_epi8(high, flipped));
            let row = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7));
            if _mm256_testz_si256(column, _mm256_shuffle_epi8(bits, row)) == 0 {
                missed(vector);
            }
        }
    }

    if backend == Backend::PORTABLE {
        return bytes;
    }
    // A bit for each unseen byte: its top bit picks the table, its low nibble the entry, and the rest the bit.
    let mut unseen = [[0; 16]; 2];
    for (byte, &count) in seen.iter().enumerate() {
        unseen[byte / 128][byte % 16] |= u8::from(count == 0) << (byte / 16 % 8);
    }
    let (vectors, rest) = bytes.as_chunks();
    // SAFETY: `scan` needs only AVX2. The back end is not the portable one, and both others prove AVX2.
    unsafe { scan(vectors, unseen, missed) };
    rest
}

#[cfg(not(target_arch = "x86_64"))]
fn skip_seen<'a>(_: Backend, bytes: &'a [u8], _: &Counts, _: &mut impl FnMut(&[u8])) -> &'a [u8] {
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_byte_is_missed_wherever_it_stands() {
        let mut bytes = testkit::samples::text(100_003, 9);
        for byte in 0..=255 {
            bytes[100_002 - 389 * usize::from(byte)] = byte;
        }
        let portable = survey(Backend::PORTABLE, &bytes);
        assert!(!portable.contains(&0));
        assert!(portable[32].abs_diff(count(&bytes)[32]) < portable[32] / 20);
        Backend::available().into_iter().for_each(|backend| assert_eq!(survey(backend, &bytes), portable));
    }
}
