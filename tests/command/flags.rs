//! The command's grammar, as users of gzip, xz, zstd and tar expect it.

use testkit::{BLOCK, Ran, Sandbox, text};

#[test]
fn a_file_goes_there_and_back() {
    let (sandbox, data) = (Sandbox::new(), text(50_000));
    sandbox.write("x.txt", &data);
    assert!(sandbox.run("x.txt").succeeds().is_empty());
    assert_eq!(sandbox.names(), ["x.txt", "x.txt.arcz"]);
    sandbox
        .shell("rm x.txt; mkdir into; arcz -t x.txt.arcz; arcz -d x.txt.arcz; arcz -d x.txt.arcz -C into")
        .succeeds();
    assert_eq!(sandbox.names(), ["into", "x.txt", "x.txt.arcz"]);
    assert!(sandbox.read("x.txt") == data && sandbox.read("into/x.txt") == data);
}

#[test]
fn each_spelling_gives_the_bytes_that_the_library_does() {
    let (sandbox, data, new) = (Sandbox::new(), text(40_000), arcz::Options::new);
    sandbox.write("x", &data);
    let spellings = [
        (new(), "-c, --stdout, --to-stdout, -cc, -kfc, -c --keep --force, -o -, -o y -c, -dzc, -c -T0, -c -T 3"),
        (new(), "-c --threads=1, -c --no-mmap, -cvq, -c -M1G, -c -M0, -c --compress, -c -9 -3, -qc --rm"),
        (new(), "-nc, -c --no-name, -ce, -c --extreme, -c --ultra, -c --check, -c --single-thread, -c --no-progress"),
        (new(), "-c --no-sparse --sparse, -c --flush-timeout 10, -c --memlimit-decompress=1K, -cr"),
        (new().level(0), "-0c, -c -9 -0, -c --fast -0, -c --fast=1, -c -9 --fast=200000, -c --fast --fast=3"),
        (new().level(1), "-1c, -c --fast, -c -9 -1, -c -1 -9 -1, -c --best --fast, -c --fast=3 --fast"),
        (new().level(7), "-c7, -7 -7 -c, -19 -7c"),
        (
            new().level(9),
            "-9c, -c --best, -c -1 -9, -c -19, -c12, -22c, -10 -c, -c9e, -nc19, -c --ultra -22, -c --fast=3 -9",
        ),
        (new().method(arcz::Method::Static), "-cm static, -c --method=static, -c -m bwt -m static"),
        (new().block_size(BLOCK), "-cB16K, -c --block-size 16384, -c -B1M -B 16KiB"),
    ];
    for (options, spellings) in spellings {
        let expected = arcz::compress(&data, &options).unwrap();
        for flags in spellings.split(", ") {
            assert!(sandbox.run(&format!("{flags} x")).succeeds() == expected, "{flags}");
        }
    }
    assert_eq!(sandbox.names(), ["x"]);
}

#[test]
fn decompressing_takes_every_spelling_and_ignores_compression_flags() {
    let data = text(40_000);
    let sandbox = Sandbox::with_archive(&data);
    for flags in ["-dc", "-cd", "--decompress --stdout", "--uncompress -c", "-zdc", "-7 -m lz -B1M -T2 -dc", "-ddco -"]
    {
        assert!(sandbox.run(&format!("{flags} a.arcz")).succeeds() == data, "{flags}");
    }
    for flags in ["-t", "-dt", "-td", "--test"] {
        assert!(sandbox.run(&format!("a.arcz {flags}")).succeeds().is_empty());
    }
    assert_eq!(sandbox.names(), ["a.arcz", "x"]);
}

#[test]
fn it_filters_with_no_path_or_a_dash() {
    let (sandbox, data) = (Sandbox::new(), text(100_000));
    for path in ["", "-"] {
        let archive = sandbox.pipe(&format!("-B16K {path}"), &data).succeeds();
        assert!(sandbox.pipe(&format!("-d {path}"), &archive).succeeds() == data);
        sandbox.pipe(&format!("-t {path}"), &archive).succeeds();
    }
    assert!(sandbox.names().is_empty());
}

#[test]
fn several_files_join_on_standard_output() {
    let sandbox = Sandbox::new();
    let script = "echo one >a; echo two >b; echo three | arcz -c a - b >all.arcz; arcz a; arcz -dc all.arcz a.arcz";
    assert_eq!(sandbox.shell(script).succeeds(), b"one\nthree\ntwo\none\n");
    assert_eq!(sandbox.run("-l --json all.arcz").json()["original_size"], 14);
}

#[test]
fn tar_can_use_it() {
    let script = "mkdir in out; seq 50000 >in/x
        tar --use-compress-program 'arcz -7' -cf t.arcz in; arcz -t t.arcz
        if tar --version | grep GNU >/dev/null; then tar -I 'arcz -7' -xf t.arcz -C out
        else tar --use-compress-program 'arcz -d' -xf t.arcz -C out; fi
        cmp in/x out/in/x";
    Sandbox::new().shell(script).succeeds();
}

#[test]
fn wrong_usage_is_status_2_and_does_nothing() {
    let sandbox = Sandbox::with_archive(b"data");
    let wrong = "--nonsense x, -m zip x, -B1K x, -B65M x, -T many x, -M 1X x, x -o, --json x, --null x, \
        -lt a.arcz, -t -o y a.arcz, --range 5 a.arcz, --range 0:1 --recover a.arcz, -z --range 0:1 x, \
        -t --range 0:1 a.arcz, -d -o y a.arcz a.arcz, -d -o y -C . a.arcz, --generate poem, \
        -d --files-from x a.arcz, -t --only x a.arcz, --format cacm87 -c x x, --fast=0 x, --fast=5000000000 x, \
        --fast=x x, -S a/b x, --suffix= x, -xt a.arcz, -xr a.arcz, --diff -l a.arcz, --diff --json a.arcz, -X - -a -c, \
        --strip-components -1 -x a.arcz, --flush-timeout soon";
    for arguments in wrong.split(", ") {
        assert!(sandbox.run(arguments).exits(2, "--help").stdout.is_empty(), "{arguments}");
    }
    assert_eq!(sandbox.names(), ["a.arcz", "x"]);
}

#[test]
fn the_environment_picks_the_back_end() {
    let sandbox = Sandbox::with_archive(&text(40_000));
    let with = |name: &str, flags: &[&str]| Ran::of(sandbox.command(flags).env("ARCZ_BACKEND", name));
    let available: Vec<_> = arcz::Backend::available().iter().map(ToString::to_string).collect();
    for name in ["portable", "avx2", "avx512", "neon"] {
        let ran = with(name, &["-cB16K", "x"]);
        if available.iter().any(|known| known == name) {
            assert!(ran.succeeds() == sandbox.read("a.arcz"), "{name}");
        } else {
            ran.fails("ARCZ_BACKEND: this CPU cannot run");
        }
    }
    with("abacus", &["-c", "x"]).fails("ARCZ_BACKEND: unknown back end");
    assert_eq!(with("portable", &["--bench", "--json", "x"]).json()["backend"], "portable");
}

#[test]
fn ranges_are_clamped_and_go_to_standard_output_or_a_file() {
    let data = text(5 * BLOCK + 7);
    let (sandbox, end) = (Sandbox::with_archive(&data), data.len());
    let cases = [
        ("0:1", 0..1),
        ("16383:2", BLOCK - 1..BLOCK + 1),
        ("1K:64k", 1024..65 << 10),
        ("70K:", 70 << 10..end),
        ("80K:1G", 5 * BLOCK..end),
        ("9:0", 0..0),
        ("1G:1", 0..0),
    ];
    for (range, expected) in cases {
        assert!(sandbox.run(&format!("-d --range {range} a.arcz")).succeeds() == data[expected.clone()], "{range}");
        assert!(sandbox.pipe(&format!("--range {range}"), &sandbox.read("a.arcz")).succeeds() == data[expected]);
    }
    sandbox.run("-d --range 5:10 a.arcz -o part").succeeds();
    assert_eq!(sandbox.read("part"), data[5..15]);
}

#[test]
fn a_listing_matches_the_archive_from_a_file_or_a_pipe() {
    let sandbox = Sandbox::with_archive(&text(2 * BLOCK + 5));
    let (archive, mut listing) = (sandbox.read("a.arcz"), sandbox.run("-lv --json a.arcz").json());
    assert_eq!(listing["original_size"], 2 * BLOCK + 5);
    assert_eq!(listing["compressed_size"], archive.len());
    assert_eq!(listing["block_count"], 3);
    assert_eq!(listing["blocks"][2]["offset"], 2 * BLOCK);
    assert_eq!(listing["blocks"][2]["original_size"], 5);
    listing["name"] = "-".into();
    assert_eq!(sandbox.pipe("-lv --json", &archive).json(), listing);
}

#[test]
fn the_benchmark_honours_the_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("x", text(40_000));
    let result = sandbox.run("--bench --json -T1 -m static -B16K x").json();
    assert_eq!(result["compressed_size"], sandbox.run("-c -m static -B16K x").succeeds().len());
    assert!(["compress_mb_per_s", "decompress_mb_per_s"].iter().all(|key| result[key].as_f64().unwrap() > 0.0));
    assert_eq!(sandbox.names(), ["x"]);
}

#[test]
fn the_man_page_completions_and_manual_have_every_flag() {
    let sandbox = Sandbox::new();
    let printed = |arguments: &str| String::from_utf8(sandbox.run(arguments).succeeds()).unwrap().replace("\\-", "-");
    let help = printed("--help");
    let words = help.split(|c: char| !c.is_ascii_lowercase() && c != '-');
    let flags: Vec<_> = words.filter_map(|word| word.strip_prefix("--")).collect();
    assert!(flags.len() > 25);
    let documents = [
        (printed("--generate man"), "--"),
        (printed("--generate bash"), "--"),
        (printed("--generate zsh"), "--"),
        (printed("--generate fish"), "-l "),
        (include_str!("../../docs/usage.md").to_owned(), "--"),
    ];
    for (document, prefix) in documents {
        for flag in &flags {
            assert!(document.contains(&format!("{prefix}{flag}")), "--{flag} is not in {document:.60}");
        }
    }
    sandbox.shell("arcz --generate bash >arcz.bash; bash -n arcz.bash").succeeds();
}

#[test]
fn json_keys_keep_their_order() {
    let sandbox = Sandbox::after("ln -s target link; arcz -a link");
    let keys = |arguments: &str| {
        let text = String::from_utf8(sandbox.run(arguments).succeeds()).unwrap();
        let before_colons = text.rsplit("\":").skip(1);
        let mut keys: Vec<_> = before_colons.map(|part| part.rsplit('"').next().unwrap()).collect();
        keys.reverse();
        keys.join(" ")
    };
    assert_eq!(
        keys("-lv --json link.arcz"),
        "block_count blocks compressed_size method offset original_size position compressed_size content methods name \
         original_size members path type size mode uid gid user group mtime mtime_nsec target member_count member_bytes"
    );
    assert_eq!(
        keys("--bench --json link.arcz"),
        "backend compress_mb_per_s compressed_size decompress_mb_per_s name original_size"
    );
}
