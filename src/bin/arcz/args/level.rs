//! The flags `-0` to `-9` and `--fast`, of which the last one wins.

use super::help::COMPRESSION;
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::OsString;

const FAST: &str = "fast";
const DIGITS: [&str; 10] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// The level that the user gave. `None` leaves the choice to the library.
#[derive(Clone, Copy)]
pub struct Level(pub Option<u8>);

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        let fast = Arg::new(FAST).long(FAST).value_name("N").num_args(0..=1).require_equals(true);
        let fast = fast.default_missing_value("").value_parser(parse_fast).help_heading(COMPRESSION);
        let command = command.args(DIGITS.into_iter().zip('0'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).help_heading(COMPRESSION);
            match digit {
                '0' => flag.help("The fastest of the levels -0 to -9; the default is -3"),
                '9' => flag.long("best").help("The level that packs tightest"),
                _ => flag.hide(true),
            }
        }));
        command.arg(fast.help("The same as -1; with any N, as for zstd's negative levels, the same as -0"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = DIGITS.into_iter().zip(0..).filter(|(id, _)| matches.get_flag(id));
        let given = given.chain(matches.get_one::<u8>(FAST).map(|&level| (FAST, level)));
        Ok(Self(given.max_by_key(|(id, _)| matches.index_of(id)).map(|(_, level)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// The level that `--fast=N` stands for. The text is empty for a plain `--fast`.
fn parse_fast(text: &str) -> Result<u8, &'static str> {
    match text.parse::<u32>() {
        _ if text.is_empty() => Ok(1),
        Ok(1..) => Ok(0),
        _ => Err("expected a whole number from 1 to 4294967295"),
    }
}

/// Turns zstd's `-10` to `-22`, and any other level above 9, into `-9`. Read as two flags, `-12` would mean level 2.
pub fn clamp_levels(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let mut flags_ended = false;
    // Only a suffix may start with a dash where it is a word of its own, as in `-S -2024`.
    let mut is_suffix_next = false;
    arguments.map(move |argument| {
        if std::mem::take(&mut is_suffix_next) {
            return argument;
        }
        flags_ended |= argument == "--";
        let flags = argument.to_str().and_then(|text| text.strip_prefix('-')).filter(|_| !flags_ended);
        let last_flag = flags.map(|flags| flags.trim_start_matches(|c: char| c.is_ascii_digit() || is_switch(c)));
        is_suffix_next = flags == Some("-suffix") || last_flag == Some("S");
        flags.and_then(clamp).map_or(argument, OsString::from)
    })
}

/// Whether the short flag `letter` takes no value.
fn is_switch(letter: char) -> bool {
    "acdefklnOpqrtvxz".contains(letter)
}

/// Rewrites one group of short flags, given without its dash, if it holds a level above 9.
fn clamp(flags: &str) -> Option<String> {
    // After a flag that takes a value, as in `-T16`, the digits may be its value and not a level.
    let level = flags.trim_start_matches(is_switch);
    let rest = level.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_too_high = level[..level.len() - rest.len()].trim_start_matches('0').len() > 1;
    is_too_high.then(|| format!("-{}9{rest}", &flags[..flags.len() - level.len()]))
}
