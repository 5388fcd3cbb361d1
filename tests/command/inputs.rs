//! Inputs of every kind, size and name.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::process::Stdio;
use testkit::{BLOCK, Ran, Sandbox, random, text};

#[test]
fn every_boundary_length_round_trips() {
    let sandbox = Sandbox::new();
    let edges = (9..=17).map(|power| 1 << power).chain([3 * BLOCK]).flat_map(|edge| edge - 1..=edge + 1);
    let (mut names, mut all) = (Vec::new(), Vec::<u8>::new());
    let (words, noise, zeros) = (text(9 * BLOCK), random(9 * BLOCK), vec![0; 9 * BLOCK]);
    for len in (0..=300).chain(edges) {
        for (kind, data) in [("text", &words), ("random", &noise), ("zeros", &zeros)] {
            names.push(format!("{kind}{len}"));
            sandbox.write(&names[names.len() - 1], &data[..len]);
            all.extend(&data[..len]);
        }
    }
    for flags in ["-m static", "-m adaptive", "-3", "-7", "-B16K"] {
        let archives = sandbox.run(&format!("-c {flags} {}", names.join(" "))).succeeds();
        assert!(sandbox.pipe("-d", &archives).succeeds() == all, "{flags}");
    }
}

#[test]
fn files_and_pipes_give_the_same_archive_around_each_size_that_changes_the_path() {
    let (sandbox, data) = (Sandbox::new(), text((4 << 20) + 1));
    for (edge, flags) in [(256 << 10, "-1"), (1 << 20, "-m static"), (4 << 20, "-1")] {
        for data in (edge - 1..=edge + 1).map(|len| &data[..len]) {
            sandbox.write("x", data);
            let archive = sandbox.pipe(flags, data).succeeds();
            assert!(sandbox.run(&format!("{flags} -c x")).succeeds() == archive);
            assert!(sandbox.pipe("-d", &archive).succeeds() == data);
        }
    }
}

#[test]
fn offsets_past_4_gib_work() {
    const FAR: u64 = (4 << 30) + 12_345;
    let sandbox = Sandbox::new();
    // The data comes through a pipe, since reading so much of a sparse file would fill the page cache.
    let mut child = sandbox.command(["-mstatic", "-ox.arcz"]).stdin(Stdio::piped()).spawn().unwrap();
    let (mut stdin, zeros) = (child.stdin.take().unwrap(), vec![0; 1 << 20]);
    (0..4 << 10).for_each(|_| stdin.write_all(&zeros).unwrap());
    stdin.write_all(&[&zeros[..12_345], b"far out"].concat()).unwrap();
    drop(stdin);
    Ran::wait(child).succeeds();
    assert_eq!(sandbox.run("-l --json x.arcz").json()["original_size"], FAR + 7);
    assert_eq!(sandbox.run(&format!("-d --range {}: x.arcz", FAR - 1)).succeeds(), b"\0far out");
    sandbox.run("-d x.arcz").succeeds();
    let (mut file, mut tail) = (File::open(sandbox.path("x")).unwrap(), Vec::new());
    file.seek(SeekFrom::Start(FAR - 1)).and_then(|_| file.read_to_end(&mut tail)).unwrap();
    assert_eq!(tail, b"\0far out");
    assert!(sandbox.metadata("x").blocks() < 10_000);
    file.seek(SeekFrom::Start(FAR - (2 << 20))).unwrap();
    let archive = Ran::of(sandbox.command(["-mstatic"]).stdin(file)).succeeds();
    assert_eq!(sandbox.pipe("--range 2M:", &archive).succeeds(), b"far out");
}

#[test]
fn whatever_has_no_size_is_read_to_its_end() {
    let script = "seq 100000 >x; mkfifo fifo
        cat x >fifo & arcz fifo; arcz -dc fifo.arcz | cmp - x
        arcz -c <(cat x) | arcz -d | cmp - x
        arcz -dc <(cat fifo.arcz) | cmp - x
        arcz -l <(cat fifo.arcz) | grep 588895 >/dev/null
        arcz -c /dev/null | arcz -d | cmp - /dev/null
        for file in /proc/version /sys/devices/system/cpu/online; do
            if [ -e $file ]; then arcz -c $file | arcz -d | cmp - <(cat $file); fi
        done";
    Sandbox::new().shell(script).succeeds();
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_system_that_cannot_map_is_read() {
    use testkit::faults::Faults;
    let (sandbox, data) = (Sandbox::new(), random(3 << 20));
    sandbox.write("x", &data);
    let shared = libc::MAP_SHARED as u32;
    let archive = Ran::of(sandbox.command(["-c", "x"]).failing(libc::SYS_mmap, (3, shared, shared), libc::ENODEV));
    assert!(sandbox.pipe("-d", &archive.succeeds()).succeeds() == data);
}

#[test]
fn standard_input_starts_where_it_stands() {
    for len in [100, 2 << 20] {
        let (sandbox, data) = (Sandbox::new(), random(len));
        let from_byte_7 = |flags: &str| {
            let mut file = File::open(sandbox.path("x")).unwrap();
            file.seek(SeekFrom::Start(7)).unwrap();
            Ran::of(sandbox.command(flags.split(' ')).stdin(file)).succeeds()
        };
        sandbox.write("x", &data);
        sandbox.write("x", [&b"prelude"[..], &from_byte_7("-c")].concat());
        for flags in ["-d", "-d --range 0:", "-d --recover"] {
            assert!(from_byte_7(flags) == data[7..], "{flags}");
        }
    }
}

/// Calls `meddle` on a file while arcz, its output unread, is stalled partway through it.
fn meddle_with_input(flags: &str, data: &[u8], meddle: impl FnOnce(&File)) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("x", data);
    let mut child = sandbox.command(flags.split(' ')).args(["-c", "-T1", "-B1M", "x"]).spawn().unwrap();
    let mut first = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    meddle(&File::options().write(true).open(sandbox.path("x")).unwrap());
    let mut ran = Ran::wait(child);
    ran.stdout.insert(0, first[0]);
    ran
}

#[test]
fn a_file_that_shrinks_is_named() {
    let data = random(12 << 20);
    let archive = Sandbox::new().pipe("-B1M -1", &data).succeeds();
    for (flags, data) in [("-1", &data), ("-1 --no-mmap", &data), ("-d", &archive)] {
        meddle_with_input(flags, data, |file| file.set_len(5000).unwrap()).fails("arcz: x: ").fails("shrank");
    }
}

#[test]
fn a_file_that_grows_or_is_rewritten_gets_a_warning_and_a_sound_archive() {
    let data = random(12 << 20);
    for offset in [data.len() as u64, 11 << 20] {
        let ran = meddle_with_input("-1", &data, |file| {
            file.write_all_at(b"news", offset).unwrap();
            // A coarse clock may not have moved since the file was made.
            file.set_modified(std::time::UNIX_EPOCH).unwrap();
        });
        Sandbox::new().pipe("-t", &ran.exits(0, "x: warning: it changed").stdout).succeeds();
    }
}

#[test]
fn one_bad_path_stops_no_other() {
    let sandbox = Sandbox::new();
    sandbox.shell("echo 1 >a; echo 2 >b").succeeds();
    sandbox.run("a missing b").fails("missing: cannot open");
    assert_eq!(sandbox.run("-dc a.arcz a . b.arcz").fails("a: not an arcz").fails(".: is a dir").stdout, b"1\n2\n");
    let listing = sandbox.run("-l --json missing a.arcz a b.arcz").fails("missing: cannot open").stdout;
    assert_eq!(String::from_utf8(listing).unwrap().lines().count(), 2);
}

#[test]
fn foreign_data_is_identified_or_passed_through() {
    let sandbox = Sandbox::new();
    let large = random(1 << 20);
    let foreign: [(&[u8], &str); 7] = [
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03", "gzip"),
        (b"\x28\xb5\x2f\xfd\x24\0\x01\0\0", "zstd"),
        (b"\xfd7zXZ\0\0\x04", "xz"),
        (b"PK\x03\x04\x14\0", "zip"),
        (b"", "empty"),
        (b"hi", "not an arcz archive"),
        (&large, "not an arcz archive"),
    ];
    for (data, verdict) in foreign {
        sandbox.write("x.arcz", data);
        for flags in ["-d", "-df", "-dc", "-t", "-tf", "-l", "-d --range 0:1", "-d --recover", "-df --rm"] {
            assert!(sandbox.run(&format!("{flags} x.arcz")).fails(verdict).stdout.is_empty());
        }
        assert_eq!(sandbox.names(), ["x.arcz"]);
        assert!(sandbox.run("-dcf x.arcz").succeeds() == data && sandbox.pipe("-dcf", data).succeeds() == data);
    }
}

#[test]
fn a_name_without_the_suffix_needs_an_output() {
    let sandbox = Sandbox::with_archive(b"data");
    for name in ["plain", "x.arcz.bak", ".arcz", "..arcz"] {
        sandbox.write(name, sandbox.read("a.arcz"));
        sandbox.run(&format!("-d {name}")).fails("use -o or -c");
        assert_eq!(sandbox.run(&format!("-dc {name}")).succeeds(), b"data");
    }
}

#[test]
fn a_long_name_fails_only_if_the_final_name_cannot_exist() {
    let (sandbox, fits, too_long) = (Sandbox::new(), "n".repeat(250), "n".repeat(251));
    sandbox.write(&fits, "data");
    sandbox.write(&too_long, "data");
    sandbox.shell(&format!("arcz {fits}; arcz -f --rm {fits}; arcz -d --rm {fits}.arcz")).succeeds();
    sandbox.run(&format!("--rm {too_long}")).fails(".arcz: cannot create: File name too long");
    assert_eq!(sandbox.names(), [fits, too_long]);
}

#[test]
fn odd_names_are_kept_and_shown_escaped() {
    use std::os::unix::ffi::OsStrExt;
    let mut names: Vec<(&[u8], &str)> = vec![(b"-19", "-19"), (b"a.", "a."), (b"a\n\x1b[2J\\", r"a\n\x1b[2J\\")];
    if cfg!(target_os = "linux") {
        names.push((b"caf\xe9\xe2\x80\xae", r"caf\xe9\xe2\x80\xae"));
    }
    for (name, shown) in names {
        let (sandbox, archive) = (Sandbox::new(), [name, b".arcz"].concat());
        let [name, archive] = [name, &archive].map(std::ffi::OsStr::from_bytes);
        let run = |flags: &str, name| Ran::of(sandbox.command(flags.split(' ')).arg("--").arg(name));
        sandbox.write(name, "data");
        run("--rm", name).succeeds();
        assert_eq!(run("-l --json", archive).json()["name"], format!("{shown}.arcz"));
        assert!(run("-l", archive).succeeds().ends_with(format!(" {shown}.arcz\n").as_bytes()));
        run("-d", archive).succeeds();
        run("-d", archive).fails(&format!("arcz: {shown}: already exists"));
        assert_eq!(sandbox.read(name), b"data");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn little_memory_means_fewer_threads() {
    let sandbox = Sandbox::new();
    sandbox.write("x", text(1 << 20).repeat(24));
    for limit in ["ulimit -v 100000", "ulimit -v 500000", "ulimit -d 100000"] {
        let script = format!("{limit}; cat x | arcz -1 -T64 | arcz -d -T64 | cmp - x; arcz -1cT64 x | arcz -t");
        sandbox.shell(&script).succeeds();
    }
    sandbox.shell("arcz -1 -T64 -M40M -c x | arcz -d -T64 -M20M | cmp - x").succeeds();
    sandbox.run("-M1M x").fails("x: one block needs");
    assert_eq!(sandbox.names(), ["x"]);
}
