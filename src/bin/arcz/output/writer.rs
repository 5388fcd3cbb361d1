//! An open output. A regular file appears under its name only once it is whole.

use super::only_copies;
use super::sparse::SparseWriter;
use super::target::Target;
use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::STDOUT;
use crate::platform::{self, Blocking, Identity};
use crate::source::Source;
use arcz::{NewFile, Options};
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// What kind of data an output will hold.
#[derive(Clone, Copy, PartialEq)]
pub enum DataKind {
    /// Compressed data is not written to a terminal without `-f`.
    Compressed,
    /// Original data gets holes in place of its long runs of zeros.
    Original,
}

/// An unbuffered writer. Dropping it without `commit` leaves no new file behind, and an old one as it was.
pub struct Output {
    name: PathBuf,
    file: File,
    /// The file that `commit` will put under its name. It is `None` for what is written in place: standard output, a
    /// FIFO, a device, or a file that was published early.
    new_file: Option<NewFile>,
    sparse: Option<SparseWriter>,
}

/// What an output needs to know about the inputs that it is made from.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    /// The one input, if there is just one.
    source: Option<&'a Source>,
    /// Whether a new file starts out readable by its owner alone.
    private: bool,
}

impl Output {
    /// Opens the output for `source`, and refuses one that is `source` itself. If `source` is a regular file, a new
    /// file gets its permissions, owner and times.
    pub fn create(target: &Target, kind: DataKind, source: &Source, args: &Args) -> Outcome<Self> {
        let metadata = &source.metadata;
        // A copy of a file stays private until it gets the file's permissions. An image of a disk stays so for good.
        let private = metadata.is_file() || platform::is_block_device(metadata);
        Self::open(target, kind, Inputs { source: Some(source), private }, args)
    }

    /// Opens the output for a tree archive, which gets the permissions and times of none of its members.
    pub fn for_tree(target: &Target, private: bool, args: &Args) -> Outcome<Self> {
        Self::open(target, DataKind::Compressed, Inputs { source: None, private }, args)
    }

    /// Opens a new file that will take the place of the regular file `source`, or of the one that it links to.
    pub fn replacing(source: &Source) -> Outcome<Self> {
        let name = source.name();
        let path = follow_links(name).map_err(Failure::io(name, "cannot create"))?;
        Self::create_file(name, &path, Inputs { source: Some(source), private: true }, true)
    }

    fn open(target: &Target, kind: DataKind, inputs: Inputs, args: &Args) -> Outcome<Self> {
        let mut output = match target {
            Target::Stdout => Self::stdout(inputs)?,
            Target::Named(path) => Self::at_path(path, true, inputs, args)?,
            Target::Derived(path) => Self::at_path(path, false, inputs, args)?,
        };
        if kind == DataKind::Compressed && !args.force && output.new_file.is_none() && output.file.is_terminal() {
            return Err(output.failure("will not write compressed data to a terminal; use -f to force it, or --help"));
        }
        output.sparse = (kind == DataKind::Original && !args.no_sparse).then(SparseWriter::default);
        Ok(output)
    }

    fn stdout(inputs: Inputs) -> Outcome<Self> {
        let file = platform::duplicate(io::stdout()).map_err(Failure::io(STDOUT, "cannot open"))?;
        let metadata = file.metadata().map_err(Failure::io(STDOUT, "cannot open"))?;
        refuse_same_file(Path::new(STDOUT), &metadata, inputs)?;
        Ok(Self::in_place(Path::new(STDOUT), file))
    }

    fn in_place(name: &Path, file: File) -> Self {
        platform::widen_pipe(&file);
        Self { name: name.to_owned(), file, new_file: None, sparse: None }
    }

    /// Opens the output at `path`. Only if the user named it with `-o` (`is_named`) is a symbolic link followed, or a
    /// device written to without `-f`.
    fn at_path(path: &Path, is_named: bool, inputs: Inputs, args: &Args) -> Outcome<Self> {
        let cannot_create = || Failure::io::<io::Error>(path, "cannot create");
        let is_link = match fs::symlink_metadata(path) {
            Ok(entry) => entry.is_symlink(),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Self::create_file(path, path, inputs, args.force);
            }
            Err(cause) => return Err(cannot_create()(cause)),
        };
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            refuse_same_file(path, existing, inputs)?;
        }
        match existing.filter(|_| is_named || !is_link) {
            Some(existing) if existing.is_dir() => Err(Failure::new(path, "is a directory")),
            // A link such as /dev/stdout may lead to a file that the shell has opened, which must not be replaced.
            Some(existing) if is_link && is_stdout(&existing) => Self::stdout(inputs),
            Some(existing) if !existing.is_file() && (is_named || args.force) => {
                let file = File::options().write(true).open(path).map_err(Failure::io(path, "cannot open"))?;
                Ok(Self::in_place(path, file))
            }
            _ if !args.force => Err(already_exists(path)),
            Some(_) if is_link => {
                Self::create_file(path, &follow_links(path).map_err(cannot_create())?, inputs, args.force)
            }
            _ => {
                if is_link && path.is_dir() {
                    args.warn(path, "replacing a symbolic link to a folder, which is left untouched");
                }
                Self::create_file(path, path, inputs, args.force)
            }
        }
    }

    /// Starts a new file that will appear at `path`. Messages call it `name`, which may be a link to `path`.
    fn create_file(name: &Path, path: &Path, inputs: Inputs, replace: bool) -> Outcome<Self> {
        only_copies::protect(path)?;
        let new_file = if inputs.private { NewFile::create_private(path) } else { NewFile::create(path) };
        let new_file = new_file.and_then(|new_file| Ok((new_file.file().try_clone()?, new_file.replace(replace))));
        let (file, mut new_file) = new_file.map_err(Failure::io(name, "cannot create"))?;
        if let Some(source) = inputs.source.filter(|source| source.metadata.is_file()) {
            new_file = new_file.taking_after(&source.file, &source.metadata);
        }
        Ok(Self { name: name.to_owned(), file, new_file: Some(new_file), sparse: None })
    }

    /// What messages call this output.
    pub fn name(&self) -> &Path {
        &self.name
    }

    fn failure(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::new(&self.name, cause)
    }

    /// The metadata of the file being written. For a new file, that is the temporary one.
    pub fn metadata(&self) -> Outcome<Metadata> {
        self.file.metadata().map_err(Failure::io(&self.name, "cannot examine"))
    }

    /// Whether this is a file of our making, and so a safe home for the only copy of the data.
    pub fn is_new_file(&self) -> bool {
        self.new_file.is_some()
    }

    /// Whether this is standard output, by any name.
    pub fn is_stdout(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| is_stdout(&metadata))
    }

    /// Returns `options` for writing an archive here. With `--long`, a file of our making is read back, which spares a
    /// temporary copy of it.
    pub fn archive_options(&self, options: Options, args: &Args) -> Outcome<Options> {
        if args.long.is_none() || !self.is_new_file() {
            return Ok(options);
        }
        Ok(options.read_back(self.file.try_clone().map_err(Failure::io(&self.name, "cannot open"))?))
    }

    /// Commits an output that holds all of `source`. Then `--rm` removes that, unless the data would be less safe.
    pub fn commit_and_remove(self, source: &Source, input_changed: bool, args: &Args) -> Outcome {
        if input_changed {
            let kept = if args.rm { ", and is not removed" } else { "" };
            args.warn(source.name(), format_args!("it changed while it was being read{kept}"));
        }
        let remove = args.rm && !input_changed && source.path.is_some() && self.is_new_file();
        if remove && args.force && args.paths.len() > 1 {
            only_copies::add(&self.metadata()?);
        }
        self.commit(remove)?;
        if remove { source.remove(args) } else { Ok(()) }
    }

    /// Puts a new file under its name before it is whole. From then on it is written in place.
    pub fn publish_early(&mut self) -> io::Result<()> {
        self.new_file.take().map_or(Ok(()), NewFile::publish)
    }

    /// Puts the file under its name. With `durable`, it and its name are on the disk when this returns.
    pub fn commit(mut self, durable: bool) -> Outcome {
        self.flush().map_err(Failure::io(&self.name, "cannot write"))?;
        let outcome = match self.new_file.take() {
            Some(new_file) => new_file.durable(durable).publish(),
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
        match &mut self.sparse {
            Some(sparse) => sparse.write_all(&self.file, bytes).map(|()| bytes.len()),
            None => Blocking(&self.file).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sparse.as_mut().map_or(Ok(()), |sparse| sparse.flush(&self.file))
    }
}

impl Drop for Output {
    /// After a failure, what is written in place still gets every byte that it was given.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

/// Follows the symbolic link at `path` to its end. `fs::canonicalize` would not do, because the absolute path might
/// pass through a folder that cannot be searched.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    // This is Linux's own limit.
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = path.with_file_name("").join(path.read_link()?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn already_exists(path: &Path) -> Failure {
    Failure::routine(path, "already exists; use -f to replace it")
}

fn refuse_same_file(name: &Path, output: &Metadata, inputs: Inputs) -> Outcome {
    match inputs.source.map(|source| &source.metadata) {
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
