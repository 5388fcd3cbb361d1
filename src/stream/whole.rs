//! Compresses or decompresses a whole input into a writer, with reading, coding and writing all overlapped.

use super::block_reader::Item;
use super::block_writer::BlockWriter;
use super::input::Input;
use super::options::{Options, Totals};
use super::parity::RepairingReader;
use crate::container::Content;
use crate::error::{Error, Result};
use std::io::Write;

/// Compresses all of `input` into `output`. This is the quickest way for files and pipes.
pub fn compress_stream(input: Input, output: impl Write, options: &Options) -> Result<Totals> {
    BlockWriter::new(output, options, Content::File)?.compress(input)
}

/// Decompresses all of `input` into `output`. A tree archive gives its tar stream.
///
/// Only verified bytes are written. After an error, `output` has the blocks before the fault. Damage is repaired if the
/// archive has [parity](Options::parity) and `input` can seek.
pub fn decompress_stream(mut input: Input, mut output: impl Write, options: &Options) -> Result<Totals> {
    let watch = input.take_watch();
    let mut reader = RepairingReader::new(input, options)?;
    while let Some(item) = reader.next()? {
        if let Item::Data(bytes) = item {
            output.write_all(&bytes).map_err(Error::write)?;
        }
    }
    output.flush().map_err(Error::write)?;
    Ok(Totals { input_changed: watch.is_some_and(|watch| watch.changed()), ..reader.totals() })
}
