//! Gets all that is intact out of a damaged archive.

use super::archive::Archive;
use super::block::Bytes;
use super::input::Input;
use super::options::{Options, Totals};
use super::survey::survey;
use crate::error::{Error, ErrorKind, Result};
use std::io::{self, Read, Write};
use std::ops::Range;

/// What [`recover`] found wrong.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Recovery {
    /// The original bytes that were replaced by zeros, in order.
    pub lost: Vec<Loss>,
    /// The offsets in the output where a stream breaks off, so that an unknown number of bytes may be missing.
    pub breaks: Vec<u64>,
    /// Damage to headers, indexes and other records that hold no original bytes.
    pub framing: Vec<Error>,
}

impl Recovery {
    /// Whether the archive had no damage at all.
    pub fn is_intact(&self) -> bool {
        self.lost.is_empty() && self.breaks.is_empty() && self.framing.is_empty()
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

/// Writes every intact block of `input` to `output`, with zeros in place of the damaged ones.
///
/// It needs neither the index nor the footer. Damage is reported in the result; an error means that nothing could be
/// recovered, or that the output failed. Input that cannot seek is first copied to a temporary file.
pub fn recover(input: Input, mut output: impl Write, options: &Options) -> Result<Recovery> {
    let (archive, mut recovery) = Archive::salvage(input, options)?;
    let mut totals = Totals::default();
    for (bytes, decoded) in archive.stretches() {
        totals.original = bytes.end;
        let written = match decoded? {
            Ok(data) => output.write_all(&data),
            Err(cause) => {
                let mut zeros = io::repeat(0).take(bytes.end - bytes.start);
                recovery.lost.push(Loss { bytes: bytes.clone(), cause });
                io::copy(&mut zeros, &mut output).map(drop)
            }
        };
        written.map_err(Error::write)?;
        let block = archive.covering(bytes).next().map(|number| archive.catalog().blocks[number]);
        totals.compressed = block.map_or(totals.compressed, |block| block.position + block.entry.record_len());
        options.report(totals);
    }
    output.flush().map_err(Error::write)?;
    Ok(recovery)
}

impl Archive {
    /// Opens `input` by its indexes or, failing that, by a scan. The result's `lost` is for the caller to fill.
    pub(crate) fn salvage(input: Input, options: &Options) -> Result<(Self, Recovery)> {
        let source = input.into_source()?;
        let mut recovery = Recovery::default();
        let archive = match Self::indexed(source.clone(), options) {
            Ok(archive) => archive,
            Err(error) if error.kind() == ErrorKind::Unsupported => return Err(error),
            Err(error) => {
                let (catalog, breaks) = survey(&source)?;
                if catalog.blocks.is_empty() && catalog.len() == 0 {
                    return Err(error);
                }
                recovery.framing.push(error);
                recovery.breaks = breaks;
                Self::new(source, catalog, options)
            }
        };
        let sides = archive.catalog().streams.iter().flat_map(|stream| &stream.sides);
        recovery.framing.extend(sides.filter_map(|record| archive.side(record).err()));
        Ok((archive, recovery))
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

pub(crate) fn is_damage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated | ErrorKind::Read)
}
