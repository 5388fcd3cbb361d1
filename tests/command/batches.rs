//! Many files in one call: they are coded side by side, and all that a user sees is as if one by one.

use rustix::process::{Pid, Signal, kill_process};
use testkit::faults::{ALWAYS, Faults};
use testkit::{Ran, Sandbox, text, wait_until};

/// Makes the files `f00`, `f01` and so on. The early ones are the slowest, so that jobs finish out of order.
fn with_files(count: usize) -> (Sandbox, Vec<String>) {
    let (sandbox, names) = (Sandbox::new(), (0..count).map(|number| format!("f{number:02}")).collect::<Vec<_>>());
    names.iter().enumerate().for_each(|(number, name)| sandbox.write(name, contents(number)));
    (sandbox, names)
}

fn contents(number: usize) -> Vec<u8> {
    text(600_000 / (1 + number * number))
}

#[test]
fn each_file_gets_the_archive_that_it_would_alone() {
    let (sandbox, names) = with_files(40);
    sandbox.shell("ulimit -n 32; arcz -T8 -B64K --rm f*; arcz -T8 -t f*; arcz -T8 -d f*").succeeds();
    for (number, name) in names.iter().enumerate() {
        let alone = arcz::compress(&contents(number), &arcz::Options::new().block_size(64 << 10)).unwrap();
        assert!(sandbox.read(format!("{name}.arcz")) == alone && sandbox.read(name) == contents(number), "{name}");
    }
}

#[test]
fn messages_come_in_the_order_of_the_paths() {
    let (sandbox, names) = with_files(30);
    sandbox.shell("touch f03.arcz f17.arcz; rm f09").succeeds();
    let ran = sandbox.run(&format!("-T4 -v {}", names.join(" "))).fails("f17.arcz: already exists");
    assert_eq!(ran.stderr.lines().map(|line| &line["arcz: ".len()..][..3]).collect::<Vec<_>>(), names);
    assert!(sandbox.run("-dc f29.arcz").succeeds() == contents(29));
}

#[test]
fn a_job_sees_what_an_earlier_one_made_or_removed() {
    let (sandbox, _) = with_files(2);
    sandbox.shell("echo stale >f00.arcz; arcz -qT4 -f --rm f00 f01 ./f00.arcz").succeeds();
    assert_eq!(sandbox.names(), ["f00.arcz.arcz", "f01.arcz"]);
    sandbox.run("-T4 -d --rm f00.arcz.arcz f01.arcz f00.arcz").succeeds();
    assert!(sandbox.read("f00") == contents(0));

    let script = "mkdir a b; cp f00 a/x; cp f01 b/x; arcz a/x b/x; arcz -T4 -df -C out a/x.arcz b/x.arcz; cmp f01 out/x
        cp f00 y; arcz -a -o tree.arcz y; cp f01 y; arcz --rm y; arcz -T4 -df tree.arcz y.arcz; cmp f01 y
        ln f01 twin; arcz -T4 --rm f01 twin; test ! -e f01 -a ! -e twin";
    sandbox.shell(script).succeeds();
}

#[test]
fn a_file_that_needs_more_than_its_share_of_the_memory_gets_all_of_it() {
    let sandbox = Sandbox::new();
    sandbox.shell("truncate -s 64M big; echo a >small; arcz -B64M --rm big small; cp big.arcz big2.arcz").succeeds();
    sandbox.run("-T4 -M100M -t big.arcz small.arcz big2.arcz").succeeds();
    sandbox.run("-T4 -M40M -t small.arcz big.arcz").fails("big.arcz: block 0");
}

#[test]
fn a_fifo_is_never_written_twice() {
    let script = "seq 200000 >a; arcz -B16K -c a >c.arcz; arcz -7 -c a >>c.arcz; echo b | arcz >b.arcz; mkfifo c
        cat c >got & arcz -T2 -df -B16K -M14M c.arcz b.arcz; wait; cat a a | cmp - got";
    Sandbox::new().shell(script).succeeds();
}

#[test]
fn a_signal_removes_every_temporary() {
    let sandbox = Sandbox::new();
    let names: Vec<_> = (0..16).map(|number| format!("f{number}")).collect();
    let data = text(2 << 20);
    names.iter().for_each(|name| sandbox.write(name, &data));
    let child = sandbox.command(["-9", "-T4"]).args(&names).without_unnamed_files().spawn().unwrap();
    let temporaries = || sandbox.names().iter().filter(|name| name.starts_with('.')).count();
    wait_until(|| temporaries() > 1);
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert!(!Ran::wait(child).status.success());
    assert_eq!(temporaries(), 0);
}

#[test]
fn without_threads_the_caller_does_it_all() {
    let (sandbox, names) = with_files(5);
    let mut command = sandbox.command(["-T4", "--rm"]);
    command.failing(libc::SYS_clone3, ALWAYS, libc::EAGAIN).failing(libc::SYS_clone, ALWAYS, libc::EAGAIN);
    Ran::of(command.args(&names)).succeeds();
    assert_eq!(sandbox.names(), names.iter().map(|name| format!("{name}.arcz")).collect::<Vec<_>>());
}

#[test]
fn no_job_replaces_a_file_whose_archive_the_same_call_has_removed() {
    let sandbox = Sandbox::after("mkdir p q; echo first | arcz >p/f.arcz; echo second | arcz >q/f.arcz");
    sandbox.run("-df --rm p/f.arcz q/f.arcz -C o").fails("o/f: not replaced");
    assert_eq!((sandbox.read("o/f"), sandbox.run("-dc q/f.arcz").succeeds()), (b"first\n".into(), b"second\n".into()));

    sandbox.shell("mkdir s; echo old >s/a; arcz -o z.arcz s; mv z.arcz s; echo new >s/a; arcz --rm s/a").succeeds();
    sandbox.run("-drf --rm s").fails("s/a: not replaced");
    assert_eq!((sandbox.read("s/a"), sandbox.paths("s")), (b"new\n".into(), vec!["a".into(), "z.arcz".into()]));
}
