//! What the tests of the command share: a scratch folder to run it in, and data to give it.
#![allow(dead_code)] // Each test file uses a part.

#[cfg(target_os = "linux")]
pub mod faults;

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub const ARCZ: &str = env!("CARGO_BIN_EXE_arcz");
/// The smallest block, which `-B16K` asks for.
pub const BLOCK: usize = 16 << 10;

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One that holds `data` as `x`, and its archive of 16 KiB blocks as `a.arcz`.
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
        let mut command = self.program(ARCZ);
        command.args(arguments);
        command
    }

    fn program(&self, program: &str) -> Command {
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
            // It may rightly stop reading early.
            scope.spawn(move || drop(stdin.write_all(input)));
            Ran::wait(child)
        })
    }

    /// Runs a bash script that stops at its first failure, with `arcz` on its path.
    pub fn shell(&self, script: &str) -> Ran {
        let path = format!("{}:{}", Path::new(ARCZ).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Ran::of(self.program("bash").args(["-e", "-o", "pipefail", "-c", script]).env("PATH", path))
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

    /// Exit 0 without a word. Returns standard output.
    #[track_caller]
    pub fn succeeds(self) -> Vec<u8> {
        assert_eq!(self.stderr, "");
        self.exits(0, "").stdout
    }

    /// Exit 1, saying `message`.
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

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "gave up waiting");
        std::thread::sleep(Duration::from_millis(2));
    }
}
