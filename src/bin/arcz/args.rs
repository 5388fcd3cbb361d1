//! The flags, and what they add up to.

use crate::level::Level;
use crate::manual::{Document, EPILOGUE, EXAMPLES};
use crate::message::{Failure, Outcome};
use crate::units::{parse_block_size, parse_range, parse_size};
use arcz::{Method, Options};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Parser, ValueHint};
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

const MODES: &str = "Modes";
const OUTPUT: &str = "Output";
pub const COMPRESSION: &str = "Compression";
const PARTS: &str = "Parts of an archive";
const TREES: &str = "Trees";
const RESOURCES: &str = "Resources";

/// Compress and restore files, pipes and directory trees
#[derive(Parser)]
#[command(name = "arcz", version, args_override_self = true, after_help = format!("{EXAMPLES}\n\n{EPILOGUE}"))]
#[command(group(ArgGroup::new("inspect").conflicts_with_all(["output", "range", "recover"])))]
pub struct Args {
    /// Files, directories or archives; `-` is standard input
    #[arg(value_name = "PATH", default_value = "-", hide_default_value = true, value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,

    /// Compress (the default)
    #[arg(short = 'z', long, overrides_with = "decompress", help_heading = MODES)]
    #[arg(conflicts_with_all = ["range", "only", "recover"])]
    compress: bool,
    /// Decompress
    #[arg(short, long, alias = "uncompress", help_heading = MODES)]
    decompress: bool,
    /// Verify every byte, and write nothing
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    test: bool,
    /// List sizes and members; with -v, blocks too
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    list: bool,
    /// Measure size and speed in memory
    #[arg(long, group = "inspect", help_heading = MODES)]
    bench: bool,
    /// With --bench: the 1987 and 1993 papers' tables, beside this machine's figures
    #[arg(long, requires = "bench", conflicts_with_all = ["method", "block_size"], help_heading = MODES)]
    pub paper: bool,
    /// Show entropies, and the code length under each classic model
    #[arg(long, group = "inspect", help_heading = MODES)]
    analyze: bool,
    /// Print the man page, or completions for a shell
    #[arg(long, value_name = "WHAT", group = "inspect", help_heading = MODES)]
    generate: Option<Document>,

    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout", overrides_with = "output", help_heading = OUTPUT)]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = OUTPUT)]
    pub output: Option<PathBuf>,
    /// Replace existing files, allow a terminal, and with -dc pass other formats through
    #[arg(short, long, help_heading = OUTPUT)]
    pub force: bool,
    /// Keep each source (the default)
    #[arg(short, long, overrides_with = "rm", help_heading = OUTPUT)]
    keep: bool,
    /// Remove each source once its output is safely on disk
    #[arg(long, help_heading = OUTPUT)]
    pub rm: bool,
    /// Write long runs of zeros in full, not as holes
    #[arg(long, help_heading = OUTPUT)]
    pub no_sparse: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose", help_heading = OUTPUT)]
    pub quiet: bool,
    /// Report on each file
    #[arg(short, long, help_heading = OUTPUT)]
    pub verbose: bool,
    /// With -l, --bench or --analyze, print one JSON object for each file
    #[arg(long, help_heading = OUTPUT)]
    pub json: bool,

    #[command(flatten)]
    pub level: Level,
    /// Use this method, whatever the level
    #[arg(short, long, value_parser = method_parser(), help_heading = COMPRESSION)]
    pub method: Option<Method>,
    /// From 16K to 64M: larger packs tighter, smaller seeks sooner
    #[arg(short = 'B', long, value_name = "SIZE", value_parser = parse_block_size, help_heading = COMPRESSION)]
    block_size: Option<usize>,
    /// cacm87 is the bare stream of the 1987 coder, which has no checksum
    #[arg(long, default_value = "arcz", help_heading = COMPRESSION)]
    pub format: Format,

    /// Decompress only these bytes; an empty LENGTH means to the end
    #[arg(long, value_name = "OFFSET:LENGTH", value_parser = parse_range, help_heading = PARTS)]
    #[arg(conflicts_with_all = ["only", "recover"])]
    pub range: Option<Range<u64>>,
    /// Extract only the members that match; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = PARTS)]
    pub only: Vec<OsString>,
    /// Decompress all that is intact in a damaged archive
    #[arg(long, help_heading = PARTS)]
    pub recover: bool,

    /// Make one tree archive of the paths, even of a single file
    #[arg(short, long, help_heading = TREES)]
    pub archive: bool,
    /// Extract into DIR, or archive from within it
    #[arg(short = 'C', long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = TREES)]
    pub directory: Option<PathBuf>,
    /// Leave out the members that match; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = TREES)]
    pub exclude: Vec<OsString>,
    /// Archive the paths listed in FILE, one on each line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = TREES)]
    pub files_from: Option<PathBuf>,
    /// The paths in that list end in NUL, as from `find -print0`
    #[arg(long, requires = "files_from", help_heading = TREES)]
    pub null: bool,

    /// Use at most N threads; 0, the default, means all cores
    #[arg(short = 'T', long, value_name = "N", help_heading = RESOURCES)]
    pub threads: Option<usize>,
    /// Keep working memory within SIZE, by using fewer threads
    #[arg(short = 'M', long, alias = "memlimit", value_name = "SIZE", value_parser = parse_size)]
    #[arg(help_heading = RESOURCES)]
    pub memory: Option<u64>,
    /// Read files with plain reads, not through a mapping
    #[arg(long, help_heading = RESOURCES)]
    pub no_mmap: bool,
}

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

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Arcz,
    Cacm87,
}

impl Format {
    /// Of its files' names.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Arcz => "arcz",
            Self::Cacm87 => "cacm87",
        }
    }

    /// Whether `path` ends in this format's suffix, in upper or lower case.
    pub fn is_suffix_of(self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(self.suffix()))
    }
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["static", "adaptive", "lz", "bwt"]).try_map(|name| name.parse::<Method>())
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
            // Joined to a file's archive, a tree could not be extracted; and tar stops at the end of the first tree.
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
        let mut options = Options::new().threads(self.threads.unwrap_or(0)).backend(backend()?);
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
}

/// The one that `ARCZ_BACKEND` names, or else the fastest.
pub fn backend() -> Outcome<arcz::Backend> {
    const VARIABLE: &str = "ARCZ_BACKEND";
    match std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().map_err(|error| Failure::new(VARIABLE, error)),
        None => Ok(arcz::Backend::default()),
    }
}
