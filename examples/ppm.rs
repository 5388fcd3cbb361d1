//! Prediction by partial matching (PPM), after Cleary and Witten: a model of text, put in front of the coder.
//!
//!     cargo run --release --example ppm [FILE]
//!
//! A byte is predicted from what has followed the last four bytes before. If it never has, an escape is coded and the
//! last three are tried, and so on down to a model in which every byte is equally likely.

use arcz::coding::{Decoder, Encoder, Model};
use std::collections::HashMap;
use std::error::Error;
use std::ops::Range;

const ORDER: usize = 4;
/// The symbols after the bytes.
const END: usize = 256;
const ESCAPE: usize = 257;
const HALVE_AT: u32 = 1 << 16;

/// The symbols on offer at one step, with their weights.
struct Offer(Vec<(usize, u32)>);

impl Offer {
    fn intervals(&self) -> impl Iterator<Item = (usize, Range<u32>)> {
        self.0.iter().scan(0, |end, &(symbol, weight)| {
            *end += weight;
            Some((symbol, *end - weight..*end))
        })
    }
}

/// This is all that the coder needs to know.
impl Model for Offer {
    fn total(&self) -> u32 {
        self.0.iter().map(|&(_, weight)| weight).sum()
    }

    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        self.intervals().find(|(other, _)| *other == symbol).map(|(_, interval)| interval)
    }

    fn symbol_at(&self, point: u32) -> usize {
        self.intervals().find(|(_, interval)| interval.contains(&point)).map_or(ESCAPE, |(symbol, _)| symbol)
    }
}

#[derive(Default)]
struct Ppm {
    /// For each context, the symbols that have followed it and how often.
    followers: HashMap<(usize, u64), Vec<(usize, u32)>>,
    /// The latest bytes, the newest lowest.
    history: u64,
}

impl Ppm {
    /// Makes offers, from the longest context down, until `code` answers one with a symbol and not an escape. The
    /// encoder and the decoder differ only in `code`, so they cannot fall out of step.
    fn next(&mut self, mut code: impl FnMut(&mut Offer) -> arcz::Result<usize>) -> arcz::Result<usize> {
        // An escape rules out all that was on offer, so shorter contexts need waste nothing on those symbols.
        let mut ruled_out = [false; ESCAPE + 1];
        for order in (0..=ORDER).rev() {
            let Some(followers) = self.followers.get(&self.context(order)) else { continue };
            // A symbol's first occurrence counts half for itself and half for the escape (Howard's method D).
            let open = followers.iter().filter(|&&(symbol, _)| !ruled_out[symbol]);
            let mut offer = Offer(open.map(|&(symbol, count)| (symbol, 2 * count - 1)).collect());
            offer.0.push((ESCAPE, followers.len() as u32));
            match code(&mut offer)? {
                ESCAPE => offer.0.iter().for_each(|&(symbol, _)| ruled_out[symbol] = true),
                symbol => return Ok(self.learn(symbol, order)),
            }
        }
        let rest = (0..=END).filter(|&symbol| !ruled_out[symbol]);
        let symbol = code(&mut Offer(rest.map(|symbol| (symbol, 1)).collect()))?;
        Ok(self.learn(symbol, 0))
    }

    fn context(&self, order: usize) -> (usize, u64) {
        (order, self.history & ((1 << (8 * order)) - 1))
    }

    /// Counts `symbol` in the contexts that were tried, and returns it. Shorter ones see only what escapes to them.
    fn learn(&mut self, symbol: usize, shortest: usize) -> usize {
        for order in shortest..=ORDER {
            let followers = self.followers.entry(self.context(order)).or_default();
            match followers.iter().position(|&(other, _)| other == symbol) {
                Some(index) if followers[index].1 < HALVE_AT => followers[index].1 += 1,
                Some(_) => followers.iter_mut().for_each(|(_, count)| *count = count.div_ceil(2)),
                None => followers.push((symbol, 1)),
            }
        }
        self.history = self.history << 8 | symbol as u64;
        symbol
    }
}

fn encode(text: &[u8]) -> arcz::Result<Vec<u8>> {
    let (mut encoder, mut ppm) = (Encoder::new(), Ppm::default());
    for symbol in text.iter().map(|&byte| byte.into()).chain([END]) {
        ppm.next(|offer| {
            let answer = if offer.interval(symbol).is_some() { symbol } else { ESCAPE };
            encoder.encode(offer, answer).map(|()| answer)
        })?;
    }
    Ok(encoder.finish())
}

fn decode(bytes: &[u8]) -> arcz::Result<Vec<u8>> {
    let (mut decoder, mut ppm, mut text) = (Decoder::new(bytes), Ppm::default(), Vec::new());
    while let Ok(byte) = u8::try_from(ppm.next(|offer| decoder.decode(offer))?) {
        text.push(byte);
    }
    decoder.finish()?;
    Ok(text)
}

const SAMPLE: &[u8] = include_bytes!("../docs/papers.md");

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::env::args_os().nth(1).map_or(Ok(SAMPLE.to_vec()), std::fs::read)?;
    let bytes = encode(&text)?;
    assert!(decode(&bytes)? == text);
    let rate = 8.0 * bytes.len() as f64 / text.len().max(1) as f64;
    println!("{} characters in {} bytes: {rate:.3} bits a character", text.len(), bytes.len());
    Ok(())
}

#[cfg(test)]
use testkit::samples;

#[test]
fn every_kind_of_data_comes_back() {
    let more = [("empty", vec![]), ("halved counts", vec![7; 70_000]), ("sample", SAMPLE.to_vec())];
    for (name, text) in samples::all(5000).into_iter().chain(more) {
        assert!(decode(&encode(&text).unwrap()).unwrap() == text, "{name}");
    }
}

#[test]
fn long_contexts_beat_the_order_1_entropy() {
    let text = samples::text(150_000, 1);
    let bits = 8.0 * encode(&text).unwrap().len() as f64;
    assert!(bits < 0.9 * arcz::classic::analyze(&text[..]).unwrap().order1, "{bits} bits");
}

#[test]
#[ignore = "needs the Calgary corpus's book1, named by BOOK1"]
fn book1_takes_at_most_2_4_bits_a_character() {
    let text = std::fs::read(std::env::var_os("BOOK1").expect("BOOK1 names the file")).unwrap();
    let bytes = encode(&text).unwrap();
    assert!(80 * bytes.len() <= 24 * text.len(), "{} bytes", bytes.len());
    assert!(decode(&bytes).unwrap() == text);
}
