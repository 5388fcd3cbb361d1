//! The 1987 coder against the published figures, and on bad input.

use arcz::ErrorKind;
use arcz::classic::cacm87::{Decoder, EOF, Encoder, EnglishModel, Precision, RankedModel, compress, decompress};
use arcz::coding::{Model, StaticModel};
use sha2::{Digest, Sha256};
use std::io::{self, Read, Write};
use testkit::samples;

fn assert_stream(input: &[u8], length: usize, sha256: &str) {
    let stream = compress(input, Vec::new()).unwrap();
    let digest: String = Sha256::digest(&stream).iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!((stream.len(), digest.as_str()), (length, sha256));
    assert!(decompress(&stream[..], Vec::new()).unwrap() == input);
}

/// Codes `bytes` and the end symbol, checks that they come back and that a cut is noticed, and gives the stream.
fn round_trip(bytes: &[u8], model: impl Model + Clone, precision: Precision) -> Vec<u8> {
    let symbols = || bytes.iter().map(|&byte| byte.into()).chain([EOF]);
    let (mut encoder, mut learning) = (Encoder::new(Vec::new(), precision), model.clone());
    symbols().for_each(|symbol| encoder.encode(&mut learning, symbol).unwrap());
    let stream = encoder.finish().unwrap();
    let decode = |stream: &[u8]| {
        let (mut decoder, mut model) = (Decoder::new(stream, precision)?, model.clone());
        let decoded = symbols().map(|_| decoder.decode(&mut model)).collect::<arcz::Result<Vec<_>>>()?;
        decoder.finish().map(|()| decoded)
    };
    assert!(decode(&stream).unwrap().into_iter().eq(symbols()));
    assert!(decode(&stream[..stream.len() - 1]).is_err());
    stream
}

#[test]
fn table_ii_comes_out_bit_for_bit() {
    let alphabet: Vec<u8> = (b'a'..=b'z').cycle().take(100_000).collect();
    assert_stream(&alphabet, 59_292, "5cb5011d88f7070eaafa5bba53d88802e5101b352999d121ba99c58944ee8f55");
    let skew = b"aaabaaaaac".repeat(10_000);
    assert_stream(&skew, 12_092, "f1670d50e648011a069a890a794c02ff5d842fe14c50fb1d2f2345caef4e844d");
    assert_eq!(compress(io::empty(), Vec::new()).unwrap(), [0x00, 0x02]);
}

#[test]
#[ignore = "needs the Calgary corpus's book1, named by BOOK1"]
fn book1_comes_out_bit_for_bit() {
    let book = std::fs::read(std::env::var_os("BOOK1").expect("BOOK1 names the file")).unwrap();
    assert_stream(&book, 436_883, "0e2e82fc5fc869302af84181efa33c34d4e999cec2865bee06e36f787b134eac");
}

#[test]
fn the_checked_encoder_writes_what_compress_does() {
    for (name, bytes) in samples::all(20_000) {
        let stream = round_trip(&bytes, RankedModel::default(), Precision::PAPER);
        assert!(stream == compress(&bytes[..], Vec::new()).unwrap(), "{name}");
    }
}

#[test]
fn the_english_model_is_the_published_one() {
    let model = EnglishModel::default();
    assert_eq!(model.total(), 8000);
    assert_eq!([0, EOF, EOF + 1].map(|symbol| model.interval(symbol)), [Some(7999..8000), Some(0..1), None]);
    let count = |byte: u8| model.interval(byte.into()).unwrap().len();
    assert_eq!([b'\n', b' ', b'e', b'T', 200].map(count), [124, 1236, 744, 29, 1]);
    let prose = b"a model that never learns is still a fair guess at a line of plain english\n".repeat(20);
    assert!(8 * round_trip(&prose, model.clone(), Precision::PAPER).len() < 9 * prose.len() / 2);
    round_trip(&samples::random(3000, 1), model, Precision::PAPER);
}

#[test]
fn every_allowed_precision_works_and_no_other_is_taken() {
    let bytes = samples::mixed(1500, 5);
    for code_bits in (0..=34).chain([u32::MAX]) {
        for count_bits in (0..=34).chain([u32::MAX]) {
            let allowed = code_bits <= 32 && count_bits >= 1 && u64::from(count_bits) + 2 <= code_bits.into();
            let precision = Precision::new(code_bits, count_bits);
            assert_eq!(precision.is_ok(), allowed, "c = {code_bits}, f = {count_bits}");
            let Ok(precision) = precision else { continue };
            match RankedModel::new(precision) {
                Ok(model) => drop(round_trip(&bytes, model, precision)),
                Err(_) => assert!(count_bits < 9),
            }
        }
    }
}

#[test]
fn the_narrowest_symbol_fits_in_the_narrowest_region() {
    let mut rng = fastrand::Rng::with_seed(3);
    for code_bits in 4..=32 {
        let precision = Precision::new(code_bits, code_bits - 2).unwrap();
        let half = precision.max_total() / 2;
        // The middle symbol straddles the midpoint, so long runs of it pile up underflow bits.
        let mut model = StaticModel::new(&[half, 1, half]).unwrap();
        let symbols: Vec<usize> = [1; 200].into_iter().chain((0..2000).map(|_| rng.usize(..3))).collect();
        let mut encoder = Encoder::new(Vec::new(), precision);
        symbols.iter().for_each(|&symbol| encoder.encode(&mut model, symbol).unwrap());
        let stream = encoder.finish().unwrap();
        let mut decoder = Decoder::new(&stream[..], precision).unwrap();
        assert!(symbols.iter().all(|&symbol| decoder.decode(&mut model).unwrap() == symbol), "c = {code_bits}");
        decoder.finish().unwrap();
    }
}

#[test]
fn a_total_beyond_the_precision_is_refused() {
    let mut model = StaticModel::new(&[16_383, 1]).unwrap();
    let refused = Encoder::new(Vec::new(), Precision::PAPER).encode(&mut model, 0);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidArgument);
    let refused = Decoder::new(&[0, 2][..], Precision::PAPER).unwrap().decode(&mut model);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn every_cut_and_every_addition_is_an_error() {
    for (name, bytes) in (0..40).chain([400]).flat_map(samples::all) {
        let stream = compress(&bytes[..], Vec::new()).unwrap();
        for cut in 0..stream.len() {
            assert!(decompress(&stream[..cut], io::sink()).is_err(), "{name}, cut at {cut}");
        }
        let longer = [&stream[..], &[0]].concat();
        assert_eq!(decompress(&longer[..], io::sink()).unwrap_err().kind(), ErrorKind::Corrupt, "{name}");
    }
}

#[test]
fn only_what_the_encoder_writes_is_accepted() {
    for length in 0..8 {
        let stream = compress(&samples::text(length, 1)[..], Vec::new()).unwrap();
        let mut accepted = 0;
        for ending in (0..=u16::MAX).filter(|ending| length == 0 || ending % 256 == u16::from(stream[stream.len() - 2]))
        {
            let changed = [&stream[..stream.len() - 2], &ending.to_le_bytes()].concat();
            if let Ok(bytes) = decompress(&changed[..], Vec::new()) {
                assert_eq!(compress(&bytes[..], Vec::new()).unwrap(), changed);
                accepted += 1;
            }
        }
        assert!(accepted > 0);
    }
}

#[test]
fn no_input_expands_beyond_the_bound() {
    let densest = compress(io::repeat(0).take(1 << 20), Vec::new()).unwrap();
    let junk = (0..200).map(|seed| samples::random(seed * 7, seed as u64));
    for stream in junk.chain([densest, vec![0; 3000], vec![0xff; 3000]]) {
        let mut output = Vec::new();
        let _ = decompress(&stream[..], &mut output);
        assert!(output.len() <= 360 * stream.len());
    }
}

/// Fails its first call, and takes anything after that.
#[derive(Debug, Default)]
struct FailsOnce(bool);

impl Write for FailsOnce {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if std::mem::replace(&mut self.0, true) { Ok(bytes.len()) } else { Err(io::ErrorKind::StorageFull.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for FailsOnce {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.write(&[])
    }
}

#[test]
fn failures_of_input_and_output_are_reported_and_stick() {
    let bytes = samples::random(20_000, 1);
    let stream = compress(&bytes[..], Vec::new()).unwrap();
    assert_eq!(compress(FailsOnce::default(), Vec::new()).unwrap_err().kind(), ErrorKind::Read);
    assert_eq!(compress(&b"x"[..], FailsOnce::default()).unwrap_err().kind(), ErrorKind::Write);
    assert_eq!(decompress(&stream[..], FailsOnce::default()).unwrap_err().kind(), ErrorKind::Write);

    let (mut encoder, mut model) = (Encoder::new(FailsOnce::default(), Precision::PAPER), RankedModel::default());
    let failed: Vec<_> = bytes.iter().map(|&byte| encoder.encode(&mut model, byte.into()).is_err()).collect();
    assert!(!failed[0] && failed.is_sorted() && failed[failed.len() - 1]);
    assert_eq!(encoder.finish().unwrap_err().kind(), ErrorKind::Write);

    let input = stream[..100].chain(FailsOnce::default()).chain(&stream[100..]);
    let (mut decoder, mut model) = (Decoder::new(input, Precision::PAPER).unwrap(), RankedModel::default());
    let decoded: Vec<u8> = (0..200).filter_map(|_| decoder.decode(&mut model).ok()).map(|byte| byte as u8).collect();
    assert!(decoded.len() < 100 && bytes.starts_with(&decoded));
}
