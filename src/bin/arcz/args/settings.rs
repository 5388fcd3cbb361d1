//! What the flags add up to: the mode, the library's options, and which combinations are wrong.

use super::flags::{Args, Document};
use crate::failure::{Failure, Outcome};
use crate::message::warn;
use arcz::Options;
use arcz::tree::{Archiver, Extractor};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    Diff,
    Repair,
    List,
    Bench,
    Analyze,
    Generate(Document),
}

impl Mode {
    pub fn reads_archives(self) -> bool {
        matches!(self, Self::Decompress | Self::Test | Self::Diff | Self::Repair | Self::List)
    }
}

impl Args {
    /// As in gzip, `-t` and `-l` win over `-d` in any order.
    pub fn mode(&self) -> Mode {
        match self {
            Self { generate: Some(document), .. } => Mode::Generate(*document),
            Self { bench: true, .. } => Mode::Bench,
            Self { analyze: true, .. } => Mode::Analyze,
            Self { list: true, .. } => Mode::List,
            Self { test: true, .. } => Mode::Test,
            Self { diff: true, .. } => Mode::Diff,
            Self { repair: true, .. } => Mode::Repair,
            Self { extract: true, .. } => Mode::Decompress,
            _ if self.decompress || self.recover || self.range.is_some() || !self.only.is_empty() => Mode::Decompress,
            _ => Mode::Compress,
        }
    }

    pub fn is_verbose(&self) -> bool {
        self.verbose > 0
    }

    /// Whether each member is named as its turn comes. With `-x` one `-v` is enough, as it is for tar.
    pub fn names_members(&self) -> bool {
        self.verbose > 1 || self.extract && self.is_verbose()
    }

    /// Whether `-c` or `-o -` was given.
    pub fn names_stdout(&self) -> bool {
        self.stdout || self.output.as_ref().is_some_and(|path| path == "-")
    }

    /// Whether `-dc` copies input that is not an archive.
    pub fn passes_through(&self) -> bool {
        (self.force || self.pass_through) && !self.no_pass_through && !self.extract
    }

    /// As in xz, a timeout of 0 is none.
    pub fn flush_timeout(&self) -> Option<Duration> {
        self.flush_timeout.filter(|&milliseconds| milliseconds > 0).map(Duration::from_millis)
    }

    /// Whether any flag leaves members out.
    pub fn excludes(&self) -> bool {
        !self.tree.exclude.is_empty() || self.tree.exclude_vcs
    }

    pub fn strips(&self) -> bool {
        self.tree.strip_components.is_some_and(|count| count > 0)
    }

    /// Whether some of an archive's members may be passed over.
    pub fn may_leave_out(&self) -> bool {
        self.excludes() || self.strips() || !self.only.is_empty()
    }

    /// Whether the mode is to compress, and all the paths go into one tree archive.
    pub fn wants_one_tree(&self) -> bool {
        let is_folder = |path: &PathBuf| path.as_os_str() != "-" && path.is_dir();
        let is_asked_for = || {
            self.tree.archive
            || self.tree.directory.is_some()
            || self.tree.files_from.is_some()
            || (self.output.is_some() && self.paths.len() > 1)
            || (self.recursive && self.output.is_some() && self.paths.iter().any(is_folder))
            // Separate archives would not do here. A tree joined to a file's archive cannot be extracted, and tar
            // would stop at the end of the first of several trees.
            || (self.stdout && !self.recursive && self.paths.len() > 1 && self.paths.iter().any(is_folder))
        };
        self.mode() == Mode::Compress && is_asked_for()
    }

    /// Refuses what clap's rules cannot express.
    pub fn check(&self) -> Outcome {
        let mode = self.mode();
        let lists = self.tree.files_from.iter().chain(&self.tree.exclude_from);
        let reads_stdin = self.tree.files_from.is_none() && self.paths.iter().any(|path| path == "-");
        let stdin_readers = lists.filter(|list| *list == "-").count() + usize::from(reads_stdin);
        let problem = match mode {
            Mode::Compress | Mode::Decompress | Mode::Test | Mode::Diff | Mode::Repair if self.json => {
                "--json goes with -l, --bench or --analyze"
            }
            _ if stdin_readers > 1 => {
                "standard input can be read only once, so it cannot give a list and something else"
            }
            _ if self.extract && self.recursive => {
                "-x takes one archive; to decompress all that a folder holds, use -dr"
            }
            _ if self.paper && mode != Mode::Bench => "--paper goes with --bench",
            Mode::Decompress | Mode::Repair if self.output.is_some() && self.paths.len() > 1 => {
                "-o takes the output of one archive; use -c to join several"
            }
            Mode::Decompress if self.output.is_some() && self.tree.directory.is_some() => "use -o or -C, not both",
            _ if self.tree.files_from.is_some() && mode != Mode::Compress => {
                "--files-from lists paths to archive; choose an archive's members with --only"
            }
            Mode::Test if !self.only.is_empty() => "-t tests the whole archive, so it takes no --only",
            _ => return Ok(()),
        };
        Err(Failure::usage(problem))
    }

    /// The library's options, from the flags and `ARCZ_BACKEND`.
    pub fn options(&self) -> Outcome<Options> {
        let mut options =
            Options::new().threads(self.threads.unwrap_or(0)).backend(backend()?).long(self.long.is_some());
        if let Some(level) = self.level.0 {
            options = options.level(level);
        }
        if let Some(method) = self.method {
            options = options.method(method);
        }
        if let Some(bytes) = self.block_size {
            options = options.block_size(bytes);
        }
        if let Some(percent) = self.parity {
            options = options.parity(percent);
        }
        // As in xz, 0 means no limit.
        if let Some(bytes @ 1..) = self.memory {
            options = options.memory_limit(bytes);
        }
        Ok(options)
    }

    /// An archiver that follows the flags that say which files are taken.
    pub fn archiver(&self, options: &Options) -> Archiver {
        let tree = &self.tree;
        let archiver = Archiver::new(options)
            .one_file_system(tree.one_file_system)
            .dereference(tree.dereference)
            .gitignore(tree.gitignore);
        let archiver = if tree.exclude_vcs { archiver.exclude_vcs() } else { archiver };
        tree.exclude.iter().fold(archiver, Archiver::exclude)
    }

    /// An extractor that follows the flags that say which members are taken, and how they are restored.
    pub fn extractor(&self, options: &Options) -> Extractor {
        let tree = &self.tree;
        let extractor = Extractor::new(options)
            .overwrite(self.force)
            .recover(self.recover)
            .strip_components(tree.strip_components.unwrap_or(0))
            .numeric_owner(tree.numeric_owner)
            .same_owner(!tree.no_same_owner)
            .same_permissions(!tree.no_same_permissions)
            .skip_old_files(tree.skip_old_files);
        let extractor = self.only.iter().fold(extractor, Extractor::only);
        let vcs_patterns = if tree.exclude_vcs { Archiver::VCS_PATTERNS } else { &[] };
        let extractor = vcs_patterns.iter().fold(extractor, Extractor::exclude);
        tree.exclude.iter().fold(extractor, Extractor::exclude)
    }

    /// Warns about `name`, unless `-q` was given. A warning means that something is amiss but the output is sound.
    pub fn warn(&self, name: impl AsRef<Path>, text: impl Display) {
        if !self.quiet {
            warn(name.as_ref(), text);
        }
    }
}

/// The back end that `ARCZ_BACKEND` names, or else the fastest.
pub fn backend() -> Outcome<arcz::Backend> {
    const VARIABLE: &str = "ARCZ_BACKEND";
    match std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().map_err(|error| Failure::new(VARIABLE, error)),
        None => Ok(arcz::Backend::default()),
    }
}
