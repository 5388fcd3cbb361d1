//! Writes finished records in their framing, and ends the stream with its index and footer.

use super::options::{Options, Totals};
use super::parity::ParityWriter;
use crate::container::parity::{ANNOUNCEMENT, PACKETS};
use crate::container::{Content, IndexBuilder, RecordHeader, STREAM_HEADER_LEN, stream_header};
use crate::error::{Error, Result};
use std::io::Write;

pub(super) struct RecordWriter<W> {
    pub(super) out: W,
    pub(super) options: Options,
    index: IndexBuilder,
    /// Framing that is held back to go out with what follows, so that a failure on the first block writes nothing at
    /// all.
    held: Vec<u8>,
    parity: Option<Box<ParityWriter>>,
}

impl<W: Write> RecordWriter<W> {
    /// Tuning: payloads up to this long are joined with their framing into one write.
    const JOIN_UP_TO: usize = 64 << 10;

    pub(super) fn new(out: W, options: &Options, content: Content) -> Self {
        let parity = options.parity.map(|percent| Box::new(ParityWriter::new(percent, options.resources)));
        Self {
            out,
            options: options.clone(),
            index: IndexBuilder::default(),
            held: stream_header(content, options.is_long),
            parity,
        }
    }

    /// Writes one record, and then any parity that is due. Returns its position, and its header as written.
    pub(super) fn record(&mut self, header: RecordHeader, payload: &[u8]) -> Result<(u64, RecordHeader)> {
        self.announce_parity()?;
        let written = self.write(header, payload)?;
        self.write_parity(|parity, _| parity.next_due()).map(|()| written)
    }

    /// Makes the announcement the first record of a stream with parity.
    fn announce_parity(&mut self) -> Result<()> {
        if let Some(percent) = self.options.parity.filter(|_| self.index.stream_len() == STREAM_HEADER_LEN as u64) {
            self.write(RecordHeader::plain(ANNOUNCEMENT, &[percent]), &[percent])?;
        }
        Ok(())
    }

    /// Writes a record of packets for each payload that `next` gives.
    fn write_parity(&mut self, next: fn(&mut ParityWriter, &IndexBuilder) -> Result<Option<Vec<u8>>>) -> Result<()> {
        while let Some(parity) = &mut self.parity
            && let Some(payload) = next(parity, &self.index)?
        {
            self.write(RecordHeader::plain(PACKETS, &payload), &payload)?;
        }
        Ok(())
    }

    /// Writes one record, first filling in a block's offset and place.
    fn write(&mut self, mut header: RecordHeader, payload: &[u8]) -> Result<(u64, RecordHeader)> {
        let position = self.index.stream_len();
        if let Some(block) = &mut header.block {
            (block.offset, block.place) = (self.index.offset(), self.index.place());
        }
        self.index.push(&header)?;
        self.held.extend(header.to_bytes());
        let (joined, apart) = if payload.len() <= Self::JOIN_UP_TO { (payload, &[][..]) } else { (&[][..], payload) };
        self.held.extend(joined);
        self.release()?;
        self.out.write_all(apart).map_err(Error::write)?;
        self.parity.as_mut().map_or(Ok(()), |parity| parity.absorb(apart))?;
        self.options.report(self.totals(0)).map(|()| (position, header))
    }

    fn release(&mut self) -> Result<()> {
        self.out.write_all(&self.held).map_err(Error::write)?;
        self.parity.as_mut().map_or(Ok(()), |parity| parity.absorb(&self.held))?;
        self.held.clear();
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.release()?;
        self.out.flush().map_err(Error::write)
    }

    fn totals(&self, trailer_len: usize) -> Totals {
        let compressed = self.index.stream_len() + trailer_len as u64;
        Totals { original: self.index.offset(), compressed, input_changed: false }
    }

    pub(super) fn finish(mut self) -> Result<(W, Totals)> {
        self.options.cancel.check()?;
        self.announce_parity()?;
        self.write_parity(ParityWriter::next_at_end)?;
        let trailer = self.index.trailer();
        self.held.extend(&trailer);
        self.flush()?;
        let totals = self.totals(trailer.len());
        Ok((self.out, totals))
    }
}
