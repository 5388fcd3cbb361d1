//! Signals, failing disks and races, with unnamed temporaries and with named ones.

use rustix::process::{Pid, Signal, kill_process};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use testkit::faults::{ALWAYS, Faults};
use testkit::{Ran, Sandbox, random, wait_until};

fn command(sandbox: &Sandbox, arguments: &str, named: bool) -> Command {
    let mut command = sandbox.command(arguments.split(' '));
    if named {
        command.without_unnamed_files();
    }
    command
}

/// Waits until `child` has its temporary open.
fn temporary_of(child: &Child) -> Metadata {
    let mut found = None;
    wait_until(|| {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten().map(|entry| entry.path());
        let is_temporary = |target: &str| target.contains("/.arcz-") || target.contains("/#");
        let mut open = descriptors.filter(|path| path.read_link().is_ok_and(|to| is_temporary(&to.to_string_lossy())));
        found = open.next().and_then(|path| path.metadata().ok());
        found.is_some()
    });
    found.unwrap()
}

/// Starts `command` and leaves it waiting for more input, with part of its output written.
fn stalled(command: &mut Command) -> Child {
    let mut child = command.arg("-B16K").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&random(50_000)).unwrap();
    wait_until(|| temporary_of(&child).len() > 0);
    child
}

#[test]
fn a_signal_leaves_no_partial_file_and_no_temporary() {
    for named in [false, true] {
        for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::KILL] {
            let sandbox = Sandbox::new();
            sandbox.write("old", "old");
            let mut child = stalled(command(&sandbox, "-f -o old", named).with_default_signals());
            assert_eq!(sandbox.names().len(), 1 + usize::from(named));
            let _still_open = child.stdin.take();
            kill_process(Pid::from_child(&child), signal).unwrap();
            assert_eq!(Ran::wait(child).status.signal(), Some(signal.as_raw()));
            assert_eq!(sandbox.read("old"), b"old");
            assert_eq!(sandbox.names().len(), 1 + usize::from(named && signal == Signal::KILL));
        }
    }
}

#[test]
fn nohup_is_respected() {
    let (sandbox, mut nohup) = (Sandbox::new(), Command::new("nohup"));
    nohup.arg(testkit::arcz_path()).arg("-o").arg(sandbox.path("y")).stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = stalled(nohup.without_unnamed_files());
    kill_process(Pid::from_child(&child), Signal::HUP).unwrap();
    Ran::wait(child).succeeds();
    assert!(sandbox.run("-dc y").succeeds() == random(50_000));
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    for named in [false, true] {
        let sandbox = Sandbox::new();
        let child = stalled(&mut command(&sandbox, "-o y", named));
        sandbox.write("y", "first");
        Ran::wait(child).fails("y: already exists");
        assert_eq!((sandbox.names(), sandbox.read("y")), (vec!["y".into()], b"first".into()));
    }
}

#[test]
fn a_file_system_without_links_gets_a_plain_rename() {
    let plain = |sandbox: &Sandbox| {
        let mut command = command(sandbox, "-o y", true);
        command.failing(libc::SYS_linkat, ALWAYS, libc::EPERM).failing(libc::SYS_renameat2, (4, 1, 1), libc::EINVAL);
        stalled(&mut command)
    };
    let (vacant, taken) = (Sandbox::new(), Sandbox::new());
    let [first, second] = [&vacant, &taken].map(plain);
    taken.write("y", "first");
    Ran::wait(first).succeeds();
    Ran::wait(second).fails("y: ");
    assert!(vacant.run("-dc y").succeeds() == random(50_000));
    assert_eq!((taken.names(), taken.read("y")), (vec!["y".into()], b"first".into()));
}

#[test]
fn a_file_that_shrinks_leaves_nothing_and_was_private_all_along() {
    for named in [false, true] {
        let sandbox = Sandbox::new();
        sandbox.shell("umask 077; truncate -s 64G x").succeeds();
        let child = command(&sandbox, "--rm -T1 x", named).spawn().unwrap();
        let mode = temporary_of(&child).mode();
        File::create(sandbox.path("x")).unwrap();
        Ran::wait(child).fails("x: the file shrank");
        assert_eq!((sandbox.names(), mode & 0o777), (vec!["x".into()], 0o600));
    }
}

#[test]
fn rm_spares_a_source_that_changed_or_was_replaced() {
    for change in ["echo more >>x", "echo news >y; mv y x"] {
        let sandbox = Sandbox::new();
        sandbox.write("x", "data\n");
        // With standard error full, the line that -v prints holds it back from removing anything.
        let (mut reader, mut writer) = io::pipe().unwrap();
        writer.write_all(&vec![b' '; rustix::pipe::fcntl_getpipe_size(&writer).unwrap()]).unwrap();
        let child = command(&sandbox, "-v --rm x", false).stderr(writer).spawn().unwrap();
        temporary_of(&child);
        sandbox.shell(change).succeeds();
        let mut said = String::new();
        reader.read_to_string(&mut said).unwrap();
        Ran::wait(child).succeeds();
        assert!(said.contains("not removed") && said.contains("changed"), "{}", said.trim());
        assert_eq!(sandbox.names(), ["x", "x.arcz"]);
    }
}

#[test]
fn rm_syncs_the_output_and_its_folder_first_and_nothing_else_syncs() {
    for named in [false, true] {
        let synced = (3..12).filter(|&descriptor| {
            let sandbox = Sandbox::new();
            sandbox.write("x", "data");
            let mut command = command(&sandbox, "--rm x", named);
            let failed = !Ran::of(command.failing(libc::SYS_fsync, (0, !0, descriptor), libc::EIO)).status.success();
            assert_eq!(sandbox.path("x").exists(), failed);
            failed
        });
        assert_eq!(synced.count(), 2);
        let sandbox = Sandbox::with_archive(b"data");
        for arguments in ["x", "-f x", "-d a.arcz"] {
            Ran::of(command(&sandbox, arguments, named).failing(libc::SYS_fsync, ALWAYS, libc::EIO)).succeeds();
        }
        assert_eq!(sandbox.names(), ["a", "a.arcz", "x", "x.arcz"]);
    }
}

#[test]
fn a_failed_read_on_a_worker_leaves_nothing() {
    for named in [false, true] {
        let sandbox = Sandbox::new();
        sandbox.write("x", random(1 << 20));
        let mut command = command(&sandbox, "--rm --no-mmap -B16K x", named);
        Ran::of(command.failing(libc::SYS_pread64, (3, !0, 1 << 19), libc::EIO)).fails("x: cannot read: Input/output");
        assert_eq!(sandbox.names(), ["x"]);
    }
}

#[test]
fn files_and_small_pipes_need_no_thread() {
    let (sandbox, data) = (Sandbox::new(), random(1 << 20));
    sandbox.write("x", &data);
    let run = |arguments: &str, input: &[u8]| {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(input).unwrap();
        drop(writer);
        let mut command = command(&sandbox, arguments, false);
        command.failing(libc::SYS_clone3, ALWAYS, libc::EAGAIN).failing(libc::SYS_clone, ALWAYS, libc::EAGAIN);
        Ran::of(command.stdin(reader)).succeeds()
    };
    run("-T64 -B256K x", b"");
    assert!(run("-T64 -dc x.arcz", b"") == data);
    assert_eq!(run("-d", &run("-z", b"small")), b"small");
}
