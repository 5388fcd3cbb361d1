//! Reads a whole archive front to back, from a file or a pipe, and checks its index on the way.

use super::dispatcher::Dispatcher;
use super::tar_checker::TarChecker;
use crate::error::Result;
use crate::method::BlockDecoder;
use crate::stream::{Input, Item, Options, RepairingReader, Totals};
use crate::tree::format::Dialect;

/// What a stream must hold if it is not marked as a tree.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Files {
    MustBeTars,
    /// Only one with a member index must be a tar.
    MayBeAnything,
}

pub(super) fn read(mut input: Input, options: &Options, files: Files, dispatcher: &mut Dispatcher) -> Result<Totals> {
    let watch = input.take_watch();
    let mut reader = RepairingReader::new(input, options)?;
    let mut tar = None::<TarChecker>;
    let mut decoder = BlockDecoder::default();
    let mut streams = 0;
    let mut has_bytes = false;
    while let Some(item) = reader.next()? {
        match (item, &mut tar) {
            (Item::Start(content), _) => {
                let dialect = Dialect::of(content);
                let may_continue = dialect == Dialect::Foreign && files == Files::MustBeTars;
                if !(may_continue && tar.as_mut().is_some_and(TarChecker::continue_in_next_stream)) {
                    let next = TarChecker::new(dialect, files == Files::MayBeAnything, has_bytes);
                    tar.replace(next).map_or(Ok(()), TarChecker::finish_before_next)?;
                }
                dispatcher.stream = streams;
                streams += 1;
            }
            (Item::Data(block), Some(tar)) => {
                has_bytes = true;
                tar.read(&block, dispatcher)?;
            }
            (Item::Skippable(kind, payload), Some(tar)) if tar.is_indexed_by(kind) => {
                tar.compare(&payload, &mut decoder, options.backend)?;
            }
            _ => {}
        }
    }
    tar.map_or(Ok(()), TarChecker::finish)?;
    Ok(Totals { input_changed: watch.is_some_and(|watch| watch.changed()), ..reader.totals() })
}
