//! Reads a tar stream that arrives in pieces of any size, without copying the files' data.

use super::header;
use super::pax::Overrides;
use super::sparse::{self, MapReader};
use crate::error::{Error, Result};
use crate::tree::format::SECTOR;
use crate::tree::member::{Entry, Headers};
use std::collections::VecDeque;
use std::mem::{replace, take};
use std::ops::Range;

pub(in crate::tree) enum TarEvent {
    Begin(Headers),
    /// The `len` bytes before the parser's offset are the member's data from `file_offset` on.
    Data {
        file_offset: u64,
        len: usize,
    },
    End,
}

enum State {
    /// Expects a header: between members, or after an extended header, whose values it holds.
    Header(Option<Box<Overrides>>),
    /// Expects the `len` bytes of records in an extended header.
    Extended { len: usize },
    /// Within the map of a sparse file of `size` bytes.
    Map { reader: MapReader, size: u64 },
    /// Within a member's data, with the extents of the file that are still to come.
    Data(VecDeque<Range<u64>>),
    /// Looks for the first header of any member, after damage.
    Searching,
}

pub(in crate::tree) struct TarParser {
    state: State,
    /// The offset of the next byte that it wants. It lies beyond the input when padding is to be skipped.
    offset: u64,
    /// The offsets from the current member's first header to the end of its stored bytes.
    member: Range<u64>,
    /// The part of a header that came with earlier input.
    gathered: Vec<u8>,
}

impl TarParser {
    /// Expects a member, or zeros, at `offset`.
    pub(in crate::tree) fn at(offset: u64) -> Self {
        Self { state: State::Header(None), offset, member: offset..offset, gathered: Vec::new() }
    }

    /// Skips to the first member that starts at or after `offset`.
    pub(in crate::tree) fn searching(offset: u64) -> Self {
        Self { state: State::Searching, ..Self::at(offset.next_multiple_of(SECTOR as u64)) }
    }

    /// Goes on as if it had just read the headers of `entry`.
    pub(in crate::tree) fn within(entry: &Entry) -> Self {
        let mut parser = Self::at(entry.data_start);
        parser.begin(entry);
        parser
    }

    pub(in crate::tree) fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether the stream could end here.
    pub(in crate::tree) fn is_between_members(&self) -> bool {
        matches!(self.state, State::Header(None)) && self.gathered.is_empty()
    }

    /// The next event, or `None` once `input`, which starts at `input_offset` in the stream, is used up. Pass the same
    /// input until then, and after that the input that follows it.
    pub(in crate::tree) fn next(&mut self, input: &[u8], input_offset: u64) -> Result<Option<TarEvent>> {
        self.step(input, input_offset)
            .map_err(|error| error.at(format_args!("the member at byte {}", self.member.start)))
    }

    fn step(&mut self, input: &[u8], input_offset: u64) -> Result<Option<TarEvent>> {
        loop {
            let taken = self.offset.checked_sub(input_offset).ok_or_else(|| Error::corrupt("bytes are missing"))?;
            let rest = &input[taken.min(input.len() as u64) as usize..];
            let need = match self.state {
                State::Data(_) => return Ok(self.data(rest.len() as u64)),
                State::Extended { len } => len.next_multiple_of(SECTOR),
                _ => SECTOR,
            };
            let rest = &rest[..rest.len().min(need - self.gathered.len())];
            self.offset += rest.len() as u64;
            let headers = if rest.len() == need {
                self.consume(rest)?
            } else {
                self.gathered.extend(rest);
                if self.gathered.len() < need {
                    return Ok(None);
                }
                let whole = take(&mut self.gathered);
                self.consume(&whole)?
            };
            if let Some(headers) = headers {
                return Ok(Some(TarEvent::Begin(headers)));
            }
        }
    }

    /// The next event within a member's data, given that `available` bytes of input are left.
    fn data(&mut self, available: u64) -> Option<TarEvent> {
        let State::Data(extents) = &mut self.state else { return None };
        let Some(extent) = extents.front_mut() else {
            self.state = State::Header(None);
            self.offset = self.offset.next_multiple_of(SECTOR as u64);
            return Some(TarEvent::End);
        };
        let file_offset = extent.start;
        let len = available.min(extent.end - extent.start);
        extent.start += len;
        self.offset += len;
        extents.pop_front_if(|extent| extent.is_empty());
        (len > 0).then_some(TarEvent::Data { file_offset, len: len as usize })
    }

    /// Passes over the member's data before `end`, which is lost. Returns whether the member has ended, or `None` if
    /// the loss is not within a member's data.
    pub(in crate::tree) fn lose(&mut self, end: u64) -> Option<bool> {
        matches!(self.state, State::Data(_)).then(|| {
            std::iter::from_fn(|| self.data(end.saturating_sub(self.offset)))
                .any(|event| matches!(event, TarEvent::End))
        })
    }

    /// Parses one whole sector, or all the records of an extended header. Returns the headers if they are now complete.
    fn consume(&mut self, bytes: &[u8]) -> Result<Option<Headers>> {
        let start = self.offset - bytes.len() as u64;
        match replace(&mut self.state, State::Header(None)) {
            State::Searching if !header::starts_member(bytes, start) => self.state = State::Searching,
            State::Header(None) if bytes == [0; SECTOR] => {}
            State::Searching | State::Header(None) => {
                self.member = start..start;
                let fields = header::fields(bytes)?;
                if fields.typeflag != [header::EXTENDED] {
                    return self.headers_end(bytes, Overrides::default());
                }
                self.state = State::Extended { len: header::extended_len(fields)? };
            }
            State::Extended { len } => self.state = State::Header(Some(Box::new(Overrides::parse(&bytes[..len])?))),
            State::Header(Some(overrides)) => return self.headers_end(bytes, *overrides),
            State::Map { mut reader, size } => {
                let left = self.member.end.checked_sub(self.offset).ok_or_else(sparse::malformed)?;
                self.state = if !reader.read_sector(bytes, size)? {
                    State::Map { reader, size }
                } else if reader.extents.iter().map(|extent| extent.end - extent.start).sum::<u64>() == left {
                    State::Data(reader.extents)
                } else {
                    return Err(sparse::malformed());
                };
            }
            data @ State::Data(_) => self.state = data,
        }
        Ok(None)
    }

    fn headers_end(&mut self, sector: &[u8], overrides: Overrides) -> Result<Option<Headers>> {
        let headers = header::parse(header::fields(sector)?, overrides, self.member.start..self.offset)?;
        self.begin(&headers.entry);
        Ok(Some(headers))
    }

    fn begin(&mut self, entry: &Entry) {
        self.member = entry.start..entry.data_start + entry.stored;
        self.state = match entry.sparse {
            true => State::Map { reader: MapReader::default(), size: entry.member.size },
            false => State::Data((entry.stored > 0).then_some(0..entry.stored).into_iter().collect()),
        };
    }
}
