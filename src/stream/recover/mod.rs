//! Gets all that is intact out of a damaged archive.
//!
//! If the indexes are sound, they say where every block is. Otherwise one pass over the file finds the headers that
//! verify, and groups the records that lie end to end into runs (`search`). Each run is linked to the run that
//! continues its stream (`link`). A stream that lies where a damaged block of another stream would be may be an archive
//! stored in that block, so it is passed over and named (`nesting`). The other streams are laid out in order, with
//! zeros where the offsets show a gap, and a break wherever more may be missing (`rebuild`).

mod link;
mod nesting;
mod rebuild;
mod run;
mod search;
mod window;

use super::archive::{Archive, Catalog, TableMemory};
use super::input::{Input, Source};
use super::options::{Options, Totals};
use crate::container::{IndexEntry, MAX_HEADER_LEN, RecordHeader};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use std::io::{self, Read, Write};
use std::ops::Range;
use window::Window;

/// About how much memory an error and its message take.
const ERROR_SIZE: usize = 256;
/// After this many losses, one that adjoins the last is merged with it, to keep the report small.
const SEPARATE_LOSSES: usize = 1000;

/// What [`recover`] found wrong.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Recovery {
    /// The original bytes that were replaced by zeros, in order.
    pub lost: Vec<Loss>,
    /// The offsets in the output where a stream breaks off, so that an unknown number of bytes may be missing.
    pub breaks: Vec<u64>,
    /// Damage to headers, indexes and other records that hold no original bytes, and bytes that could not be read.
    pub framing: Vec<Error>,
    /// The parts of the input, in order, whose blocks may be intact but were left out. They seem to belong to an
    /// archive that was stored in a damaged block, or they are repeated or out of order, or a newer arcz made them.
    pub passed_over: Vec<Range<u64>>,
}

impl Recovery {
    /// Whether the archive had no damage at all.
    pub fn is_intact(&self) -> bool {
        self.lost.is_empty() && self.breaks.is_empty() && self.framing.is_empty() && self.passed_over.is_empty()
    }

    fn note_framing(&mut self, error: Error, memory: &mut TableMemory) -> Result<()> {
        memory.take(ERROR_SIZE).and_then(|()| memory.push(&mut self.framing, error))
    }

    fn note_loss(&mut self, loss: Loss, memory: &mut TableMemory) -> Result<()> {
        if self.lost.len() >= SEPARATE_LOSSES
            && let Some(last) = self.lost.last_mut().filter(|last| last.bytes.end == loss.bytes.start)
        {
            last.bytes.end = loss.bytes.end;
            return Ok(());
        }
        memory.take(ERROR_SIZE).and_then(|()| memory.push(&mut self.lost, loss))
    }
}

/// Original bytes that could not be recovered.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loss {
    /// Which ones.
    pub bytes: Range<u64>,
    /// Why.
    pub cause: Error,
}

/// Writes the intact blocks of `input` to `output`, with zeros in place of the damaged ones.
///
/// It needs neither the index nor the footer. Damage, bad sectors and blocks that were left out are reported in the
/// result. An error means that nothing could be recovered, that the memory allowed is too little, or that the input or
/// the output failed in some other way. Input that cannot seek is first copied to a temporary file.
pub fn recover(input: Input, mut output: impl Write, options: &Options) -> Result<Recovery> {
    let mut memory = TableMemory::new(options.resources);
    let (archive, mut recovery) = open(input, options, &mut memory)?;
    let mut totals = Totals::default();
    for (bytes, decoded) in archive.stretches() {
        totals.original = bytes.end;
        let written = match decoded? {
            Ok(data) => output.write_all(&data),
            Err(cause) => {
                recovery.note_loss(Loss { bytes: bytes.clone(), cause }, &mut memory)?;
                io::copy(&mut io::repeat(0).take(bytes.end - bytes.start), &mut output).map(drop)
            }
        };
        written.map_err(Error::write)?;
        let block = archive.covering(bytes).next().map(|number| archive.catalog().blocks[number]);
        totals.compressed = block.map_or(totals.compressed, |block| block.positions().end);
        options.report(totals)?;
    }
    output.flush().map_err(Error::write)?;
    Ok(recovery)
}

fn open(mut input: Input, options: &Options, memory: &mut TableMemory) -> Result<(Archive, Recovery)> {
    input.obey(&options.cancel)?;
    let source = input.into_damaged_source()?;
    let mut recovery = Recovery::default();
    let catalog = match Catalog::read(&source, memory).and_then(|catalog| ensure_in_place(catalog, &source)) {
        Ok(catalog) => catalog,
        Err(error) if !calls_for_search(&error) || memory.has_refused() => return Err(error),
        Err(error) => {
            *memory = TableMemory::new(options.resources);
            let found = search::search(&source, &mut recovery, memory, &options.cancel)?;
            let catalog = rebuild::rebuild(&source, found, &mut recovery, memory)?;
            if catalog.len() == 0 && recovery.passed_over.is_empty() {
                return Err(error);
            }
            recovery.framing.insert(0, error);
            catalog
        }
    };
    let mut window = Window::new(&source);
    for record in catalog.streams.iter().flat_map(|stream| &stream.skippable) {
        match record.header(&source).and_then(|header| window.verify_payload(record.position, &header)) {
            Err(error) if is_damage(&error) => recovery.note_framing(record.blame(error), memory)?,
            verified => verified?,
        }
    }
    let mut options = options.clone();
    options.resources.memory = options.resources.memory.map(|limit| memory.rest_of(limit));
    Ok((Archive::new(source, catalog, &options), recovery))
}

fn calls_for_search(error: &Error) -> bool {
    is_damage(error) || matches!(error.kind(), ErrorKind::NotAnArchive | ErrorKind::Limit)
}

/// An index still adds up if as many bytes were inserted as removed, or if blocks were replaced by others of their
/// length. Then it would have intact blocks zero-filled, so it must give way to a search.
fn ensure_in_place(catalog: Catalog, source: &Source) -> Result<Catalog> {
    let mut last_is_missing = false;
    for block in &catalog.blocks {
        let is_missing = match source.read(block.position, &mut [0; MAX_HEADER_LEN]) {
            Err(error) if is_damage(&error) => false,
            bytes => match RecordHeader::parse(bytes?) {
                Ok(header) if IndexEntry::of(&header) != block.entry => {
                    return Err(block.blame(Error::corrupt("it is not the one in the index")));
                }
                header => header.is_err(),
            },
        };
        if is_missing && last_is_missing {
            return Err(block.blame(Error::corrupt("neither it nor the one before is where the index says")));
        }
        last_is_missing = is_missing;
    }
    Ok(catalog)
}

impl Archive {
    /// Opens `input` by its indexes or, failing that, by a search. The result's `lost` is for the caller to fill.
    pub(crate) fn open_damaged(input: Input, options: &Options) -> Result<(Self, Recovery)> {
        open(input, options, &mut TableMemory::new(options.resources))
    }

    /// All the original bytes in order, a stretch at a time. The inner error is damage; the outer one is not, and
    /// must end the recovery, since zeros would replace bytes that are still there.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = (Range<u64>, Result<Result<Bytes>>)> + use<> {
        let (mut blocks, len) = (self.decode_each(0..self.catalog().blocks.len()).peekable(), self.original_size());
        let mut offset = 0;
        std::iter::from_fn(move || {
            let start = offset;
            let next = blocks.peek().map_or(len, |(block, _)| block.offset);
            if start < next {
                offset = next;
                return Some((
                    start..next,
                    Ok(Err(Error::corrupt("the blocks that held them are missing or damaged"))),
                ));
            }
            let (block, decoded) = blocks.next()?;
            offset = block.end();
            let decoded = match decoded {
                Err(error) if !is_damage(&error) => Err(error),
                decoded => Ok(decoded),
            };
            Some((start..offset, decoded))
        })
    }
}

/// Whether `error` says that stored bytes are bad, be it by a checksum of ours or by the word of the disk. Any other
/// failure to read, such as a lost connection, says nothing about the bytes.
pub(crate) fn is_damage(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Corrupt | ErrorKind::Truncated => true,
        ErrorKind::Read => error.io_error().and_then(io::Error::raw_os_error).is_some_and(window::is_bad_sector),
        _ => false,
    }
}
