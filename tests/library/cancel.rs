//! Every kind of job stops when it is cancelled, and leaves nothing that looks whole.

use crate::support::{BLOCK, Store, reader, small_blocks};
use arcz::tree::{Archiver, Extractor};
use arcz::{Archive, Decoder, Encoder, ErrorKind, Input, Options, Result};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use testkit::{Sandbox, samples};

/// Options that cancel once three blocks are done.
fn cancelling() -> Options {
    let done = Arc::new(AtomicU64::new(0));
    let seen = Arc::clone(&done);
    let options = small_blocks().on_progress(move |totals| {
        assert!(totals.original < 4 * BLOCK as u64, "the job went on");
        done.store(totals.original, Relaxed);
    });
    options.cancel_if(move || seen.load(Relaxed) >= 3 * BLOCK as u64)
}

#[track_caller]
fn assert_cancelled<T>(outcome: Result<T>) {
    assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
}

#[test]
fn compression_stops_and_the_archive_reads_as_truncated() {
    let data = samples::text(50 * BLOCK, 1);
    let [mut first, mut second, mut third] = Default::default();
    assert_cancelled(arcz::compress_into(&data, &mut first, &cancelling()));
    assert_cancelled(arcz::compress_stream(reader(&data), &mut second, &cancelling()));
    let mut encoder = Encoder::<&mut Vec<u8>>::new(&mut third, &cancelling()).unwrap();
    assert_cancelled(encoder.write_all(&data).map_err(Into::into));
    assert_cancelled(encoder.finish());
    for archive in [first, second, third] {
        assert_eq!(arcz::decompress(&archive, &Options::new()).unwrap_err().kind(), ErrorKind::Truncated);
    }
}

#[test]
fn every_reader_stops() {
    let archive = arcz::compress(&samples::text(50 * BLOCK, 2), &small_blocks()).unwrap();
    assert_cancelled(arcz::decompress(&archive, &cancelling()));
    assert_cancelled(arcz::decompress_stream(reader(&archive), io::sink(), &cancelling()));
    assert_cancelled(io::read_to_string(Decoder::new(&archive[..], &cancelling())).map_err(Into::into));
    assert_cancelled(arcz::recover(reader(&archive[..archive.len() - 1]), io::sink(), &cancelling()));
    let opened = Archive::from_bytes(archive, &cancelling()).unwrap();
    assert_cancelled(opened.copy_range(0..u64::MAX, io::sink()));
    assert_cancelled(opened.read_at(&mut [0], 0));
}

#[test]
fn recovery_stops_before_it_has_fetched_every_header() {
    let store = Store::new(arcz::compress(&samples::random(100 * BLOCK, 5), &small_blocks()).unwrap());
    assert_cancelled(arcz::recover(store.input(), io::sink(), &Options::new().cancel_if(|| true)));
    assert_eq!(store.take_reads().len(), 2, "only the two ends are read, to find the index");
}

#[test]
fn trees_stop_and_leave_no_part_of_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("f", samples::text(50 * BLOCK, 3));
    let create = |options: &Options| {
        let mut archive = Vec::new();
        Archiver::new(options).relative_to(sandbox.path("")).create(["f"], &mut archive, drop).map(|_| archive)
    };
    assert_cancelled(create(&cancelling()));
    let archive = create(&small_blocks()).unwrap();
    let extractor = || Extractor::new(&cancelling());
    for extractor in [extractor(), extractor().only("f"), extractor().recover(true)] {
        assert_cancelled(extractor.extract(reader(&archive), sandbox.path("out"), drop));
        assert!(sandbox.paths("out").is_empty());
    }
    let opened = Archive::from_bytes(archive, &Options::new()).unwrap();
    assert_cancelled(Extractor::new(&Options::new().cancel_if(|| true)).list(&opened, |_| Ok(()), drop));
}

#[test]
fn a_job_that_waits_on_a_silent_pipe_stops() {
    let jobs: [fn(Input, &Options) -> Result<()>; 4] = [
        |input, options| arcz::compress_stream(input, io::sink(), options).map(drop),
        |input, options| arcz::decompress_stream(input, io::sink(), options).map(drop),
        |input, options| arcz::recover(input, io::sink(), options).map(drop),
        |input, options| Archive::from_input(input, options).map(drop),
    ];
    for job in jobs {
        let (silent, _writer) = io::pipe().unwrap();
        let calls = AtomicU64::new(0);
        assert_cancelled(job(
            Input::from_reader(silent),
            &Options::new().cancel_if(move || calls.fetch_add(1, Relaxed) > 1),
        ));
    }
}

#[test]
fn a_job_that_is_never_cancelled_gives_the_same_bytes() {
    let (data, options) = (samples::text(700_000, 4), small_blocks().cancel_if(|| false));
    let (mut archive, mut output) = (Vec::new(), Vec::new());
    arcz::compress_stream(reader(&data), &mut archive, &options).unwrap();
    assert!(archive == arcz::compress(&data, &small_blocks()).unwrap());
    arcz::decompress_stream(reader(&archive), &mut output, &options).unwrap();
    assert!(output == data);
}
