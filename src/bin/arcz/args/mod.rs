//! The command line: its flags, and the settings that they add up to.

mod flags;
mod help;
mod level;
mod settings;

pub use flags::{Args, Document, Format};
pub use help::{EPILOGUE, EXAMPLES};
pub use level::clamp_levels;
pub use settings::{Mode, backend};
