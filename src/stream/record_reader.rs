//! Reads joined streams front to back, verifying all the framing. Block payloads are left to the workers.

use super::block::{Block, BlockLocation, unannounced_copies};
use super::input::{Feed, leading_zeros};
use super::options::Totals;
use crate::container::{
    Content, FOOTER_LEN, IndexBuilder, Kind, MAX_HEADER_LEN, PREFIX_LEN, RecordHeader, STREAM_HEADER_LEN, check,
    is_long_stream, parse_stream_header,
};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::Buffer;

pub(crate) enum Event<C> {
    Start {
        content: Content,
        /// Whether its blocks may copy from earlier ones.
        is_long: bool,
    },
    Block(Block, C),
    /// A skippable record, verified.
    Skippable(Kind, Buffer),
}

pub(crate) struct RecordReader<F> {
    pub(super) feed: F,
    totals: Totals,
    /// How many blocks have been read, through all the streams.
    blocks: u64,
    /// The index that the current stream must end with. It is `None` between streams.
    stream: Option<IndexBuilder>,
    /// Whether the current stream's blocks may copy from earlier ones.
    is_long: bool,
}

impl<F: Feed> RecordReader<F> {
    pub(crate) fn new(feed: F) -> Self {
        Self { feed, totals: Totals::default(), blocks: 0, stream: None, is_long: false }
    }

    pub(crate) fn totals(&self) -> Totals {
        self.totals
    }

    /// Returns `None` once the last stream has ended soundly. Do not call it again after an error.
    pub(crate) fn next(&mut self) -> Result<Option<Event<F::Chunk>>> {
        if let Some(mut index) = self.stream.take()
            && let Some(event) = self.record(&mut index)?
        {
            self.stream = Some(index);
            return Ok(Some(event));
        }
        let content = self.open_stream()?;
        self.stream = content.map(|_| IndexBuilder::default());
        Ok(content.map(|content| Event::Start { content, is_long: self.is_long }))
    }

    fn fill(&mut self, out: &mut [u8]) -> Result<usize> {
        let count = self.feed.fill(out)?;
        self.totals.compressed += count as u64;
        Ok(count)
    }

    fn fill_exact(&mut self, out: &mut [u8]) -> Result<()> {
        if self.fill(out)? == out.len() { Ok(()) } else { Err(self.truncated()) }
    }

    fn truncated(&self) -> Error {
        Error::new(ErrorKind::Truncated, format!("the archive is truncated after {} bytes", self.totals.compressed))
    }

    /// Skips any padding, and reads the next stream's header. Returns `None` at the end of the input.
    fn open_stream(&mut self) -> Result<Option<Content>> {
        let first = self.totals.compressed == 0;
        let mut header = [0; STREAM_HEADER_LEN];
        let mut len = self.fill(&mut header)?;
        if first {
            return self.begin_stream(&header[..len]);
        }
        if let zeros @ 1.. = leading_zeros(&header[..len]) {
            if zeros == len {
                self.totals.compressed += self.feed.skip_zeros()?;
            }
            header.copy_within(zeros..len, 0);
            len -= zeros;
            len += self.fill(&mut header[len..])?;
        }
        if len == 0 {
            return Ok(None);
        }
        let position = self.totals.compressed - len as u64;
        self.begin_stream(&header[..len]).map_err(|error| match error.kind() {
            ErrorKind::NotAnArchive => Error::corrupt(format!("other data follows the archive, from byte {position}")),
            _ => error.at(format_args!("the stream at byte {position}")),
        })
    }

    fn begin_stream(&mut self, header: &[u8]) -> Result<Option<Content>> {
        let content = parse_stream_header(header)?;
        self.is_long = is_long_stream(header);
        Ok(Some(content))
    }

    /// Reads the next record. Returns `None` if it was the index, which ends the stream.
    fn record(&mut self, index: &mut IndexBuilder) -> Result<Option<Event<F::Chunk>>> {
        let Totals { original: offset, compressed: position, .. } = self.totals;
        let number = self.blocks;
        let locate = |error: Error| {
            error.at(format_args!("block {number} or the index (bytes from {offset}, at {position} in the archive)"))
        };
        let header = self.header().map_err(locate)?;
        let last = position + header.record_len() - 1;
        if header.kind == Kind::INDEX {
            let context =
                format_args!("the index and footer (at {position}-{} in the archive)", last + FOOTER_LEN as u64);
            return self.trailer(&header, index).map(|()| None).map_err(|error| error.at(context));
        }
        let Some(fields) = header.block else {
            let context = format_args!("the record at {position}-{last} in the archive");
            let payload = self.skippable_payload(&header).map_err(|error| error.at(context))?;
            index.push(&header)?;
            return Ok(Some(Event::Skippable(header.kind, payload)));
        };
        let location = BlockLocation { number, offset, size: fields.size, position, record_len: header.record_len() };
        if (fields.offset, fields.place) != (index.offset(), index.place()) {
            return Err(
                Error::corrupt("it belongs elsewhere: a block is missing, repeated or out of order").at(location)
            );
        }
        if fields.coding.has_copies() && !self.is_long {
            return Err(unannounced_copies().at(location));
        }
        index.push(&header)?;
        let (chunk, len) = self.feed.chunk(header.payload_len as usize).map_err(|error| error.at(location))?;
        self.totals.compressed += len as u64;
        if len < header.payload_len as usize {
            return Err(self.truncated().at(location));
        }
        self.blocks += 1;
        self.totals.original += u64::from(fields.size);
        Ok(Some(Event::Block(Block { header, fields, location }, chunk)))
    }

    fn header(&mut self) -> Result<RecordHeader> {
        let mut bytes = [0; MAX_HEADER_LEN];
        self.fill_exact(&mut bytes[..PREFIX_LEN])?;
        let len = Kind(bytes[PREFIX_LEN - 1]).header_len();
        self.fill_exact(&mut bytes[PREFIX_LEN..len])?;
        RecordHeader::parse(&bytes[..len])
    }

    fn skippable_payload(&mut self, header: &RecordHeader) -> Result<Buffer> {
        let mut payload = Buffer::default();
        payload.reset(header.payload_len as usize)?;
        self.fill_exact(&mut payload)?;
        header.verify_payload(check(&payload)).map(|()| payload)
    }

    /// Reads the index and the footer, and compares them with the bytes that the earlier records determine.
    fn trailer(&mut self, header: &RecordHeader, index: &IndexBuilder) -> Result<()> {
        let expected = index.trailer();
        let Some(expected) = expected.strip_prefix(&header.to_bytes()[..]) else {
            return Err(Error::corrupt("the index disagrees with the blocks: one is missing or replaced"));
        };
        let mut found = vec![0; expected.len()];
        self.fill_exact(&mut found)?;
        if found == expected { Ok(()) } else { Err(Error::corrupt("they are damaged")) }
    }
}
