//! Help, tips, warnings of idle flags, floods of errors, and progress without a terminal.

use testkit::{Sandbox, has_program};

#[test]
fn the_short_help_fits_one_screen_and_names_only_real_flags() {
    let printed = |flag| String::from_utf8(Sandbox::new().run(flag).succeeds()).unwrap();
    let (short, long) = (printed("-h"), printed("--help"));
    assert!(short.lines().count() < 24 && short.lines().all(|line| line.len() < 80), "{short}");
    for flag in short.split([' ', '\'']).filter(|word| word.starts_with("--")) {
        assert!(long.contains(flag), "{flag}");
    }
    assert!(long.contains("DIR/PATH.arcz") && printed("-H") == long);
}

#[test]
fn a_tip_is_never_a_wild_or_a_harmful_guess() {
    let sandbox = Sandbox::new();
    for flag in ["--rmm", "--remove-files", "--transform=x", "--trim", "--strip-comp", "--forc", "--rsyncable"] {
        let said = sandbox.run(flag).exits(2, "unexpected argument").stderr;
        assert!(!said.replace(flag, "").contains("--rm") && !said.contains("--force"), "{said}");
    }
    assert!(!sandbox.run("--no-warn").exits(2, "unexpected argument").stderr.contains("similar"));
    sandbox.run("--no-progres").exits(2, "'--no-progress'");
    sandbox.run("--verbos").exits(2, "'--verbose'");
}

#[test]
fn a_flag_that_can_do_nothing_says_so_and_the_work_is_done() {
    let sandbox = Sandbox::after("mkdir t; echo a >t/a; echo x >x; arcz t x");
    for (arguments, flag) in [
        ("-t -9 x.arcz", "-9"),
        ("-l -m lz x.arcz", "--method"),
        ("-l --rm x.arcz", "--rm"),
        ("-c --rm x", "--rm"),
        ("-f --exclude a x", "--exclude"),
        ("-f --reproducible x", "--reproducible"),
        ("-f --strip-components 1 t", "--strip-components"),
        ("-f --flush-timeout 5 t", "--flush-timeout"),
        ("-df --gitignore t.arcz", "--gitignore"),
        ("-dc --no-same-owner t.arcz", "--no-same-owner"),
        ("-f --same-owner t", "--same-owner"),
        ("-l -p t.arcz", "--same-permissions"),
        ("-t --sparse x.arcz", "--sparse"),
        ("-t --exclude a t.arcz", "--exclude"),
        ("-l -C t t.arcz", "--directory"),
        ("-c -S .z x", "--suffix"),
        ("-c --no-check x", "--no-check"),
        ("-c -9 --format cacm87 x", "-9"),
        ("-xzf t.arcz", "--compress"),
        ("-df --strip-components 1 x.arcz", "--strip-components"),
        ("-l --exclude a x.arcz", "--exclude"),
    ] {
        let said = sandbox.run(arguments).exits(0, &format!("warning: {flag} does nothing")).stderr;
        assert_eq!(said.lines().count(), 1, "{said}");
        sandbox.run(&format!("-q {arguments}")).succeeds();
    }
    assert_eq!(sandbox.names(), ["t", "t.arcz", "x", "x.arcz"]);
}

#[test]
fn flags_for_the_other_direction_are_silent_under_tar() {
    if !has_program("tar") {
        return;
    }
    let script = "mkdir t o; echo a >t/a; program='arcz -9e -B1M -T2 --no-sparse'
        tar -c t | $program >t.tar.arcz; $program --flush-timeout 5 -d <t.tar.arcz | tar -xC o; diff -r t o/t";
    Sandbox::new().shell(script).succeeds();
}

#[test]
fn like_errors_become_a_few_and_a_count() {
    let script = "mkdir t; touch t/f{1..500} t/odd; arcz t; rm t/odd; mkdir -p t/odd/full";
    let sandbox = Sandbox::after(script);
    let said = sandbox.run("-d t.arcz").fails("more errors are not shown without -v").fails("501 errors").stderr;
    assert!(said.lines().count() < 15, "{said}");
    assert_eq!(sandbox.run("-dv t.arcz").fails("").stderr.matches("already exists").count(), 501);

    // An unlike error is not lost among them.
    sandbox.shell("arcz t/f*").succeeds();
    let said = sandbox.shell("arcz t/f*[0-9] missing").fails("490 more errors").fails("missing: cannot open").stderr;
    assert_eq!(said.lines().count(), 12, "{said}");
}

#[test]
fn like_warnings_are_counted_too() {
    let sandbox = Sandbox::after("mkdir t; for n in {1..30}; do ln -s nowhere t/$n; done");
    let said = sandbox.run("-r t").exits(0, "20 more warnings").stderr;
    assert_eq!(said.lines().count(), 11, "{said}");
}

#[test]
fn progress_can_be_forced_without_a_terminal() {
    let sandbox = Sandbox::after("seq 1000 >a; cp a b");
    sandbox.run("-q --progress a").exits(0, "a: 100% in");
    sandbox.run("-t --no-progress --progress a.arcz").exits(0, "a.arcz: 100% in");
    sandbox.run("-f --progress a b").exits(0, "2 files: 100% in");
    sandbox.pipe("--progress", b"abc").exits(0, "standard input: 3 B in");
    sandbox.run("-f --progress --no-progress a").succeeds();
}
