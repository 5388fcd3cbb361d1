//! The published coders, bit for bit, and their analysis. They are written to be read; archives use faster ones.
//!
//! - [`cacm87`]: Witten, Neal and Cleary, "Arithmetic Coding for Data Compression", 1987.
//! - [`analyze`]: Howard and Vitter, "Analysis of Arithmetic Coding for Data Compression", 1992.
//! - [`boncelet`]: Boncelet, "Block Arithmetic Coding for Source Compression", 1993.

mod analysis;
pub mod boncelet;
pub mod cacm87;
mod huffman;

pub use analysis::{Analysis, analyze};
pub use huffman::adaptive_huffman_bits;
