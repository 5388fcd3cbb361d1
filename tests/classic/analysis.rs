//! Howard and Vitter's results, and the Huffman yardsticks.

use arcz::classic::{Analysis, adaptive_huffman_bits, analyze};
use testkit::samples;

/// The symbols between halvings: the paper's `B`.
const BLOCK: f64 = 8192.0;

fn analyses() -> impl Iterator<Item = (&'static str, Analysis)> {
    [0, 1, 300, 100_000].into_iter().flat_map(samples::all).map(|(name, bytes)| (name, analyze(&bytes[..]).unwrap()))
}

#[track_caller]
fn assert_close(a: f64, b: f64) {
    assert!((a - b).abs() < 1e-5, "{a} is not {b}");
}

#[test]
fn a_short_message_matches_sums_on_paper() {
    // a 5, b 2, r 2, c 1, d 1.
    let found = analyze(&b"abracadabra"[..]).unwrap();
    assert_eq!((found.bytes, found.distinct, found.huffman), (11, 5, 23.0));
    assert_close(found.order0, 5.0 * 2.2f64.log2() + 4.0 * 5.5f64.log2() + 2.0 * 11f64.log2());
    // Only after `a` is there any doubt: b, c, d, b.
    assert_close(found.order1, 6.0);
    // 11! / (5! 2! 2!) orders.
    assert_close(found.decrementing, 83_160f64.log2());
}

#[test]
fn adaptive_equals_decrementing_plus_the_cost_of_the_model() {
    for (name, found) in analyses() {
        assert_close(found.adaptive, found.decrementing + found.model_cost);
        assert!(found.order1 <= found.order0 + 1e-6 && found.order0 <= found.huffman, "{name}");
        assert!(found.huffman <= found.order0 + found.bytes as f64, "{name}");
        // Decrementing always wins, except on a single repeated letter.
        assert_eq!(found.decrementing < found.order0 - 1e-6, found.distinct > 1, "{name}");
    }
}

#[test]
fn the_weighted_entropy_is_within_the_bounds_of_the_scaling_theorem() {
    for (name, found) in analyses().filter(|(_, found)| found.bytes > 0) {
        let (blocks, distinct) = ((found.bytes as f64 / BLOCK).ceil(), found.distinct as f64);
        let error = (found.scaled - found.weighted_entropy) / blocks;
        assert!(-distinct < error && error < distinct * (BLOCK / distinct).log2(), "{name}: {error} bits a block");
    }
}

#[test]
fn scaling_costs_a_little_on_even_data_and_gains_on_shifting_data() {
    let even = analyze(&samples::text(200_000, 1)[..]).unwrap();
    assert!(even.adaptive < even.scaled && even.scaled < 1.01 * even.adaptive);
    let shifting = analyze(&[samples::text(100_000, 1), samples::numbers(100_000, 1)].concat()[..]).unwrap();
    assert!(shifting.scaled < 0.95 * shifting.adaptive);
}

#[test]
fn rounding_the_end_symbol_and_integer_arithmetic_cost_next_to_nothing() {
    for (name, found) in analyses() {
        let bytes = found.bytes as f64;
        assert!((found.rounded - found.scaled).abs() <= bytes * 256.0 / (2.0 * BLOCK), "{name}");
        // Up to 14 bits to send it, and 6 more to keep room for it while the total is still below a block.
        let eof = found.with_eof - found.rounded;
        assert!(0.0 < eof && eof < bytes / (BLOCK * 2f64.ln()) + 14.0 + 6.0, "{name}: {eof}");
        // Two bits end the stream, and up to eight fill its last byte.
        let arithmetic = found.coded - found.with_eof;
        assert!(arithmetic.abs() < 1e-3 * bytes + 11.0, "{name}: {arithmetic}");
    }
}

#[test]
fn adaptive_huffman_coding_comes_close_to_table_iv() {
    let alphabet: Vec<u8> = (b'a'..=b'z').cycle().take(100_000).collect();
    for (bytes, published) in [(b"aaabaaaaac".repeat(10_000), 16_257), (alphabet, 60_127)] {
        let size = adaptive_huffman_bits(&bytes).div_ceil(8);
        assert!(size.abs_diff(published) < 20, "{size} bytes, against {published}");
    }
    assert_eq!([&b""[..], b"a", b"aaa", b"ab"].map(adaptive_huffman_bits), [0, 8, 10, 17]);
}
