//! Extracts, lists, verifies and compares trees and tars.
//!
//! One of three readers (`sequential`, `indexed`, `recover`) gives members to the `dispatcher`, which passes those in
//! the `selection` to a `sink`. The sink that makes files is `disk`, and the one that compares them is in `diff`.

mod attributes;
mod content;
mod damaged_tar;
mod destination;
mod diff;
mod disk;
mod dispatcher;
mod extractor;
mod files;
mod folders;
mod hard_link;
mod implied;
mod indexed;
mod lookahead;
mod member_reader;
mod parents;
mod path_set;
mod policy;
mod recover;
#[cfg(feature = "internals")]
pub(super) mod restorer;
mod selection;
mod sequential;
mod sink;
mod tar_checker;
mod target;
mod waiting;
mod writers;

pub use diff::{Difference, DifferenceKind, diff_file};
pub use extractor::{Extractor, is_tree, verify, verify_any};
