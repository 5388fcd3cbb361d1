//! Listing, picking members, and extracting where files already are.

use std::os::unix::fs::MetadataExt;
use testkit::{Sandbox, random};

#[test]
fn the_listing_reads_like_tars() {
    let sandbox = Sandbox::after(
        "export TZ=UTC; mkdir -m 1777 t; echo hello > t/a; chmod 4754 t/a; ln t/a t/b; ln -s a t/c
        touch -h -t 202402292359 t/* t; arcz t",
    );
    let listing = String::from_utf8(sandbox.shell("TZ=UTC-1 arcz -l t.arcz").succeeds()).unwrap();
    let rows: Vec<Vec<_>> = listing.lines().map(|line| line.split_whitespace().collect()).collect();
    let row = |number: usize| format!("{} {}", rows[number][0], rows[number][2..].join(" "));
    assert_eq!(row(0), "drwxrwxrwt 0 2024-03-01 00:59 t/");
    assert_eq!(row(1), "-rwsr-xr-- 6 2024-03-01 00:59 t/a");
    assert_eq!(row(2), "hrwsr-xr-- 0 2024-03-01 00:59 t/b link to t/a");
    assert!(row(3).starts_with('l') && row(3).ends_with("t/c -> a"), "{listing}");
    assert!(listing.contains("\n4 members, 6 bytes; 3584 as tar") && listing.ends_with("%\n"), "{listing}");
    let json = sandbox.pipe("-lv --json", &sandbox.read("t.arcz")).json();
    assert_eq!((&json["content"], &json["member_count"]), (&"tree".into(), &4.into()));
    assert_eq!((&json["members"][1]["size"], &json["members"][1]["mtime"]), (&6.into(), &1_709_251_140.into()));
    assert_eq!((&json["members"][2]["type"], &json["members"][2]["target"]), (&"hardlink".into(), &"t/a".into()));
}

#[test]
fn only_takes_matches_and_what_folders_hold() {
    let sandbox =
        Sandbox::after("mkdir -p t/{a/b,ab}; for f in a/1.c a/b/2.h ab/3.c '[x]'; do echo $f > t/$f; done; arcz t");
    sandbox.run("-d --only ./t/a/ t.arcz -C one").succeeds();
    assert_eq!(sandbox.paths("one/t"), ["a", "a/1.c", "a/b", "a/b/2.h"]);
    assert_eq!(sandbox.run("-dc --only *.c --only t/[x] t.arcz").succeeds(), b"[x]\na/1.c\nab/3.c\n");
    assert_eq!(sandbox.pipe("-dc --only *.h", &sandbox.read("t.arcz")).succeeds(), b"a/b/2.h\n");
    assert_eq!(sandbox.members("t.arcz --only t/ab"), ["t/ab", "t/ab/3.c"]);
}

#[test]
fn only_fails_when_a_glob_matches_nothing() {
    let sandbox = Sandbox::after("mkdir t; touch t/a; arcz t");
    for mode in ["-d -C out", "-dc", "-l", "-d -o file"] {
        sandbox.run(&format!("{mode} --only a t.arcz")).fails("a: no member matches");
    }
    assert_eq!(sandbox.names(), ["t", "t.arcz"]);
    sandbox.run("-d -C out --only t/a --only t/b t.arcz").fails("t/b: no member matches");
    assert_eq!(sandbox.paths("out"), ["t", "t/a"]);
}

#[test]
fn any_name_of_a_hard_linked_file_yields_its_data() {
    let (sandbox, data) = (Sandbox::after("mkdir -p t/sub"), random(50_000));
    sandbox.write("t/a", &data);
    sandbox.shell("ln t/a t/b; ln t/a t/sub/c; ln t/a t/sub/d; arcz -B16K t").succeeds();
    for name in ["t/a", "t/b", "t/sub/d"] {
        assert!(sandbox.run(&format!("-dc --only {name} t.arcz")).succeeds() == data, "{name}");
        assert!(sandbox.pipe(&format!("-dc --only {name}"), &sandbox.read("t.arcz")).succeeds() == data, "{name}");
    }
    for (flags, out) in [("-d", "out"), ("--recover", "recovered")] {
        sandbox.run(&format!("{flags} --only t/sub t.arcz -C {out}")).succeeds();
        assert_eq!(sandbox.paths(out), ["t", "t/sub", "t/sub/c", "t/sub/d"]);
        assert!(sandbox.read(format!("{out}/t/sub/d")) == data);
        assert_eq!(sandbox.metadata(format!("{out}/t/sub/c")).nlink(), 2);
    }
}

#[test]
fn the_destination_is_merged_and_a_conflict_needs_force() {
    let sandbox = Sandbox::after(
        "mkdir -p t/folder out/t/{empty,full}; for f in new same empty full; do echo new > t/$f; done
        head -c 40000 /dev/zero > t/big; ln t/same t/twin; ln -s new t/link; arcz -B16K t
        for f in same big link folder mine full/mine; do echo old > out/t/$f; done; ln out/t/same out/elsewhere",
    );
    let refused = sandbox.run("-d t.arcz -C out").fails("t/twin: refused").stderr;
    for name in ["same", "big", "link", "folder", "empty", "full"] {
        assert!(refused.contains(&format!("t/{name}: already exists; use -f")), "{name}: {refused}");
    }
    assert_eq!(
        ["new", "same", "big"].map(|name| sandbox.read(format!("out/t/{name}"))),
        [b"new\n", b"old\n", b"old\n"]
    );
    for _ in 0..2 {
        sandbox.run("-df t.arcz -C out").fails("t/full: cannot create").fails("the error above");
    }
    for (name, text) in
        [("t/same", "new"), ("t/empty", "new"), ("t/link", "new"), ("t/mine", "old"), ("elsewhere", "old")]
    {
        assert_eq!(sandbox.read(format!("out/{name}")), format!("{text}\n").as_bytes(), "{name}");
    }
    let all = ["big", "empty", "folder", "full", "full/mine", "link", "mine", "new", "same", "twin"];
    assert_eq!(sandbox.paths("out/t"), all);
    assert!(sandbox.path("out/t/folder").is_dir() && sandbox.read("out/t/big").len() == 40_000);
}

#[test]
fn an_existing_destination_keeps_its_own_mode() {
    let sandbox = Sandbox::after("mkdir -m 755 t; mkdir -m 700 old; arcz -C t -o x.arcz .; arcz -d x.arcz -C old");
    sandbox.shell("umask 077; arcz -d x.arcz -C new").succeeds();
    assert_eq!((sandbox.mode("old"), sandbox.mode("new")), (0o700, 0o755));
}

#[test]
fn joined_archives_list_and_extract_as_one() {
    let sandbox = Sandbox::after(
        "mkdir t; echo 1 > t/a; echo first > t/both; ln t/both t/link; arcz -c t > x.arcz; head -c 100 /dev/zero >> x.arcz
        rm t/*; echo 2 > t/b; echo second > t/both; arcz -c t >> x.arcz; arcz -t x.arcz",
    );
    assert_eq!(sandbox.members("x.arcz"), ["t", "t/a", "t/both", "t/link", "t", "t/b", "t/both"]);
    for (flags, out) in [("-d", "all"), ("--only t", "picked"), ("--recover", "recovered")] {
        sandbox.run(&format!("{flags} x.arcz -C {out}")).succeeds();
        let contents = ["a", "b", "both", "link"].map(|name| sandbox.read(format!("{out}/t/{name}"))).concat();
        assert_eq!(contents, b"1\n2\nsecond\nfirst\n", "{flags}");
    }
    assert_eq!(sandbox.run("-dc --only t/link --only t/b x.arcz").succeeds(), b"first\n2\n");
    sandbox.shell("arcz -c t/b >> x.arcz; arcz -d x.arcz -C mixed").fails("single file");
}

#[test]
fn rm_removes_the_archive_only_after_a_complete_extraction() {
    let sandbox = Sandbox::after("mkdir t; touch t/a t/b; arcz t; arcz -q --rm --only t/a t.arcz -C 1");
    sandbox.shell("arcz -d --rm --exclude a t.arcz -C 2; arcz -dc --rm t.arcz > tar; arcz -t --rm t.arcz").exits(0, "");
    sandbox.run("-d --rm t.arcz").fails("already exists");
    sandbox.run("-d --rm t.arcz -C 3").succeeds();
    assert_eq!(sandbox.names(), ["1", "2", "3", "t", "tar"]);
}

#[test]
fn a_file_that_cannot_be_written_whole_is_not_left_behind() {
    let sandbox =
        Sandbox::after("mkdir t; head -c 50000 /dev/zero > t/big; echo 1 > t/small; arcz t; arcz -B16K -o s.arcz t");
    for archive in ["t", "s"] {
        sandbox.shell(&format!("trap '' XFSZ; ulimit -f 20; arcz -d {archive}.arcz -C out-{archive}")).fails("t/big");
        assert_eq!(sandbox.paths(&format!("out-{archive}")), ["t", "t/small"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn large_files_are_staged_on_any_file_system_and_a_full_disk_ends_the_work() {
    use testkit::{Ran, faults::ALWAYS, faults::Faults};
    let (sandbox, data) = (Sandbox::after("mkdir t"), random(50_000));
    sandbox.write("t/big", &data);
    sandbox.run("-B16K t").succeeds();
    let command = |flags: &str| sandbox.command([flags, "t.arcz", "-C", "out"]);
    Ran::of(command("-d").without_unnamed_files()).succeeds();
    assert!(sandbox.read("out/t/big") == data);
    sandbox.write("out/t/big", "old");
    Ran::of(command("-d").without_unnamed_files()).fails("t/big: already exists");
    let full = Ran::of(command("-df").without_unnamed_files().failing(libc::SYS_pwrite64, ALWAYS, libc::ENOSPC));
    assert!(!full.fails("t/big: cannot write: No space").stderr.contains("finished"));
    assert_eq!((sandbox.paths("out/t"), sandbox.read("out/t/big")), (vec!["big".to_owned()], b"old".to_vec()));
    Ran::of(command("-df").without_unnamed_files()).succeeds();
    assert!(sandbox.read("out/t/big") == data && sandbox.paths("out/t") == ["big"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_kill_in_the_middle_of_a_small_file_leaves_no_part_of_it() {
    use std::os::unix::process::ExitStatusExt;
    use testkit::{Ran, faults::ALWAYS, faults::Faults};
    let sandbox = Sandbox::after("mkdir t; echo whole > t/small; arcz t");
    for (named, out) in [(false, "unnamed"), (true, "named")] {
        let mut command = sandbox.command(["-d", "t.arcz", "-C", out]);
        if named {
            command.without_unnamed_files();
        }
        let ran = Ran::of(command.killed_by(libc::SYS_write, ALWAYS).killed_by(libc::SYS_pwrite64, ALWAYS));
        assert_eq!(ran.status.signal(), Some(libc::SIGSYS));
        let left = sandbox.paths(&format!("{out}/t"));
        assert!(left.len() == usize::from(named) && left.iter().all(|name| name.starts_with(".arcz-")), "{left:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn files_get_their_names_on_kernels_that_link_only_by_path() {
    use testkit::{Ran, faults::Faults};
    let (sandbox, flag) = (Sandbox::after("mkdir t; echo whole > t/f"), libc::AT_EMPTY_PATH as u32);
    for arguments in [&["t"][..], &["-d", "t.arcz", "-C", "out"]] {
        Ran::of(sandbox.command(arguments).failing(libc::SYS_linkat, (4, flag, flag), libc::ENOENT)).succeeds();
    }
    assert_eq!(sandbox.read("out/t/f"), b"whole\n");
}

#[test]
fn force_extracts_again_over_read_only_folders() {
    let sandbox = Sandbox::new();
    let script =
        "mkdir -p t/shut; echo 1 > t/shut/f; chmod 555 t/shut t; ./arcz t; echo 2 > t/shut/f; ./arcz -df t.arcz";
    sandbox.unprivileged(script).succeeds();
    assert_eq!((sandbox.read("t/shut/f"), sandbox.mode("t/shut")), (b"1\n".to_vec(), 0o555));
    sandbox.shell("chmod -R u+w t").succeeds();
}

#[test]
fn a_pipe_that_cannot_be_copied_says_where_to() {
    let sandbox = Sandbox::after("mkdir t; touch t/f; arcz t");
    for flags in ["-l", "--range 0:1", "--only t", "--recover"] {
        sandbox.shell(&format!("TMPDIR=missing arcz {flags} < <(cat t.arcz)")).fails("temporary file in $TMPDIR");
    }
}

#[test]
fn a_listing_names_each_of_several_trees_and_finds_no_members_in_a_file() {
    let sandbox = Sandbox::after("mkdir t u; touch f; arcz t u f");
    let listing = String::from_utf8(sandbox.run("-l t.arcz u.arcz").succeeds()).unwrap();
    assert!(listing.starts_with("t.arcz:\nd") && listing.contains("\nu.arcz:\nd"), "{listing}");
    sandbox.run("-l --only f f.arcz").fails("nothing to pick");
}

#[test]
#[cfg(target_os = "linux")]
fn rm_keeps_the_archive_if_the_tree_does_not_reach_the_disk() {
    use testkit::{Ran, faults::ALWAYS, faults::Faults};
    let sandbox = Sandbox::after("mkdir t; echo 1 > t/f; arcz t");
    let mut command = sandbox.command(["-d", "--rm", "t.arcz", "-C", "out"]);
    Ran::of(command.failing(libc::SYS_syncfs, ALWAYS, libc::EIO)).fails("t.arcz: not removed");
    assert!(sandbox.path("t.arcz").exists());
}
