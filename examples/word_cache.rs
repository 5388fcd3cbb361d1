//! Codes integers under a given distribution: here, the ranks of words in a cache, after Bentley and others.
//!
//!     cargo run --release --example word_cache [FILE]
//!
//! Both sides keep the latest words, newest first. A word in the cache is sent as its rank, with a probability that
//! falls as 1 / rank (Zipf's law). Any other is announced and spelled out.

use arcz::coding::{AdaptiveModel, Decoder, Encoder, StaticModel};
use std::error::Error;

const CACHE_SIZE: usize = 4096;
/// The symbols after the ranks.
const NEW_WORD: usize = CACHE_SIZE;
const END_OF_TEXT: usize = CACHE_SIZE + 1;
/// The symbol after the bytes.
const END_OF_WORD: usize = 256;

struct State {
    cache: Vec<Vec<u8>>,
    ranks: StaticModel,
    spelling: AdaptiveModel,
}

impl State {
    fn new() -> arcz::Result<Self> {
        // Any weights will do. These give new words a fifth of the probability, and the ranks the rest.
        let mut weights: Vec<u64> = (0..CACHE_SIZE as u64).map(|rank| 1_000_000 / (rank + 4)).collect();
        weights.extend([weights.iter().sum::<u64>() / 4, 0]);
        let ranks = StaticModel::from_histogram(&weights, 20)?;
        Ok(Self { cache: Vec::new(), ranks, spelling: AdaptiveModel::new(END_OF_WORD + 1, 16, 1 << 18)? })
    }

    fn put_first(&mut self, word: Vec<u8>) {
        self.cache.insert(0, word);
        self.cache.truncate(CACHE_SIZE);
    }
}

/// A word takes with it the byte that ends it, so that nothing lies between words.
fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|byte| !byte.is_ascii_alphanumeric())
}

fn encode(text: &[u8]) -> arcz::Result<Vec<u8>> {
    let (mut encoder, mut state) = (Encoder::new(), State::new()?);
    for word in words(text) {
        if let Some(rank) = state.cache.iter().position(|cached| cached == word) {
            encoder.encode(&mut state.ranks, rank)?;
            state.cache.remove(rank);
        } else {
            encoder.encode(&mut state.ranks, NEW_WORD)?;
            for symbol in word.iter().map(|&byte| byte.into()).chain([END_OF_WORD]) {
                encoder.encode(&mut state.spelling, symbol)?;
            }
        }
        state.put_first(word.to_vec());
    }
    encoder.encode(&mut state.ranks, END_OF_TEXT)?;
    Ok(encoder.finish())
}

fn decode(bytes: &[u8]) -> Result<Vec<u8>, Box<dyn Error>> {
    let (mut decoder, mut state, mut text) = (Decoder::new(bytes), State::new()?, Vec::new());
    loop {
        let mut word = Vec::new();
        match decoder.decode(&mut state.ranks)? {
            END_OF_TEXT => break,
            NEW_WORD => {
                while let Ok(byte) = u8::try_from(decoder.decode(&mut state.spelling)?) {
                    word.push(byte);
                }
            }
            rank if rank < state.cache.len() => word = state.cache.remove(rank),
            _ => return Err("the stream names a word that is not in the cache".into()),
        }
        text.extend(&word);
        state.put_first(word);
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
    for (name, text) in samples::all(8000).into_iter().chain([("empty", vec![]), ("sample", SAMPLE.to_vec())]) {
        assert!(decode(&encode(&text).unwrap()).unwrap() == text, "{name}");
    }
}

#[test]
fn words_beat_the_entropy_of_their_letters() {
    let text = samples::text(100_000, 1);
    let bits = 8.0 * encode(&text).unwrap().len() as f64;
    assert!(bits < 0.8 * arcz::classic::analyze(&text[..]).unwrap().order0, "{bits} bits");
}
