//! `--format cacm87`, `--analyze` and `--bench --paper`, through the real binary.

use serde_json::Value;
use testkit::{Sandbox, samples};

/// The stream for `eaii!`, the 1987 paper's example message.
const EAII: [u8; 7] = [0xd9, 0x40, 0x9d, 0xfb, 0x7b, 0x3a, 0x01];

fn with_files(files: &[(&str, &[u8])]) -> Sandbox {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
    sandbox
}

#[test]
fn the_bare_stream_goes_through_pipes() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.pipe("--format cacm87", b"eaii!").succeeds(), EAII);
    assert_eq!(sandbox.pipe("--format cacm87 -d", &EAII).succeeds(), b"eaii!");
    assert_eq!(sandbox.pipe("--format cacm87", b"").succeeds(), [0, 2]);
    sandbox.run("--format cacm87 -d").fails("standard input: the stream ends too soon");
}

#[test]
fn files_get_a_suffix_and_come_back() {
    let data = [samples::mixed(300_000, 1), vec![0; 200_000]].concat();
    let sandbox = with_files(&[("a", &data), ("b", b"eaii!")]);
    sandbox.run("--format cacm87 --rm a b").succeeds();
    assert_eq!(sandbox.names(), ["a.cacm87", "b.cacm87"]);
    assert_eq!(sandbox.read("b.cacm87"), EAII);
    sandbox.run("--format cacm87 -t --rm a.cacm87").exits(0, "--rm does nothing");
    sandbox.run("--format cacm87 -tv b.cacm87").exits(0, "5 B in 7 B");
    sandbox.run("--format cacm87 -d a.cacm87").succeeds();
    assert_eq!(sandbox.names(), ["a", "a.cacm87", "b.cacm87"]);
    assert!(sandbox.read("a") == data);
    sandbox.run("--format cacm87 -d a").fails("use -o or -c");
}

#[test]
fn nothing_is_replaced_without_force() {
    let sandbox = with_files(&[("a", b"old"), ("a.cacm87", &EAII)]);
    sandbox.run("--format cacm87 a").fails("use -f");
    sandbox.run("--format cacm87 -d a.cacm87").fails("use -f");
    sandbox.run("--format cacm87 -f -o a a").fails("same file");
    assert_eq!((sandbox.read("a"), sandbox.read("a.cacm87")), (b"old".to_vec(), EAII.to_vec()));
    sandbox.run("--format cacm87 -df a.cacm87").succeeds();
    assert_eq!(sandbox.read("a"), b"eaii!");
}

#[test]
fn a_cut_stream_leaves_no_output_and_costs_no_file() {
    let stream = arcz::classic::cacm87::compress(&samples::text(100_000, 1)[..], Vec::new()).unwrap();
    let (cut, joined) = (&stream[..stream.len() - 1], stream.repeat(2));
    let sandbox = with_files(&[("a", b"old"), ("a.cacm87", cut), ("b.cacm87", &joined), ("c.cacm87", &EAII)]);
    sandbox.run("--format cacm87 -t a.cacm87").fails("a.cacm87: the stream ends too soon");
    sandbox.run("--format cacm87 -df --rm a.cacm87 b.cacm87 c.cacm87").fails("b.cacm87: bytes follow");
    assert_eq!(sandbox.names(), ["a", "a.cacm87", "b.cacm87", "c"]);
    assert_eq!(sandbox.read("a"), b"old");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_blamed_on_the_output() {
    let sandbox = with_files(&[("a", b"eaii!")]);
    sandbox.run("--format cacm87 --rm -o /dev/full a").fails("/dev/full: cannot write");
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn what_a_bare_stream_cannot_do_is_refused() {
    let sandbox = with_files(&[("a", &EAII)]);
    for flags in ["-l", "--range 0:1", "--only x", "--recover", "-a", "-o x a", "--exclude x", "--bench", "--analyze"] {
        sandbox.run(&format!("--format cacm87 {flags} a")).exits(2, "one bare stream");
    }
    sandbox.run("--format cacm87 .").fails("is a directory");
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn analyze_reports_each_file() {
    let sandbox = with_files(&[("skew", &b"aaabaaaaac".repeat(10_000)), ("empty", b"")]);
    let text = String::from_utf8(sandbox.run("--analyze skew empty").succeeds()).unwrap();
    let row = |label: &str| text.lines().find(|line| line.contains(label)).unwrap().split_whitespace().rev().take(2);
    assert!(row("order-0").eq(["0.9219", "11524.1"]) && row("Huffman").eq(["1.2000", "15000.0"]), "{text}");
    assert!(text.contains("empty: 0 bytes") && !text.contains("NaN") && !text.contains("-0.0"), "{text}");

    let bits = &sandbox.run("--analyze --json skew").json()["bits"];
    assert_eq!(bits["coded"], 8.0 * 12_092.0);
    assert!((bits["adaptive"].as_f64().unwrap() - bits["decrementing"].as_f64().unwrap()).abs() < 1e-3);
    sandbox.run("--analyze missing skew").fails("missing: cannot open");
}

#[test]
fn the_paper_bench_needs_no_arguments() {
    let text = String::from_utf8(Sandbox::new().run("--bench --paper").succeeds()).unwrap();
    assert_eq!(text.matches("STAND-IN").count(), 3, "{text}");
    let lines: Vec<String> = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for start in [
        "1987 VAX-11/780, C 57718 214 262",
        "1987 adaptive Huffman, VAX 16257",
        "now cacm87, 1 thread 59292",
        "now cacm87, 1 thread 12092",
        "0.95 55.9 55.87 53.5 53.70 53.1 53.07 20.0 20.00",
    ] {
        assert!(lines.iter().any(|line| line.starts_with(start)), "no {start} in {text}");
    }
}

#[test]
fn the_paper_bench_takes_files_and_prints_json() {
    let source = samples::text(150_000, 1);
    let sandbox = with_files(&[("mine.c", &source)]);
    let report = sandbox.run("--bench --paper --json -T1 - mine.c").json();
    let workloads = report["workloads"].as_array().unwrap();
    assert!(workloads.iter().map(|it| &it["origin"]).eq(["stand-in", "file", "stand-in", "paper", "paper"]));
    let exact = arcz::classic::cacm87::compress(&source[..100_000], Vec::new()).unwrap();
    assert_eq!(workloads[1]["measured"][0]["size"], exact.len());
    for workload in workloads {
        let measured = workload["measured"].as_array().unwrap();
        assert!(measured.iter().map(|it| &it["coder"]).eq(["cacm87", "adaptive", "static", "default level"]));
        let number = |row: &Value, key: &str| row[key].as_f64().unwrap();
        let vax = number(&measured[0], "decode_us_per_byte") * number(&measured[0], "decode_speed_up");
        assert!((vax - number(&workload["published"][0], "decode_us_per_byte")).abs() < 1e-6);
    }
    assert_eq!(report["block_codes"][5]["published"]["heuristic"], 181.2);
}

#[test]
fn the_paper_bench_refuses_bad_files() {
    let sandbox = with_files(&[("empty", b"")]);
    sandbox.run("--bench --paper empty").fails("empty: is empty");
    sandbox.run("--bench --paper - missing").fails("missing: cannot open");
    sandbox.run("--bench --paper a b c d").exits(2, "at most three");
    sandbox.run("--paper").exits(2, "--bench");
    sandbox.run("--paper -t").exits(2, "--bench");
}
