//! `Encoder` and `Decoder` over readers and writers that stall, stutter and fail.

use crate::support::{BLOCK, Sample, flipped, flushed, reader, small_blocks};
use arcz::{Decoder, Encoder, Error, ErrorKind, Input, Options};
use std::io::{self, BufRead, Read, Write};
use testkit::samples;

/// Moves a few bytes at a time, and is interrupted every third call.
struct Stutter<T>(T, usize);

impl<T> Stutter<T> {
    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        self.1 += 1;
        if self.1.is_multiple_of(3) { Err(io::ErrorKind::Interrupted.into()) } else { Ok(wanted.min(1 + self.1 % 61)) }
    }
}

impl<R: Read> Read for Stutter<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.allowance(out.len()).and_then(|len| self.0.read(&mut out[..len]))
    }
}

impl<W: Write> Write for Stutter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.allowance(bytes.len()).and_then(|len| self.0.write(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Fails once, at the first call that finds no `room` left or at the first flush, and then works again.
struct Hiccup {
    room: usize,
    error: Option<io::Error>,
}

impl Hiccup {
    fn new(room: usize, error: impl Into<io::Error>) -> Self {
        Self { room, error: Some(error.into()) }
    }
}

impl Write for Hiccup {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.room == 0 {
            return self.flush().map(|()| bytes.len());
        }
        let len = bytes.len().min(self.room);
        self.room -= len;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }
}

impl Read for Hiccup {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.flush().map(|()| 0)
    }
}

fn sample() -> Sample {
    Sample::new(arcz::compress(&samples::text(6 * BLOCK + 9, 1), &small_blocks()).unwrap())
}

#[test]
fn short_and_interrupted_calls_lose_nothing() {
    let Sample { archive, data, .. } = sample();
    let mut encoder = Encoder::new(Stutter(Vec::new(), 0), &small_blocks()).unwrap();
    encoder.write_all(&data).unwrap();
    assert!(encoder.finish().unwrap().0 == archive);

    let (input, mut output) = (Input::from_reader(Stutter(io::Cursor::new(data.clone()), 0)), Stutter(Vec::new(), 0));
    arcz::compress_stream(input, &mut output, &small_blocks()).unwrap();
    assert!(output.0 == archive);

    let (joined, mut output) = ([&archive[..], &[0; 77], &archive].concat(), Vec::new());
    Stutter(Decoder::new(Stutter(&joined[..], 0), &Options::new()), 0).read_to_end(&mut output).unwrap();
    assert!(output == data.repeat(2));
}

#[test]
fn a_decoder_gives_lines_across_blocks_and_stays_at_its_end() {
    let Sample { archive, data, .. } = sample();
    let mut decoder = Decoder::new(&archive[..], &Options::new());
    assert!((&mut decoder).lines().map(Result::unwrap).eq(data.lines().map(Result::unwrap)));
    assert_eq!([decoder.read(&mut [0; 9]).unwrap(), decoder.read(&mut [0; 9]).unwrap()], [0, 0]);
}

#[test]
fn what_is_flushed_can_be_read_without_waiting_for_more() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("the decoder waits for bytes that the writer has not sent")
        }
    }
    let (data, mut encoder) = (samples::text(200_000, 2), Encoder::new(Vec::new(), &small_blocks()).unwrap());
    let mut sent = 0;
    for len in [1, 1, 0, 500, 500, BLOCK, 5 * BLOCK + 1, 3] {
        encoder.write_all(&data[sent..][..len]).and_then(|()| encoder.flush()).unwrap();
        sent += len;
        let mut output = vec![0; sent];
        Decoder::new(encoder.get_ref().chain(Stalled), &Options::new()).read_exact(&mut output).unwrap();
        assert!(output == data[..sent]);
        assert_eq!(arcz::decompress(encoder.get_ref(), &Options::new()).unwrap_err().kind(), ErrorKind::Truncated);
    }
    assert!(arcz::decompress(&encoder.finish().unwrap(), &Options::new()).unwrap() == data[..sent]);
    assert_eq!(flushed(["", ""], &Options::new()), arcz::compress(b"", &Options::new()).unwrap());
}

#[test]
fn a_decoder_gives_the_blocks_before_a_fault_and_then_fails_for_ever() {
    let sample = sample();
    let third = &sample.blocks[2];
    let damaged = flipped(&sample.archive, third.record.end - 1);
    let (before, after) = sample.archive.split_at(third.record.end - 1);
    let broken = before.chain(Hiccup::new(0, io::Error::from_raw_os_error(libc::EIO))).chain(after);
    let inputs: [(Box<dyn Read>, _, _); 2] =
        [(Box::new(&damaged[..]), ErrorKind::Corrupt, None), (Box::new(broken), ErrorKind::Read, Some(libc::EIO))];
    for (input, kind, code) in inputs {
        let (mut decoder, mut output) = (Decoder::new(input, &Options::new().threads(3)), Vec::new());
        let first = Error::from(decoder.read_to_end(&mut output).unwrap_err());
        assert_eq!((first.kind(), first.io_error().and_then(io::Error::raw_os_error)), (kind, code));
        assert!(output == sample.data[..third.original.start]);
        for _ in 0..9 {
            assert_eq!(decoder.read(&mut [0; 9]).unwrap_err().to_string(), first.to_string());
        }
    }
}

#[test]
fn one_failed_write_fails_the_archive() {
    let Sample { archive, data, .. } = sample();
    let options = small_blocks().threads(2);
    for room in (0..archive.len()).step_by(archive.len() / 9).chain([archive.len() - 1, archive.len()]) {
        let output = || Hiccup::new(room, io::ErrorKind::StorageFull);
        let mut encoder = Encoder::new(output(), &options).unwrap();
        if encoder.write_all(&data).is_err() {
            assert!(encoder.write(b"more").is_err() && encoder.flush().is_err());
        }
        let errors = [
            encoder.finish().err(),
            arcz::compress_into(&data, output(), &options).err(),
            arcz::compress_stream(reader(&data), output(), &options).err(),
            arcz::decompress_stream(reader(&archive), output(), &options).err(),
            arcz::recover(reader(&archive), output(), &options).err(),
            crate::support::open(&archive).unwrap().copy_range(0..u64::MAX, output()).err(),
        ];
        for error in errors.map(Option::unwrap) {
            assert_eq!(
                (error.kind(), error.io_error().unwrap().kind()),
                (ErrorKind::Write, io::ErrorKind::StorageFull)
            );
        }
    }
}

#[test]
fn a_failed_read_leaves_no_archive_that_looks_whole() {
    let data = samples::text(3 * BLOCK, 3);
    for len in [0, 100, BLOCK, 3 * BLOCK] {
        let input = io::Cursor::new(data[..len].to_vec()).chain(Hiccup::new(0, io::ErrorKind::TimedOut));
        let mut archive = Vec::new();
        let error = arcz::compress_stream(Input::from_reader(input), &mut archive, &small_blocks()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Read);
        assert!(arcz::decompress(&archive, &Options::new()).is_err());
    }
}

/// A repeated error must not be `Interrupted`, or `write_all` and its like would try again for ever.
#[test]
fn a_lasting_failure_does_not_invite_another_try() {
    let mut encoder = Encoder::new(Hiccup::new(usize::MAX, io::ErrorKind::Interrupted), &Options::new()).unwrap();
    encoder.flush().unwrap_err();
    assert_eq!(encoder.write(b"more").unwrap_err().kind(), io::ErrorKind::Other);

    let mut decoder = Decoder::new(Hiccup::new(0, io::ErrorKind::WouldBlock), &Options::new());
    decoder.read(&mut [0; 9]).unwrap_err();
    assert_eq!(decoder.read(&mut [0; 9]).unwrap_err().kind(), io::ErrorKind::Other);
}
