//! Boncelet's block arithmetic code.

use arcz::ErrorKind;
use arcz::classic::boncelet::{BlockCode, Split};
use fastrand::Rng;

const SPLITS: [Split; 3] = [Split::Good, Split::Fast, Split::Optimal];

fn draw(counts: &[u32], length: usize, rng: &mut Rng) -> Vec<usize> {
    let urn: Vec<usize> = counts.iter().enumerate().flat_map(|(symbol, &count)| vec![symbol; count as usize]).collect();
    (0..length).map(|_| urn[rng.usize(..urn.len())]).collect()
}

fn decode(code: &BlockCode, words: &[u32]) -> Vec<usize> {
    code.decode(words).unwrap().map(Result::unwrap).collect()
}

fn expected(counts: &[u32], bits: u32, split: Split) -> f64 {
    BlockCode::new(counts, bits, split).unwrap().expected_symbols().unwrap()
}

#[test]
fn table_i_is_reproduced() {
    let column = |split| [80, 85, 90, 95, 98, 99].map(|percent| expected(&[100 - percent, percent], 16, split));
    let heuristic = column(Split::Good).map(|symbols| format!("{symbols:.1}"));
    assert_eq!(heuristic, ["21.9", "25.7", "33.1", "53.1", "101.8", "181.2"]);
    // From p = 0.95 the printed optimum (53.5, 103.4, 184.9) is too low. These are from the full dynamic programme.
    let optimal = column(Split::Optimal).map(|symbols| format!("{symbols:.2}"));
    assert_eq!(optimal, ["21.89", "25.77", "33.22", "53.70", "103.95", "187.56"]);
}

/// The paper's equation 7, by trying every split of `words` codewords among three symbols.
fn best_by_search(p: [f64; 3], words: usize) -> f64 {
    let mut best = vec![0.0; words + 1];
    for k in 3..=words {
        let splits = (1..k - 1).flat_map(|a| (1..k - a).map(move |b| (a, b, k - a - b)));
        best[k] = 1.0 + splits.map(|(a, b, c)| p[0] * best[a] + p[1] * best[b] + p[2] * best[c]).fold(0.0, f64::max);
    }
    best[words]
}

#[test]
fn the_optimal_split_matches_a_full_search() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..30 {
        let (counts, bits) = ([5, 50, 500].map(|most| rng.u32(1..most)), rng.u32(2..=7));
        let total = f64::from(counts.iter().sum::<u32>());
        let best = best_by_search(counts.map(|count| f64::from(count) / total), 1 << bits);
        assert!((expected(&counts, bits, Split::Optimal) - best).abs() < 1e-9, "{counts:?}, {bits} bits");
    }
}

#[test]
fn real_codewords_hold_the_expected_number_of_symbols() {
    let english: Vec<u32> = (1..=27).map(|rank| 1000 / rank).collect();
    for (counts, bits) in [(&[5, 95][..], 16), (&[5, 95], 32), (&english, 12), (&english, 20)] {
        let symbols = draw(counts, 200_000, &mut Rng::with_seed(2));
        let [good, fast, optimal] = SPLITS.map(|split| {
            let code = BlockCode::new(counts, bits, split).unwrap();
            let (words, expected) = (code.encode(symbols.iter().copied()).unwrap(), code.expected_symbols().unwrap());
            let found = symbols.len() as f64 / words.len() as f64;
            assert!((found / expected - 1.0).abs() < 0.02, "{split:?}, {bits} bits");
            expected
        });
        assert!(good <= optimal && fast <= optimal && fast > 0.9 * optimal);
    }
}

#[test]
fn any_alphabet_width_and_length_comes_back() {
    let mut rng = Rng::with_seed(3);
    for alphabet in [2usize, 3, 4, 27, 256, 1000] {
        let least = alphabet.next_power_of_two().ilog2();
        for (bits, split) in [least, least + 1, 13, 17, 31, 32].into_iter().flat_map(|bits| SPLITS.map(|s| (bits, s))) {
            let counts: Vec<u32> = (0..alphabet).map(|_| 1 << rng.u32(..20)).collect();
            let code = BlockCode::new(&counts, bits, split).unwrap();
            for length in (0..20).chain([500]) {
                let symbols: Vec<usize> = (0..length).map(|_| rng.usize(..alphabet)).collect();
                let words = code.encode(symbols.iter().copied()).unwrap();
                assert!(words.iter().all(|&word| u64::from(word) < 1 << bits));
                assert_eq!(decode(&code, &words), symbols, "{alphabet} symbols, {bits} bits, {split:?}");
            }
        }
    }
}

#[test]
fn a_damaged_codeword_spoils_only_its_own_symbols() {
    let counts = [70, 20, 6, 3, 1];
    let symbols = draw(&counts, 300, &mut Rng::with_seed(4));
    for split in SPLITS {
        let code = BlockCode::new(&counts, 12, split).unwrap();
        let words = code.encode(symbols.iter().copied()).unwrap();
        let last = words.len() - 2;
        // Where the symbols of a word start. The final count belongs to the word before it.
        let start = |index: usize| decode(&code, &[&words[..index.min(last)], &[0, 0]].concat()).len();
        for (index, bit) in (0..words.len()).flat_map(|index| (0..14).map(move |bit| (index, bit))) {
            let mut damaged = words.clone();
            damaged[index] ^= 1 << bit;
            let decoded: Vec<usize> = code.decode(&damaged).unwrap().flatten().collect();
            let end = if index < last { start(index + 1) } else { symbols.len() };
            assert!(decoded.starts_with(&symbols[..start(index)]) && decoded.ends_with(&symbols[end..]));
            assert!(index >= last || decoded != symbols);
        }
    }
}

#[test]
fn bad_parameters_symbols_and_words_are_errors() {
    let bad_counts = [&[][..], &[1], &[1, 0], &[u32::MAX, 1]].map(|counts| (counts, 8));
    for (counts, bits) in bad_counts.into_iter().chain([(&[1, 1][..], 0), (&[1, 1], 33), (&[1; 5], 2)]) {
        assert_eq!(BlockCode::new(counts, bits, Split::Good).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
    let code = BlockCode::new(&[1, 1, 1], 2, Split::Fast).unwrap();
    assert_eq!(code.encode([0, 3]).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(code.decode(&[0]).err().unwrap().kind(), ErrorKind::Truncated);
    let decoded: Vec<_> = code.decode(&[2, 3, 1, 0, 0]).unwrap().map(|symbol| symbol.map_err(|e| e.kind())).collect();
    assert_eq!(decoded, [Ok(2), Err(ErrorKind::Corrupt), Ok(1)]);
}
