//! Byte counts, and their cost in integer arithmetic, so that every CPU makes the same choices.

pub(crate) type Counts = [u32; 256];

/// Costs are in units of 2^-12 bit.
pub(crate) const BIT: u64 = 1 << 12;

/// Returns `value.ilog2() << 23`, plus the 23 bits that follow the top bit. `value` must be from 1 to 2^24, so that
/// converting it to a float is exact. Unlike counting leading zeros, that conversion has a vector form on every CPU.
#[inline(always)]
pub(crate) fn exponent_and_mantissa(value: u32) -> u32 {
    (value as i32 as f32).to_bits().wrapping_sub(1f32.to_bits())
}

/// `log2(value)` as a cost, for values from 1 to 2^24.
#[inline(always)]
pub(crate) fn log2(value: u32) -> u32 {
    let linear = exponent_and_mantissa(value) >> 11;
    // `linear` joins the logarithms of the powers of two by straight lines. A fitted cubic adds the curve between them.
    let fraction = linear & 4095;
    linear + ((((fraction * (4096 - fraction)) >> 10) * (1732 - ((fraction * 652) >> 12))) >> 14)
}

/// The cost of the counted symbols under their own frequencies.
#[inline(always)]
pub(crate) fn entropy(counts: &[u32]) -> u64 {
    let weigh = |count: u32| u64::from(count) * u64::from(log2(count));
    weigh(counts.iter().sum()).saturating_sub(counts.iter().map(|&count| weigh(count)).sum())
}

pub(crate) fn count(bytes: &[u8]) -> Counts {
    let (words, rest) = bytes.as_chunks::<8>();
    let mut counts = tally(words.iter().map(|word| u64::from_le_bytes(*word)));
    rest.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}

/// Counts the bytes of `words`.
#[inline(always)]
pub(super) fn tally(words: impl Iterator<Item = u64>) -> Counts {
    let mut counts = [0; 256];
    // Eight tallies keep a run of one byte from waiting on its own last increment. The padding keeps them from
    // lying a multiple of 4 KiB apart.
    let mut tallies = [[0u32; 256 + 16]; 8];
    for word in words {
        for (index, tally) in tallies.iter_mut().enumerate() {
            tally[usize::from((word >> (8 * index)) as u8)] += 1;
        }
    }
    for tally in &tallies {
        counts.iter_mut().zip(tally).for_each(|(count, part)| *count += part);
    }
    counts
}

/// The entropy of `bytes`, in bytes, from an even sample of about 4,096. For random data it is 0.6% too low.
pub(crate) fn sampled_size(bytes: &[u8]) -> usize {
    const RUN: usize = 64;
    let mut counts = [0; 256];
    let mut sampled = 0;
    for stretch in bytes.chunks((bytes.len() / 64).max(RUN)) {
        let run = &stretch[..stretch.len().min(RUN)];
        run.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        sampled += run.len() as u64;
    }
    (entropy(&counts) * bytes.len() as u64 / (8 * BIT * sampled.max(1))) as usize
}

/// Adds each symbol to the counts of its context's high nibble.
pub(crate) fn count_in_context(symbols: &[u8], contexts: &[u8], counts: &mut [Counts; 16]) {
    let counts = counts.as_flattened_mut();
    let mut cells = [0; 256];
    // The indexes are worked out in a loop of their own, which the compiler can turn into vector code.
    for (symbols, contexts) in symbols.chunks(cells.len()).zip(contexts.chunks(cells.len())) {
        context_cells(symbols, contexts, &mut cells).iter().for_each(|&cell| counts[usize::from(cell) & 0xfff] += 1);
    }
}

/// Returns `context's high nibble << 8 | symbol` for each symbol, written to `cells`. It stops at the end of the
/// shortest of the three slices.
#[inline(always)]
pub(crate) fn context_cells<'a>(symbols: &[u8], contexts: &[u8], cells: &'a mut [u16]) -> &'a [u16] {
    for ((cell, &symbol), &context) in cells.iter_mut().zip(symbols).zip(contexts) {
        *cell = u16::from(context & 0xf0) << 4 | u16::from(symbol);
    }
    &cells[..cells.len().min(symbols.len()).min(contexts.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integer_logarithm_is_close_to_the_real_one() {
        for value in (1..5000).chain([65_535, 1 << 20, 12_345_678, 1 << 24]) {
            let error = f64::from(log2(value)) - f64::from(value).log2() * BIT as f64;
            assert!(error.abs() < 6.0, "log2({value}) is off by {error}");
        }
    }

    #[test]
    fn four_equal_symbols_cost_two_bits_each() {
        assert_eq!(entropy(&count(&b"acgt".repeat(64))), 512 * BIT);
    }
}
