//! Parity: Reed-Solomon records that let a damaged archive be put back as it was. `container::parity` defines the
//! words *group*, *shard*, *table* and *packet*.
//!
//! Writing: `writer` keeps the stream's latest bytes, `shape` sizes a group's parity, and `encode` computes it.
//!
//! Repairing starts only once a reader has met damage. `search` finds the packets that survive, `stored` drops those of
//! archives within the archive, and `layout` works out from the rest where each stream lies. `view` then offers the
//! original archive as a `Source`. When a group is first read through it, `locate` finds the group's sound shards and
//! `restore` computes the others; `ending` rebuilds what follows the last group. The readers switch to the view through
//! `fallback` and `reader`, and `check` has the public functions.

mod check;
mod code;
mod encode;
mod ending;
mod fallback;
mod framing;
mod layout;
mod locate;
mod owner;
mod parts;
mod reader;
mod restore;
mod rolling;
mod search;
mod shape;
mod shards;
mod stored;
mod verify;
mod view;
mod window;
mod writer;

pub use check::{Parity, ParityCheck, check_parity, repair};
pub(super) use fallback::{Fallback, repaired_if_damaged, retry_in_memory};
pub(crate) use reader::RepairingReader;
pub(super) use writer::ParityWriter;
