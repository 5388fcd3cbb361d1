//! Tables of text: they gain however they were saved, and any bytes come back.

use crate::support::{open, read_every_way, recovered};
use arcz::tree::Archiver;
use arcz::{Backend, Method, Options};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use testkit::{Sandbox, samples};

/// The archive's size, and the coding of each block.
#[track_caller]
fn round_trip(data: &[u8], options: &Options) -> (usize, Vec<String>) {
    let archive = arcz::compress(data, options).unwrap();
    assert!(arcz::decompress(&archive, options).unwrap() == data, "{options:?}");
    (archive.len(), open(&archive).unwrap().blocks().map(|block| block.coding).collect())
}

fn by_default(data: &[u8]) -> (usize, Vec<String>) {
    round_trip(data, &Options::new())
}

fn by_lz(data: &[u8]) -> usize {
    round_trip(data, &Options::new().method(Method::Lz)).0
}

fn forced() -> Options {
    Options::new().method(Method::Table)
}

/// Orders as CSV, after `change` has had each row and its number.
fn saved(separator: &str, line_end: &str, change: impl Fn(usize, &mut Vec<String>)) -> Vec<u8> {
    let mut text = String::new();
    for (number, mut row) in samples::orders(6000, 1).into_iter().enumerate() {
        change(number, &mut row);
        text += &(row.join(separator) + line_end);
    }
    text.into_bytes()
}

fn changed(change: impl Fn(usize, &mut Vec<String>)) -> Vec<u8> {
    saved(",", "\n", change)
}

#[test]
fn tables_as_people_save_them_gain_as_much_as_clean_ones() {
    let clean = changed(|_, _| {});
    let (clean_size, _) = by_default(&clean);
    assert!(clean_size < by_lz(&clean) * 6 / 10, "{clean_size} and {}", by_lz(&clean));
    let quote = |field: &mut String| *field = format!("\"{field}\"");
    let latin_1 = clean.iter().map(|&byte| {
        if byte == b'a' {
            0xe4
        } else if byte == b's' {
            0xff
        } else {
            byte
        }
    });
    let variants = [
        ("CRLF", saved(",", "\r\n", |_, _| {})),
        ("tabs", saved("\t", "\n", |_, _| {})),
        ("CR", saved(",", "\r", |_, _| {})),
        ("an empty first column", saved("\t", "\n", |_, row| row.insert(0, String::new()))),
        ("number signs", changed(|_, row| row[0].insert(0, '#'))),
        ("one long statement", saved(",", "),(", |_, row| row[3] = format!("'{} (a, b)'", row[3]))),
        (
            "indented tuples",
            saved(", ", "),\n\t(", |_, row| row[3] = format!("'{}'", row[3].replace("Lima", "Lima, PE"))),
        ),
        ("pipes", saved("|", "\n", |_, _| {})),
        ("semicolons", saved(";", "\r\n", |_, row| row[5] = row[5].replace('.', ","))),
        ("a byte-order mark", [&b"\xef\xbb\xbf"[..], &clean].concat()),
        ("a title", [&b"Orders, by shop\nAs of May\n\n"[..], &clean].concat()),
        ("a start in mid-line", clean[1234..clean.len() - 9].to_vec()),
        ("Latin-1", latin_1.collect()),
        ("blank lines", changed(|number, row| row[8] += if number % 37 == 0 { "\n" } else { "" })),
        ("empty rows", changed(|number, row| row.iter_mut().filter(|_| number % 41 == 0).for_each(String::clear))),
        ("short rows", changed(|number, row| row.truncate(if number % 7 == 0 { 4 + number % 5 } else { 9 }))),
        ("long rows", changed(|number, row| row.extend((number % 11 == 0).then(|| "late".into())))),
        ("quotes", changed(|_, row| row.iter_mut().for_each(quote))),
        ("quoted separators", changed(|_, row| row[3] = row[3].replace("Lima", "\"Lima, \"\"PE\"\"\""))),
        ("quoted line breaks", changed(|_, row| row[3] = row[3].replace("Oslo", "\"Oslo\nNorway\""))),
        ("stray quotes", changed(|_, row| row[3] = row[3].replace("Perth", "Perth 5\""))),
        ("leading zeros", changed(|_, row| [0, 4].into_iter().for_each(|at| row[at] = format!("{:0>8}", row[at])))),
        (
            "missing values",
            changed(|number, row| row.iter_mut().skip(4 + number % 40).take(1).for_each(|it| *it = "NA".into())),
        ),
    ];
    for (name, data) in variants {
        let (size, codings) = by_default(&data);
        assert!(
            size < clean_size * 110 / 100 && codings == ["table"],
            "{name}: {size} against {clean_size}, {codings:?}"
        );
    }
}

#[test]
fn reads_logs_and_json_lines_are_tables() {
    let orders = samples::orders(5000, 2);
    let lines = |line: fn(&[String]) -> String| orders[1..].iter().flat_map(|row| line(row).into_bytes()).collect();
    let log = lines(|row| {
        format!("{} INFO order {} of {} from {} was taken in {}\n", row[1], row[0], row[5], row[2], row[3])
    });
    let json = lines(|row| {
        format!("{{\"id\": {}, \"at\": \"{}\", \"net\": {}, \"due\": {}}}\n", row[0], row[1], row[6], row[7])
    });
    for (name, data) in [("reads", samples::reads(400_000, 1)), ("log", log), ("json", json)] {
        let (size, codings) = by_default(&data);
        assert!(size < by_lz(&data) * 85 / 100 && codings == ["table"], "{name}: {size} against {}", by_lz(&data));
    }
}

#[test]
fn tables_in_a_tree_gain_as_they_do_alone() {
    let sandbox = Sandbox::new();
    let files =
        [samples::table(90_000, 1), samples::table(70_000, 2), samples::text(20_000, 3), samples::reads(200_000, 4)];
    files.iter().zip(0..).for_each(|(data, number)| sandbox.write(number.to_string(), data));
    let mut archive = Vec::new();
    let report = Archiver::new(&Options::new()).relative_to(sandbox.path("")).create(["."], &mut archive, drop);
    assert_eq!(report.unwrap().failures, 0);
    let alone: usize = files.iter().map(|data| by_default(data).0).sum();
    assert!(archive.len() < alone * 105 / 100, "{} against {alone}", archive.len());
    assert_eq!(arcz::tree::verify(crate::support::reader(&archive), &Options::new()).unwrap().members, 5);
}

#[test]
fn only_tables_are_coded_as_tables_and_only_from_level_3() {
    let table = samples::table(300_000, 3);
    let coding = |data: &[u8], options: Options| round_trip(data, &options).1.remove(0);
    assert_eq!(coding(&table, Options::new().level(2)), "lz");
    assert_eq!(coding(&table, forced().level(0)), "table");
    assert_eq!(coding(&table, Options::new().method(Method::Bwt)), "bwt");
    assert!(coding(&table, Options::new().level(8)).starts_with("table"));
    assert_eq!(coding(&samples::text(300_000, 3), forced()), "lz");
    // LZ finds the same rows again, and a table would code them again.
    for len in [6001, 30_002, 200_003] {
        for repeated in [&table[..len], &samples::reads(len, 3)].map(|once| once.repeat(1_200_000 / len)) {
            assert!(by_default(&repeated).0 <= by_lz(&repeated), "{len}");
        }
    }
}

#[test]
fn table_blocks_serve_every_reader_on_every_back_end() {
    let data = [samples::table(100_000, 4), samples::reads(60_000, 4)].concat();
    let options = Options::new().block_size(40_000);
    let mut archive = arcz::compress(&data, &options).unwrap();
    for options in Backend::available().into_iter().map(|backend| options.clone().backend(backend)) {
        assert!(arcz::compress(&data, &options).unwrap() == archive);
        assert!(read_every_way(&archive, &options).iter().all(|(output, outcome)| outcome.is_ok() && *output == data));
    }
    let second = open(&archive).unwrap().blocks().nth(1).unwrap();
    assert_eq!(second.coding, "table");
    archive[second.compressed.end as usize - 1] ^= 1;
    assert!(recovered(&archive).unwrap().0 == [&data[..40_000], &[0; 40_000], &data[80_000..]].concat());
}

#[test]
fn extreme_tables_come_back() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut lines = |count: usize, line: fn(&mut fastrand::Rng) -> String| {
        (0..count).flat_map(|_| line(&mut rng).into_bytes()).collect()
    };
    let cases: [Vec<u8>; 8] = [
        lines(30, |_| "1,".repeat(20_000) + "\n"),
        lines(100_000, |_| "7,".into()),
        lines(20_000, |_| ",,,,,,,,1\n".into()),
        lines(9000, |rng| format!("{},{}\n", rng.i64(..), rng.i64(-999_999_999_999_999_999..=999_999_999_999_999_999))),
        lines(9000, |rng| format!("{:e},{},-0.0\n", rng.f64(), rng.f64() * 1e6)),
        lines(9000, |rng| format!("{}\n", rng.u8(..))),
        lines(400, |rng| format!("1,2,3,\"{}\n", "x".repeat(rng.usize(..900)))),
        lines(9000, |rng| format!("{}x{}y{},{:05x},3\n", rng.u16(..), rng.u8(..), rng.u8(..), rng.u16(..))),
    ];
    for data in cases {
        round_trip(&data, &forced());
        round_trip(&data, &forced().level(9));
    }
}

/// One kind of cell, as a function of some noise and the row's number.
fn cell(kind: u8, noise: u64, row: u64) -> String {
    match kind {
        0 => (row * 3).to_string(),
        1 => (noise as i64 >> (noise % 64)).to_string(),
        2 => ((noise % 20_000) as f64 / 1000.0 - 9.0).to_string(),
        3 => format!("{:07.2}", (noise % 9000) as f64 / 100.0 - 20.0),
        4 => ["", "NA", "-", "-0", "0", "00", "1.", ".5", "1.50", "\"a,\nb\""][noise as usize % 10].into(),
        5 => format!("{:02}:{:02}.{}", row / 60, row % 60, noise % 12),
        6 => format!("{noise:040x}"),
        7 => format!("k{}={};n={}", noise % 3, noise % 1000, row),
        _ => "same".into(),
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_with_any_damage_comes_back(
        kinds in vec((0..9u8, 0..9u8, 1..40u64), 1..9),
        separator in prop::sample::select(vec![",", "\t", ";", " ", "|"]),
        rows in 24..500u64,
        edits in vec((any::<prop::sample::Index>(), prop::sample::select(b"\0\x02\n\r\",- .09\xff".to_vec())), 0..30),
        seed: u64,
        level in prop::sample::select(vec![3, 3, 3, 9]),
    ) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut data = Vec::new();
        for row in 0..rows {
            let cells = kinds.iter().map(|&(usual, rare, one_in)| cell(if rng.u64(..=one_in) == 0 { rare } else { usual }, rng.u64(..), row));
            data.extend((cells.collect::<Vec<_>>().join(separator) + "\n").bytes());
        }
        for (index, byte) in edits {
            *index.get_mut(&mut data) = byte;
        }
        round_trip(&data, &forced().level(level));
    }
}
