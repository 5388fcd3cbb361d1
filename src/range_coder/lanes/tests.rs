use super::*;
use crate::model::counts::count;
use crate::model::table::Table;
use testkit::samples;

/// Three runs, one with each kind of context. Their tables differ, and each can code every symbol of the run.
fn models<'a>(symbols: &'a [u8], tables: &'a [Table]) -> [(&'a [u8], LaneModel<'a>); 3] {
    let choices = std::array::from_fn(|nibble| (nibble % 2) as u8);
    [
        (symbols, LaneModel { tables: &tables[..1], choices: [0; 16], context: Context::None }),
        (symbols, LaneModel { tables, choices, context: Context::Beside(symbols) }),
        (symbols, LaneModel { tables, choices, context: Context::Previous }),
    ]
}

fn tables(symbols: &[u8]) -> [Table; 2] {
    let counts = count(symbols);
    [Table::fit(&counts), Table::fit(&counts.map(|count| count.min(1)))]
}

fn encode(backend: Backend, lanes: usize, runs: [(&[u8], LaneModel); 3], riders: &[u8]) -> Vec<u8> {
    let mut encoder = LaneEncoder::default();
    let (head, words) = encoder.encode(backend, lanes, runs.into_iter(), riders).unwrap();
    [&head, words].concat()
}

#[test]
fn every_kernel_writes_the_same_bytes_and_reads_them_back() {
    for len in [1, 63, 64, 65, 127, 128, 129, 256, 257, 20_001] {
        for (kind, symbols) in samples::all(len) {
            let tables = tables(&symbols);
            let runs = models(&symbols, &tables);
            for lanes in [1, 2, 4, 8, 16, 32, 64, 128] {
                let riders = samples::random(2 * lanes - len % 2, 5);
                let coded = encode(Backend::PORTABLE, lanes, runs, &riders);
                // Enough bytes after the stream to be read in place, or too few.
                let followed = [&coded[..], &samples::random(255 + len % 2, 8)].concat();
                for backend in Backend::available() {
                    let case = format!("{backend}, {lanes} lanes, {len} bytes of {kind}");
                    assert!(encode(backend, lanes, runs, &riders) == coded, "{case}");
                    let mut decoder = LaneDecoder::new(lanes, &followed, coded.len()).unwrap();
                    for (_, model) in &runs {
                        let mut back = vec![0xaa; len];
                        decoder.decode(backend, model, &mut Slots::default(), &mut back).unwrap();
                        assert!(back == symbols, "{case}");
                    }
                    let mut back = vec![0; riders.len()];
                    decoder.finish(&mut back).unwrap();
                    assert_eq!(back, riders, "{case}");
                }
            }
        }
    }
}

#[test]
fn noise_and_short_streams_end_in_errors() {
    let symbols = samples::text(5000, 6);
    let tables = tables(&symbols);
    for backend in Backend::available() {
        for (lanes, len) in [(4, 16), (4, 999), (64, 256), (64, 9001), (128, 513), (128, 20_000)] {
            let (noise, slots) = (samples::random(len, 7), &mut Slots::default());
            let mut decoder = LaneDecoder::new(lanes, &noise, len).unwrap();
            let decoded =
                models(&symbols, &tables).map(|(_, model)| decoder.decode(backend, &model, slots, &mut [0; 5000]));
            assert!(decoded.iter().any(Result::is_err) || decoder.finish(&mut []).is_err());
        }
    }
}
