//! What the tests of the library share: settings to go through, archives of known shape, and every way to read them.

use arcz::{Archive, Decoder, Encoder, Error, Input, Method, Options, ReadAt, Recovery, Result};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use testkit::container;

/// The smallest block size.
pub const BLOCK: usize = 16 << 10;
pub const METHODS: [Method; 4] = [Method::Static, Method::Adaptive, Method::Lz, Method::Bwt];

/// The two methods without levels, tables and the optimal parser by name, and every level.
pub fn settings() -> impl Iterator<Item = Options> {
    let plain = [Method::Static, Method::Adaptive].map(|method| Options::new().method(method));
    let forced = [Options::new().method(Method::Table), Options::new().method(Method::Lz).level(7)];
    plain.into_iter().chain(forced).chain((0..=9).map(|level| Options::new().level(level)))
}

pub fn small_blocks() -> Options {
    Options::new().block_size(BLOCK)
}

/// An archive with a block for each of `parts`.
pub fn flushed<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>, options: &Options) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    for part in parts {
        encoder.write_all(part.as_ref()).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

pub fn open(archive: &[u8]) -> Result<Archive> {
    Archive::from_bytes(archive.to_vec(), &Options::new())
}

pub fn reader(bytes: &[u8]) -> Input {
    Input::from_reader(io::Cursor::new(bytes.to_vec()))
}

pub fn recovered(archive: &[u8]) -> Result<(Vec<u8>, Recovery)> {
    let mut output = Vec::new();
    arcz::recover(reader(archive), &mut output, &Options::new().threads(1)).map(|recovery| (output, recovery))
}

/// What each reader that verifies a whole archive gives, and how it ends.
pub fn read_every_way(archive: &[u8], options: &Options) -> [(Vec<u8>, Result<()>); 4] {
    let attempt = |read: &dyn Fn(&mut Vec<u8>) -> Result<()>| {
        let mut output = Vec::new();
        let outcome = read(&mut output);
        (output, outcome)
    };
    [
        attempt(&|output| arcz::decompress(archive, options).map(|data| *output = data)),
        attempt(&|output| Decoder::new(archive, options).read_to_end(output).map(drop).map_err(Error::from)),
        attempt(&|output| arcz::decompress_stream(reader(archive), output, options).map(drop)),
        attempt(&|output| Archive::from_bytes(archive.to_vec(), options)?.copy_range(0..u64::MAX, output).map(drop)),
    ]
}

/// Bytes in memory, which log each read and fail those that touch `unreachable`.
#[derive(Clone, Default)]
pub struct Store {
    pub bytes: Arc<Vec<u8>>,
    reads: Arc<Mutex<Vec<usize>>>,
    pub unreachable: Arc<Mutex<Range<u64>>>,
}

impl ReadAt for Store {
    fn size(&self) -> io::Result<u64> {
        Ok(self.bytes.len() as u64)
    }

    fn read_exact_at(&self, out: &mut [u8], position: u64) -> io::Result<()> {
        self.reads.lock().unwrap().push(out.len());
        let unreachable = self.unreachable.lock().unwrap().clone();
        if position < unreachable.end && unreachable.start < position + out.len() as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        out.copy_from_slice(&self.bytes[position as usize..][..out.len()]);
        Ok(())
    }
}

impl Store {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { bytes: Arc::new(bytes), ..Self::default() }
    }

    pub fn input(&self) -> Input {
        Input::from_read_at(self.clone()).unwrap()
    }

    pub fn open(&self) -> Archive {
        Archive::from_input(self.input(), &Options::new()).unwrap()
    }

    /// The lengths of the reads since the last call.
    pub fn take_reads(&self) -> Vec<usize> {
        std::mem::take(&mut self.reads.lock().unwrap())
    }
}

/// A sound archive, and what it holds where.
pub struct Sample {
    pub archive: Vec<u8>,
    pub data: Vec<u8>,
    pub blocks: Vec<Block>,
}

pub struct Block {
    pub original: Range<usize>,
    pub record: Range<usize>,
}

impl Sample {
    pub fn new(archive: Vec<u8>) -> Self {
        let narrow = |range: Range<u64>| range.start as usize..range.end as usize;
        let opened = open(&archive).unwrap();
        let blocks =
            opened.blocks().map(|block| Block { original: narrow(block.original), record: narrow(block.compressed) });
        Self { data: arcz::decompress(&archive, &Options::new()).unwrap(), blocks: blocks.collect(), archive }
    }

    /// A few hundred bytes in `count` blocks, all of them coded by `method`.
    pub fn tiny(method: Method, count: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let words = ["in ", "the ", "and ", "that "];
        let parts = (0..count).map(|number| (0..110 + number).map(|_| words[rng.usize(..4)]).collect::<String>());
        let archive = flushed(parts, &Options::new().method(method));
        open(&archive).unwrap().blocks().for_each(|block| assert_eq!(block.coding, method.to_string()));
        Self::new(archive)
    }

    /// Two streams with `padding` between them, and a little after.
    pub fn joined(first: &Self, padding: usize, second: &Self) -> Self {
        Self::new([&first.archive[..], &vec![0; padding], &second.archive, &[0; 3]].concat())
    }

    /// Three stored blocks: the second holds all of `inner`, and another copy runs from it into the third.
    pub fn storing(inner: &[u8]) -> Self {
        let data = [&[b'<'; 50][..], inner, b"|", inner, b">"].concat();
        let (first, rest) = data.split_at(40);
        let (second, third) = rest.split_at(inner.len() * 3 / 2);
        Self::new(container::stream(0, &[first, second, third].map(container::stored)))
    }

    /// The data, with zeros for the blocks that have any byte in `damage`.
    pub fn data_without(&self, damage: Range<usize>) -> Vec<u8> {
        let mut data = self.data.clone();
        let hit = self.blocks.iter().filter(|block| block.record.start < damage.end && damage.start < block.record.end);
        hit.for_each(|block| data[block.original.clone()].fill(0));
        data
    }

    /// The data of the blocks that end within the archive's first `len` bytes.
    pub fn data_before(&self, len: usize) -> &[u8] {
        &self.data[..self.blocks.iter().rfind(|block| block.record.end <= len).map_or(0, |block| block.original.end)]
    }
}

/// `bytes` with one bit changed at `position`, a different one from each byte to the next.
pub fn flipped(bytes: &[u8], position: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[position] ^= 1 << (position % 8);
    bytes
}
