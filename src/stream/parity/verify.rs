//! Checks every byte of an archive against the checksums in its framing, without decoding a block.

use crate::container::check;
use crate::error::{Error, Result};
use crate::pipeline::Pool;
use crate::stream::input::{Sequential, Source};
use crate::stream::options::Options;
use crate::stream::record_reader::{Event, RecordReader};
use std::io::{self, BufReader, Read, Write};

/// Tuning: framing is read in stretches of this length.
const BUFFER_LEN: usize = 64 << 10;

/// Verifies `source`, and copies it to `output` on the way. After an error, the end of `output` is not verified.
pub(super) fn verify_and_copy(source: &Source, output: impl Write, options: &Options) -> Result<()> {
    let copier = BufReader::with_capacity(BUFFER_LEN, Copier { source, position: 0, output });
    let mut records = RecordReader::new(Sequential::new(copier));
    let pool = Pool::default();
    while let Some(event) = records.next()? {
        if let Event::Block(block, payload) = event {
            block.header.verify_payload(check(&payload.load(&pool)?)).map_err(|error| error.at(block.location))?;
        }
        options.report(records.totals())?;
    }
    Ok(())
}

/// Reads a source front to back, and writes all that it reads.
struct Copier<'a, W> {
    source: &'a Source,
    position: u64,
    output: W,
}

impl<W: Write> Read for Copier<'_, W> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let bytes = self.source.read(self.position, out)?;
        self.output.write_all(bytes).map_err(Error::write)?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }
}
