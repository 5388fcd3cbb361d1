//! The command's memory, under archives that claim a great deal and under `-M`.

use std::io::Read;
use testkit::boasts::{LIMIT, boasts};
use testkit::container::{Record, stored, stream};
use testkit::{Sandbox, samples};

const MIB: usize = 1 << 20;

#[test]
fn huge_claims_are_refused_within_256_mib() {
    let sandbox = Sandbox::new();
    let mut archives: Vec<_> = boasts().into_iter().map(|(_, archive, _)| archive).collect();
    archives.push(stream(0, &[Record { method: 5, filter: 0x44, size: LIMIT, ..stored(b"x") }]));
    archives.iter().zip(10..).for_each(|(archive, number)| sandbox.write(format!("{number}.arcz"), archive));
    for flags in ["-t", "-dc", "-d --range 0:", "--recover -c"] {
        let said = sandbox.shell(&format!("ulimit -v 262144; arcz -T64 {flags} *.arcz >/dev/null")).fails("").stderr;
        for name in sandbox.names() {
            assert!(said.contains(&name), "{flags} said nothing of {name}: {said}");
        }
    }
}

/// The most that the command has had resident by the time that its output is nearly all read.
fn peak(sandbox: &Sandbox, arguments: &str, output_len: usize) -> usize {
    let mut child = sandbox.command(arguments.split(' ')).spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    std::io::copy(&mut (&mut output).take((output_len - 2 * MIB) as u64), &mut std::io::sink()).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    std::io::copy(&mut output, &mut std::io::sink()).unwrap();
    assert!(child.wait().unwrap().success());
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
}

#[test]
fn a_limit_that_weakens_compression_is_said() {
    let sandbox = Sandbox::new();
    sandbox.write("x", "some text");
    sandbox.run("-M 30M -c x").exits(0, "-M leaves no room for tables");
    sandbox.run("-M 30M -2 -c x").succeeds();
    sandbox.run("-M 40M -c x").succeeds();
}

#[test]
fn the_memory_flag_bounds_resident_memory() {
    const PROGRAM: usize = 12 * MIB;
    let (sandbox, data) = (Sandbox::new(), samples::random(MIB, 3).repeat(40));
    sandbox.write("x", &data);
    sandbox.run("-mstatic x").succeeds();
    for job in ["-c -mstatic x", "-dc x.arcz"] {
        let peak = peak(&sandbox, &format!("-T32 -M16M {job}"), data.len());
        assert!(peak < 16 * MIB + PROGRAM, "{job}: {} MiB", peak / MIB);
    }
}
