//! A scratch folder to run the command in, and data to give it.

use crate::{is_root, picture};
use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

const NOBODY: u32 = 65534;
/// The smallest block, which `-B16K` asks for.
pub const BLOCK: usize = 16 << 10;

/// The command under test. Cargo names it in the environment of each integration test.
pub fn arcz_path() -> PathBuf {
    std::env::var_os("CARGO_BIN_EXE_arcz").expect("run the tests through cargo").into()
}

pub struct Sandbox(tempfile::TempDir);

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox that holds `data` as `x`, and its archive of 16 KiB blocks as `a.arcz`.
    pub fn with_archive(data: &[u8]) -> Self {
        let sandbox = Self::new();
        sandbox.write("x", data);
        sandbox.run("-B16K x -o a.arcz").succeeds();
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, data: impl AsRef<[u8]>) {
        fs::write(self.path(name), data).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn metadata(&self, name: impl AsRef<Path>) -> fs::Metadata {
        fs::symlink_metadata(self.path(name)).unwrap()
    }

    pub fn mode(&self, name: impl AsRef<Path>) -> u32 {
        self.metadata(name).permissions().mode() & 0o7777
    }

    /// Everything at the top of the folder, hidden files too, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    /// `arcz` with these arguments, in this folder, with no input and its output captured.
    pub fn command<A: AsRef<OsStr>>(&self, arguments: impl IntoIterator<Item = A>) -> Command {
        let mut command = self.program(arcz_path());
        command.args(arguments);
        command
    }

    fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs `arcz` with `arguments`, split at spaces.
    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments.split_whitespace()))
    }

    /// Like `run`, with `input` coming through a pipe.
    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Ran {
        let mut child = self.command(arguments.split_whitespace()).stdin(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The command may rightly stop reading early, so a failed write is ignored.
            scope.spawn(move || drop(stdin.write_all(input)));
            Ran::wait(child)
        })
    }

    /// Runs a bash script that stops at its first failure, with `arcz` on its path.
    pub fn shell(&self, script: &str) -> Ran {
        let path = format!("{}:{}", arcz_path().parent().unwrap().display(), std::env::var("PATH").unwrap());
        Ran::of(self.program("bash").args(["-e", "-o", "pipefail", "-c", script]).env("PATH", path))
    }

    /// A sandbox in which `script` has run.
    #[track_caller]
    pub fn after(script: &str) -> Self {
        let sandbox = Self::new();
        sandbox.shell(script).succeeds();
        sandbox
    }

    /// The paths under `folder`.
    pub fn paths(&self, folder: &str) -> Vec<String> {
        picture(self.path(folder)).into_keys().map(|path| path.to_string_lossy().into()).collect()
    }

    /// The paths in `archive`, as its listing has them.
    #[track_caller]
    pub fn members(&self, archive: &str) -> Vec<String> {
        let listing = self.run(&format!("-l --json {archive}")).json();
        listing["members"].as_array().unwrap().iter().map(|member| member["path"].as_str().unwrap().into()).collect()
    }

    /// Runs `script` as a user other than root, with the command as `./arcz`.
    pub fn unprivileged(&self, script: &str) -> Ran {
        let arcz = arcz_path().display().to_string();
        self.shell(&format!("chmod 777 .; test -e arcz || ln '{arcz}' arcz 2>/dev/null || cp '{arcz}' arcz"))
            .succeeds();
        let mut command = Command::new("bash");
        command.args(["-e", "-c", script]).current_dir(self.path("")).stdout(Stdio::piped()).stderr(Stdio::piped());
        if is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        Ran::of(&mut command)
    }
}

/// A finished run.
pub struct Ran {
    pub status: std::process::ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        Self::wait(command.spawn().unwrap())
    }

    pub fn wait(child: Child) -> Self {
        let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
        Self { status, stdout, stderr: String::from_utf8(stderr).unwrap() }
    }

    /// Asserts that it exited with 0 and wrote nothing to standard error. Returns standard output.
    #[track_caller]
    pub fn succeeds(self) -> Vec<u8> {
        assert_eq!(self.stderr, "");
        self.exits(0, "").stdout
    }

    /// Asserts that it exited with 1, with `message` in its standard error.
    #[track_caller]
    pub fn fails(self, message: &str) -> Self {
        self.exits(1, message)
    }

    #[track_caller]
    pub fn exits(self, code: i32, message: &str) -> Self {
        assert_eq!(self.status.code(), Some(code), "{}: {}", self.status, self.stderr);
        assert!(self.stderr.contains(message), "expected {message:?} in {:?}", self.stderr);
        self
    }

    /// Like `succeeds`, for output that is one JSON value.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_slice(&self.succeeds()).unwrap()
    }
}

/// Made-up words, which every method shrinks.
pub fn text(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    let words: Vec<String> = (0..300).map(|_| (0..rng.usize(2..9)).map(|_| rng.lowercase()).collect()).collect();
    std::iter::repeat_with(|| words[rng.usize(..words.len())].bytes().chain([b' '])).flatten().take(len).collect()
}

pub fn random(len: usize) -> Vec<u8> {
    let mut data = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut data);
    data
}

/// Polls until `condition` holds. The deadline only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting");
        std::thread::sleep(Duration::from_millis(2));
    }
}
