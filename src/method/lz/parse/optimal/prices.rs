//! What each literal and each part of a match is expected to cost, learnt from the parse so far.
//!
//! The model mirrors the streams of `formats/lz.md`, with the contexts that a bundle may give them. It is all tuning.

use crate::method::lz::format::{HISTORY, MATCHES, RUNS, length_symbol, new_offset_symbol};
use crate::model::counts::{BIT, count, log2};
use crate::model::table::TABLE_BITS;

/// Prices are in units of `1 / PRICE_BIT` of a bit.
pub(super) const PRICE_BIT: u32 = 64;
/// How many symbols' worth of the frequencies without a context are mixed into those of each context.
const SMOOTHING: u64 = 2000;
/// Counts lose a quarter whenever their total passes this, so that prices follow the data.
const MEMORY: u32 = 24_000;
/// The lanes never spend more than their tables' twelve bits on a symbol. Half a bit is added for its place in a table.
const HIGHEST_PRICE: u32 = TABLE_BITS * PRICE_BIT + PRICE_BIT / 2;
/// At the start of a block, offsets below this are taken to be the likelier.
const NEAR_OFFSET: u32 = 128 << 10;
/// Counts are kept with this many bits below the point.
const FRACTION_BITS: u32 = 4;

/// The counts and prices of a stream's symbols, in each of `CONTEXTS`.
struct Stream<const CONTEXTS: usize> {
    counts: [[u32; 256]; CONTEXTS],
    prices: [[u16; 256]; CONTEXTS],
}

impl<const CONTEXTS: usize> Stream<CONTEXTS> {
    /// Starts from `prior`, which gives each symbol a count in sixteenths.
    fn new(prior: impl Fn(usize) -> u32) -> Self {
        let counts = [std::array::from_fn(|symbol| prior(symbol) / CONTEXTS as u32); CONTEXTS];
        Self { counts, prices: [[0; 256]; CONTEXTS] }
    }

    #[inline(always)]
    fn count(&mut self, context: usize, symbol: u8) {
        self.counts[context % CONTEXTS][usize::from(symbol)] += 1 << FRACTION_BITS;
    }

    /// Returns the frequencies without a context.
    #[inline(always)]
    fn reprice(&mut self, memory: u32) -> [u32; 256] {
        let mut overall = [2; 256];
        for counts in &self.counts {
            overall.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let total: u32 = overall.iter().sum();
        let share = ((SMOOTHING << FRACTION_BITS << 20) / u64::from(total)) as u32;
        let mixed_in = overall.map(|count| 1 + ((u64::from(count) * u64::from(share)) >> 20) as u32);
        for (counts, prices) in self.counts.iter_mut().zip(&mut self.prices) {
            let log_total = log2(counts.iter().zip(&mixed_in).map(|(count, more)| count + more).sum());
            for ((price, count), more) in prices.iter_mut().zip(&*counts).zip(&mixed_in) {
                *price =
                    (log_total.saturating_sub(log2(count + more)) / (BIT as u32 / PRICE_BIT)).min(HIGHEST_PRICE) as u16;
            }
            if total >> FRACTION_BITS > memory {
                counts.iter_mut().for_each(|count| *count -= count.div_ceil(4));
            }
        }
        overall
    }
}

pub(super) struct Prices {
    /// In the context of the high four bits of the literal before.
    literals: Stream<16>,
    offsets: Stream<1>,
    /// In the context of the high four bits of the offset's symbol.
    tokens: Stream<16>,
    long_runs: Stream<1>,
    long_matches: Stream<1>,
    /// What each value of a token's field for literals costs, whatever the match.
    run_fields: [u32; 8],
}

impl Prices {
    /// Prices for the start of a block, of which `sample` is a part.
    pub(super) fn new(sample: &[u8]) -> Box<Self> {
        let bytes = count(sample);
        let scale = sample.len().max(1) as u32;
        // The first counts are rough shapes, worth a few hundred symbols each, and the block's own soon outweigh them.
        // Literals are as in the sample, and whatever is shorter or more recent is taken to be commoner.
        let falling = |symbol: usize| 1600 / (4 + symbol as u32);
        let offset_count = |symbol: usize| match symbol {
            ..HISTORY => 640 / (1 + 2 * symbol as u32),
            _ if symbol < usize::from(new_offset_symbol(NEAR_OFFSET)) => 24,
            _ => 8,
        };
        // A full field for literals stands for every longer run, so it is as common as an empty one.
        let token_count = |token: u8| 4000 / MATCHES.unpack(token) / (1 + RUNS.unpack(token) % RUNS.full);
        Box::new(Self {
            literals: Stream::new(|symbol| 16 + bytes[symbol] * 8192 / scale),
            offsets: Stream::new(offset_count),
            tokens: Stream::new(|token| token_count(token as u8)),
            long_runs: Stream::new(falling),
            long_matches: Stream::new(falling),
            run_fields: [0; 8],
        })
    }

    /// Brings the prices up to date with what has been counted.
    #[inline(always)]
    pub(super) fn reprice(&mut self) {
        self.literals.reprice(2 * MEMORY);
        self.offsets.reprice(MEMORY / 2);
        self.long_runs.reprice(MEMORY / 4);
        self.long_matches.reprice(MEMORY / 4);
        let tokens = self.tokens.reprice(MEMORY);
        let log_total = log2(tokens.iter().sum());
        self.run_fields = std::array::from_fn(|run| {
            log_total.saturating_sub(log2(tokens.iter().skip(run).step_by(8).sum())) / (BIT as u32 / PRICE_BIT)
        });
    }

    #[inline(always)]
    pub(super) fn literal(&self, before: u8, literal: u8) -> u32 {
        self.literals.prices[usize::from(before >> 4)][usize::from(literal)].into()
    }

    /// What a match is expected to pay for coming after `run` literals.
    #[inline(always)]
    pub(super) fn expected_run(&self, run: u32) -> u32 {
        self.run_fields[run.min(RUNS.full) as usize] + self.long_run(run)
    }

    /// What `run` literals cost beyond the token.
    #[inline(always)]
    pub(super) fn long_run(&self, run: u32) -> u32 {
        let price = long_length(&self.long_runs, run.saturating_sub(RUNS.limit()));
        std::hint::select_unpredictable(run >= RUNS.limit(), price, 0)
    }

    /// What a match of at least `MATCHES.limit()` costs beyond the token.
    #[inline(always)]
    pub(super) fn long_match(&self, length: u32) -> u32 {
        long_length(&self.long_matches, length - MATCHES.limit())
    }

    /// The price of an offset symbol and its extra bits.
    #[inline(always)]
    pub(super) fn offset(&self, symbol: u8) -> u32 {
        u32::from(self.offsets.prices[0][usize::from(symbol)])
            + PRICE_BIT * u32::from(symbol.saturating_sub(HISTORY as u8) >> 3)
    }

    /// The prices of the tokens that go with an offset symbol.
    #[inline(always)]
    pub(super) fn tokens(&self, offset_symbol: u8) -> &[u16; 256] {
        &self.tokens.prices[usize::from(offset_symbol >> 4)]
    }

    /// Counts `literals`, which follow the literal `before`.
    #[inline(always)]
    pub(super) fn count_literals(&mut self, mut before: u8, literals: &[u8]) {
        for &literal in literals {
            self.literals.count(usize::from(std::mem::replace(&mut before, literal) >> 4), literal);
        }
    }

    #[inline(always)]
    pub(super) fn count_match(&mut self, run: u32, length: u32, offset_symbol: u8) {
        self.offsets.count(0, offset_symbol);
        self.tokens.count(usize::from(offset_symbol >> 4), RUNS.pack(run) | MATCHES.pack(length));
        if let Some(more) = run.checked_sub(RUNS.limit()) {
            self.long_runs.count(0, length_symbol(more).0);
        }
        if let Some(more) = length.checked_sub(MATCHES.limit()) {
            self.long_matches.count(0, length_symbol(more).0);
        }
    }
}

#[inline(always)]
fn long_length(stream: &Stream<1>, value: u32) -> u32 {
    let (symbol, width) = length_symbol(value);
    u32::from(stream.prices[0][usize::from(symbol)]) + PRICE_BIT * width
}
