//! Sends residuals as the number of a bin and some extra bits. Every constant here is tuning.
//!
//! Residuals are first counted in fine ranges. Neighbouring ranges are then merged wherever that costs less than
//! describing them, until at most `MAX_BINS` are left. A large residual that is frequent gets a bin of its own.

use crate::bits::{BitWriter, put_varint, zigzag};
use crate::method::text_table::format::MAX_BINS;
use crate::mix::slot_of;
use crate::model::counts::{BIT, log2};

/// Within `2^EXACT_BITS` of the centre, each residual has a range to itself.
const EXACT_BITS: u32 = 10;
/// Beyond that, each doubling has `2^STEP_BITS` ranges.
const STEP_BITS: u32 = 4;
const RANGES_A_SIDE: usize = (1 << EXACT_BITS) + ((63 - EXACT_BITS as usize) << STEP_BITS);
const RANGES: usize = 2 * RANGES_A_SIDE;
/// The slots for frequent large residuals. They are counted after the ranges.
const FREQUENT_BITS: u32 = 10;
const MOST_FREQUENT: usize = 128;
/// A power of two above every code, so that a mask can stand in for a bounds check.
const CODES: usize = (RANGES + (1 << FREQUENT_BITS)).next_power_of_two();
/// How many residuals are sampled for the centre and the frequent ones, and how often one must occur among them.
const SAMPLE: usize = 1024;
const FREQUENT_FROM: usize = 3;
/// Roughly what it takes to describe a bin and its frequency.
const BIN_COST: u64 = 28 * BIT;

#[derive(Clone, Copy)]
struct Bin {
    base: i64,
    width: u32,
}

/// A fine range that is in use.
#[derive(Clone, Copy)]
struct Counted {
    code: u16,
    /// Its lowest and highest residuals less the centre, with the top bit flipped so that they sort as unsigned.
    low: u64,
    high: u64,
    /// How many residuals lie in it and in the ranges below it.
    count_through: u32,
}

#[derive(Default)]
pub(super) struct BinEncoder {
    /// For each residual, its fine range or its slot among the frequent ones.
    codes: Vec<u16>,
    pub(super) symbols: Vec<u8>,
    pub(super) extra_bits: Vec<u8>,
}

impl BinEncoder {
    /// Appends the description of the bins to `out`, and fills `symbols` and `extra_bits`.
    #[inline(always)]
    pub(super) fn encode(&mut self, residuals: &[i64], out: &mut Vec<u8>) {
        self.symbols.clear();
        self.extra_bits.clear();
        let first = residuals.first().copied().unwrap_or(0);
        if residuals.iter().all(|&residual| residual == first) {
            return describe(&[Bin { base: first, width: 0 }], out);
        }
        let mut sample: Vec<_> = residuals.iter().copied().step_by(residuals.len().div_ceil(SAMPLE) | 1).collect();
        sample.sort_unstable();
        let centre = sample[sample.len() / 2];
        let frequent = frequent_slots(&sample, centre);
        self.assign_codes(residuals, centre, frequent.as_deref());
        let mut counts = [0u32; CODES];
        self.codes.iter().for_each(|&code| counts[usize::from(code) % CODES] += 1);

        let mut symbol_of = [0; CODES];
        let mut bins = Vec::new();
        for (code, &base) in (RANGES..).zip(frequent.iter().flatten()).filter(|&(code, _)| counts[code] > 0) {
            symbol_of[code] = bins.len() as u8;
            bins.push(Bin { base, width: 0 });
        }
        let ranges = counted_ranges(&counts);
        for group in merge(&ranges, residuals.len() as u32, MAX_BINS - bins.len()) {
            group.iter().for_each(|range| symbol_of[usize::from(range.code)] = bins.len() as u8);
            bins.push(Bin { base: ((group[0].low ^ 1 << 63) as i64).wrapping_add(centre), width: width_of(group) });
        }
        describe(&bins, out);
        self.symbols.extend(self.codes.iter().map(|&code| symbol_of[usize::from(code) % CODES]));
        self.write_extra_bits(residuals, &bins);
        if bins.len() == 1 {
            self.symbols.clear();
        }
    }

    #[inline(always)]
    fn assign_codes(&mut self, residuals: &[i64], centre: i64, frequent: Option<&[i64]>) {
        self.codes.resize(residuals.len(), 0);
        for (codes, residuals) in self.codes.chunks_mut(64).zip(residuals.chunks(64)) {
            let exact = |residual: i64| residual.wrapping_sub(centre).wrapping_add(1 << EXACT_BITS) as u64;
            let pairs = codes.iter_mut().zip(residuals);
            if residuals.iter().fold(0, |any, &residual| any | exact(residual)) < 2 << EXACT_BITS {
                pairs.for_each(|(code, &residual)| {
                    *code = exact(residual) as u16 + (RANGES_A_SIDE - (1 << EXACT_BITS)) as u16
                });
                continue;
            }
            for (code, &residual) in pairs {
                let range = range_of(residual.wrapping_sub(centre));
                let slot = frequent_slot(residual);
                let is_frequent = frequent.is_some_and(|slots| slots[slot] == residual);
                *code = std::hint::select_unpredictable(is_frequent, RANGES + slot, range) as u16;
            }
        }
    }

    #[inline(always)]
    fn write_extra_bits(&mut self, residuals: &[i64], bins: &[Bin]) {
        let widest = bins.iter().fold(0, |widest, bin| bin.width.max(widest));
        if widest == 0 {
            return;
        }
        let bins: [Bin; MAX_BINS] = std::array::from_fn(|symbol| bins[symbol.min(bins.len() - 1)]);
        let mut bits = BitWriter::new(&mut self.extra_bits);
        for (&residual, &symbol) in residuals.iter().zip(&self.symbols) {
            let Bin { base, width } = bins[usize::from(symbol)];
            let extra = residual.wrapping_sub(base) as u64;
            if width > 32 {
                bits.put(extra & u64::from(u32::MAX), 32);
                bits.put(extra >> 32, width - 32);
            } else {
                bits.put(extra, width);
            }
        }
        bits.finish();
    }
}

fn describe(bins: &[Bin], out: &mut Vec<u8>) {
    out.push((bins.len() - 1) as u8);
    let mut last_base = 0;
    for bin in bins {
        put_varint(out, zigzag(bin.base.wrapping_sub(last_base)));
        out.push(bin.width as u8);
        last_base = bin.base;
    }
}

#[inline(always)]
fn frequent_slot(residual: i64) -> usize {
    slot_of(residual as u64, FREQUENT_BITS)
}

/// A hash table of the large residuals that recur in the sorted `sample`, if any do.
fn frequent_slots(sample: &[i64], centre: i64) -> Option<Vec<i64>> {
    let is_large = |run: &&[i64]| run[0].abs_diff(centre) >= 1 << EXACT_BITS;
    let mut runs: Vec<_> =
        sample.chunk_by(|a, b| a == b).filter(|run| run.len() >= FREQUENT_FROM).filter(is_large).collect();
    runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
    // An empty slot holds a residual that hashes to another.
    let mut slots = vec![0; if runs.is_empty() { 0 } else { 1 << FREQUENT_BITS }];
    *slots.first_mut()? = 1;
    runs.iter().take(MOST_FREQUENT).rev().for_each(|run| slots[frequent_slot(run[0])] = run[0]);
    Some(slots)
}

/// The fine range of a distance from the centre. The ranges are in the order of their distances.
#[inline(always)]
fn range_of(distance: i64) -> usize {
    let sign = distance >> 63;
    let magnitude = (distance ^ sign) as u64;
    let top_bit = (magnitude | 1 << EXACT_BITS).ilog2();
    let coarse = (1 << EXACT_BITS)
        + (u64::from(top_bit - EXACT_BITS) << STEP_BITS)
        + (magnitude >> (top_bit - STEP_BITS)) % (1 << STEP_BITS);
    let on_its_side = std::hint::select_unpredictable(magnitude < 1 << EXACT_BITS, magnitude, coarse) as i64;
    (RANGES_A_SIDE as i64 + (on_its_side ^ sign)) as usize
}

fn counted_ranges(counts: &[u32; CODES]) -> Vec<Counted> {
    let mut count_through = 0;
    let ranges = (0..RANGES).filter(|&code| counts[code] > 0).map(|code| {
        let is_below = code < RANGES_A_SIDE;
        let on_its_side = (if is_below { RANGES_A_SIDE - 1 - code } else { code - RANGES_A_SIDE }) as u64;
        let (least, width) = match on_its_side.checked_sub(1 << EXACT_BITS) {
            None => (on_its_side, 0),
            Some(step) => {
                let width = (step >> STEP_BITS) as u32 + EXACT_BITS - STEP_BITS;
                (((1 << STEP_BITS) + step % (1 << STEP_BITS)) << width, width)
            }
        };
        let most = least + ((1 << width) - 1);
        let (low, high) = if is_below { (!most, !least) } else { (least, most) };
        count_through += counts[code];
        Counted { code: code as u16, low: low ^ 1 << 63, high: high ^ 1 << 63, count_through }
    });
    ranges.collect()
}

/// The extra bits of one bin for all of `ranges`.
fn width_of(ranges: &[Counted]) -> u32 {
    u64::BITS - (ranges[ranges.len() - 1].high - ranges[0].low).leading_zeros()
}

/// Groups `ranges` into at most `most` bins. `total` is the number of residuals.
fn merge(ranges: &[Counted], total: u32, most: usize) -> Vec<&[Counted]> {
    let mut groups = Vec::new();
    let mut bin_cost = BIN_COST;
    while !ranges.is_empty() && !(1..=most).contains(&groups.len()) {
        groups.clear();
        merge_within(ranges, 0, log2(total), bin_cost, &mut groups);
        bin_cost *= 2;
    }
    groups
}

/// Adds `ranges` to `groups` as one bin, or as the best bins of their two halves, and returns the cost.
fn merge_within<'a>(
    ranges: &'a [Counted],
    count_below: u32,
    log_total: u32,
    bin_cost: u64,
    groups: &mut Vec<&'a [Counted]>,
) -> u64 {
    let (first, last) = (ranges[0], ranges[ranges.len() - 1]);
    let count = last.count_through - count_below;
    let bits = u64::from(width_of(ranges)) * BIT + u64::from(log_total.saturating_sub(log2(count)));
    let as_one = u64::from(count) * bits + bin_cost;
    if ranges.len() > 1 {
        let bit = (first.low ^ last.low).ilog2();
        let (lower, upper) = ranges.split_at(ranges.partition_point(|range| range.low >> bit & 1 == 0));
        let before = groups.len();
        let apart = merge_within(lower, count_below, log_total, bin_cost, groups)
            + merge_within(upper, lower[lower.len() - 1].count_through, log_total, bin_cost, groups);
        if apart < as_one {
            return apart;
        }
        groups.truncate(before);
    }
    groups.push(ranges);
    as_one
}
