//! Where the bytes go.

pub mod only_copies;
mod sparse;
mod target;
mod writer;

pub use target::Target;
pub use writer::{DataKind, Output};
