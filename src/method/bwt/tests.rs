use super::*;
use fastrand::Rng;
use testkit::samples;

fn encoded(level: u8, block: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    BwtEncoder::default().encode(Backend::default(), level, block, &mut payload).unwrap();
    payload
}

fn decoded(backend: Backend, payload: &[u8], len: usize) -> Result<Vec<u8>> {
    let mut block = vec![0xaa; len];
    BwtDecoder::default().decode(backend, payload, &mut block).map(|()| block)
}

/// The payload's length, once it has been seen to come back.
fn round_trip(level: u8, block: &[u8]) -> usize {
    let payload = encoded(level, block);
    assert!(decoded(Backend::default(), &payload, block.len()).unwrap() == block, "-{level}, {} bytes", block.len());
    payload.len()
}

#[test]
fn short_blocks_come_back_through_reused_scratch() {
    let (mut encoder, mut decoder, backend) = (BwtEncoder::default(), BwtDecoder::default(), Backend::default());
    for len in (0..140).chain([255, 256, 257, 1000]).rev() {
        for (name, block) in samples::all(len) {
            for level in [7, 9] {
                let (mut payload, mut back) = (vec![1], vec![0; len]);
                encoder.encode(backend, level, &block, &mut payload).unwrap();
                assert!(payload[1..] == encoded(level, &block), "{name}, {len} bytes: the scratch shows");
                decoder.decode(backend, &payload[1..], &mut back).unwrap();
                assert!(back == block, "{name}, {len} bytes");
            }
        }
    }
}

#[test]
fn every_back_end_writes_and_reads_the_same_bytes() {
    for (name, block) in samples::all(20_000) {
        for level in [7, 9] {
            let expected = encoded(level, &block);
            for backend in Backend::available() {
                let mut payload = Vec::new();
                BwtEncoder::default().encode(backend, level, &block, &mut payload).unwrap();
                assert!(payload == expected, "{name} differs on {backend}");
                assert!(decoded(backend, &payload, block.len()).unwrap() == block, "{name} on {backend}");
            }
        }
    }
}

#[test]
fn lengths_around_a_cursors_stretch_come_back() {
    let text = samples::text(140_000, 1);
    for len in [65_535, 65_536, 65_537, 65_600, 131_071, 131_072, 131_073] {
        round_trip(7, &text[..len]);
    }
}

#[test]
fn repeats_reach_across_parts() {
    let (part_len, mut block) = (settings(7, 0).1, samples::random(2_200_000, 1));
    assert!(block.len() > longest_last_part(part_len));
    block.extend_from_within(..500_000);
    block.extend(samples::text(100_000, 1));
    assert!(round_trip(7, &block) < 2_290_000);
}

#[test]
fn the_models_compress_and_never_expand() {
    let text = samples::text(100_000, 1);
    let (fast, mixed) = (round_trip(7, &text), round_trip(9, &text));
    assert!(mixed < fast && fast < text.len() / 3, "{mixed}, {fast}");
    for len in [50_000, 200_000] {
        assert!(round_trip(9, &samples::random(len, 1)) <= len + 7);
    }
    for period in [1, 2, 3, 7, 63, 64, 65, 1000] {
        assert!(round_trip(7, &samples::periodic(1 << 20, period)) < 300 + 3 * period, "period {period}");
    }
}

#[test]
fn a_repeat_longer_than_the_longest_code_is_split() {
    assert!(round_trip(7, &vec![0; (1 << 24) + 5000]) < 100);
}

#[test]
fn long_runs_of_sorted_bytes_come_back() {
    let mut rng = Rng::with_seed(1);
    let block: Vec<_> = (0..20_000).flat_map(|_| [b'q', b'u', rng.u8(..)]).collect();
    assert!(round_trip(7, &block).max(round_trip(9, &block)) < 21_500);
}

#[test]
fn damage_gives_an_error_or_other_bytes_but_no_panic() {
    let mut rng = Rng::with_seed(1);
    let block = [samples::text(1500, 1), samples::mixed(2000, 2), samples::text(1500, 1)].concat();
    for level in [7, 9] {
        let payload = encoded(level, &block);
        for cut in (0..payload.len()).step_by(7) {
            assert!(decoded(Backend::default(), &payload[..cut], block.len()).is_err(), "cut at {cut}");
        }
        assert!(decoded(Backend::default(), &[&payload[..], &[0]].concat(), block.len()).is_err());
        assert!(decoded(Backend::default(), &payload, block.len() + 1).is_err());
        for _ in 0..600 {
            let mut damaged = payload.clone();
            // The headers are at the front, so damage leans that way.
            let reach = rng.usize(1..=damaged.len());
            damaged[rng.usize(..reach)] ^= rng.u8(1..);
            let [portable, fastest] =
                [Backend::PORTABLE, Backend::default()].map(|b| decoded(b, &damaged, block.len()).ok());
            assert!(portable == fastest, "the back ends disagree about damage");
        }
    }
}
