//! Reads an archive front to back, and goes on in its repaired view if it meets damage.

use super::fallback::{may_be_curable, repaired};
use crate::container::parity::ANNOUNCEMENT;
use crate::error::{Error, Result};
use crate::stream::block_reader::{BlockReader, Item};
use crate::stream::input::{Input, Origin};
use crate::stream::options::{Options, Totals};

/// A `BlockReader` that repairs as it goes. Give up on it after any error.
pub(crate) struct RepairingReader {
    reader: BlockReader,
    options: Options,
    /// The way back to the input's bytes. It is `None` for a pipe, and once the view is in use.
    origin: Option<Origin>,
    is_pipe: bool,
    /// How many items have been returned.
    items: u64,
    /// Whether the current stream has announced parity.
    has_parity: bool,
}

impl RepairingReader {
    pub(crate) fn new(input: Input, options: &Options) -> Result<Self> {
        let origin = input.origin();
        let is_pipe = input.may_stall();
        let reader = BlockReader::new(input, options)?;
        Ok(Self { reader, options: options.clone(), origin, is_pipe, items: 0, has_parity: false })
    }

    /// The totals up to the end of the item that was returned last.
    pub(crate) fn totals(&self) -> Totals {
        self.reader.totals()
    }

    /// Returns `None` once the last stream has ended soundly.
    pub(crate) fn next(&mut self) -> Result<Option<Item>> {
        let item = match self.reader.next() {
            Err(error) if may_be_curable(&error) => self.next_in_view(error)?,
            item => item?,
        };
        self.items += 1;
        self.has_parity = match &item {
            Some(Item::Start(_)) => false,
            Some(Item::Skippable(ANNOUNCEMENT, _)) => true,
            _ => self.has_parity,
        };
        Ok(item)
    }

    /// Switches to the view, and reads from it the item that failed with `error`.
    fn next_in_view(&mut self, error: Error) -> Result<Option<Item>> {
        if self.is_pipe && self.has_parity {
            return Err(
                error.with_advice("the archive has parity, but to be repaired it must be saved to a file first")
            );
        }
        let Some(origin) = self.origin.take() else { return Err(error) };
        let Some(view) = repaired(&origin.open()?, &self.options)? else { return Err(error) };
        let totals = self.totals();
        self.reader = BlockReader::new(Input::from_source(view), &self.options)?;
        let item = match self.reader.skip(self.items) {
            Ok(skipped) if skipped.original != totals.original => return Err(error),
            skipped => skipped.and_then(|_| self.reader.next()),
        };
        match item {
            Err(again) if may_be_curable(&again) => Err(error),
            item => item.inspect(|_| self.options.report_repair(&error)),
        }
    }
}
