//! The manual's shell examples work when they are typed in order.

use testkit::{Sandbox, has_program};

/// The lines of all the `sh` blocks in `page`.
fn shell_lines(page: &str) -> impl Iterator<Item = &str> {
    page.split("```sh\n").skip(1).flat_map(|block| block.split_once("```").unwrap().0.lines())
}

#[test]
fn the_readmes_examples_run_in_order() {
    if !has_program("tar") {
        return;
    }
    let (_, section) = include_str!("../../README.md").split_once("\n## Using it\n").unwrap();
    let section = section.split("\n## ").next().unwrap();
    // The benchmark takes seconds, and has tests of its own.
    let lines: Vec<_> = shell_lines(section).filter(|line| !line.contains("--bench")).collect();
    let sandbox = Sandbox::after("seq 1000 >app.log; mkdir project; echo a >project/README.md; echo b >project/main.c");
    assert_eq!(sandbox.shell(&lines.join("\n")).exits(0, "").stderr, "arcz: safe.arcz: not damaged\n");
    sandbox.shell("cmp app.log copy/app.log; cmp app.log saved.log; diff -r project copy/project").succeeds();
}

#[test]
fn the_usage_pages_examples_run_in_order() {
    if !has_program("tar") {
        return;
    }
    let lines: Vec<_> = shell_lines(include_str!("../../docs/usage.md")).collect();
    let sandbox = Sandbox::after("seq 1000 >FILE; mkdir DIR src; echo a >DIR/a; echo b >src/b");
    // The examples install files in the home folder, and dump a database.
    let setup = "HOME=$PWD; pg_dump() { echo rows; }";
    sandbox.shell(&format!("{setup}\n{}", lines.join("\n"))).succeeds();
    sandbox.shell("cmp FILE copy/FILE; arcz -t *.arcz; test -s .zfunc/_arcz").succeeds();
}
