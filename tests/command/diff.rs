//! `--diff`: silence and status 0 mean that the archive holds what is on the disk.

use testkit::{Sandbox, has_program, text};

/// The differences that `arguments` print, of which there must be some.
#[track_caller]
fn differences(sandbox: &Sandbox, arguments: &str) -> String {
    String::from_utf8(sandbox.run(&format!("--diff {arguments}")).fails("").stdout).unwrap()
}

#[test]
fn each_difference_in_a_tree_is_named() {
    let script = "mkdir t; for f in same edited mode time gone; do echo abc >t/$f; done; ln -s same t/link; arcz t";
    let sandbox = Sandbox::after(script);
    assert!(sandbox.shell("arcz --diff t.arcz; cat t.arcz | arcz --diff").succeeds().is_empty());
    let script = "touch -r t/edited stamp; echo abd >t/edited; touch -r stamp t/edited; chmod +x t/mode
        touch -d @5 t/time; rm t/gone; ln -sf mode t/link";
    sandbox.shell(script).succeeds();
    let said = differences(&sandbox, "t.arcz");
    for name in ["edited", "mode", "time", "gone", "link"] {
        assert!(said.contains(&format!("t/{name}: ")), "{said}");
    }
    assert!(!said.contains("t/same: "), "{said}");
    sandbox.shell("arcz --diff -f t.arcz t/same; arcz --compare t.arcz --only t/same").succeeds();
    sandbox.run("--diff t.arcz t/typo").fails("t/typo");
}

#[test]
fn a_file_that_the_archive_lacks_gets_a_warning() {
    let sandbox = Sandbox::after("mkdir t; touch t/a t/new; arcz t --exclude new");
    sandbox.run("--diff t.arcz").exits(0, "t/new: warning");
    sandbox.run("--diff t.arcz t").exits(0, "t/new: warning");
    sandbox
        .shell("arcz --diff t.arcz --exclude new; arcz --diff t.arcz t/a; arcz --diff t.arcz t --exclude new")
        .succeeds();
    let script = "mkdir u; chmod 300 u; trap 'chmod 700 u' EXIT; ./arcz -a --no-recursion u; ./arcz --diff u.arcz";
    sandbox.unprivileged(script).exits(0, "u: warning: cannot search");
}

#[test]
fn a_file_is_compared_with_its_namesake_or_with_the_one_named() {
    let (sandbox, mut data) = (Sandbox::new(), text(100_000));
    sandbox.write("x", &data);
    sandbox.shell("arcz -B16K x; mkdir d; cp x d; cp x y; arcz y; arcz --diff x.arcz y.arcz").succeeds();
    data[70_000] ^= 1;
    sandbox.write("x", &data);
    assert!(differences(&sandbox, "x.arcz y.arcz").starts_with("x: "));
    sandbox.shell("arcz --diff x.arcz y; arcz --diff x.arcz -C d; echo >>y; rm x").succeeds();
    assert!(differences(&sandbox, "x.arcz y").starts_with("y: "));
    assert!(differences(&sandbox, "x.arcz").starts_with("x: "));
    sandbox.pipe("--diff", &sandbox.read("x.arcz")).fails("name is not known");
    sandbox
        .shell("cat x.arcz | arcz --diff - d/x; arcz --diff - d/x <x.arcz; arcz --diff <(cat x.arcz) d/x")
        .succeeds();
    assert!(sandbox.pipe("--diff - y", &sandbox.read("x.arcz")).fails("").stdout.starts_with(b"y: size"));
    sandbox.run("--diff x.arcz -").exits(2, "cmp");
}

#[test]
fn a_tar_is_compared_as_a_file_if_that_is_there_and_else_by_its_members() {
    if !has_program("tar") {
        return;
    }
    let sandbox = Sandbox::after("mkdir t; echo a >t/a; tar -cf t.tar t; arcz t.tar; arcz --diff t.tar.arcz -C .");
    sandbox.shell("echo edited >t/a; arcz --diff t.tar.arcz").succeeds();
    assert!(differences(&sandbox, "t.tar.arcz -C .").starts_with("t/a: "));
    sandbox.shell("mv t.tar moved; arcz --diff t.tar.arcz moved; cat t.tar.arcz | arcz --diff - moved").succeeds();
    assert!(sandbox.pipe("--diff - t/a", &sandbox.read("t.tar.arcz")).fails("").stdout.starts_with(b"t/a: "));
    assert!(differences(&sandbox, "t.tar.arcz").starts_with("t/a: "));
}

#[test]
fn a_hard_link_does_not_pass_unless_its_contents_were_compared() {
    let sandbox = Sandbox::after("mkdir t; echo a >t/a; ln t/a t/h; arcz t; echo b >t/h");
    sandbox.pipe("--diff --exclude a", &sandbox.read("t.arcz")).fails("t/h: not compared");
    sandbox.shell("arcz -c -a t/a | cat t.arcz - >joined.arcz; arcz --diff joined.arcz").fails("t/h: not compared");
    sandbox.shell("arcz -c t | cat t.arcz - >joined.arcz; arcz --diff joined.arcz --exclude '*.arcz'").succeeds();
}

#[test]
fn zeros_of_unknown_name_are_no_empty_tar() {
    let sandbox = Sandbox::after("head -c 10240 /dev/zero | arcz >zeros");
    sandbox.pipe("--diff", &sandbox.read("zeros")).fails("name is not known");
    sandbox.run("-x --rm zeros").fails("use -o or -c");
    assert_eq!(sandbox.names(), ["zeros"]);
}

#[test]
fn what_cannot_be_compared_is_a_failure() {
    let sandbox = Sandbox::after("seq 50000 >x; arcz -B16K x; truncate -s -30 x.arcz");
    sandbox.run("--diff x.arcz").fails("truncated");
    sandbox.run("--diff x").fails("not an arcz archive");
    sandbox.unprivileged("mkdir t; echo a >t/a; ./arcz t; chmod 0 t/a; ./arcz --diff t.arcz").fails("t/a");
}

#[test]
fn an_archive_agrees_with_its_tree_under_the_flags_that_made_it() {
    let script = "mkdir t d; echo a >d/a; echo old >t/old; touch -d @5 t/old; mkfifo p
        ln -s ../d t/d; ln -s ../d/a t/a; ln -s . t/loop; ln -s ../p t/p
        arcz -q --dereference t -o followed.arcz; SOURCE_DATE_EPOCH=9 arcz --reproducible t -o clamped.arcz";
    let sandbox = Sandbox::after(script);
    let clamped = "SOURCE_DATE_EPOCH=9 arcz --diff --reproducible clamped.arcz";
    sandbox.shell(&format!("arcz --diff --dereference followed.arcz; {clamped}")).succeeds();
    assert!(differences(&sandbox, "followed.arcz").starts_with("t/a: type"));
    assert!(differences(&sandbox, "clamped.arcz").contains("t/a: modification time"));
    sandbox.shell("echo b >d/a; touch t/old").succeeds();
    assert!(differences(&sandbox, "--dereference followed.arcz").contains("t/d/a: contents"));
    assert!(sandbox.shell(clamped).fails("").stdout.starts_with(b"t/old: modification time"));
    sandbox.shell("mkdir -p o/t; ln -s ../../d o/t/d; arcz -x --dereference followed.arcz -C o").fails("refused");
}

#[test]
fn comparing_or_extracting_nothing_is_never_silent() {
    let sandbox = Sandbox::after("mkdir t elsewhere; touch t/a; arcz t");
    for flags in ["--strip-components 2", "--exclude t"] {
        sandbox.run(&format!("--diff t.arcz {flags}")).fails("nothing was compared");
    }
    sandbox.shell("cd elsewhere; arcz --diff ../t.arcz").fails("-C names the folder");
    sandbox.run("-x t.arcz --strip-components 2").exits(0, "warning: nothing was extracted");
}
