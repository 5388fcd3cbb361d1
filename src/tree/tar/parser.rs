//! Reads a tar stream that arrives in pieces of any size, without copying the files' data.

use super::pax::Overrides;
use super::sparse::{self, MapReader};
use super::{SECTOR, header};
use crate::error::{Error, Result};
use crate::tree::member::{Entry, Head};
use std::collections::VecDeque;
use std::mem::{replace, take};
use std::ops::Range;

pub(in crate::tree) enum Event {
    Begin(Head),
    /// The last `len` bytes taken belong at `at` in the member.
    Data {
        at: u64,
        len: usize,
    },
    End,
}

enum State {
    /// Between members, or after an extended header.
    Header(Option<Box<Overrides>>),
    Extended {
        len: usize,
    },
    Map {
        reader: MapReader,
        size: u64,
    },
    Data(VecDeque<Range<u64>>),
    /// Looking for a member, after damage.
    Hunt,
}

pub(in crate::tree) struct Parser {
    state: State,
    /// Of the next byte that it wants. It may lie ahead of the input, to skip padding.
    position: u64,
    /// Of the current member's first header, and of the end of its stored bytes.
    member: Range<u64>,
    /// The part of a header that came with earlier input.
    gathered: Vec<u8>,
}

impl Parser {
    /// Expects a member, or zeros, at `position`.
    pub(in crate::tree) fn at(position: u64) -> Self {
        Self { state: State::Header(None), position, member: position..position, gathered: Vec::new() }
    }

    /// Skips to the first member that starts at or after `position`.
    pub(in crate::tree) fn hunting(position: u64) -> Self {
        Self { state: State::Hunt, ..Self::at(position.next_multiple_of(SECTOR as u64)) }
    }

    /// Goes on as if it had just read the headers of `entry`.
    pub(in crate::tree) fn within(entry: &Entry) -> Self {
        let mut parser = Self::at(entry.body);
        parser.begin(entry);
        parser
    }

    pub(in crate::tree) fn position(&self) -> u64 {
        self.position
    }

    /// Whether the stream could end here.
    pub(in crate::tree) fn is_between_members(&self) -> bool {
        matches!(self.state, State::Header(None)) && self.gathered.is_empty()
    }

    /// The next event, or `None` once `input`, which starts at `offset` in the stream, is used up. Pass the same input
    /// until then, and after that the input that follows it.
    pub(in crate::tree) fn next(&mut self, input: &[u8], offset: u64) -> Result<Option<Event>> {
        self.step(input, offset).map_err(|error| error.at(format_args!("the member at byte {}", self.member.start)))
    }

    fn step(&mut self, input: &[u8], offset: u64) -> Result<Option<Event>> {
        loop {
            let taken = self.position.checked_sub(offset).ok_or_else(|| Error::corrupt("bytes are missing"))?;
            let rest = &input[taken.min(input.len() as u64) as usize..];
            let need = match self.state {
                State::Data(_) => return Ok(self.data(rest.len() as u64)),
                State::Extended { len } => len.next_multiple_of(SECTOR),
                _ => SECTOR,
            };
            let rest = &rest[..rest.len().min(need - self.gathered.len())];
            self.position += rest.len() as u64;
            let head = if rest.len() == need {
                self.unit(rest)?
            } else {
                self.gathered.extend(rest);
                if self.gathered.len() < need {
                    return Ok(None);
                }
                let unit = take(&mut self.gathered);
                self.unit(&unit)?
            };
            if let Some(head) = head {
                return Ok(Some(Event::Begin(head)));
            }
        }
    }

    fn data(&mut self, available: u64) -> Option<Event> {
        let State::Data(extents) = &mut self.state else { return None };
        let Some(extent) = extents.front_mut() else {
            self.state = State::Header(None);
            self.position = self.position.next_multiple_of(SECTOR as u64);
            return Some(Event::End);
        };
        let (at, len) = (extent.start, available.min(extent.end - extent.start));
        extent.start += len;
        self.position += len;
        extents.pop_front_if(|extent| extent.is_empty());
        (len > 0).then_some(Event::Data { at, len: len as usize })
    }

    /// Passes over the member's data before `end`, which is lost. Returns whether the member has ended, or `None` if
    /// the loss is not within a member's data.
    pub(in crate::tree) fn lose(&mut self, end: u64) -> Option<bool> {
        matches!(self.state, State::Data(_)).then(|| {
            std::iter::from_fn(|| self.data(end.saturating_sub(self.position))).any(|event| matches!(event, Event::End))
        })
    }

    /// Takes a whole sector, or all the records of an extended header.
    fn unit(&mut self, bytes: &[u8]) -> Result<Option<Head>> {
        let start = self.position - bytes.len() as u64;
        match replace(&mut self.state, State::Header(None)) {
            State::Hunt if !header::starts_member(bytes, start) => self.state = State::Hunt,
            State::Header(None) if bytes == [0; SECTOR] => {}
            State::Hunt | State::Header(None) => {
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
                let left = self.member.end.checked_sub(self.position).ok_or_else(sparse::malformed)?;
                self.state = if !reader.take(bytes, size)? {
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

    fn headers_end(&mut self, sector: &[u8], overrides: Overrides) -> Result<Option<Head>> {
        let head = header::parse(header::fields(sector)?, overrides, self.member.start..self.position)?;
        self.begin(&head.entry);
        Ok(Some(head))
    }

    fn begin(&mut self, entry: &Entry) {
        self.member = entry.start..entry.body + entry.stored;
        self.state = match entry.sparse {
            true => State::Map { reader: MapReader::default(), size: entry.member.size },
            false => State::Data((entry.stored > 0).then_some(0..entry.stored).into_iter().collect()),
        };
    }
}
