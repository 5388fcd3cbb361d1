//! Where output goes, what it may replace, who may read it, and when a source is removed.

use std::io::Read;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::process::ExitStatusExt;
use testkit::{Ran, Sandbox, random, text};

#[test]
fn rm_removes_the_source_of_a_whole_new_file() {
    let sandbox = Sandbox::new();
    sandbox.write("x", "data");
    sandbox.run("-k --rm x").succeeds();
    assert_eq!(sandbox.names(), ["x.arcz"]);
    sandbox.run("-d --rm x.arcz -o y").succeeds();
    assert_eq!((sandbox.names(), sandbox.read("y")), (vec!["y".into()], b"data".into()));
}

#[test]
fn rm_keeps_the_source_otherwise() {
    let sandbox = Sandbox::with_archive(b"data");
    for flags in ["-t", "-l", "-dc", "-d -o -", "-d --range 0: -fo y", "-df --recover"] {
        sandbox.run(&format!("--rm {flags} a.arcz")).exits(0, "--rm does nothing");
    }
    sandbox.shell("arcz --rm -d -o /dev/null a.arcz; arcz --rm -dfk a.arcz").succeeds();
    sandbox.shell("arcz -q --rm -c x >y; arcz --rm -o /dev/stdout x >y; arcz --rm -fo y <x").succeeds();
    sandbox.run("--rm -d --only x a.arcz").fails("--only");
    sandbox.run("--rm -d a.arcz").fails("already exists");
    sandbox.run("--rm x -o missing/y").fails("missing/y: cannot create");
    sandbox.shell("ln -s x link; arcz --rm link").exits(0, "link: warning: not removed");
    sandbox.shell("mkfifo fifo; echo >fifo & arcz -q --rm fifo").succeeds();
    assert_eq!(sandbox.names(), ["a", "a.arcz", "fifo", "fifo.arcz", "link", "link.arcz", "x", "y"]);
}

#[test]
fn an_existing_output_needs_force_and_outlives_a_failure() {
    let sandbox = Sandbox::with_archive(&text(50_000));
    let archive = sandbox.read("a.arcz");
    sandbox.write("cut.arcz", &archive[..archive.len() - 1]);
    sandbox.write("old", "old");
    for arguments in ["x", "-d a.arcz", "-d --range 0:1 a.arcz", "-d --recover a.arcz"] {
        sandbox.run(&format!("{arguments} -o old")).fails("old: already exists; use -f");
    }
    sandbox.run("-df cut.arcz -o old").fails("truncated");
    assert_eq!(sandbox.read("old"), b"old");
    sandbox.run("-df a.arcz -o old").succeeds();
    assert!(sandbox.read("old") == sandbox.read("x"));
    for folder in [".", "new/"] {
        sandbox.run(&format!("-f x -o {folder}")).fails("is a directory");
    }
    assert_eq!(sandbox.names(), ["a.arcz", "cut.arcz", "old", "x"]);
}

#[test]
fn a_link_is_followed_only_where_the_user_named_it() {
    let sandbox = Sandbox::with_archive(b"data");
    sandbox.shell("echo precious >target; ln -s target a; ln -s target named; ln -s nowhere x.arcz").succeeds();
    sandbox.run("x").fails("already exists");
    sandbox.run("-d a.arcz -o named").fails("already exists");
    sandbox.shell("arcz -df a.arcz; arcz -f x").succeeds();
    assert!(sandbox.metadata("a").is_file() && sandbox.metadata("x.arcz").is_file());
    assert_eq!(sandbox.read("target"), b"precious\n");
    sandbox.run("-df a.arcz -o named").succeeds();
    assert!(sandbox.metadata("named").is_symlink());
    assert_eq!(sandbox.read("target"), b"data");
}

#[test]
fn the_input_is_never_the_output() {
    let sandbox = Sandbox::with_archive(b"data");
    let archive = sandbox.read("a.arcz");
    sandbox.shell("ln x hard; ln -s x soft; ln x x.arcz; ln a.arcz a").succeeds();
    let calls = "x -o x, x -o ./x, x -o hard, x -o soft, soft -o x, x, -o x <x, -c x >>x, <x >>hard, \
        -d a.arcz, --recover a.arcz, --range 0:1 a.arcz -o a.arcz, -dc x >>x";
    for call in calls.split(", ") {
        sandbox.shell(&format!("arcz -f --rm {call}")).fails("is the same file as the input");
    }
    assert_eq!((sandbox.read("x"), sandbox.read("a.arcz")), (b"data".into(), archive));
    sandbox.run("/dev/null -o /dev/null").succeeds();
}

#[test]
fn a_fifo_is_written_in_place() {
    let sandbox = Sandbox::with_archive(&[text(100), vec![0; 200_000]].concat());
    let script = "mkfifo -m 604 fifo; cat fifo >got & arcz -d a.arcz -o fifo; wait; cmp got x
        cat fifo >got & arcz -f --rm -B16K x -o fifo; wait; cmp got a.arcz; test -e x
        arcz -d a.arcz -o >(cat) | cmp - x
        mkfifo a; arcz -d a.arcz";
    sandbox.shell(script).fails("a: already exists");
    assert!(sandbox.metadata("fifo").file_type().is_fifo());
    assert_eq!(sandbox.mode("fifo"), 0o604);
}

#[test]
fn a_closed_pipe_ends_it_silently() {
    let sandbox = Sandbox::with_archive(&random(3 << 20));
    for flags in ["-dc a.arcz", "-c x", "-dcf x", "-d --range 1: a.arcz"] {
        let mut child = sandbox.command(flags.split(' ')).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let ran = Ran::wait(child);
        assert_eq!((ran.status.signal(), ran.stderr.as_str()), (Some(libc::SIGPIPE), ""), "{flags}");
    }
}

#[test]
fn a_full_disk_is_a_failure_that_leaves_nothing() {
    let sandbox = Sandbox::with_archive(&random(100_000));
    for call in ["x", "-d a.arcz", "--recover a.arcz", "--range 0: a.arcz"] {
        sandbox.shell(&format!("ulimit -f 50; arcz --rm {call} -o y")).fails("y: cannot write: File too large");
    }
    if cfg!(target_os = "linux") {
        for call in ["-c x", "-dc a.arcz", "-dcf x", "-l a.arcz", "--generate man"] {
            sandbox.shell(&format!("arcz {call} >/dev/full")).fails("standard output: cannot write: No space left");
        }
    }
    assert_eq!(sandbox.names(), ["a.arcz", "x"]);
}

#[test]
fn modes_and_times_are_copied_from_files_and_pipes_get_the_umask() {
    let sandbox = Sandbox::new();
    sandbox.write("x", "data");
    let time = std::time::UNIX_EPOCH - std::time::Duration::new(1000, 123_456_789);
    std::fs::File::open(sandbox.path("x")).unwrap().set_modified(time).unwrap();
    for (mode, copied) in [("600", 0o600), ("444", 0o444), ("4751", 0o751)] {
        sandbox.shell(&format!("umask 027; chmod {mode} x; arcz -f x; arcz -df x.arcz -o y")).succeeds();
        for name in ["x.arcz", "y"] {
            assert_eq!((sandbox.mode(name), sandbox.metadata(name).modified().unwrap()), (copied, time));
        }
    }
    sandbox.shell("umask 027; echo | arcz -o piped; umask 0; chmod 600 x; arcz -o redirected <x").succeeds();
    assert_eq!((sandbox.mode("piped"), sandbox.mode("redirected")), (0o640, 0o600));
}

#[test]
fn long_runs_of_zeros_become_holes() {
    let data = [vec![0; 1 << 20], text(5000), vec![0; 2 << 20], text(9), vec![0; 1 << 20]].concat();
    let sandbox = Sandbox::with_archive(&data);
    let script = "arcz x; arcz -d a.arcz; arcz -d x.arcz -o large; arcz -dc x.arcz >redirected
        arcz --range 0: x.arcz -o range; arcz -d --no-sparse x.arcz -o full";
    sandbox.shell(script).succeeds();
    for name in ["a", "large", "redirected", "range", "full"] {
        assert!(sandbox.read(name) == data, "{name}");
        assert_eq!(sandbox.metadata(name).blocks() * 512 < 256 << 10, name != "full", "{name}");
    }
}

#[test]
fn holes_are_not_made_where_skipping_would_change_the_bytes() {
    let sandbox = Sandbox::with_archive(&[vec![0; 100_000], text(5), vec![0; 100_000]].concat());
    let script = "arcz -dc a.arcz >>appended; arcz -dc a.arcz >>appended; cat x x | cmp - appended
        { arcz -dc a.arcz a.arcz; echo end; } >shared; echo end | cat x x - | cmp - shared
        seq 99999 >old; cp old over; arcz -dc a.arcz 1<>over; tail -c +200006 old | cat x - | cmp - over";
    sandbox.shell(script).succeeds();
}

#[test]
fn one_file_goes_into_the_folder_given_or_nowhere() {
    let sandbox = Sandbox::with_archive(b"data");
    sandbox.run("-d a.arcz -C new/folder").succeeds();
    assert_eq!(sandbox.read("new/folder/a"), b"data");
    assert!(sandbox.shell("arcz -d -C other < a.arcz").fails("use -o or -c").stdout.is_empty());
    sandbox.run("-d x -C other").fails("not an arcz archive");
    assert_eq!(sandbox.names(), ["a.arcz", "new", "x"]);
}
