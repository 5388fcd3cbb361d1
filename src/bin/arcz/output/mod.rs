//! Where the bytes go.

mod sparse;
mod target;
mod writer;

pub use target::Target;
pub use writer::{DataKind, Output};
