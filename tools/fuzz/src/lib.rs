//! What the fuzz targets share. They use the public API alone, and forge checksums instead of switching them off.

use arcz::{Backend, Error, ErrorKind, Input, Options};
use testkit::container::{Record, stored, stream};
use std::io::{self, Write};

/// Past the length from which the adaptive method runs four coders, and the static one has a third segment.
const LARGEST_BLOCK: u32 = 300_000;
/// The methods that may sort.
const SORTING: [u8; 2] = [5, 8];

/// `input` is a filter, a block's size in three bytes, and a payload for `method`.
pub fn decode_block(method: u8, input: &[u8]) {
    let [filter, a, b, c, payload @ ..] = input else { return };
    let size = (u32::from_le_bytes([*a, *b, *c, 0]) % LARGEST_BLOCK).max(payload.len() as u32);
    let archive = stream(0, &[Record { method, filter: *filter, size, ..stored(payload) }]);
    // The hash is wrong, but it is the last thing checked, and the decoded bytes are then in the buffer.
    let decoded = Backend::available().into_iter().zip(1..).filter_map(|(backend, stale)| {
        let mut out = vec![stale; size as usize];
        let error = arcz::decompress_into(&archive, &mut out, &Options::new().backend(backend)).err()?;
        expect_orderly(&error);
        error.to_string().ends_with("the decoded data fails its checksum").then_some(out)
    });
    let decoded: Vec<_> = decoded.collect();
    // The BWT format leaves open what an unsound payload decodes to.
    assert!(SORTING.contains(&method) || decoded.windows(2).all(|pair| pair[0] == pair[1]), "the back ends disagree");
}

/// Every back end writes the same archive of `data`, and reads it back.
pub fn round_trip(data: &[u8], options: &Options) {
    let backends = Backend::available().into_iter().map(|backend| options.clone().backend(backend));
    let mut first = None;
    for options in backends {
        let archive = arcz::compress(data, &options).unwrap();
        assert!(*first.get_or_insert_with(|| archive.clone()) == archive, "{options:?}");
        assert!(arcz::decompress(&archive, &options).unwrap() == data, "{options:?}");
    }
}

/// Workers turn their panics into errors.
pub fn expect_orderly(error: &Error) {
    assert_ne!(error.kind(), ErrorKind::Internal, "{error}");
}

pub fn orderly<T>(outcome: Result<T, impl Into<Error>>) -> Option<T> {
    outcome.map_err(|error| expect_orderly(&error.into())).ok()
}

pub fn reader(bytes: &[u8]) -> Input {
    Input::from_reader(io::Cursor::new(bytes.to_vec()))
}

/// An output that fills up, as a few bytes of archive may stand for exabytes.
#[derive(Default)]
pub struct Bounded(pub Vec<u8>);

impl Bounded {
    pub const ROOM: usize = 1 << 20;
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(&bytes[..bytes.len().min(Self::ROOM - self.0.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
