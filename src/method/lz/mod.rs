//! `-m lz`: LZ77 matches, coded in cache-sized pieces whose streams go through the arithmetic coders.

mod copy;
mod decode;
mod encode;
mod format;
mod pack;
mod parse;
mod primers;
mod unpack;

pub(crate) use decode::LzDecoder;
pub(crate) use encode::LzEncoder;
