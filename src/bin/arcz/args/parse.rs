//! From the words of the command line to `Args`.

use super::flags::Args;
use super::level::clamp_levels;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The flags that destroy data, which a user must never be led to by a guess.
const NEVER_SUGGESTED: [&str; 3] = ["--rm", "--force", "--overwrite"];
/// How many characters a suggestion must share with the start of what was typed, after the dashes and any `no-`.
const LEAST_SHARED: usize = 2;

/// Parses `words`, of which the first is the name that the program was called by.
pub fn parse(mut words: impl Iterator<Item = OsString>) -> Result<Args, clap::Error> {
    let program = words.next().unwrap_or_default();
    let implied = match Path::new(&program).file_name().and_then(|name| name.to_str()) {
        Some("unarcz") => Some("-d"),
        Some("arczcat") => Some("-dc"),
        _ => None,
    };
    let words = [program].into_iter().chain(implied.map(OsString::from)).chain(clamp_levels(words));
    let matches = Args::command().try_get_matches_from(words).map_err(without_wild_guess)?;
    let mut args = Args::from_arg_matches(&matches)?;
    let ids = matches.ids().map(clap::Id::as_str);
    args.given = ids.filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine)).map(Into::into).collect();
    args.settle();
    Ok(args)
}

/// Removes the tip about a similar flag, unless that flag is both harmless and truly alike.
fn without_wild_guess(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument {
        let text = |kind| error.get(kind).map(ContextValue::to_string).unwrap_or_default();
        let (typed, suggested) = (text(ContextKind::InvalidArg), text(ContextKind::SuggestedArg));
        if NEVER_SUGGESTED.contains(&&*suggested) || start_of(&typed) != start_of(&suggested) {
            error.remove(ContextKind::SuggestedArg);
        }
        // The line of usage would repeat the suggestion.
        error.remove(ContextKind::Usage);
    }
    error
}

fn start_of(flag: &str) -> &str {
    let end = LEAST_SHARED + if flag.starts_with("--no-") { "--no-".len() } else { "--".len() };
    flag.get(..end).unwrap_or(flag)
}

impl Args {
    /// Turns the flags and operands that stand for others into those.
    fn settle(&mut self) {
        if self.single_thread {
            self.threads = Some(1);
        }
        let is_reading = self.mode().reads_archives();
        self.memory = if is_reading { self.memlimit_decompress } else { self.memlimit_compress }.or(self.memory);
        if self.extract {
            self.only.extend(self.paths.drain(1..).map(PathBuf::into_os_string));
            // The -f of `-xkf` is there from habit, and tar's -k means that existing files must stay.
            self.force &= !self.keep && !self.tree.skip_old_files;
        } else if self.diff && !self.recursive {
            // The first path is an archive whatever its name. A later one is a member unless it is named as an archive.
            let later = self.paths.split_off(1);
            let (archives, members): (Vec<_>, _) = later.into_iter().partition(|path| self.has_suffix(path));
            self.paths.extend(archives);
            self.only.extend(members.into_iter().map(PathBuf::into_os_string));
        }
    }
}
