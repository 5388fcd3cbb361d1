//! The command line: its flags, and the settings that they add up to.

mod flags;
mod help;
mod idle;
mod level;
mod names;
mod parse;
mod settings;
mod tree_flags;

pub use flags::{Args, Document, Format};
pub use help::{EPILOGUE, EXAMPLES, SHORT_HELP};
pub use names::confined;
pub use parse::parse;
pub use settings::{Mode, backend};
