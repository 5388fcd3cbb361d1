//! The flags `-0` to `-9`, of which the last one wins.

use super::help::COMPRESSION;
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::OsString;

const DIGITS: [&str; 10] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// The level that the user gave. `None` leaves the choice to the library.
#[derive(Clone, Copy)]
pub struct Level(pub Option<u8>);

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(DIGITS.into_iter().zip('0'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).help_heading(COMPRESSION);
            match digit {
                '0' => flag.help("The fastest of the levels -0 to -9; the default is -3"),
                '1' => flag.long("fast").help("Nearly as fast, and smaller"),
                '9' => flag.long("best").help("The level that packs tightest"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = DIGITS.into_iter().zip(0..).filter(|(id, _)| matches.get_flag(id));
        Ok(Self(given.max_by_key(|(id, _)| matches.index_of(id)).map(|(_, level)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// Turns zstd's `-10` to `-22`, and any other level above 9, into `-9`. Read as two flags, `-12` would mean level 2.
pub fn clamp_levels(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let mut flags_ended = false;
    arguments.map(move |argument| {
        flags_ended |= argument == "--";
        let flags = argument.to_str().and_then(|text| text.strip_prefix('-')).filter(|_| !flags_ended);
        flags.and_then(clamp).map_or(argument, OsString::from)
    })
}

/// Rewrites one group of short flags, given without its dash, if it holds a level above 9.
fn clamp(flags: &str) -> Option<String> {
    // These flags take no value. After any other, as in `-T16`, the digits may be its value and not a level.
    let level = flags.trim_start_matches(['a', 'c', 'd', 'f', 'k', 'q', 'v', 'z']);
    let rest = level.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_too_high = level[..level.len() - rest.len()].parse::<u32>().ok()? > 9;
    is_too_high.then(|| format!("-{}9{rest}", &flags[..flags.len() - level.len()]))
}
