//! The flags `-1` to `-9`, of which the last one wins.

use crate::args::COMPRESSION;
use clap::{Arg, ArgAction, ArgMatches, Command};

const DIGITS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// `None` leaves the choice to the library.
#[derive(Clone, Copy)]
pub struct Level(pub Option<u8>);

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(DIGITS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).help_heading(COMPRESSION);
            match digit {
                '1' => flag.long("fast").help("The fastest of the levels -1 to -9; the default is -3"),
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
        let given = DIGITS.into_iter().zip(1..).filter(|(id, _)| matches.get_flag(id));
        Ok(Self(given.max_by_key(|(id, _)| matches.index_of(id)).map(|(_, level)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}
