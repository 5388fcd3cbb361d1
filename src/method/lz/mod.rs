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
pub(crate) use encode::LzEncoder;

/// The default block size. Larger blocks find more matches, and make a small range slower to read.
pub(crate) fn block_size(level: u8) -> usize {
    match level {
        // Its small table seldom reaches further, and less memory is quicker to set up and to keep in cache.
        0 => 2 << 20,
        1..=5 => 4 << 20,
        _ => 8 << 20,
    }
}

/// The hash table, and one piece with the coder's notes on it.
pub(crate) fn encoder_memory(level: u8, len: usize) -> usize {
    effort::table_memory(level, len) + (8 * len).min(4 << 20)
}

/// One piece's streams, and its slot tables.
pub(crate) fn decoder_memory(len: usize) -> usize {
    (4 * len).min(2 << 20)
}
