//! The flags. Their doc comments are the text of `--help`.

use super::help::{COMPRESSION, EPILOGUE, EXAMPLES, MODES, OUTPUT, PARTS, RESOURCES, TREES};
use super::level::Level;
use crate::units::{parse_range, parse_size};
use arcz::{ErrorKind, Method, Options};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Parser, ValueEnum, ValueHint};
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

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
    pub(super) decompress: bool,
    /// Verify every byte, and write nothing
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    pub(super) test: bool,
    /// List sizes and members; with -v, blocks too
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    pub(super) list: bool,
    /// Measure size and speed in memory
    #[arg(long, group = "inspect", help_heading = MODES)]
    pub(super) bench: bool,
    /// With --bench: the 1987 and 1993 papers' tables, beside this machine's figures
    #[arg(long, requires = "bench", conflicts_with_all = ["method", "block_size"], help_heading = MODES)]
    pub paper: bool,
    /// Show entropies, and the code length under each classic model
    #[arg(long, group = "inspect", help_heading = MODES)]
    pub(super) analyze: bool,
    /// Print the man page, or completions for a shell
    #[arg(long, value_name = "WHAT", group = "inspect", help_heading = MODES)]
    pub(super) generate: Option<Document>,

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
    pub(super) block_size: Option<usize>,
    /// Store a repeat once, however far away it lies; zstd's =N is accepted, and not needed
    #[arg(long, value_name = "N", require_equals = true, help_heading = COMPRESSION)]
    pub long: Option<Option<u8>>,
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
    /// Keep working memory within SIZE, by using fewer threads, and at worst no tables or optimal parse
    #[arg(short = 'M', long, alias = "memlimit", value_name = "SIZE", value_parser = parse_size)]
    #[arg(help_heading = RESOURCES)]
    pub memory: Option<u64>,
    /// Read files with plain reads, not through a mapping
    #[arg(long, help_heading = RESOURCES)]
    pub no_mmap: bool,
}

// What `--generate` prints.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Arcz,
    Cacm87,
}

impl Format {
    /// The suffix of this format's files, without the dot.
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
    PossibleValuesParser::new(["static", "adaptive", "lz", "bwt", "table"]).try_map(|name| name.parse::<Method>())
}

/// Only the library knows the limits. Compressing no bytes has it check them before any file is touched.
fn parse_block_size(text: &str) -> Result<usize, String> {
    let size = usize::try_from(parse_size(text)?).unwrap_or(usize::MAX);
    match arcz::compress(&[], &Options::new().threads(1).block_size(size)) {
        Err(error) if error.kind() == ErrorKind::InvalidArgument => Err(error.to_string()),
        _ => Ok(size),
    }
}
