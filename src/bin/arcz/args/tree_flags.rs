//! The flags for trees, most of which come from tar. Their doc comments are the text of `--help`.

use super::help::{ARCHIVING, EXTRACTING, TREES};
use clap::{ArgGroup, ValueHint};
use std::ffi::OsString;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("lists").multiple(true)))]
pub struct TreeFlags {
    /// Extract into DIR, or archive from within it, to DIR/PATH.arcz; -o is not relative to DIR
    #[arg(short = 'C', long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = TREES)]
    pub directory: Option<PathBuf>,
    /// Leave out the members that match; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = TREES)]
    pub exclude: Vec<OsString>,
    /// Leave out what the globs in FILE match, one on each line; may be repeated
    #[arg(short = 'X', long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = TREES)]
    #[arg(group = "lists")]
    pub exclude_from: Vec<PathBuf>,
    /// Leave out .git, .gitignore, .svn and the like
    #[arg(long, help_heading = TREES)]
    pub exclude_vcs: bool,
    /// The entries of a list end in NUL, as from `find -print0`, and are taken exactly
    #[arg(long, requires = "lists", help_heading = TREES)]
    pub null: bool,
    /// Store, restore and list owners by their numbers, not their names
    #[arg(long, help_heading = TREES)]
    pub numeric_owner: bool,

    /// Make one tree archive of the paths, even of a single file
    #[arg(short, long, help_heading = ARCHIVING)]
    pub archive: bool,
    /// Archive the paths listed in FILE, one on each line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, group = "lists", help_heading = ARCHIVING)]
    pub files_from: Option<PathBuf>,
    /// Store each named folder without what it holds
    #[arg(long, help_heading = ARCHIVING)]
    pub no_recursion: bool,
    /// Do not enter folders on other file systems
    #[arg(long, help_heading = ARCHIVING)]
    pub one_file_system: bool,
    /// Store what symbolic links lead to; with --diff, compare that
    #[arg(long, help_heading = ARCHIVING)]
    pub dereference: bool,
    /// Leave out what .gitignore files ignore
    #[arg(long, help_heading = ARCHIVING)]
    pub gitignore: bool,
    /// Drop owners, and clamp times to SOURCE_DATE_EPOCH, or to 1970 if that is not set
    #[arg(long, help_heading = ARCHIVING)]
    pub reproducible: bool,

    /// Drop the first N parts of each member's name
    #[arg(long, alias = "strip", value_name = "N", help_heading = EXTRACTING)]
    pub strip_components: Option<usize>,
    /// Leave existing files as they are, with no error
    #[arg(long, help_heading = EXTRACTING)]
    pub skip_old_files: bool,
    /// Restore no owners, even as root
    #[arg(long, help_heading = EXTRACTING)]
    pub no_same_owner: bool,
    /// Restore owners when run as root (the default)
    #[arg(long, overrides_with = "no_same_owner", help_heading = EXTRACTING)]
    same_owner: bool,
    /// Apply the umask to the members' modes
    #[arg(long, help_heading = EXTRACTING)]
    pub no_same_permissions: bool,
    /// Restore modes whatever the umask (the default)
    #[arg(short = 'p', long, alias = "preserve-permissions", help_heading = EXTRACTING)]
    #[arg(overrides_with = "no_same_permissions")]
    same_permissions: bool,
    /// Accepted for tar's sake: a member's name is always a glob
    #[arg(long, help_heading = EXTRACTING)]
    wildcards: bool,
}
