//! Turns one block into a payload, and back.

mod adaptive;
mod bundle;
mod bwt;
mod bytewise;
mod choice;
mod column;
mod decode;
mod estimate;
mod filter;
mod lz;
mod observer;
mod recipe;
mod static_tables;
mod text_table;

pub(crate) use choice::BlockEncoder;
pub(crate) use decode::BlockDecoder;
pub use recipe::Method;
pub(crate) use recipe::{Coding, MAX_BLOCK_SIZE, MAX_LEVEL, MIN_BLOCK_SIZE, Recipe};
