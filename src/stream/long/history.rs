//! The earlier blocks of a stream that is being written or read front to back, kept so that they can be decoded again.

use super::payload::{OwnBytes, load_own};
use super::sources::no_such_source;
use crate::container::{MAX_HEADER_LEN, RecordHeader};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Resources, lock};
use crate::platform::{out_of_memory, read_exact_at, write_all_at};
use crate::stream::block::{Block, BlockLocation, RecordDecoder};
use crate::stream::input::{Chunk, Source};
use std::fs::File;
use std::io::{self, Seek};
use std::sync::{Arc, Mutex};

/// Where the blocks' records can be read again, each at its position in the archive.
pub(in crate::stream) enum Store {
    /// The archive that is being read.
    Input(Arc<Source>),
    /// The archive that is being written, from this byte of the file.
    Output(Arc<File>, u64),
    /// Copies of the records, for an archive that goes through a pipe.
    Spool(File),
    /// Copies of the records, for an archive that is in memory anyway.
    Memory(Mutex<Vec<u8>>),
}

impl Store {
    pub(in crate::stream) fn spool() -> Result<Self> {
        tempfile::tempfile().map(Self::Spool).map_err(spool_failure)
    }

    pub(in crate::stream) fn memory() -> Self {
        Self::Memory(Mutex::default())
    }

    /// For an archive that is about to be written to `file`, from its current position.
    pub(in crate::stream) fn output(file: &Arc<File>) -> Result<Self> {
        let start = (&**file).stream_position().map_err(read_back_failure)?;
        // An empty read fails too if the file is not open for reading.
        crate::platform::read_at(file, &mut [], start).map_err(read_back_failure)?;
        Ok(Self::Output(Arc::clone(file), start))
    }

    fn write(&self, position: u64, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Input(_) | Self::Output(..) => Ok(()),
            Self::Spool(file) => write_all_at(file, bytes, position).map_err(spool_failure),
            Self::Memory(held) => {
                let mut held = lock(held);
                let more = position as usize + bytes.len() - held.len();
                held.try_reserve(more).map_err(|_| out_of_memory(position as usize + bytes.len()))?;
                held.resize(position as usize, 0);
                held.extend_from_slice(bytes);
                Ok(())
            }
        }
    }

    fn read(&self, position: u64, out: &mut [u8]) -> Result<()> {
        match self {
            Self::Input(source) => source.read_exact(position, out),
            Self::Output(file, start) => read_exact_at(file, out, start + position).map_err(read_back_failure),
            Self::Spool(file) => read_exact_at(file, out, position).map_err(spool_failure),
            Self::Memory(held) => {
                out.copy_from_slice(&lock(held)[position as usize..][..out.len()]);
                Ok(())
            }
        }
    }
}

fn spool_failure(cause: io::Error) -> Error {
    let folder = std::env::temp_dir();
    let message = format!("cannot keep earlier blocks in a temporary file in $TMPDIR ({})", folder.display());
    Error::io(ErrorKind::Read, message, cause)
}

fn read_back_failure(cause: io::Error) -> Error {
    Error::io(ErrorKind::Write, "cannot read earlier blocks back", cause)
}

pub(super) struct History {
    store: Store,
    /// The number of the stream's first block.
    first: u64,
    /// The position in the archive that is the store's first byte.
    origin: u64,
    /// Each block's offset, and its position in the store.
    blocks: Mutex<Vec<(u64, u64)>>,
}

impl History {
    /// For a stream whose first block has this number and position.
    pub(super) fn new(store: Store, first: u64, position: u64) -> Self {
        let origin = if matches!(store, Store::Spool(_) | Store::Memory(_)) { position } else { 0 };
        Self { store, first, origin, blocks: Mutex::default() }
    }

    /// Whether the records are read from the output itself, which must then be flushed.
    pub(super) fn reads_output(&self) -> bool {
        matches!(self.store, Store::Output(..))
    }

    /// Adds the next block. Its `payload` matters only to a store that keeps copies.
    pub(super) fn add(&self, offset: u64, position: u64, header: RecordHeader, payload: &[u8]) -> Result<()> {
        let position = position - self.origin;
        self.store.write(position, &header.to_bytes())?;
        self.store.write(position + MAX_HEADER_LEN as u64, payload)?;
        lock(&self.blocks).push((offset, position));
        Ok(())
    }

    /// Decodes the own bytes of the block at `offset`.
    pub(super) fn load(&self, decoder: &RecordDecoder, resources: Resources, offset: u64) -> Result<OwnBytes> {
        let (number, position) = {
            let blocks = lock(&self.blocks);
            let number = blocks.binary_search_by_key(&offset, |block| block.0).map_err(|_| no_such_source())?;
            (self.first + number as u64, blocks[number].1)
        };
        let mut bytes = [0; MAX_HEADER_LEN];
        self.store.read(position, &mut bytes)?;
        let header = RecordHeader::parse(&bytes)?;
        let fields = header.block.ok_or_else(no_such_source)?;
        let record_len = header.record_len();
        let location =
            BlockLocation { number, offset, size: fields.size, position: self.origin + position, record_len };
        let block = Block { header, fields, location };
        resources.admit(block.cost()).map_err(|error| error.at(location))?;
        let mut payload = decoder.payloads.take();
        payload.reset(header.payload_len as usize)?;
        self.store.read(position + MAX_HEADER_LEN as u64, &mut payload)?;
        load_own(decoder, &block, Chunk::Read(payload))
    }
}
