//! An opened input: a named file or standard input.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::STDIN;
use crate::output::Target;
use crate::platform::{self, Identity};
use arcz::tree::escape;
use arcz::{Archive, ErrorKind, Input, Options, Parity};
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub struct Source {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    pub file: File,
    /// The file's metadata at the time it was opened.
    pub metadata: Metadata,
    /// The first damage that parity has repaired in what was read. The file itself still has it.
    pub repaired: Arc<OnceLock<String>>,
}

impl Source {
    /// Opens `path`, where `-` is standard input. A directory opens too, but cannot be read.
    pub fn open(path: &Path) -> Outcome<Self> {
        let path = (path.as_os_str() != "-").then_some(path);
        let file = path.map_or_else(|| platform::duplicate(io::stdin()), platform::open_to_read);
        let opened = file.and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(Failure::io(path.unwrap_or(Path::new(STDIN)), "cannot open"))?;
        Ok(Self { path: path.map(Path::to_owned), file, metadata, repaired: Arc::default() })
    }

    /// Opens a named regular file again, to read it from its start. Nothing else can be read twice.
    pub fn reopen(&self) -> Option<Self> {
        let again = Self::open(self.path.as_ref().filter(|_| self.metadata.is_file())?).ok()?;
        Some(Self { repaired: Arc::clone(&self.repaired), ..again })
    }

    /// What messages call this input.
    pub fn name(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(STDIN))
    }

    /// What reports on standard output call this input: its escaped path, or `-`.
    pub fn label(&self) -> String {
        self.path.as_ref().map_or("-".into(), escape)
    }

    /// A failure of this input.
    pub fn failure(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::new(self.name(), cause)
    }

    /// A reader of the bytes that the file has left.
    pub fn input(&self, args: &Args) -> Outcome<Input> {
        let file = self.handle()?;
        let input = if args.no_mmap { Input::from_file(file) } else { Input::mapped(file) };
        input.map_err(|error| self.failure(error))
    }

    /// Like `input`, but refuses a terminal without `-f`, since nobody types compressed data.
    pub fn compressed_input(&self, args: &Args) -> Outcome<Input> {
        if !args.force && !self.metadata.is_file() && self.file.is_terminal() {
            return Err(self.failure("will not read compressed data from a terminal; use -f to force it"));
        }
        self.input(args)
    }

    /// Like `compressed_input`, but a damaged header is repaired at once if parity allows, so that the input can tell
    /// what it holds.
    pub fn archive_input(&self, args: &Args, options: &Options) -> Outcome<Input> {
        let mut input = self.compressed_input(args)?;
        // The search for parity reads the whole file, which a plain one that `-dcf` is to copy should not wait for.
        let has_suffix = || self.path.as_ref().is_some_and(|path| args.original_path(path).is_some());
        let may_be_plain = || args.passes_through() && Target::is_stdout_for(self, args) && !has_suffix();
        if let Err(error) = input.content()
            && (error.kind() != ErrorKind::NotAnArchive || !may_be_plain())
        {
            // A pipe cannot be searched for parity, and this error says so.
            if input.size().is_none() && !args.recover {
                return Err(self.failure(error));
            }
            input.use_parity(options).map_err(|error| Failure::blame(&error, self.name(), self.name()))?;
        }
        Ok(input)
    }

    /// Warns if `input`, which is to be compressed, is an archive already, since the user has probably forgotten `-d`.
    pub fn warn_if_archive(&self, input: &mut Input, args: &Args) -> Outcome {
        match input.content() {
            Ok(_) => args.warn(self.name(), "it is an arcz archive already; to decompress it, use -d"),
            Err(error) if matches!(error.kind(), ErrorKind::Read | ErrorKind::InputChanged) => {
                return Err(self.failure(error));
            }
            Err(_) => {}
        }
        Ok(())
    }

    /// Opens the archive for random access. An archive that comes through a pipe is first copied to a temporary file.
    pub fn archive(&self, args: &Args, options: &Options) -> Outcome<Archive> {
        let archive = if self.metadata.is_file() || platform::is_block_device(&self.metadata) {
            Archive::from_file(self.handle()?, options)
        } else {
            Archive::from_input(self.compressed_input(args)?, options)
        };
        archive.map_err(|error| self.failure(error))
    }

    /// The parity of `archive`, which was opened from this input.
    pub fn parity(&self, archive: &Archive) -> Outcome<Option<Parity>> {
        archive.parity().map_err(|error| self.failure(error))
    }

    /// Whether `now` describes the very file that was opened, unchanged since.
    pub fn is_unchanged(&self, now: &Metadata) -> bool {
        let stamp = |metadata: &Metadata| (Identity::of(metadata), metadata.len(), platform::change_time(metadata));
        stamp(now) == stamp(&self.metadata)
    }

    /// A second handle on the file, for the library to own.
    fn handle(&self) -> Outcome<File> {
        if self.metadata.is_dir() {
            return Err(self.failure("is a directory"));
        }
        self.file.try_clone().map_err(Failure::io(self.name(), "cannot open"))
    }

    /// For `--rm`, once the output is on disk: removes the name, if it is still the very file that was read.
    pub fn remove(&self, args: &Args) -> Outcome {
        let Some(path) = &self.path else { return Ok(()) };
        let now = fs::symlink_metadata(path).map_err(Failure::io(path, "cannot remove"))?;
        if self.repaired.get().is_some() {
            args.warn(path, "not removed, because it is damaged");
        } else if !now.is_file() {
            args.warn(path, "not removed, because it is not a regular file");
        } else if !self.is_unchanged(&now) {
            args.warn(path, "not removed, because it has changed");
        } else {
            fs::remove_file(path).map_err(Failure::io(path, "cannot remove"))?;
        }
        Ok(())
    }
}
