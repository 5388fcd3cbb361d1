//! Reversible filters that make executables and tables of numbers easier to model. `formats/filters.md` defines them.

mod arm64;
mod choice;
mod phases;
mod records;
mod transform;
mod trial;
mod x86;

pub(crate) use choice::{FilterChoice, choose};
pub(crate) use transform::Filter;
pub(crate) use trial::Purpose;

#[cfg(test)]
mod tests;
