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
mod report;
mod run;
mod search;
mod window;

pub use report::{Loss, Recovery};

use super::archive::{Archive, Catalog, TableMemory};
use super::damage::is_damage;
use super::input::{Input, Source};
use super::long::Assembled;
use super::options::{Options, Totals};
use super::parity::repaired_if_damaged;
use crate::container::{IndexEntry, MAX_HEADER_LEN, RecordHeader};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Bytes, Cancel, Pool};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;
use window::SearchWindow;

/// Writes the intact blocks of `input` to `output`, with zeros in place of the damaged ones.
///
/// Whatever [parity](Options::parity) can repair is repaired first, and is no loss.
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

/// Finds the blocks by the indexes if those are sound, and otherwise by a search. Then verifies the skippable records.
fn open(mut input: Input, options: &Options, memory: &mut TableMemory) -> Result<(Archive, Recovery)> {
    input.obey(&options.cancel)?;
    let source = input.into_damaged_source()?;
    let source = repaired_if_damaged(&source, options)?.unwrap_or(source);
    let mut recovery = Recovery::default();
    let indexed = Catalog::read(&source, memory).and_then(|catalog| {
        recovery.passed_over = unlisted_blocks(&catalog, &source, memory, &options.cancel)?;
        Ok(catalog)
    });
    let catalog = match indexed {
        Ok(catalog) => catalog,
        Err(error) if !calls_for_search(&error) || memory.has_refused() => return Err(error),
        Err(error) => {
            *memory = TableMemory::new(options.resources);
            let findings = search::search(&source, &mut recovery, memory, &options.cancel)?;
            let catalog = rebuild::rebuild(&source, findings, &mut recovery, memory)?;
            if catalog.len() == 0 && recovery.passed_over.is_empty() {
                return Err(error);
            }
            recovery.framing.insert(0, error);
            catalog
        }
    };
    let mut window = SearchWindow::new(&source);
    for record in catalog.streams.iter().flat_map(|stream| &stream.skippable) {
        options.cancel.check()?;
        match record.header(&source).and_then(|header| window.verify_payload(record.position, &header)) {
            Err(error) if is_damage(&error) => recovery.note_framing(record.blame(error), memory)?,
            verified => verified?,
        }
    }
    let mut options = options.clone();
    options.resources.memory = options.resources.memory.map(|limit| memory.rest_of(limit));
    Ok((Archive::new(source, catalog, &options), recovery))
}

/// Whether a search may succeed where reading the indexes failed with `error`.
fn calls_for_search(error: &Error) -> bool {
    is_damage(error) || matches!(error.kind(), ErrorKind::NotAnArchive | ErrorKind::Limit)
}

/// Compares each block's header with the index. Returns where there are sound blocks other than those listed: they may
/// be another archive's, so they are passed over.
///
/// Fails if two headers in a row are gone. An index still adds up if as many bytes were inserted as removed, and
/// following it would then replace intact blocks with zeros, so a search must be made instead.
fn unlisted_blocks(
    catalog: &Catalog,
    source: &Source,
    memory: &mut TableMemory,
    cancel: &Cancel,
) -> Result<Vec<Range<u64>>> {
    let mut unlisted = Vec::new();
    let mut last_is_missing = false;
    for block in &catalog.blocks {
        cancel.check()?;
        let is_missing = match source.read(block.position, &mut [0; MAX_HEADER_LEN]) {
            // A bad sector says nothing about whether the block has moved.
            Err(error) if is_damage(&error) => false,
            bytes => match RecordHeader::parse(bytes?) {
                Ok(header) if IndexEntry::of(&header) != block.entry => {
                    memory
                        .push(&mut unlisted, block.position..source.len().min(block.position + header.record_len()))?;
                    false
                }
                header => header.is_err(),
            },
        };
        if is_missing && last_is_missing {
            return Err(block.blame(Error::corrupt("neither it nor the one before is where the index says")));
        }
        last_is_missing = is_missing;
    }
    Ok(unlisted)
}

impl Archive {
    /// Opens `input` by its indexes or, failing that, by a search. The result's `lost` is for the caller to fill.
    pub(crate) fn open_damaged(input: Input, options: &Options) -> Result<(Self, Recovery)> {
        open(input, options, &mut TableMemory::new(options.resources))
    }

    /// All the original bytes in order, a stretch at a time. The inner error is damage; the outer one is not, and
    /// must end the recovery, since zeros would replace bytes that are still there.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = Stretch> + use<> {
        let len = self.original_size();
        let mut blocks = self.decode_each(self.parts(0..len)).peekable();
        let mut offset = 0;
        let by_block = std::iter::from_fn(move || {
            let start = offset;
            let next = blocks.peek().map_or(len, |(block, _)| block.offset);
            if start < next {
                offset = next;
                let cause = Error::corrupt("the blocks that held them are missing or damaged");
                return Some(vec![(start..next, Ok(Err(cause)))]);
            }
            let (block, decoded) = blocks.next()?;
            offset = block.end();
            Some(match decoded {
                Ok(decoded) => between_gaps(start, decoded),
                Err(damage) if is_damage(&damage) => vec![(start..offset, Ok(Err(damage)))],
                Err(error) => vec![(start..offset, Err(error))],
            })
        });
        by_block.flatten()
    }
}

/// Some offsets, and their bytes or why those are lost.
type Stretch = (Range<u64>, Result<Result<Arc<Bytes>>>);

/// Cuts the block at `offset` into what is intact and what it copies from damaged blocks.
fn between_gaps(offset: u64, block: Assembled) -> Vec<Stretch> {
    let offsets = |range: &Range<usize>| offset + range.start as u64..offset + range.end as u64;
    if block.gaps.is_empty() {
        return vec![(offsets(&(0..block.bytes.len())), Ok(Ok(block.bytes)))];
    }
    let intact = |range: Range<usize>| {
        let mut bytes: Bytes = Pool::default().take();
        let copied = bytes.reset(range.len()).map(|()| bytes.copy_from_slice(&block.bytes[range.clone()]));
        (offsets(&range), copied.map(|()| Ok(Arc::new(bytes))))
    };
    let mut stretches = Vec::new();
    let mut done = 0;
    for gap in &block.gaps {
        stretches.push(intact(done..gap.range.start));
        stretches.push((offsets(&gap.range), Ok(Err(gap.cause.duplicate()))));
        done = gap.range.end;
    }
    stretches.push(intact(done..block.bytes.len()));
    stretches.retain(|(offsets, _)| !offsets.is_empty());
    stretches
}
