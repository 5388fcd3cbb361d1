//! What the users of gzip, xz and zstd type.

use std::time::{Duration, SystemTime};
use testkit::Sandbox;

#[test]
fn recursion_works_on_each_file_by_itself() {
    let sandbox = Sandbox::after("mkdir -p d/sub empty; echo a >d/a; echo b >d/sub/b; echo top >top");
    sandbox.run("-r --rm d empty top").succeeds();
    // A second run finds only archives, and leaves them alone.
    sandbox.shell("arcz -r d; echo plain >d/plain; arcz -rt d").succeeds();
    assert_eq!(sandbox.paths(""), ["d", "d/a.arcz", "d/plain", "d/sub", "d/sub/b.arcz", "empty", "top.arcz"]);
    assert_eq!(sandbox.run("-rdc d top.arcz").succeeds(), b"a\nb\ntop\n");
    assert_eq!(sandbox.run("-rl --json d").succeeds().iter().filter(|&&byte| byte == b'\n').count(), 2);
    sandbox.run("-dr --rm d").succeeds();
    assert_eq!(sandbox.paths("d"), ["a", "plain", "sub", "sub/b"]);
    assert_eq!(sandbox.shell("arcz -rc d | arcz -d").succeeds(), b"a\nplain\nb\n");
}

#[test]
fn recursion_follows_no_link_and_opens_no_fifo() {
    let script = "mkdir d outside; echo a >d/a; echo b >outside/b; ln -s ../outside d/link; ln -s . d/loop
        mkfifo d/fifo; ln -s d named";
    let sandbox = Sandbox::after(script);
    sandbox.run("-r --rm named").exits(0, "link: warning: skipped").exits(0, "fifo: warning: skipped");
    assert_eq!(sandbox.paths("d"), ["a.arcz", "fifo", "link", "loop"]);
    assert_eq!(sandbox.paths("outside"), ["b"]);
}

#[test]
fn recursion_obeys_excludes_and_goes_on_past_a_closed_folder() {
    let sandbox = Sandbox::new();
    let script = "mkdir -p d/{shut,.git}; touch d/a d/b.o d/.git/c; chmod 0 d/shut; trap 'chmod 700 d/shut' EXIT
        ./arcz -r --exclude '*.o' --exclude-vcs d";
    sandbox.unprivileged(script).fails("d/shut: cannot open");
    assert_eq!(sandbox.paths("d"), [".git", ".git/c", "a", "a.arcz", "b.o", "shut"]);
}

#[test]
fn recursion_never_lets_namesakes_replace_each_other() {
    let sandbox = Sandbox::after("mkdir -p t/{a,b}; echo a >t/a/x; echo b >t/b/x; arcz -r --rm t t/a ./t/b/x");
    sandbox.shell("arcz -dr -C copy t; arcz --diff -r -C copy t; cd t/a; arcz -drf --rm -C ../../out ..").succeeds();
    assert_eq!(sandbox.paths("copy/t"), ["a", "a/x", "b", "b/x"]);
    assert_eq!(["out/a/x", "out/b/x"].map(|path| sandbox.read(path)), [b"a\n", b"b\n"]);
    let script = "for d in a b; do mkdir t/$d/tree; echo $d >t/$d/tree/x; arcz -C t/$d tree; done; arcz -drf --rm t";
    sandbox.shell(script).exits(0, "t/a/tree.arcz: warning: not removed");
    assert_eq!(sandbox.run("-xO t/a/tree.arcz").succeeds(), b"a\n");
}

#[test]
fn recursion_says_what_it_has_not_checked() {
    let sandbox = Sandbox::after("mkdir d empty; touch d/a; arcz -r d; arcz --diff -r d; touch d/new");
    sandbox.run("--diff -r d").exits(0, "d/new: warning: not compared");
    sandbox.run("-tr empty").exits(0, "empty: warning: nothing was checked");
}

#[test]
fn recursion_with_one_output_makes_a_tree() {
    let sandbox = Sandbox::after("mkdir d; touch d/a");
    sandbox.run("-r d -o all.arcz").exits(0, "--recursive does nothing");
    assert_eq!(sandbox.members("all.arcz"), ["d", "d/a"]);
}

#[test]
fn a_suffix_names_archives_and_is_accepted_beside_the_usual_one() {
    let sandbox = Sandbox::after("mkdir d; echo a >a; echo b >b; echo c >c; arcz --rm c");
    sandbox.shell("arcz --rm -S .z a; arcz --rm -S -old b; arcz --suffix=.z d").succeeds();
    assert_eq!(sandbox.names(), ["a.z", "b-old", "c.arcz", "d", "d.z"]);
    sandbox.run("-d a.z").fails("FILE.arcz");
    sandbox.run("-d -S .z b-old").fails("FILE.z");
    sandbox.shell("arcz -d -S .z a.z c.arcz; arcz -d -S -old b-old").succeeds();
    assert_eq!(["a", "b", "c"].map(|name| sandbox.read(name)), [b"a\n", b"b\n", b"c\n"]);
    // A suffix of digits is no level.
    sandbox.shell("arcz -S -2024 a; arcz -19kS -12 b; arcz --suffix -30 c; ls a-2024 b-12 c-30").succeeds();
}

#[test]
fn a_job_sees_what_an_earlier_one_made_under_any_suffix() {
    let sandbox = Sandbox::after("seq 100000 >a; echo stale >a_z; echo b >b; arcz -qf -T4 -S _z a a_z b");
    assert!(sandbox.shell("arcz -dc a_z_z | arcz -d").succeeds() == sandbox.read("a"));
}

#[test]
fn other_names_decompress() {
    let sandbox = Sandbox::with_archive(b"data");
    sandbox.shell("for name in unarcz arczcat; do ln -s $(command -v arcz) $name; done; ./unarcz a.arcz").succeeds();
    assert_eq!(sandbox.read("a"), b"data");
    let script = "./arczcat a.arcz; ./arczcat <a.arcz; ./unarcz <a.arcz; ./arczcat -f x; ./unarcz -zc x | ./unarcz";
    assert_eq!(sandbox.shell(script).succeeds(), b"data".repeat(5));
    sandbox.shell("./arczcat x").fails("not an arcz archive");
}

#[test]
fn passing_through_can_be_asked_for_or_refused() {
    let sandbox = Sandbox::with_archive(b"data");
    assert_eq!(sandbox.run("-dc --pass-through x a.arcz").succeeds(), b"datadata");
    sandbox.run("-dcf --no-pass-through x").fails("not an arcz archive");
}

#[test]
fn a_memory_limit_can_be_for_one_direction() {
    let sandbox = Sandbox::with_archive(&testkit::text(50_000));
    sandbox.shell("arcz -t --memlimit-compress=2K a.arcz; arcz -c --memlimit-decompress=2K x >y").succeeds();
    sandbox.run("-t --memlimit-decompress=2K a.arcz").fails("memory");
    sandbox.run("-c --memlimit-compress=2K x").fails("memory");
}

#[test]
fn file_knows_archives_by_the_magic_entry() {
    if !testkit::has_program("file") {
        return;
    }
    let sandbox = Sandbox::after("mkdir t; echo a >f; arcz f t; arcz --generate magic >magic");
    let said = sandbox.shell("file -bm magic f.arcz t.arcz; file -bm magic --mime-type f.arcz").succeeds();
    let name = "arcz compressed data, version 1";
    assert_eq!(String::from_utf8(said).unwrap(), format!("{name}\n{name}, directory tree\napplication/x-arcz\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn access_times_are_left_alone() {
    let sandbox = Sandbox::after("mkdir -p t/d; echo a >t/d/small; seq 200000 >t/large; cp t/large t/d/small .");
    let paths = ["t", "t/d", "t/d/small", "t/large", "small", "large"];
    sandbox.shell(&format!("touch -a -d @1000 {}; arcz t small large", paths.join(" "))).succeeds();
    sandbox.shell("arcz --diff t.arcz small.arcz large.arcz; arcz -rc t >all").succeeds();
    for path in paths {
        let accessed = sandbox.metadata(path).accessed().unwrap();
        assert_eq!(accessed, SystemTime::UNIX_EPOCH + Duration::from_secs(1000), "{path}");
    }
    // Another user may not ask for that, and must still be able to read.
    sandbox
        .unprivileged("./arcz -c t >t.copy; ./arcz -c large | ./arcz -d | cmp - large; cmp t.copy t.arcz")
        .succeeds();
}
