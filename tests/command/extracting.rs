//! Compressed tars, `-x`, and tar's flags for extracting. Each case is tried on a tree archive and on a tar.

use std::os::unix::fs::MetadataExt;
use testkit::{Sandbox, has_program, has_root};

/// Runs `check` twice, on a sandbox in which `a.arcz` holds the folder `t`: as a tree, and as the system's tar.
fn for_both_kinds(setup: &str, check: impl Fn(&Sandbox)) {
    let tree = "umask 022; mkdir -p t/s; echo one >t/a; echo two >t/s/b";
    check(&Sandbox::after(&format!("{tree}; {setup}; arcz t -o a.arcz")));
    if has_program("tar") {
        check(&Sandbox::after(&format!("{tree}; {setup}; tar -cf - t | arcz >a.arcz")));
    }
}

#[test]
fn a_tar_gets_an_index_and_keeps_its_bytes() {
    if !has_program("tar") {
        return;
    }
    let sandbox = Sandbox::after("mkdir t; echo one >t/a; tar -cf x.tar t; arcz x.tar; cat x.tar | arcz >piped.arcz");
    sandbox
        .shell("cmp x.tar.arcz piped.arcz; arcz -t x.tar.arcz; arcz -d x.tar.arcz -C o; cmp x.tar o/x.tar")
        .succeeds();
    let listing = String::from_utf8(sandbox.run("-l x.tar.arcz").succeeds()).unwrap();
    let lines: Vec<_> = listing.lines().collect();
    assert!(
        lines[0].contains("original") && lines[1].ends_with("x.tar.arcz") && lines[3].ends_with(" t/a"),
        "{listing}"
    );
    assert_eq!(sandbox.run("-l --json x.tar.arcz").json()["content"], "file");
    assert_eq!(sandbox.members("x.tar.arcz"), ["t", "t/a"]);
    assert_eq!(sandbox.members("x.tar.arcz --only t/a"), ["t/a"]);
    assert_eq!(sandbox.run("-dc --only t/a x.tar.arcz").succeeds(), b"one\n");
    sandbox.run("-d --exclude a x.tar.arcz -o y.tar").exits(0, "-x extracts a tar's members");
}

#[test]
fn extraction_takes_what_tar_users_type() {
    for_both_kinds(":", |sandbox| {
        let lines =
            ["-x a.arcz -C o", "-xf a.arcz -C o", "-C o -xpf a.arcz", "-xf - -C o <a.arcz", "--extract a.arcz -C o"];
        for line in lines {
            sandbox.shell(&format!("arcz {line}; diff -r t o/t; rm -r o")).succeeds();
        }
        sandbox.shell("mkdir o; cd o; cat ../a.arcz | arcz -x; diff -r ../t t").succeeds();
        sandbox.run("-xf a.arcz -C 1 t/s").succeeds();
        assert_eq!(sandbox.paths("1"), ["t", "t/s", "t/s/b"]);
        sandbox.run("-xf a.arcz --wildcards */a -C 2").succeeds();
        assert_eq!(sandbox.paths("2"), ["t", "t/a"]);
        assert_eq!(sandbox.run("-xOf a.arcz t/s/b").succeeds(), b"two\n");
        assert_eq!(sandbox.run("-xO a.arcz --exclude b").succeeds(), b"one\n");
        sandbox.run("-x a.arcz t/typo -C 3").fails("t/typo");
    });
}

#[test]
fn members_are_named_as_they_go() {
    for_both_kinds(":", |sandbox| {
        for flags in ["-xvf -C o", "-xvvf -C o", "-dfvv --only t -C o", "--diff -vv", "-tvv"] {
            let said = String::from_utf8(sandbox.run(&format!("{flags} a.arcz")).exits(0, "MB/s").stdout).unwrap();
            let mut names: Vec<_> = said.lines().collect();
            names.sort();
            assert_eq!(names, ["t/", "t/a", "t/s/", "t/s/b"], "{flags}");
        }
        assert_eq!(sandbox.run("-xvO a.arcz t/a").exits(0, "t/a\n").stdout, b"one\n");
        #[cfg(target_os = "linux")]
        sandbox.shell("arcz -xvf a.arcz -C full >/dev/full").fails("standard output: cannot write");
    });
}

#[test]
fn existing_files_are_replaced_kept_or_skipped() {
    for_both_kinds(":", |sandbox| {
        sandbox.shell("echo edited >t/a; rm t/s/b").succeeds();
        sandbox.run("-xf a.arcz --skip-old-files --rm").exits(0, "not removed");
        assert_eq!(sandbox.read("t/s/b"), b"two\n");
        for flags in ["-x", "-xkf"] {
            sandbox.run(&format!("{flags} a.arcz")).fails("t/a: already exists");
        }
        assert_eq!(sandbox.read("t/a"), b"edited\n");
        sandbox.run("-xf a.arcz --rm").succeeds();
        assert_eq!((sandbox.read("t/a"), sandbox.names()), (b"one\n".into(), vec!["t".into()]));
    });
}

#[test]
fn leading_folders_can_be_stripped_and_members_excluded() {
    for_both_kinds("ln t/a t/s/twin; echo b >list", |sandbox| {
        sandbox.run("-x a.arcz --strip-components 1 -C 1").succeeds();
        assert_eq!(sandbox.paths("1"), ["a", "s", "s/b", "s/twin"]);
        assert_eq!(sandbox.metadata("1/a").ino(), sandbox.metadata("1/s/twin").ino());
        sandbox.run("-x a.arcz --strip=2 t/s/b -C 2").succeeds();
        assert_eq!(sandbox.paths("2"), ["b"]);
        sandbox.run("-x a.arcz -X list -C 3").succeeds();
        assert_eq!(sandbox.paths("3/t"), ["a", "s", "s/twin"]);
        sandbox.run("-x a.arcz --strip-components 1 --rm -C 4").exits(0, "a.arcz: warning: not removed");
    });
}

#[test]
fn the_umask_applies_only_when_asked() {
    for_both_kinds("chmod 666 t/a", |sandbox| {
        let script =
            "umask 027; arcz -x a.arcz --no-same-permissions -C 1; arcz -x a.arcz --no-same-permissions -p -C 2";
        sandbox.shell(script).succeeds();
        assert_eq!(["1/t/a", "1/t/s", "2/t/a"].map(|path| sandbox.mode(path)), [0o640, 0o750, 0o666]);
    });
}

#[test]
fn root_can_leave_owners_out() {
    if !has_root() {
        return;
    }
    for_both_kinds("chown 4001:4002 t/a", |sandbox| {
        for (flags, owner) in
            [("--no-same-owner", (0, 0)), ("--no-same-owner --same-owner --numeric-owner", (4001, 4002))]
        {
            sandbox.run(&format!("-xf a.arcz {flags} -C o")).succeeds();
            let metadata = sandbox.metadata("o/t/a");
            assert_eq!((metadata.uid(), metadata.gid()), owner);
        }
    });
}

#[test]
fn a_plain_file_is_restored_but_has_no_members() {
    let sandbox = Sandbox::with_archive(b"data");
    sandbox.run("-x a.arcz x").fails("not a tar");
    sandbox.pipe("-x", &sandbox.read("a.arcz")).fails("use -d");
    sandbox.run("-xOf x").fails("not an arcz archive");
    assert_eq!(sandbox.names(), ["a.arcz", "x"]);
    sandbox.run("-x a.arcz").succeeds();
    assert_eq!(sandbox.read("a"), b"data");
}

#[test]
fn only_an_archive_without_any_members_is_taken_for_a_plain_file() {
    for_both_kinds("echo data >f; : >empty; arcz f empty", |sandbox| {
        sandbox.shell("cat a.arcz f.arcz >after.arcz; cat empty.arcz a.arcz >before.arcz").succeeds();
        // No member is chosen before the plain file comes, and still the whole is no plain file.
        assert!(sandbox.run("-xO after.arcz --exclude t").fails("single file").stdout.is_empty());
        sandbox.shell("arcz -x before.arcz -C o; diff -r t o/t").succeeds();
    });
}

#[test]
fn a_file_of_zeros_is_taken_for_an_empty_tar_only_if_it_is_named_so() {
    let sandbox = Sandbox::after("head -c 10240 /dev/zero | tee zeros >none.tar; arcz --rm zeros none.tar");
    sandbox.run("--diff zeros.arcz").fails("");
    sandbox.shell("arcz --diff none.tar.arcz; arcz -x --rm none.tar.arcz; arcz -x --rm zeros.arcz").succeeds();
    assert_eq!((sandbox.names(), sandbox.read("zeros")), (vec!["zeros".into()], vec![0; 10240]));
}

#[test]
fn long_lists_of_names_choose_members_as_short_ones_do() {
    let setup = "mkdir t/many; (cd t/many; touch {1..3000}); seq -f t/many/%g 2 3000 >list; echo s/b >>list";
    for_both_kinds(setup, |sandbox| {
        sandbox.shell("arcz -x a.arcz -X list -C 1; arcz -X list -c t | arcz -x -C 2").succeeds();
        ["1/t", "2/t"].iter().for_each(|top| assert_eq!(sandbox.paths(top), ["a", "many", "many/1", "s"]));
        let said = sandbox.shell("arcz -x a.arcz -C 3 $(cat list) t/s t/s").fails("s/b: no member matches").stderr;
        assert_eq!((said.lines().count(), sandbox.paths("3/t").len()), (2, 3002), "{said}");
    });
}
