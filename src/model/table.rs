//! Static frequency tables with a total of 2^12, and their compact form.
//!
//! A count is uncertain by about its square root, so what is sent is a coarse square root, the symbol's level. Both
//! sides then derive the frequencies from the levels.

use super::counts::{BIT, Counts};
use crate::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};

/// The sizes in a table add up to `2^TABLE_BITS`. It is part of the format.
pub(crate) const TABLE_BITS: u32 = 12;
pub(crate) const TABLE_TOTAL: usize = 1 << TABLE_BITS;
/// Roughly the largest sum of squared levels in a fitted table. This is tuning: finer levels fit better, but cost more
/// to send.
const MAX_DETAIL: u32 = 1 << 14;
/// The order of the Exp-Golomb code for a run of unused symbols. It is part of the format.
const RUN_ORDER: u32 = 1;

// Tuning for `Table::estimated_cost`: the bits for a table and for each symbol in use, and the further bits for a
// symbol whose count is above `COMMON_COUNT`.
const BITS_PER_TABLE: u32 = 48;
const BITS_PER_SYMBOL: u32 = 4;
const BITS_PER_COMMON_SYMBOL: u32 = 2;
const COMMON_COUNT: u32 = 24;

#[derive(Clone)]
pub(crate) struct Table {
    levels: [u8; 256],
    /// The size of each symbol's interval, which is zero for a symbol that is not in use.
    pub(crate) sizes: [u16; 256],
}

impl Table {
    /// Makes the table that approximates `counts`, of which at least one must not be zero.
    pub(crate) fn fit(counts: &Counts) -> Self {
        // Larger samples deserve finer levels, up to what 12 bits can tell apart.
        let scale = (u64::from(MAX_DETAIL) << 26) / u64::from(counts.iter().sum::<u32>().max(3 * MAX_DETAIL));
        let mut levels = [0; 256];
        for (level, &count) in levels.iter_mut().zip(counts) {
            // Taking twice the square root lets the next line round it to the nearest level.
            let doubled = (((u64::from(count) * scale) >> 24).min(u16::MAX.into()) as u16).isqrt();
            *level = (doubled.div_ceil(2) as u8).max(u8::from(count > 0));
        }
        Self::from_levels(levels)
    }

    /// Estimates what a table fitted to `counts` costs: the bits that `write` takes, plus those lost by rounding the
    /// counts to levels.
    #[inline(always)]
    pub(crate) fn estimated_cost(counts: &Counts) -> u64 {
        let bits_if_used = |count: u32| BITS_PER_SYMBOL + u32::from(count > COMMON_COUNT) * BITS_PER_COMMON_SYMBOL;
        let bits: u32 = counts.iter().map(|&count| if count == 0 { 0 } else { bits_if_used(count) }).sum();
        u64::from(bits + BITS_PER_TABLE) * BIT
    }

    /// Shares the total among the symbols in proportion to their squared levels, exactly as the format prescribes.
    #[inline(always)]
    fn from_levels(levels: [u8; 256]) -> Self {
        let mut weights = [0; 256];
        weights.iter_mut().zip(levels).for_each(|(weight, level)| *weight = u32::from(level) * u32::from(level));
        // Symbols too rare to be sure of a slot get exactly one, and the others share the rest.
        let least = weights.iter().sum::<u32>().div_ceil(TABLE_TOTAL as u32 - 256);
        let mut sizes = [0; 256];
        for (size, weight) in sizes.iter_mut().zip(&mut weights) {
            *size = u16::from(*weight > 0 && *weight < least);
            *weight = if *weight < least { 0 } else { *weight };
        }
        let slots = TABLE_TOTAL as u16 - sizes.iter().sum::<u16>();
        let scale = (u64::from(slots) << 32).div_ceil(weights.iter().sum::<u32>().into());
        // Only the running sum is serial, so it has a loop to itself, and the others become vector code.
        let mut ends = [0; 257];
        let mut reach = 1u64 << 31;
        for (end, weight) in ends[1..].iter_mut().zip(weights) {
            reach += u64::from(weight) * scale;
            *end = (reach >> 32) as u16;
        }
        for ((size, start), end) in sizes.iter_mut().zip(&ends).zip(&ends[1..]) {
            *size += end - start;
        }
        Self { levels, sizes }
    }

    /// Each symbol in use, with the start and size of its interval.
    #[inline]
    pub(crate) fn intervals(&self) -> impl Iterator<Item = (u8, u32, u32)> {
        let all = (0..=255).zip(&self.sizes).scan(0, |end, (symbol, &size)| {
            *end += u32::from(size);
            Some((symbol, *end - u32::from(size), u32::from(size)))
        });
        all.filter(|&(_, _, size)| size > 0)
    }

    pub(crate) fn write(&self, bits: &mut BitWriter) {
        let mut symbol = 0;
        let mut recent = RecentLevels::default();
        while let Some(&level) = self.levels.get(symbol) {
            bits.put_golomb(level.into(), recent.order());
            symbol += 1;
            if recent.note(level) {
                let run = self.levels[symbol..].iter().take_while(|&&level| level == 0).count();
                bits.put_golomb(run as u32, RUN_ORDER);
                symbol += run;
            }
        }
    }

    #[inline(always)]
    pub(crate) fn read(bits: &mut BitReader) -> Result<Self> {
        let invalid = || Error::corrupt("a frequency table is invalid");
        let mut levels = [0; 256];
        let mut symbol = 0;
        let mut recent = RecentLevels::default();
        while symbol < levels.len() {
            let level = u8::try_from(bits.take_golomb(recent.order())?).map_err(|_| invalid())?;
            levels[symbol] = level;
            symbol += 1;
            if recent.note(level) {
                symbol += bits.take_golomb(RUN_ORDER)? as usize;
            }
        }
        if symbol > levels.len() || levels == [0; 256] { Err(invalid()) } else { Ok(Self::from_levels(levels)) }
    }
}

/// The last two levels, which predict the size of the next.
#[derive(Default)]
struct RecentLevels([u8; 2]);

impl RecentLevels {
    /// The order of the Exp-Golomb code for the next level.
    #[inline(always)]
    fn order(&self) -> u32 {
        ((u32::from(self.0[0]) + u32::from(self.0[1])) | 2).ilog2() - 1
    }

    /// Records `level`. Returns true after two zero levels in a row, when the length of a run of unused symbols comes
    /// next.
    #[inline(always)]
    fn note(&mut self, level: u8) -> bool {
        self.0 = [self.0[1], level];
        self.0 == [0, 0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_counts_give_a_whole_table_that_survives_writing() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let (used, largest) = (rng.u32(1..=256), rng.u32(1..20));
            let mut counts = [0; 256];
            (0..used).for_each(|_| counts[rng.usize(..256)] = 1 + (rng.u32(..1 << largest) >> rng.u32(..largest)));
            let table = Table::fit(&counts);
            assert_eq!(table.sizes.iter().sum::<u16>(), TABLE_TOTAL as u16);
            assert!(counts.iter().zip(table.sizes).all(|(&count, size)| (count > 0) == (size > 0)));
            let mut bytes = Vec::new();
            let mut writer = BitWriter::new(&mut bytes);
            table.write(&mut writer);
            writer.finish();
            assert_eq!(Table::read(&mut BitReader::new(&bytes)).unwrap().sizes, table.sizes);
        }
    }

    #[test]
    fn the_extreme_levels_give_whole_tables() {
        for (most, one) in [(255, 255), (1, 255), (255, 1), (0, 1), (0, 255), (1, 1), (3, 255)] {
            let mut levels = [most; 256];
            levels[7] = one;
            assert_eq!(Table::from_levels(levels).sizes.iter().sum::<u16>(), TABLE_TOTAL as u16);
        }
    }
}
