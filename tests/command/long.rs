//! `--long`, on files, pipes and trees.

use testkit::{Sandbox, picture, samples};

const LONG: &str = "--long -B16K";

#[test]
fn a_file_and_a_pipe_give_one_small_archive_that_reads_either_way() {
    let sandbox = Sandbox::new();
    let data = samples::random(400_000, 1).repeat(3);
    sandbox.write("x", &data);
    sandbox.run("--long=31 -B16K x").succeeds();
    let archive = sandbox.read("x.arcz");
    assert!(archive.len() < 420_000, "{}", archive.len());
    assert!(sandbox.pipe(LONG, &data).succeeds() == archive);
    assert!(sandbox.pipe("-d --long", &archive).succeeds() == data);
    assert!(sandbox.run("-dc x.arcz").succeeds() == data);
    assert!(sandbox.run("--range 900000:4K x.arcz").succeeds() == data[900_000..][..4096]);
    assert!(String::from_utf8(sandbox.run("-l x.arcz").succeeds()).unwrap().contains("stored+long"));
}

#[test]
fn only_a_pipe_needs_a_temporary_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("x", samples::random(400_000, 1).repeat(2));
    let run = |command: &str| sandbox.shell(&format!("export TMPDIR=$PWD/missing; {command}"));
    run(&format!("cat x | arcz {LONG} -o x.arcz && arcz -dc x.arcz | cmp - x")).succeeds();
    run(&format!("arcz {LONG} -c x >/dev/null")).fails("temporary file in $TMPDIR");
    run("cat x.arcz | arcz -d -o y").fails("temporary file in $TMPDIR");
    // A limit on the size of files stands in for a full folder.
    sandbox.shell(&format!("ulimit -f 100; arcz {LONG} -c x >/dev/null")).fails("temporary file in $TMPDIR");
    assert_eq!(sandbox.names(), ["x", "x.arcz"]);
}

/// 200 files of noise in `t/a`, and each of them twice more under other names: as it is, and with a change.
fn shuffled_tree() -> Sandbox {
    let sandbox = Sandbox::after("mkdir -p t/a t/b/deep t/c");
    for number in 0..200 {
        let mut data = samples::random(3000 + number, number as u64);
        sandbox.write(format!("t/a/{number}"), &data);
        sandbox.write(format!("t/b/deep/{}", number * 77 % 200), &data);
        data.splice(1000..1003, *b"a change");
        sandbox.write(format!("t/c/{}", number * 131 % 200), &data);
    }
    sandbox.shell("chmod 700 t/b; chmod 750 t/c; touch -d 2001-01-01 t/a t/b/deep t/b t/c").succeeds();
    sandbox
}

#[test]
fn similar_files_cost_little_wherever_they_lie_and_any_tar_restores_them() {
    let sandbox = shuffled_tree();
    sandbox.run("--long -B128K -T1 t").succeeds();
    let archive = sandbox.read("t.arcz");
    assert!(archive.len() < 200 * 3100 * 12 / 10, "{}", archive.len());
    assert!(sandbox.run("--long -B128K -T5 -c t").succeeds() == archive);
    sandbox.run("-t t.arcz").succeeds();
    sandbox.shell("arcz -d t.arcz -C ours && mkdir gnu && tar -I arcz -xpf t.arcz -C gnu").succeeds();
    for copy in ["ours/t", "gnu/t"] {
        assert_eq!(picture(sandbox.path(copy)), picture(sandbox.path("t")), "{copy}");
    }
    sandbox.run("--only t/b/deep/77 t.arcz -C one").succeeds();
    assert_eq!(sandbox.read("one/t/b/deep/77"), sandbox.read("t/a/1"));
    assert_eq!(sandbox.mode("one/t/b") & 0o777, 0o700);
}

#[test]
fn similar_files_are_found_in_the_current_folder_and_among_hard_links() {
    let sandbox = shuffled_tree();
    sandbox.shell("cd t; cp -al a a2; arcz --long -B128K -o ../t.arcz .; arcz --diff ../t.arcz").succeeds();
    assert!(sandbox.read("t.arcz").len() < 200 * 3100 * 12 / 10);
}

#[test]
fn files_that_have_grown_cost_only_what_is_new() {
    let sandbox = Sandbox::after("mkdir -p t/a t/b");
    for number in 0..200 {
        let data = samples::random(9000, number);
        sandbox.write(format!("t/a/{number}"), &data[..6000]);
        sandbox.write(format!("t/b/{}", number * 77 % 200), &data);
    }
    assert!(sandbox.run("--long -B128K -c t").succeeds().len() < 200 * 9000 * 11 / 10);
}

#[test]
fn a_higher_memory_limit_never_fails_where_a_lower_one_works() {
    let sandbox = Sandbox::after("seq 700000 >x");
    for limit in (36..64).step_by(4) {
        sandbox.run(&format!("-q --long -M{limit}M -c x")).succeeds();
    }
}

#[test]
fn recovery_names_each_member_that_copies_from_a_damaged_block() {
    let sandbox = Sandbox::after("mkdir t");
    let data = samples::random(100_000, 1);
    for name in ["t/a", "t/c"] {
        sandbox.write(name, &data);
    }
    sandbox.write("t/d", &data[70_000..]);
    sandbox.write("t/b", samples::text(30_000, 1));
    let mut archive = sandbox.run(&format!("{LONG} -c t")).succeeds();
    archive[40_000] ^= 1;
    sandbox.write("t.arcz", archive);
    let said = sandbox.run("--recover t.arcz -C saved").fails("t/a: damaged").stderr;
    assert!(said.contains("t/c: damaged") && !said.contains("t/b") && !said.contains("t/d"), "{said}");
    assert!(sandbox.read("saved/t/a") == sandbox.read("saved/t/c"));
    assert!(sandbox.read("saved/t/d") == data[70_000..]);
    assert!(sandbox.run("-c --only t/d t.arcz").succeeds() == data[70_000..]);
    sandbox.run("-c --only t/c t.arcz").fails("copies from an earlier one");
}
