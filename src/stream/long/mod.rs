//! Copies between blocks, which store a repeat once however far away it lies. `formats/long.md` is the specification.
//!
//! A block's *own bytes* are those that it stores itself. The rest are *copies* of the own bytes of a few earlier
//! blocks, its *sources*. A copy cannot name another copy, so there are no chains.
//!
//! Writing: a worker picks its block's `anchors`. Then, one block at a time, the `finder` looks them up in the
//! `anchor_table`, takes the sources that the `budget` allows, and has the `matcher` compare bytes with them, for
//! copies that are of some `worth`. The worker
//! codes the `copies` and the own bytes as one `payload`.
//!
//! Reading: a worker decodes its block's `payload`, and `sources` fills in the copies. Both ways, a source that is no
//! longer in the cache is decoded again, from the archive's `history`.

mod anchor_table;
mod anchors;
mod budget;
mod copies;
mod finder;
mod history;
mod matcher;
mod payload;
mod reader;
mod sources;
mod worth;
mod writer;

pub(crate) use finder::NEW_BLOCK_SHARE;
pub(super) use history::Store;
pub(super) use payload::{OwnBytes, decode_own, load_own};
pub(super) use reader::LongReader;
pub(crate) use sources::Assembled;
pub(super) use sources::{SourceCache, fail_on_gap, no_such_source};
pub(super) use writer::{LongWriter, table_memory};
