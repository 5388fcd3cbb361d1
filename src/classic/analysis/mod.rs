//! The code length of a file under each of Howard and Vitter's models.

mod counting;

use super::cacm87::{self, Precision};
use super::huffman::huffman_bits;
use crate::Result;
use counting::{CountingModel, Halving, information};
use std::io::{self, Read, Write};

/// What a file costs under several models of its bytes. Every length is in bits, for the whole file.
///
/// The last four lengths lead from the ideal to the real coder a step at a time, so their differences are the costs of
/// rounding, of the end symbol and of integer arithmetic.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The length of the file.
    pub bytes: u64,
    /// How many different bytes it holds.
    pub distinct: usize,
    /// The order-0 entropy. This is also the length of the static code, which knows the counts in advance.
    pub order0: f64,
    /// The entropy of each byte given the one before it. The first byte follows a zero.
    pub order1: f64,
    /// The best static Huffman code, without its table.
    pub huffman: f64,
    /// The cost of sending the counts, if all sets of 256 counts with this sum are equally likely.
    pub model_cost: f64,
    /// The code that knows the counts in advance, and lowers each as its byte goes by.
    pub decrementing: f64,
    /// The code whose counts start at 1 and grow. It equals `decrementing + model_cost`.
    pub adaptive: f64,
    /// The estimate of `scaled` from the weighted entropies at the ends of the blocks between halvings.
    pub weighted_entropy: f64,
    /// The adaptive code with its counts halved whenever they total 16,383: exactly, but not to below 1.
    pub scaled: f64,
    /// The same with the halves rounded up to whole numbers.
    pub rounded: f64,
    /// The same with an end symbol: the 1987 model under exact arithmetic.
    pub with_eof: f64,
    /// The stream that the 1987 coder really writes, with 16-bit arithmetic and in whole bytes.
    pub coded: f64,
}

/// Reads `input` once, in constant memory, and works out its [`Analysis`].
///
/// # Errors
/// If reading fails.
pub fn analyze(input: impl Read) -> Result<Analysis> {
    let limit = f64::from(Precision::PAPER.max_total());
    let mut watcher = Watcher {
        input,
        previous: 0,
        pairs: vec![[0; 256]; 256],
        models: [
            CountingModel::new(256, Halving::Never),
            CountingModel::new(256, Halving::Exact(limit)),
            CountingModel::new(256, Halving::RoundedUp(limit)),
            CountingModel::new(257, Halving::RoundedUp(limit)),
        ],
    };
    let ByteCount(coded_bytes) = cacm87::compress(&mut watcher, ByteCount(0))?;
    let Watcher { pairs, models: [adaptive, scaled, rounded, with_eof], .. } = watcher;

    let counts: Vec<u64> = (0..256).map(|byte| pairs.iter().map(|after| after[byte]).sum()).collect();
    let bytes = counts.iter().sum();
    let information_in = |counts: &[u64]| information(counts.iter().map(|&count| count as f64));
    Ok(Analysis {
        bytes,
        distinct: counts.iter().filter(|&&count| count > 0).count(),
        order0: information_in(&counts),
        order1: pairs.iter().map(|after| information_in(after)).sum(),
        huffman: huffman_bits(&counts) as f64,
        // The number of ways to share the bytes among 256 counts is (bytes + 255) choose 255.
        model_cost: (1..=255).map(|i| ((bytes + i) as f64 / i as f64).log2()).sum(),
        // Every order of these bytes is equally likely.
        decrementing: log2_factorial(bytes) - counts.iter().map(|&count| log2_factorial(count)).sum::<f64>(),
        adaptive: adaptive.bits(),
        weighted_entropy: scaled.weighted_entropy(),
        scaled: scaled.bits(),
        rounded: rounded.bits(),
        with_eof: with_eof.bits() + with_eof.cost_of(cacm87::EOF),
        coded: 8.0 * coded_bytes as f64,
    })
}

fn log2_factorial(n: u64) -> f64 {
    if n < 256 {
        return (2..=n).fold(0.0, |bits, factor| bits + (factor as f64).log2());
    }
    // Stirling's series, whose next term is below 10^-9 here.
    let n = n as f64;
    (n * n.ln() - n + (std::f64::consts::TAU * n).ln() / 2.0 + 1.0 / (12.0 * n)) / std::f64::consts::LN_2
}

/// Shows the models each byte on its way to the real coder.
struct Watcher<R> {
    input: R,
    previous: u8,
    /// How often each byte has followed each byte.
    pairs: Vec<[u64; 256]>,
    models: [CountingModel; 4],
}

impl<R: Read> Read for Watcher<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        for &byte in &buffer[..length] {
            self.pairs[usize::from(self.previous)][usize::from(byte)] += 1;
            self.previous = byte;
            self.models.iter_mut().for_each(|model| model.code(byte.into()));
        }
        Ok(length)
    }
}

struct ByteCount(u64);

impl Write for ByteCount {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
