//! What users read: the main messages, word for word, and what only a terminal gets.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::process::Stdio;
use std::ptr::null_mut;
use testkit::{BLOCK, Ran, Sandbox, random, wait_until};

/// Opens a pseudo-terminal, and returns the user's side and the program's.
#[allow(unsafe_code)]
fn terminal() -> (File, File) {
    let (mut user, mut program) = (0, 0);
    let mut size = libc::winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are valid for the call, and on success both descriptors are new and ours.
    let sides = unsafe {
        assert_eq!(libc::openpty(&mut user, &mut program, null_mut(), null_mut(), &raw mut size), 0);
        (File::from_raw_fd(user), File::from_raw_fd(program))
    };
    // Unlike the originals, these copies are not inherited by child processes.
    (sides.0.try_clone().unwrap(), sides.1.try_clone().unwrap())
}

#[test]
fn a_terminal_gets_and_gives_no_compressed_data_unforced() {
    let (sandbox, (mut user, program)) = (Sandbox::with_archive(b"data"), terminal());
    let showing = |flags: &str| Ran::of(sandbox.command(flags.split(' ')).stdout(program.try_clone().unwrap()));
    let typing = |flags: &str| Ran::of(sandbox.command(flags.split(' ')).stdin(program.try_clone().unwrap()));
    for flags in ["-z", "-c x", "x -o /dev/stdout"] {
        showing(flags).fails("will not write compressed data to a terminal; use -f");
    }
    for flags in ["-d", "-t", "-l", "--range 0:1", "--recover"] {
        typing(flags).fails("will not read compressed data from a terminal; use -f");
    }
    showing("-dc a.arcz").succeeds();
    showing("-cf x").succeeds();
    let mut shown = [0; 8];
    user.read_exact(&mut shown).unwrap();
    assert_eq!(&shown, b"data\x89ARZ");
    user.write_all(b"plain words, typed\n\x04").unwrap();
    typing("-tf").fails("not an arcz archive");
}

/// What a terminal on standard error shows of a job that is held up for a while.
fn shown_during_slow_job(flags: &str) -> String {
    let (sandbox, (user, program)) = (Sandbox::new(), terminal());
    sandbox.write("large", random(4 << 20));
    let mut command = sandbox.command(flags.split(' '));
    command.args(["-1", "-B16K"]).env("TERM", "xterm").stdin(Stdio::piped()).stderr(program.try_clone().unwrap());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    // The read, or the write, blocks until the job is under way.
    if flags.contains("large") {
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    } else {
        stdin.write_all(&random(2 << 20)).unwrap();
    }
    std::thread::sleep(std::time::Duration::from_millis(300));
    drop((stdin.write_all(&random(2 * BLOCK)), stdin));
    Ran::wait(child).succeeds();
    all_shown(user, program)
}

fn all_shown(mut user: File, mut program: File) -> String {
    program.write_all(b"\0").unwrap();
    let shown = std::iter::repeat_with(|| {
        let mut byte = [0];
        user.read_exact(&mut byte).map(|()| byte[0]).unwrap()
    });
    String::from_utf8(shown.take_while(|&byte| byte != 0).collect()).unwrap()
}

#[test]
fn a_slow_job_shows_its_speed_and_time_left_then_clears_the_line() {
    let shown = shown_during_slow_job("-vc large");
    assert!(["large", "%", "B/s", " left"].iter().all(|part| shown.contains(part)), "{shown:?}");
    // The bar waits a quarter of a second and there are only 4 MiB, so no true speed is above 17 MB/s.
    let speeds = shown.rsplit(" MB/s").skip(1).map(|before| before.rsplit(' ').next().unwrap().parse::<u32>().unwrap());
    assert!(speeds.max().unwrap() <= 17, "{shown:?}");
    let shown = shown_during_slow_job("-o y");
    assert!(shown.contains("B/s") && shown.ends_with("\x1b[2K"), "{shown:?}");
}

/// What a terminal on standard error shows of a job whose output nobody reads, up to the first time it shows `text`.
fn shown_of_stalled_job(flags: &str, text: &str) -> String {
    let (sandbox, (mut user, program)) = (Sandbox::after("mkdir t"), terminal());
    sandbox.write("t/large", random(4 << 20));
    let mut child = sandbox.command(flags.split(' ')).env("TERM", "xterm").stderr(program).spawn().unwrap();
    rustix::fs::fcntl_setfl(&user, rustix::fs::OFlags::NONBLOCK).unwrap();
    let mut shown = Vec::new();
    wait_until(|| {
        // The read ends in an error once it has taken all that there is for now.
        let _ = user.read_to_end(&mut shown);
        String::from_utf8_lossy(&shown).contains(text)
    });
    child.kill().unwrap();
    child.wait().unwrap();
    String::from_utf8_lossy(&shown).into()
}

#[test]
fn the_bar_runs_while_no_block_is_finished() {
    let shown = shown_of_stalled_job("-0vc -B4M t/large", "in 00:00:01");
    assert!(shown.contains(" 0%"), "{shown:?}");
}

#[test]
fn a_tree_gets_a_percentage() {
    let shown = shown_of_stalled_job("-0c -B16K --progress t", " left");
    assert!(shown.contains('%'), "{shown:?}");
}

#[test]
fn tars_way_to_name_a_new_archive_is_caught_at_a_terminal() {
    let (sandbox, (_user, program)) = (Sandbox::after("mkdir t"), terminal());
    Ran::of(sandbox.command(["-cf", "new.arcz", "t"]).stdout(program)).exits(2, "use -o new.arcz");
}

#[test]
fn a_members_trouble_gets_a_line_clear_of_the_bar() {
    let (sandbox, (user, program)) = (Sandbox::new(), terminal());
    sandbox.write("large", random(4 << 20));
    sandbox.shell("touch taken; arcz -1B16K -o a.arcz large taken; rm large").succeeds();
    let (archive, mut command) = (sandbox.read("a.arcz"), sandbox.command(["-d", "-C", "."]));
    let mut child =
        command.env("TERM", "xterm").stdin(Stdio::piped()).stderr(program.try_clone().unwrap()).spawn().unwrap();
    let (mut stdin, (first, rest)) = (child.stdin.take().unwrap(), archive.split_at(2 << 20));
    stdin.write_all(first).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    drop((stdin.write_all(rest), stdin));
    Ran::wait(child).fails("");
    let shown = all_shown(user, program);
    assert!(shown.contains("\x1b[2Karcz: taken: already exists"), "{shown:?}");
}

#[test]
fn there_is_no_bar_in_a_pipeline_or_when_quiet() {
    assert_eq!(shown_during_slow_job("-c large"), "");
    assert_eq!(shown_during_slow_job("-qo y"), "");
    assert_eq!(shown_during_slow_job("--progress --no-progress -o y"), "");
}

/// Runs the commands in the snapshot, and compares what they print. `UPDATE_SNAPSHOTS=1` rewrites it instead.
#[test]
fn the_main_messages_are_as_recorded() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/command/snapshots/messages.txt");
    let (sandbox, recorded, mut actual) = (Sandbox::new(), std::fs::read_to_string(path).unwrap(), String::new());
    // No method shrinks random bytes, so these sizes do not move when one is tuned.
    sandbox.write("data", random(2 * BLOCK + 1000));
    for command in recorded.lines().filter_map(|line| line.strip_prefix("$ ")) {
        let ran = sandbox.shell(&format!("exec 2>&1; {command}"));
        actual += &format!("$ {command}\n{}", String::from_utf8(ran.stdout).unwrap());
        if !ran.status.success() {
            actual += &format!("[{}]\n", ran.status);
        }
    }
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(path, &actual).unwrap();
    } else {
        assert!(actual == recorded, "the messages have changed to:\n{actual}");
    }
}
