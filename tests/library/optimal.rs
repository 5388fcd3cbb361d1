//! The optimal parser, and level 9 as the best of every method.

use crate::support::open;
use arcz::{Method, Options};
use testkit::samples;

#[track_caller]
fn size(data: &[u8], options: &Options) -> usize {
    let archive = arcz::compress(data, options).unwrap();
    assert!(arcz::decompress(&archive, options).unwrap() == data, "{options:?}");
    archive.len()
}

fn lz(level: u8) -> Options {
    Options::new().method(Method::Lz).level(level)
}

#[test]
fn the_optimal_levels_beat_the_lazy_one() {
    for data in [samples::text(300_000, 1), samples::table(300_000, 1)] {
        let [lazy, sizes @ ..] = [6, 7, 8, 9].map(|level| size(&data, &lz(level)));
        assert!(sizes.iter().all(|&size| size < lazy - lazy / 50), "{lazy}, then {sizes:?}");
    }
}

#[test]
fn level_9_is_no_larger_than_any_method() {
    for (name, data) in [3000, 120_000].into_iter().flat_map(samples::all) {
        let best = size(&data, &Options::new().level(9));
        for method in [Method::Lz, Method::Bwt, Method::Table] {
            let by_method = size(&data, &Options::new().level(9).method(method));
            assert!(best <= by_method, "{name}: {best}, and {by_method} by {method}");
        }
    }
}

#[test]
fn a_match_reaches_across_a_block_of_over_16_mib() {
    let noise = samples::random(50_000, 1);
    let data = [&noise[..], &vec![0; 17 << 20], &noise].concat();
    assert!(size(&data, &lz(7).block_size(32 << 20)) < noise.len() + noise.len() / 10);
}

#[test]
fn a_tight_memory_limit_does_without_tables_and_the_optimal_parser() {
    let data = samples::table(200_000, 2);
    let coded = |options: Options, limit: u64| arcz::compress(&data, &options.memory_limit(limit << 20)).unwrap();
    assert_eq!(open(&coded(Options::new(), 64)).unwrap().blocks().next().unwrap().coding, "table");
    assert!(coded(Options::new(), 20) == coded(lz(3), 64));
    for limit in 2..9 {
        let options = Options::new().block_size(64 << 10).memory_limit(limit << 20);
        assert!(
            arcz::decompress_stream(crate::support::reader(&coded(options.clone(), limit)), std::io::sink(), &options)
                .is_ok()
        );
    }
    assert!(coded(lz(9), 48) == coded(lz(6), 48));
}
