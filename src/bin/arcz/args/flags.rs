//! The flags. Their doc comments are the text of `--help`.

use super::help::{COMPRESSION, EPILOGUE, EXAMPLES, HELP, MODES, OUTPUT, PARTS, RESOURCES};
use super::level::Level;
use super::tree_flags::TreeFlags;
use crate::units::{parse_range, parse_size};
use arcz::{ErrorKind, Method, Options};
use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, ArgGroup, Parser, ValueEnum, ValueHint};
use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

/// Compress and restore files, pipes and directory trees
#[derive(Parser)]
#[command(name = "arcz", version, args_override_self = true, after_help = format!("{EXAMPLES}\n\n{EPILOGUE}"))]
#[command(disable_help_flag = true, disable_version_flag = true)]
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
    /// Extract a tree or a compressed tar; any paths after the first name its members
    #[arg(short = 'x', long, conflicts_with_all = ["inspect", "range"], help_heading = MODES)]
    pub extract: bool,
    /// Compare archives with what is on the disk, and name each difference
    #[arg(long, alias = "compare", group = "inspect", help_heading = MODES)]
    pub(super) diff: bool,
    /// Verify every byte, and write nothing
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    pub(super) test: bool,
    /// List sizes and members; with -v, blocks too
    #[arg(short, long, group = "inspect", help_heading = MODES)]
    pub(super) list: bool,
    /// Mend a damaged archive from its parity, in place or to -o
    #[arg(long, conflicts_with_all = ["inspect", "extract", "range", "only", "recover"], help_heading = MODES)]
    pub(super) repair: bool,
    /// Measure size and speed in memory
    #[arg(long, group = "inspect", help_heading = MODES)]
    pub(super) bench: bool,
    /// With --bench: the 1987 and 1993 papers' tables, beside this machine's figures
    #[arg(long, requires = "bench", conflicts_with_all = ["method", "block_size"], help_heading = MODES)]
    pub paper: bool,
    /// Show entropies, and the code length under each classic model
    #[arg(long, group = "inspect", help_heading = MODES)]
    pub(super) analyze: bool,
    /// Print the man page, completions for a shell, or an entry for file(1)
    #[arg(long, value_name = "WHAT", group = "inspect", help_heading = MODES)]
    pub(super) generate: Option<Document>,

    /// Write to standard output
    #[arg(short = 'c', short_alias = 'O', long, alias = "to-stdout", overrides_with = "output", help_heading = OUTPUT)]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = OUTPUT)]
    pub output: Option<PathBuf>,
    /// Name archives with this suffix instead of .arcz, and accept it too
    #[arg(short = 'S', long, value_parser = OsStringValueParser::new().try_map(check_suffix), help_heading = OUTPUT)]
    #[arg(allow_hyphen_values = true)]
    pub(super) suffix: Option<OsString>,
    /// Work on each file within the named folders by itself, as gzip does
    #[arg(short, long, help_heading = OUTPUT)]
    pub recursive: bool,
    /// Replace existing files, allow a terminal, and with -dc pass other formats through
    #[arg(short, long, alias = "overwrite", help_heading = OUTPUT)]
    pub force: bool,
    /// Keep each source (the default)
    #[arg(short, long, overrides_with = "rm", help_heading = OUTPUT)]
    pub(super) keep: bool,
    /// Remove each source once its output is safely on disk
    #[arg(long, help_heading = OUTPUT)]
    pub rm: bool,
    /// Write long runs of zeros in full, not as holes
    #[arg(long, help_heading = OUTPUT)]
    pub no_sparse: bool,
    /// Write long runs of zeros as holes (the default)
    #[arg(long, overrides_with = "no_sparse", help_heading = OUTPUT)]
    sparse: bool,
    /// With -dc, copy input that is not an arcz archive unchanged
    #[arg(long, help_heading = OUTPUT)]
    pub(super) pass_through: bool,
    /// Refuse such input, even with -f
    #[arg(long, overrides_with = "pass_through", help_heading = OUTPUT)]
    pub(super) no_pass_through: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose", help_heading = OUTPUT)]
    pub quiet: bool,
    /// Report on each file, and show every error; -vv, or -xv, names each member too
    #[arg(short, long, action = ArgAction::Count, help_heading = OUTPUT)]
    pub(super) verbose: u8,
    /// Show progress at once, even in a pipeline or without a terminal
    #[arg(long, help_heading = OUTPUT)]
    pub progress: bool,
    /// Show no progress bar
    #[arg(long, overrides_with = "progress", help_heading = OUTPUT)]
    pub no_progress: bool,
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
    /// Add parity, with which the archive repairs itself: from 1 to 50 percent, or else 5
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, help_heading = COMPRESSION)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "5")]
    pub(super) parity: Option<u8>,
    /// cacm87 is the bare stream of the 1987 coder, which has no checksum
    #[arg(long, default_value = "arcz", help_heading = COMPRESSION)]
    pub format: Format,
    /// Write out what an idle pipe has given, within MS milliseconds; 0 means never
    #[arg(long, value_name = "MS", help_heading = COMPRESSION)]
    pub(super) flush_timeout: Option<u64>,
    /// Accepted for gzip's sake: a file's name and time are never stored
    #[arg(short, long, help_heading = COMPRESSION)]
    no_name: bool,
    /// Accepted for xz's sake, with no effect
    #[arg(short, long, help_heading = COMPRESSION)]
    extreme: bool,
    /// Accepted for zstd's sake, with no effect
    #[arg(long, help_heading = COMPRESSION)]
    ultra: bool,
    /// Accepted for zstd's sake: checksums are always written and verified
    #[arg(long, help_heading = COMPRESSION)]
    check: bool,
    #[arg(long, overrides_with = "check", hide = true)]
    no_check: bool,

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

    #[command(flatten)]
    pub tree: TreeFlags,

    /// Use at most N threads; 0, the default, means all cores
    #[arg(short = 'T', long, value_name = "N", help_heading = RESOURCES)]
    pub threads: Option<usize>,
    /// The same as -T1
    #[arg(long, overrides_with = "threads", help_heading = RESOURCES)]
    pub(super) single_thread: bool,
    /// Keep working memory within SIZE, by using fewer threads, and at worst no tables or optimal parse
    #[arg(short = 'M', long, alias = "memlimit", value_name = "SIZE", value_parser = parse_size)]
    #[arg(help_heading = RESOURCES)]
    pub memory: Option<u64>,
    /// Like -M, but only when compressing
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = RESOURCES)]
    pub(super) memlimit_compress: Option<u64>,
    /// Like -M, but only when reading archives
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = RESOURCES)]
    pub(super) memlimit_decompress: Option<u64>,
    /// Read files with plain reads, not through a mapping
    #[arg(long, help_heading = RESOURCES)]
    pub no_mmap: bool,

    /// Print one screen of the commonest flags
    #[arg(short = 'h', help_heading = HELP)]
    pub short_help: bool,
    /// Print every flag
    #[arg(short = 'H', long, action = ArgAction::HelpShort, help_heading = HELP)]
    help: (),
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = HELP)]
    version: (),

    /// The ids of the flags that are on the command line, and that no later one overrides.
    #[arg(skip)]
    pub(super) given: Vec<String>,
}

// What `--generate` prints.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
    Magic,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Arcz,
    Cacm87,
}

impl Format {
    /// The suffix of this format's files.
    pub(super) fn suffix(self) -> &'static str {
        match self {
            Self::Arcz => ".arcz",
            Self::Cacm87 => ".cacm87",
        }
    }
}

fn check_suffix(suffix: OsString) -> Result<OsString, &'static str> {
    let is_valid = !suffix.is_empty() && !suffix.as_encoded_bytes().contains(&b'/');
    if is_valid { Ok(suffix) } else { Err("a suffix cannot be empty or hold a /") }
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["static", "adaptive", "lz", "bwt", "table"]).try_map(|name| name.parse::<Method>())
}

fn parse_block_size(text: &str) -> Result<usize, String> {
    let size = usize::try_from(parse_size(text)?).unwrap_or(usize::MAX);
    check_limits(Options::new().block_size(size)).map(|()| size)
}

fn parse_percent(text: &str) -> Result<u8, String> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().map_err(|_| "expected a whole number from 1 to 50")?;
    check_limits(Options::new().parity(percent)).map(|()| percent)
}

/// Only the library knows the limits. Compressing no bytes has it check them before any file is touched.
fn check_limits(options: Options) -> Result<(), String> {
    match arcz::compress(&[], &options.threads(1)) {
        Err(error) if error.kind() == ErrorKind::InvalidArgument => Err(error.to_string()),
        _ => Ok(()),
    }
}
