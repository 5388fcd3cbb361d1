//! Sample data and helpers for arcz's tests, benches, examples and fuzz targets.
//!
//! It does not depend on arcz. What it forges comes from the specification, so it cannot share arcz's mistakes.
#![allow(missing_docs)]

pub mod boasts;
pub mod container;
#[cfg(target_os = "linux")]
pub mod faults;
pub mod forge;
pub mod long;
mod picture;
mod requirements;
pub mod samples;
mod sandbox;

pub use picture::picture;
pub use requirements::{has_program, has_root, is_root, require};
pub use sandbox::{BLOCK, Ran, Sandbox, arcz_path, random, text, wait_until};
