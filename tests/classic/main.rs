//! The published coders, and the public coder API.

mod analysis;
mod boncelet;
mod cacm87;
mod coding;
