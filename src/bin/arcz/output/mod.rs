//! Where the bytes go. A regular file appears under its name only once it is whole.

mod sparse;
mod target;

pub use target::Target;

use crate::args::Args;
use crate::message::{Failure, Outcome, STDOUT, warn};
use crate::platform::{self, Blocking, Identity};
use crate::source::Source;
use arcz::NewFile;
use sparse::Holes;
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// What an output will hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    /// Kept from terminals.
    Compressed,
    /// Given holes for its long runs of zeros.
    Original,
}

/// An unbuffered writer. Dropping it without `commit` leaves no new file behind, and an old one as it was.
pub struct Output {
    name: PathBuf,
    file: File,
    /// `None` for what is written in place: standard output, a FIFO or a device.
    staged: Option<NewFile>,
    holes: Option<Holes>,
}

/// What an output is made from.
#[derive(Clone, Copy)]
struct Origin<'a> {
    /// The one input, if there is just one.
    source: Option<&'a Source>,
    /// Whether a new file is for its owner alone.
    private: bool,
}

impl Output {
    /// Never opens `source` itself. A new file takes after `source`, if that is a regular file.
    pub fn create(target: &Target, holds: Holds, source: &Source, args: &Args) -> Outcome<Self> {
        let metadata = &source.metadata;
        // A disk's image is as private as the disk.
        let private = metadata.is_file() || platform::is_block_device(metadata);
        Self::open(target, holds, Origin { source: Some(source), private }, args)
    }

    /// A tree archive takes after none of its members.
    pub fn for_tree(target: &Target, private: bool, args: &Args) -> Outcome<Self> {
        Self::open(target, Holds::Compressed, Origin { source: None, private }, args)
    }

    fn open(target: &Target, holds: Holds, origin: Origin, args: &Args) -> Outcome<Self> {
        let mut output = match target {
            Target::Stdout => Self::stdout(origin)?,
            Target::Chosen(path) => Self::at(path, true, origin, args)?,
            Target::Derived(path) => Self::at(path, false, origin, args)?,
        };
        if holds == Holds::Compressed && !args.force && output.staged.is_none() && output.file.is_terminal() {
            return Err(output.failure("will not write compressed data to a terminal; use -f to force it, or --help"));
        }
        output.holes = (holds == Holds::Original && !args.no_sparse).then(Holes::default);
        Ok(output)
    }

    fn stdout(origin: Origin) -> Outcome<Self> {
        let file = platform::duplicate(io::stdout()).map_err(Failure::io(STDOUT, "cannot open"))?;
        let metadata = file.metadata().map_err(Failure::io(STDOUT, "cannot open"))?;
        refuse_same(Path::new(STDOUT), &metadata, origin)?;
        Ok(Self::in_place(Path::new(STDOUT), file))
    }

    fn in_place(name: &Path, file: File) -> Self {
        platform::widen_pipe(&file);
        Self { name: name.to_owned(), file, staged: None, holes: None }
    }

    /// Only where the user `chose` the path is a symbolic link followed, or a device written to without `-f`.
    fn at(path: &Path, chose: bool, origin: Origin, args: &Args) -> Outcome<Self> {
        let cannot_create = || Failure::io::<io::Error>(path, "cannot create");
        let is_link = match fs::symlink_metadata(path) {
            Ok(entry) => entry.is_symlink(),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Self::staged(path, path, origin, args),
            Err(cause) => return Err(cannot_create()(cause)),
        };
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            refuse_same(path, existing, origin)?;
        }
        match existing.filter(|_| chose || !is_link) {
            Some(existing) if existing.is_dir() => Err(Failure::new(path, "is a directory")),
            // Such as /dev/stdout, when the shell has pointed it at a file.
            Some(existing) if is_link && is_stdout(&existing) => Self::stdout(origin),
            Some(existing) if !existing.is_file() && (chose || args.force) => {
                let file = File::options().write(true).open(path).map_err(Failure::io(path, "cannot open"))?;
                Ok(Self::in_place(path, file))
            }
            _ if !args.force => Err(already_exists(path)),
            Some(_) if is_link => Self::staged(path, &followed(path).map_err(cannot_create())?, origin, args),
            _ => {
                if is_link && path.is_dir() {
                    warn(args, path, "replacing a symbolic link to a folder, which is left untouched");
                }
                Self::staged(path, path, origin, args)
            }
        }
    }

    fn staged(name: &Path, path: &Path, origin: Origin, args: &Args) -> Outcome<Self> {
        let staged = if origin.private { NewFile::create_private(path) } else { NewFile::create(path) };
        let staged = staged.and_then(|staged| Ok((staged.file().try_clone()?, staged.replace(args.force))));
        let (file, mut staged) = staged.map_err(Failure::io(name, "cannot create"))?;
        if let Some(source) = origin.source.filter(|source| source.metadata.is_file()) {
            staged = staged.taking_after(&source.file, &source.metadata);
        }
        Ok(Self { name: name.to_owned(), file, staged: Some(staged), holes: None })
    }

    /// For messages.
    pub fn name(&self) -> &Path {
        &self.name
    }

    fn failure(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::new(&self.name, cause)
    }

    /// Of the file being written, which is the temporary if there is one. It has the device and inode.
    pub fn metadata(&self) -> Outcome<Metadata> {
        self.file.metadata().map_err(Failure::io(&self.name, "cannot examine"))
    }

    /// Whether this is a file of our making, and so a safe home for the only copy of the data.
    pub fn is_new_file(&self) -> bool {
        self.staged.is_some()
    }

    /// Commits an output that holds all of `source`. Then `--rm` removes that, unless the data would be less safe.
    pub fn conclude(self, source: &Source, input_changed: bool, args: &Args) -> Outcome {
        if input_changed {
            let kept = if args.rm { ", and is not removed" } else { "" };
            warn(args, source.name(), format_args!("it changed while it was being read{kept}"));
        }
        let remove = args.rm && !input_changed && source.path.is_some() && self.is_new_file();
        self.commit(remove)?;
        if remove { source.remove(args) } else { Ok(()) }
    }

    /// Puts the file under its name. With `durable`, it and its name are on the disk when this returns.
    pub fn commit(mut self, durable: bool) -> Outcome {
        self.flush().map_err(Failure::io(&self.name, "cannot write"))?;
        let outcome = match self.staged.take() {
            Some(staged) => staged.durable(durable).publish(),
            None => platform::check_close(&self.file),
        };
        outcome.map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => already_exists(&self.name),
            _ => self.failure(format_args!("cannot write: {cause}")),
        })
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.holes {
            Some(holes) => holes.write_all(&self.file, bytes).map(|()| bytes.len()),
            None => Blocking(&self.file).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.holes.as_mut().map_or(Ok(()), |holes| holes.settle(&self.file))
    }
}

impl Drop for Output {
    /// After a failure, what is written in place still gets every byte that it was given.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

/// Where the link at `path` leads in the end. The absolute path might pass through a folder that cannot be searched.
fn followed(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = path.with_file_name("").join(path.read_link()?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn already_exists(path: &Path) -> Failure {
    Failure::new(path, "already exists; use -f to replace it")
}

fn refuse_same(name: &Path, output: &Metadata, origin: Origin) -> Outcome {
    match origin.source.map(|source| &source.metadata) {
        Some(input) if Identity::of(input) == Identity::of(output) && !platform::is_two_way(output) => {
            Err(Failure::new(name, "is the same file as the input"))
        }
        _ => Ok(()),
    }
}

fn is_stdout(metadata: &Metadata) -> bool {
    let stdout = platform::duplicate(io::stdout()).and_then(|file| file.metadata());
    stdout.is_ok_and(|stdout| Identity::of(&stdout) == Identity::of(metadata))
}
