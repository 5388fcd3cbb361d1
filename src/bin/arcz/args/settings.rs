//! What the flags add up to: the mode, the library's options, and which combinations are wrong.

use super::flags::{Args, Document};
use crate::failure::{Failure, Outcome};
use crate::message::tell;
use arcz::Options;
use arcz::tree::Extractor;
use std::fmt::Display;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Bench,
    Analyze,
    Generate(Document),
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
            _ if self.decompress || self.recover || self.range.is_some() || !self.only.is_empty() => Mode::Decompress,
            _ => Mode::Compress,
        }
    }

    /// Whether all the paths go into one tree archive, when compressing.
    pub fn wants_one_tree(&self) -> bool {
        let is_folder = |path: &PathBuf| path.as_os_str() != "-" && path.is_dir();
        self.archive
            || self.directory.is_some()
            || self.files_from.is_some()
            || (self.output.is_some() && self.paths.len() > 1)
            // Separate archives would not do here. A tree joined to a file's archive cannot be extracted, and tar
            // would stop at the end of the first of several trees.
            || (self.stdout && self.paths.len() > 1 && self.paths.iter().any(is_folder))
    }

    /// Refuses what clap's rules cannot express.
    pub fn check(&self) -> Outcome {
        let mode = self.mode();
        let problem = match mode {
            Mode::Compress | Mode::Decompress | Mode::Test if self.json => "--json goes with -l, --bench or --analyze",
            _ if self.paper && mode != Mode::Bench => "--paper goes with --bench",
            Mode::Decompress if self.output.is_some() && self.paths.len() > 1 => {
                "-o takes the output of one archive; use -c to join several"
            }
            Mode::Decompress if self.output.is_some() && self.directory.is_some() => "use -o or -C, not both",
            _ if self.files_from.is_some() && mode != Mode::Compress => {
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
        // As in xz, 0 means no limit.
        if let Some(bytes @ 1..) = self.memory {
            options = options.memory_limit(bytes);
        }
        Ok(options)
    }

    /// An extractor that follows `--only`, `--exclude`, `--recover` and `-f`.
    pub fn extractor(&self, options: &Options) -> Extractor {
        let extractor = Extractor::new(options).overwrite(self.force).recover(self.recover);
        let extractor = self.only.iter().fold(extractor, Extractor::only);
        self.exclude.iter().fold(extractor, Extractor::exclude)
    }

    /// Warns about `name`, unless `-q` was given. A warning means that something is amiss but the output is sound.
    pub fn warn(&self, name: impl AsRef<Path>, text: impl Display) {
        if !self.quiet {
            tell(name, format_args!("warning: {text}"));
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
