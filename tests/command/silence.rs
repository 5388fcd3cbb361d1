//! Nothing is lost in silence: failed writes, empty backups and slips of the hand each get their data or a message.

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};
use std::fs::File;
use std::io::{self, Read, Write};
use std::process::Command;
use testkit::faults::{ALWAYS, Faults};
use testkit::{Ran, Sandbox, has_program, random, wait_until};

fn command(sandbox: &Sandbox, arguments: &str) -> Command {
    sandbox.command(arguments.split(' '))
}

#[test]
fn a_write_that_fails_only_at_close_is_a_failure() {
    for named in [false, true] {
        let sandbox = Sandbox::after("mkdir t; echo small >t/a; seq 20000 >t/b; arcz -B16K t; cp t/b x");
        for arguments in ["-d --rm t.arcz -C o", "--rm x", "-c x", "-dc --only t/a t.arcz", "-l t.arcz"] {
            let mut command = command(&sandbox, arguments);
            // Closing fails for descriptors 4 to 31. The dynamic loader must still be able to close 3.
            for bit in [4, 8, 16] {
                command.failing(libc::SYS_close, (0, bit, bit), libc::EDQUOT);
            }
            if named {
                command.without_unnamed_files();
            }
            Ran::of(command.stdout(File::create(sandbox.path("out")).unwrap())).fails("cannot write: Disk quota");
        }
        assert_eq!(sandbox.paths(""), ["o", "o/t", "out", "t", "t/a", "t/b", "t.arcz", "x"]);
    }
}

#[test]
fn a_member_has_its_attributes_before_its_name() {
    let sandbox = Sandbox::after("mkdir t; echo a >t/a; arcz t");
    let ran = Ran::of(command(&sandbox, "-d t.arcz -C o").killed_by(libc::SYS_utimensat, ALWAYS));
    assert!(!ran.status.success());
    assert_eq!(sandbox.paths("o"), ["t"]);
}

#[test]
fn without_force_a_member_is_never_renamed_over_a_name() {
    let sandbox = Sandbox::after("mkdir t; echo new >t/a; arcz t; echo old >t/a");
    // As if the name appeared just after each look for it, on file systems with fewer and fewer ways to refuse.
    for ways in 0..3 {
        let mut command = command(&sandbox, "-d --only t/a t.arcz");
        command.without_unnamed_files().failing(
            libc::SYS_newfstatat,
            (3, !0, libc::AT_SYMLINK_NOFOLLOW as u32),
            libc::ENOENT,
        );
        for (call, argument) in [(libc::SYS_renameat2, (4, 1, 1)), (libc::SYS_linkat, ALWAYS)].into_iter().take(ways) {
            command.failing(call, argument, libc::EINVAL);
        }
        Ran::of(&mut command).fails("t/a: already exists");
        assert_eq!((sandbox.paths("t"), sandbox.read("t/a")), (vec!["a".into()], b"old\n".into()));
    }
}

#[test]
fn replacing_works_under_a_parent_that_cannot_be_searched() {
    let script = "mkdir -p up/work; cp arcz up/work; cd up/work; chmod 0 ..; trap 'chmod 700 ..' EXIT; echo a >f; ln -s f.arcz l
        ./arcz f; ./arcz -f f; ./arcz -f f -o l; ./arcz -df --rm f.arcz; rm l; ./arcz .; ./arcz -df --exclude arcz work.arcz";
    Sandbox::new().unprivileged(script).succeeds();
}

#[test]
fn a_closed_standard_stream_is_an_error() {
    let sandbox = Sandbox::with_archive(b"");
    for line in ["-c x >&-", "-dc a.arcz >&-", "-l a.arcz >&-", "<&- >out", "--files-from - -o y <&-"] {
        sandbox.shell(&format!("arcz {line}")).fails("it is closed");
    }
    sandbox.shell("arcz x -o /dev/stdout >&-").fails("/dev/stdout");
    sandbox.shell("arcz x <&- >&-; arcz -t x.arcz").succeeds();
}

#[test]
fn help_that_cannot_be_printed_is_a_failure() {
    for flag in ["-h", "--help", "--version"] {
        Sandbox::new().shell(&format!("arcz {flag} >&-")).fails("it is closed");
        Sandbox::new().shell(&format!("arcz {flag} >/dev/full")).fails("No space left");
    }
}

#[test]
fn a_single_file_gets_its_destination_under_any_umask() {
    let script = "echo a >one; ./arcz one
        for mask in 277 777; do (umask $mask; ./arcz -d one.arcz -C $mask/x); cmp one $mask/x/one; done";
    Sandbox::new().unprivileged(script).succeeds();
}

#[test]
fn a_path_that_is_closed_to_anyone_gives_a_private_archive() {
    let sandbox = Sandbox::after("umask 022; mkdir open; echo a >f; arcz open; arcz -a f");
    assert_eq!([sandbox.mode("open.arcz"), sandbox.mode("f.arcz")], [0o644; 2]);
    let mut closings = vec!["chmod 705 d; chmod 604 f", "chmod 754 d; chmod 640 f", "chmod 745 d"];
    if has_program("setfacl") {
        closings.push("chmod 644 f; setfacl -m u:65534:--- d f");
    }
    for closing in closings {
        let script =
            format!("umask 022; rm -rf d ?.arcz; mkdir d; {closing}; arcz d; arcz -a f; arcz -C d . -o c.arcz");
        sandbox.shell(&script).succeeds();
        assert_eq!(["d.arcz", "f.arcz", "c.arcz"].map(|name| sandbox.mode(name)), [0o600; 3], "{closing}");
    }
}

#[test]
fn non_blocking_pipes_are_waited_for() {
    let (sandbox, data) = (Sandbox::new(), random(3 << 20));
    let ((input, mut feed), (mut drain, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
    fcntl_setfl(&input, OFlags::NONBLOCK).and(fcntl_setfl(&output, OFlags::NONBLOCK)).unwrap();
    let child = command(&sandbox, "-z").stdin(input).stdout(output).spawn().unwrap();
    let is_asleep = || std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap().contains(") S ");
    wait_until(is_asleep);
    feed.write_all(&data).unwrap();
    drop(feed);
    wait_until(|| rustix::io::ioctl_fionread(&drain).unwrap() > 0 && is_asleep());
    let mut archive = Vec::new();
    drain.read_to_end(&mut archive).unwrap();
    Ran::wait(child).succeeds();
    assert!(sandbox.pipe("-d", &archive).succeeds() == data);
}

#[test]
fn a_pipe_is_never_shrunk() {
    let (sandbox, (reader, writer)) = (Sandbox::with_archive(b"data"), io::pipe().unwrap());
    // Only some users may make a pipe wider than the command would, so failing to do so is fine.
    let before = fcntl_setpipe_size(&writer, 4 << 20).or(fcntl_getpipe_size(&writer)).unwrap();
    Ran::of(command(&sandbox, "-c x").stdout(writer)).succeeds();
    assert!(fcntl_getpipe_size(&reader).unwrap() >= before);
}

#[test]
fn an_exclude_that_swallows_a_named_path_is_reported() {
    let sandbox = Sandbox::after("mkdir -p cache/site other; echo a >cache/site/a; arcz -o b.arcz -a cache/site");
    sandbox.run("-qf -o b.arcz cache/site --exclude cache").fails("not written");
    for output in ["-c", "-o /dev/null"] {
        sandbox.run(&format!("-q {output} cache --exclude cache")).fails("nothing could be archived");
    }
    assert_eq!(sandbox.members("b.arcz"), ["cache/site", "cache/site/a"]);
    let ran = sandbox.run("-o c.arcz . cache/site cache/site/a --exclude site --exclude *.arcz");
    assert_eq!(
        ran.exits(0, "cache/site: warning: left out, because the exclude pattern site").stderr.lines().count(),
        1
    );
}

#[test]
fn links_to_folders_among_the_paths_are_reported() {
    let sandbox = Sandbox::after("mkdir real t; echo a >real/a; ln -s real docs; ln -s ../real t/link");
    sandbox.run("-o 1.arcz docs t").exits(0, "docs: warning: stored as a symbolic link; add a final /");
    sandbox.run("-o 2.arcz docs/ t t/link").succeeds();
    assert_eq!(sandbox.members("2.arcz"), ["docs", "docs/a", "t", "t/link"]);
    for (paths, refused) in [("docs docs/a", "docs/a"), ("t t/link/a", "t/link/a")] {
        sandbox
            .run(&format!("-f -o 3.arcz {paths}"))
            .fails(&format!("{refused}: not archived: its path leads through"));
        sandbox.run("-d 3.arcz -C o").succeeds();
    }
}

#[test]
fn files_whose_size_is_untrue_are_stored_whole() {
    for path in ["/proc/version", "/proc/sys/kernel/ostype", "/sys/devices/system/cpu/possible"] {
        for threads in [1, 4] {
            let stored = Sandbox::new().shell(&format!("arcz -T{threads} -ac {path} | arcz -dc --only '*'")).succeeds();
            assert_eq!(stored, std::fs::read(path).unwrap());
        }
    }
}

#[test]
fn a_member_named_after_its_archive_is_caught_before_any_writing() {
    let sandbox = Sandbox::after("mkdir p; echo old >p/notes; echo x >p/other; arcz p p/other; echo edited >p/notes");
    for line in
        ["-df p.arcz p/other", "-df p/other p.arcz", "-df p.arcz p/typo", "-d p.arcz 'p/o*'", "-dfC . - p <p.arcz"]
    {
        sandbox.shell(&format!("arcz {line}")).exits(2, "use --only p");
    }
    assert_eq!(sandbox.read("p/notes"), b"edited\n");
    sandbox.shell("echo y >stray; arcz -d p.arcz stray missing.arcz -C o").fails("missing.arcz: cannot open");
    assert_eq!(sandbox.read("o/p/notes"), b"old\n");
}

#[test]
fn every_kind_of_member_operand_is_caught() {
    let script = "mkdir a; echo old | tee a/f >a/g; arcz <a/f >a/old.arcz; cp a/old.arcz a/blob; mkfifo a/p; arcz a
        echo edited >a/g; echo new >a/new; head -c -20 a.arcz >cut.arcz; (printf X; tail -c +2 a.arcz) >bad.arcz";
    let sandbox = Sandbox::after(script);
    let members = ["a/f", "a/old.arcz", "./a/old.arcz", "a/blob", "a/p", "$PWD/a/f", "$PWD/a/old.arcz", "$PWD/a/p"];
    for call in ["-df a.arcz", "-df cut.arcz", "-f --recover bad.arcz"] {
        for operand in members.into_iter().chain(["a/new", "a/nope.arcz"]) {
            sandbox.shell(&format!("timeout 60 arcz {call} {operand}")).exits(2, "nothing was extracted");
            assert_eq!(sandbox.read("a/g"), b"edited\n", "{call} {operand}");
        }
    }
    sandbox.run("-d a.arcz a/old.arcz -C o").exits(2, "a/old.arcz is a member of a.arcz");
    assert!(!sandbox.path("o").exists());
}

#[test]
fn archives_beside_a_tree_are_not_taken_for_members() {
    let script = "mkdir a b; echo a >a/f; echo b >b/f; echo x >x; arcz a b x; (printf X; tail -c +2 a.arcz) >bad.arcz";
    let sandbox = Sandbox::after(script);
    sandbox.shell("arcz -df a.arcz x.arcz <(cat b.arcz) -C 1").succeeds();
    sandbox.run("-f --recover bad.arcz b.arcz x.arcz -C 2").fails("bad.arcz");
    for folder in ["1", "2"] {
        assert_eq!(sandbox.paths(folder), ["a", "a/f", "b", "b/f", "x"]);
    }
    // Without a tree, -f risks nothing that the user did not name.
    sandbox.run("-df nope.arcz a/f x.arcz -C 3").fails("nope.arcz: cannot open");
    assert_eq!(sandbox.paths("3"), ["x"]);
}

#[test]
fn replacing_a_link_to_a_folder_gets_a_warning() {
    let script = "mkdir -p t/folder o/t real; echo f >t/file; ln -s ../../real t/same; arcz t; arcz t/file -o x.arcz
        for name in folder file same; do ln -s ../../real o/t/$name; done; ln -s real x";
    let sandbox = Sandbox::after(script);
    let said =
        sandbox.run("-df t.arcz -C o").exits(0, "t/folder: warning: replaced a symbolic link to the folder").stderr;
    assert!(said.contains("t/file: warning") && !said.contains("t/same"), "{said}");
    sandbox.run("-df x.arcz").exits(0, "x: warning: replacing a symbolic link to a folder");
}

#[test]
fn compressing_an_archive_again_gets_a_warning() {
    let sandbox = Sandbox::with_archive(b"data");
    sandbox.run("a.arcz").exits(0, "a.arcz: warning: it is an arcz archive already");
    sandbox.run("--format cacm87 a.arcz").exits(0, "a.arcz: warning: it is an arcz archive already");
    assert_eq!(sandbox.run("--format cacm87 -dc a.arcz.cacm87").succeeds(), sandbox.read("a.arcz"));
    let twice = sandbox.pipe("-z", &sandbox.read("a.arcz")).exits(0, "already").stdout;
    assert_eq!(twice, sandbox.read("a.arcz.arcz"));
    assert_eq!(sandbox.pipe("-d", &twice).succeeds(), sandbox.read("a.arcz"));
}

#[test]
fn in_joined_trees_a_file_replaces_only_an_empty_folder() {
    let script = "mkdir -p t/{empty,full}; echo a >t/full/a; arcz -c t >j.arcz; rm -r t/*; echo b | tee t/empty >t/full
        arcz -c t >>j.arcz";
    let sandbox = Sandbox::after(script);
    sandbox.run("-d j.arcz -C o").fails("t/full: cannot create: Directory not empty");
    assert_eq!((sandbox.read("o/t/empty"), sandbox.read("o/t/full/a")), (b"b\n".into(), b"a\n".into()));
}
