//! `--format cacm87`, `--analyze` and `--bench --paper`, through the real binary.

use assert_cmd::Command;
use serde_json::Value;
use std::fs;
use tempfile::TempDir;
use testkit::samples;

const EAII: [u8; 7] = [0xd9, 0x40, 0x9d, 0xfb, 0x7b, 0x3a, 0x01];

/// A folder to run arcz in.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = TempDir::new().unwrap();
        files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
        Self(folder)
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_arcz"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    /// Standard output, of a run that must succeed in silence.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        String::from_utf8(self.command(arguments).assert().success().stderr("").get_output().stdout.clone()).unwrap()
    }

    #[track_caller]
    fn complains(&self, arguments: &str, status: i32, complaint: &str) {
        let stderr = self.command(arguments).assert().code(status).get_output().stderr.clone();
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(stderr.contains(complaint), "{arguments}: {stderr}");
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[test]
fn the_bare_stream_goes_through_pipes() {
    let folder = Folder::with(&[]);
    folder.command("--format cacm87").write_stdin("eaii!").assert().success().stdout(&EAII[..]);
    folder.command("--format cacm87 -d").write_stdin(EAII).assert().success().stdout("eaii!");
    folder.command("--format cacm87").write_stdin("").assert().success().stdout(&[0u8, 2][..]);
    folder.complains("--format cacm87 -d", 1, "standard input: the stream ends too soon");
}

#[test]
fn files_get_a_suffix_and_come_back() {
    let data = [samples::mixed(300_000, 1), vec![0; 200_000]].concat();
    let folder = Folder::with(&[("a", &data), ("b", b"eaii!")]);
    folder.run("--format cacm87 --rm a b");
    assert_eq!(folder.names(), ["a.cacm87", "b.cacm87"]);
    assert_eq!(folder.read("b.cacm87"), EAII);
    folder.run("--format cacm87 -t --rm a.cacm87");
    folder.complains("--format cacm87 -tv b.cacm87", 0, "5 B in 7 B");
    folder.run("--format cacm87 -d a.cacm87");
    assert_eq!(folder.names(), ["a", "a.cacm87", "b.cacm87"]);
    assert!(folder.read("a") == data);
    folder.complains("--format cacm87 -d a", 1, "use -o or -c");
}

#[test]
fn nothing_is_replaced_without_force() {
    let folder = Folder::with(&[("a", b"old"), ("a.cacm87", &EAII)]);
    folder.complains("--format cacm87 a", 1, "use -f");
    folder.complains("--format cacm87 -d a.cacm87", 1, "use -f");
    folder.complains("--format cacm87 -f -o a a", 1, "same file");
    assert_eq!((folder.read("a"), folder.read("a.cacm87")), (b"old".to_vec(), EAII.to_vec()));
    folder.run("--format cacm87 -df a.cacm87");
    assert_eq!(folder.read("a"), b"eaii!");
}

#[test]
fn a_cut_stream_leaves_no_output_and_costs_no_file() {
    let stream = arcz::classic::cacm87::compress(&samples::text(100_000, 1)[..], Vec::new()).unwrap();
    let (cut, joined) = (&stream[..stream.len() - 1], stream.repeat(2));
    let folder = Folder::with(&[("a", b"old"), ("a.cacm87", cut), ("b.cacm87", &joined), ("c.cacm87", &EAII)]);
    folder.complains("--format cacm87 -t a.cacm87", 1, "a.cacm87: the stream ends too soon");
    folder.complains("--format cacm87 -df --rm a.cacm87 b.cacm87 c.cacm87", 1, "b.cacm87: bytes follow");
    assert_eq!(folder.names(), ["a", "a.cacm87", "b.cacm87", "c"]);
    assert_eq!(folder.read("a"), b"old");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_blamed_on_the_output() {
    let folder = Folder::with(&[("a", b"eaii!")]);
    folder.complains("--format cacm87 --rm -o /dev/full a", 1, "/dev/full: cannot write");
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn what_a_bare_stream_cannot_do_is_refused() {
    let folder = Folder::with(&[("a", &EAII)]);
    for flags in ["-l", "--range 0:1", "--only x", "--recover", "-a", "-o x a", "--exclude x", "--bench", "--analyze"] {
        folder.complains(&format!("--format cacm87 {flags} a"), 2, "one bare stream");
    }
    folder.complains("--format cacm87 .", 1, "is a directory");
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn analyze_reports_each_file() {
    let folder = Folder::with(&[("skew", &b"aaabaaaaac".repeat(10_000)), ("empty", b"")]);
    let text = folder.run("--analyze skew empty");
    let row = |label: &str| text.lines().find(|line| line.contains(label)).unwrap().split_whitespace().rev().take(2);
    assert!(row("order-0").eq(["0.9219", "11524.1"]) && row("Huffman").eq(["1.2000", "15000.0"]), "{text}");
    assert!(text.contains("empty: 0 bytes") && !text.contains("NaN") && !text.contains("-0.0"), "{text}");

    let bits = &serde_json::from_str::<Value>(&folder.run("--analyze --json skew")).unwrap()["bits"];
    assert_eq!(bits["coded"], 8.0 * 12_092.0);
    assert!((bits["adaptive"].as_f64().unwrap() - bits["decrementing"].as_f64().unwrap()).abs() < 1e-3);
    folder.complains("--analyze missing skew", 1, "missing: cannot open");
}

#[test]
fn the_paper_bench_needs_no_arguments() {
    let text = Folder::with(&[]).run("--bench --paper");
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
    let folder = Folder::with(&[("mine.c", &source)]);
    let report: Value = serde_json::from_str(&folder.run("--bench --paper --json -T1 - mine.c")).unwrap();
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
    let folder = Folder::with(&[("empty", b"")]);
    folder.complains("--bench --paper empty", 1, "empty: is empty");
    folder.complains("--bench --paper - missing", 1, "missing: cannot open");
    folder.complains("--bench --paper a b c d", 2, "at most three");
    folder.complains("--paper", 2, "--bench");
    folder.complains("--paper -t", 2, "--bench");
}
