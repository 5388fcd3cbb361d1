//! Reads a tar stream that arrives in pieces of any size, without copying the files' data.

use super::foreign::{self, ForeignReader, GlobalKeys, Parsed};
use super::header;
use super::pax::Overrides;
use super::sparse::{self, MapReader};
use crate::error::{Error, Result};
use crate::tree::format::{Dialect, SECTOR};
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
    /// For another program's tar, this takes all the input in the state `Header`.
    foreign: Option<ForeignReader>,
}

impl TarParser {
    /// Expects a member, or zeros, at `offset`.
    pub(in crate::tree) fn at(dialect: Dialect, offset: u64) -> Self {
        let foreign = (dialect == Dialect::Foreign).then(ForeignReader::default);
        let mut parser = Self { state: State::Header(None), offset, member: 0..0, gathered: Vec::new(), foreign };
        parser.restart(offset);
        parser
    }

    /// Gives up any member that it is in, and expects another at `offset`.
    pub(in crate::tree) fn restart(&mut self, offset: u64) {
        (self.state, self.offset, self.member) = (State::Header(None), offset, offset..offset);
        self.gathered.clear();
        if let Some(reader) = &mut self.foreign {
            reader.restart(offset);
        }
    }

    /// Skips to the first member that starts at or after `offset`.
    pub(in crate::tree) fn search_from(&mut self, offset: u64) {
        self.restart(offset.next_multiple_of(SECTOR as u64));
        self.state = State::Searching;
    }

    /// Goes on as if it had just read the headers of `entry`.
    pub(in crate::tree) fn enter(&mut self, entry: &Entry) {
        self.restart(entry.end());
        self.offset = entry.data_start;
        self.begin(entry);
    }

    /// Takes from `entry` the values of those `keys` that a global header may have set in bytes that were not parsed.
    pub(in crate::tree) fn assume_globals(&mut self, keys: GlobalKeys, entry: &Entry) {
        if let Some(reader) = &mut self.foreign {
            reader.assume_globals(keys, &entry.member);
        }
    }

    /// The keys that global headers have set so far.
    pub(in crate::tree) fn global_keys(&self) -> GlobalKeys {
        self.foreign.as_ref().map(ForeignReader::global_keys).unwrap_or_default()
    }

    /// Whether the input is known to be a tar. A file that is not marked as a tree shows it by its first sector.
    pub(in crate::tree) fn has_begun(&self) -> bool {
        self.foreign.as_ref().is_none_or(|reader| reader.has_begun)
    }

    pub(in crate::tree) fn offset(&self) -> u64 {
        self.offset
    }

    /// The extents of the file whose stored bytes come next, once the member's headers and any map have been read.
    #[cfg(feature = "internals")]
    pub(in crate::tree) fn extents(&self) -> Option<&VecDeque<Range<u64>>> {
        if let State::Data(extents) = &self.state { Some(extents) } else { None }
    }

    /// Whether the stream could end here. Another program's tar needs a sector of zeros for that.
    pub(in crate::tree) fn has_ended(&self) -> bool {
        matches!(self.state, State::Header(None))
            && match &self.foreign {
                Some(reader) => reader.is_after_zeros && self.gathered.iter().all(|&byte| byte == 0),
                None => self.gathered.is_empty(),
            }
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
                State::Header(_) => self.foreign.as_ref().map_or(SECTOR, ForeignReader::need),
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
            State::Searching if !self.starts_member(bytes, start) => self.state = State::Searching,
            state @ (State::Searching | State::Header(None)) if let Some(reader) = &mut self.foreign => {
                if matches!(state, State::Searching) {
                    reader.restart(start);
                }
                self.member = reader.start..reader.start;
                return reader.consume(bytes, self.offset)?.map(|parsed| self.foreign_headers_end(parsed)).transpose();
            }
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
                self.state = match reader.read_sector(bytes, size)? {
                    true => State::Data(reader.extents.finish(left)?),
                    false => State::Map { reader, size },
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

    fn foreign_headers_end(&mut self, Parsed { headers, map }: Parsed) -> Result<Headers> {
        self.offset = headers.entry.data_start;
        self.begin(&headers.entry);
        if let Some(map) = map {
            self.state = State::Data(map.finish(headers.entry.stored)?);
        }
        Ok(headers)
    }

    /// Whether the search after damage ends at `sector`. Only our own headers can be told from those of a stored tar.
    fn starts_member(&self, sector: &[u8], offset: u64) -> bool {
        if self.foreign.is_some() { foreign::is_header(sector) } else { header::starts_member(sector, offset) }
    }

    fn begin(&mut self, entry: &Entry) {
        self.member = entry.start..entry.data_start + entry.stored;
        self.state = match entry.sparse {
            true => State::Map { reader: MapReader::default(), size: entry.member.size },
            false => State::Data((entry.stored > 0).then_some(0..entry.stored).into_iter().collect()),
        };
    }
}
