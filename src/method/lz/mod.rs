//! `-m lz`: LZ77 matches, coded in cache-sized pieces whose streams go through the arithmetic coders.

mod copy;
mod decode;
mod effort;
mod encode;
mod format;
mod pack;
mod parse;
mod primers;
mod unpack;

pub(crate) use decode::LzDecoder;
pub(crate) use effort::{BEST_LAZY_LEVEL, LAST_GREEDY_LEVEL};
pub(crate) use encode::{LzEncoder, Settings};

/// The default block size. Larger blocks find more matches, and make a small range slower to read.
pub(crate) fn block_size(level: u8) -> usize {
    match level {
        // Level 0's small hash table seldom reaches further, and less memory is quicker to set up and to keep in cache.
        0 => 2 << 20,
        1..BEST_LAZY_LEVEL => 4 << 20,
        BEST_LAZY_LEVEL => 8 << 20,
        7 => 16 << 20,
        8 => 32 << 20,
        _ => 48 << 20,
    }
}

/// The encoder's working memory for a block of `len` bytes: the hash table, and what it takes to code one piece.
pub(crate) fn encoder_memory(level: u8, len: usize) -> usize {
    effort::table_memory(level, len) + (8 * len).min(if level > BEST_LAZY_LEVEL { 8 << 20 } else { 4 << 20 })
}

/// The decoder's working memory for a block of `len` bytes: one piece's streams, and the lanes' lookup tables.
pub(crate) fn decoder_memory(len: usize) -> usize {
    (4 * len).min(2 << 20)
}
