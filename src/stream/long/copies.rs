//! A block's list of copies, and its coded form. Parsing is safe on any bytes.

use crate::backend::Backend;
use crate::bits::{Fields, put_varint, unzigzag, zigzag};
use crate::error::{Error, ErrorKind, Result};
use crate::method::{BlockDecoder, BlockEncoder, MAX_BLOCK_SIZE};
use std::ops::Range;

/// Format: the most blocks that one block copies from.
pub(super) const MAX_SOURCES: usize = 8;
/// Format: the fewest bytes in a copy. It also bounds the number of copies.
pub(super) const MIN_COPY: usize = 32;
/// Format: the most bytes that a column has for each copy.
const MAX_NUMBER_LEN: usize = 5;

/// `len` bytes at index `at` in a block, which are those at index `from` in the own bytes of a source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FarCopy {
    pub(super) at: u32,
    pub(super) len: u32,
    pub(super) from: u32,
    /// An index in `Copies::sources`.
    pub(super) source: u8,
}

impl FarCopy {
    pub(super) fn range(self) -> Range<usize> {
        self.at as usize..(self.at + self.len) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SourceName {
    /// The copying block's offset less the source's.
    pub(super) distance: u64,
    /// The check of the source's own bytes, so that no other block is ever taken for it.
    pub(super) check: u32,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Copies {
    pub(super) sources: Vec<SourceName>,
    /// In order, and without overlap.
    pub(super) list: Vec<FarCopy>,
}

impl Copies {
    /// The stretches of a block of `size` bytes that no copy covers. Some may be empty.
    pub(super) fn own_stretches(&self, size: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.list.iter().map(|copy| copy.range().end));
        let ends = self.list.iter().map(|copy| copy.range().start).chain([size]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    pub(super) fn copied_len(&self) -> usize {
        self.list.iter().map(|copy| copy.len as usize).sum()
    }

    /// Appends the coded form.
    pub(super) fn write(&self, encoder: &mut BlockEncoder, backend: Backend, out: &mut Vec<u8>) -> Result<()> {
        out.push(self.sources.len() as u8);
        for source in &self.sources {
            put_varint(out, source.distance);
            out.extend(source.check.to_le_bytes());
        }
        put_varint(out, self.list.len() as u64);
        let [mut gaps, mut lengths, mut shifts] = [const { Vec::new() }; 3];
        let mut displacements = [0; MAX_SOURCES];
        let mut end = 0;
        for copy in &self.list {
            let displacement = i64::from(copy.from) - i64::from(copy.at);
            let shift = displacement - std::mem::replace(&mut displacements[usize::from(copy.source)], displacement);
            put_varint(&mut gaps, (copy.at - end).into());
            put_varint(&mut lengths, u64::from(copy.len) - MIN_COPY as u64);
            put_varint(&mut shifts, zigzag(shift) * MAX_SOURCES as u64 + u64::from(copy.source));
            end = copy.at + copy.len;
        }
        [gaps, lengths, shifts].iter().try_for_each(|column| encoder.put_column(backend, column, out))
    }

    /// Takes the coded form off `fields`, for a block of `size` bytes at `offset` in its stream.
    pub(super) fn parse(
        fields: &mut Fields,
        decoder: &mut BlockDecoder,
        backend: Backend,
        offset: u64,
        size: usize,
    ) -> Result<Self> {
        let sources = parse_sources(fields, offset)?;
        let count = fields.count(size / MIN_COPY)?;
        let mut columns = [const { Vec::new() }; 3];
        for column in &mut columns {
            let len = fields.count(count * MAX_NUMBER_LEN)?;
            if fields.0.first().is_some_and(|&method| !BlockDecoder::is_light(method)) {
                return Err(Error::corrupt("the list of copies is coded by a method that it may not have"));
            }
            decoder.take_column(backend, fields, len, column)?;
        }
        let [mut gaps, mut lengths, mut shifts] = columns.each_ref().map(|column| Fields(column));
        let mut displacements = [None::<i64>; MAX_SOURCES];
        let mut list = Vec::with_capacity(count);
        let mut end = 0;
        for _ in 0..count {
            let at = end + gaps.count(MAX_BLOCK_SIZE)?;
            let len = MIN_COPY + lengths.count(MAX_BLOCK_SIZE)?;
            let code = shifts.varint()?;
            let source = (code % MAX_SOURCES as u64) as usize;
            let displacement = displacements[source].unwrap_or(0) + unzigzag(code / MAX_SOURCES as u64);
            let from = at as i64 + displacement;
            end = at + len;
            if end > size || source >= sources.len() || !(0..MAX_BLOCK_SIZE as i64).contains(&from) {
                return Err(out_of_bounds());
            }
            displacements[source] = Some(displacement);
            list.push(FarCopy { at: at as u32, len: len as u32, from: from as u32, source: source as u8 });
        }
        [gaps, lengths, shifts].into_iter().try_for_each(Fields::finish)?;
        if displacements[..sources.len()].contains(&None) {
            return Err(Error::corrupt("it names a source from which it copies nothing"));
        }
        Ok(Self { sources, list })
    }
}

fn parse_sources(fields: &mut Fields, offset: u64) -> Result<Vec<SourceName>> {
    let count = usize::from(fields.byte()?);
    if count > MAX_SOURCES {
        let message = format!("it copies from {count} blocks, and the format's limit is {MAX_SOURCES}");
        return Err(Error::new(ErrorKind::Limit, message));
    } else if count == 0 {
        return Err(Error::corrupt("its copies have no source"));
    }
    let parse = |_| match fields.varint()? {
        distance if (1..=offset).contains(&distance) => Ok(SourceName { distance, check: fields.u32()? }),
        _ => Err(Error::corrupt("a copy's source is not an earlier block of its stream")),
    };
    (0..count).map(parse).collect()
}

pub(super) fn out_of_bounds() -> Error {
    Error::corrupt("a copy lies outside its block, or outside the bytes that its source stores")
}
