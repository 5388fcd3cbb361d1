//! `--flush-timeout`: what an idle pipe has delivered can be decoded while the pipe stays open.

use std::io::{Read, Write};
use std::process::{Child, ChildStdin, Stdio};
use std::time::Duration;
use testkit::{BLOCK, Ran, Sandbox, text, wait_until};

fn start(sandbox: &Sandbox, arguments: &str) -> (Child, ChildStdin) {
    let mut child = sandbox.command(arguments.split(' ')).stdin(Stdio::piped()).spawn().unwrap();
    let stdin = child.stdin.take().unwrap();
    (child, stdin)
}

#[test]
fn each_line_passes_through_a_pipeline_before_the_next_is_sent() {
    let sandbox = Sandbox::new();
    let (mut compressor, mut stdin) = start(&sandbox, "--flush-timeout 20");
    let mut decompressor = sandbox.command(["-d"]).stdin(compressor.stdout.take().unwrap()).spawn().unwrap();
    for line in ["a\n", "a somewhat longer line\n", "b\n"] {
        stdin.write_all(line.as_bytes()).unwrap();
        let stdout = decompressor.stdout.as_mut().unwrap();
        wait_until(|| rustix::io::ioctl_fionread(&*stdout).unwrap() == line.len() as u64);
        let mut arrived = vec![0; line.len()];
        stdout.read_exact(&mut arrived).unwrap();
        assert_eq!(arrived, line.as_bytes());
    }
    drop(stdin);
    Ran::wait(compressor).succeeds();
    assert!(Ran::wait(decompressor).succeeds().is_empty());
}

#[test]
fn a_named_output_keeps_what_was_flushed_when_the_process_is_killed() {
    let (sandbox, data) = (Sandbox::new(), text(5 * BLOCK + 100));
    let (mut child, mut stdin) = start(&sandbox, "--flush-timeout 20 -B16K -o log.arcz");
    stdin.write_all(&data).unwrap();
    wait_until(|| sandbox.run("-dc log.arcz").stdout == data);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.run("-dc --recover log.arcz").fails("breaks off").stdout == data);
}

#[test]
fn a_steady_trickle_is_flushed_too() {
    let sandbox = Sandbox::new();
    let (child, mut stdin) = start(&sandbox, "--flush-timeout 300 -o log.arcz");
    let mut sent = 0;
    wait_until(|| {
        sent += stdin.write(b".").unwrap();
        std::thread::sleep(Duration::from_millis(5));
        sandbox.path("log.arcz").exists()
    });
    drop(stdin);
    Ran::wait(child).succeeds();
    assert_eq!(sandbox.run("-dc log.arcz").succeeds(), b".".repeat(sent));
}

#[test]
fn input_that_is_never_idle_for_long_enough_gives_the_usual_bytes() {
    let sandbox = Sandbox::new();
    for data in [Vec::new(), text(3 * BLOCK + 1)] {
        let usual = sandbox.pipe("-B16K", &data).succeeds();
        for timeout in [0, 600_000, u64::MAX] {
            assert!(sandbox.pipe(&format!("-B16K --flush-timeout {timeout}"), &data).succeeds() == usual, "{timeout}");
        }
    }
}

#[test]
fn a_tar_is_said_to_get_no_index_and_still_extracts() {
    let sandbox = Sandbox::after("mkdir t; echo a >t/a; arcz -c t | arcz -d >t.tar");
    sandbox.pipe("--flush-timeout 100 -o t.tar.arcz", &sandbox.read("t.tar")).exits(0, "no member index");
    sandbox.shell("arcz -x t.tar.arcz -C o; diff -r t o/t").succeeds();
}
