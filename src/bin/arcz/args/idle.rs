//! Warns of each flag that can do nothing in the chosen mode. The work goes on, and the exit status stays as it is.

use super::flags::{Args, Format};
use super::settings::Mode;
use crate::message::warn_of_usage;
use std::path::Path;

/// Flags that share the condition under which they act.
struct Rule {
    /// The flags' ids: a field's name in `Args`, or a level's digit.
    flags: &'static [&'static str],
    acts: fn(&Args) -> bool,
    /// Completes the sentence "--flag does nothing ...".
    otherwise: &'static str,
}

const LEVELS: &[&str] = &["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "fast"];
const EXCLUDING: &[&str] = &["exclude", "exclude_from", "exclude_vcs"];
const RESTORING: &[&str] =
    &["strip_components", "no_same_owner", "no_same_permissions", "same_owner", "same_permissions"];

/// A flag gets the warning of the first rule that lists it and whose condition fails.
///
/// `tar -I 'arcz -9'` gives the same flags to both directions. So `-d` lets pass every flag that tunes compression, and
/// compressing to standard output lets pass those that tune decompression.
const RULES: &[Rule] = &[
    Rule { flags: LEVELS, acts: may_compress, otherwise: "unless compressing" },
    Rule { flags: &["method", "block_size", "long", "parity"], acts: may_compress, otherwise: "unless compressing" },
    Rule { flags: LEVELS, acts: is_arcz_format, otherwise: "with --format cacm87" },
    Rule {
        flags: &["method", "block_size", "long", "parity", "flush_timeout"],
        acts: is_arcz_format,
        otherwise: "with --format cacm87",
    },
    Rule {
        flags: &["flush_timeout"],
        acts: |args| args.mode() == Mode::Compress && !args.makes_tree() || args.mode() == Mode::Decompress,
        otherwise: "unless compressing a pipe",
    },
    Rule {
        flags: &["no_sparse", "sparse"],
        acts: |args| args.mode() == Mode::Decompress || args.filters(Mode::Compress),
        otherwise: "unless decompressing",
    },
    Rule { flags: &["pass_through"], acts: |args| args.filters(Mode::Decompress), otherwise: "without -dc" },
    Rule { flags: &["no_check"], acts: |_| false, otherwise: "in arcz, which always writes and verifies checksums" },
    Rule { flags: &["compress"], acts: |args| args.mode() == Mode::Compress, otherwise: "beside another mode" },
    Rule {
        flags: &["rm"],
        acts: |args| matches!(args.mode(), Mode::Compress | Mode::Decompress),
        otherwise: "unless compressing or decompressing",
    },
    Rule { flags: &["rm"], acts: |args| !args.names_stdout(), otherwise: "when writing to standard output" },
    Rule {
        flags: &["rm"],
        acts: |args| args.range.is_none() && args.only.is_empty() && !args.recover,
        otherwise: "when only a part of the archive may be restored",
    },
    Rule {
        flags: &["suffix"],
        acts: |args| args.recursive || args.mode() == Mode::Diff || args.names_its_outputs(),
        otherwise: "unless arcz names the output",
    },
    Rule {
        flags: &["progress"],
        acts: |args| matches!(args.mode(), Mode::Compress | Mode::Decompress | Mode::Test | Mode::Diff | Mode::Repair),
        otherwise: "in this mode",
    },
    Rule { flags: &["only"], acts: |args| args.mode().reads_archives(), otherwise: "in this mode" },
    Rule { flags: &["archive"], acts: |args| args.mode() == Mode::Compress, otherwise: "unless compressing" },
    Rule {
        flags: &["directory"],
        acts: |args| args.mode() == Mode::Compress || args.reaches_folder(),
        otherwise: "unless archiving, extracting to a folder or comparing",
    },
    Rule {
        flags: &["recursive"],
        acts: |args| !args.wants_one_tree(),
        otherwise: "when the paths make one tree archive, which holds all that is in its folders",
    },
    Rule {
        flags: &["one_file_system", "gitignore"],
        acts: |args| args.makes_tree() || args.recursive,
        otherwise: "unless archiving a tree, or with -r",
    },
    Rule {
        flags: &["dereference"],
        acts: |args| args.makes_tree() || args.recursive || args.mode() == Mode::Diff,
        otherwise: "unless archiving or comparing a tree, or with -r",
    },
    Rule {
        flags: &["reproducible"],
        acts: |args| args.makes_tree() || args.mode() == Mode::Diff,
        otherwise: "unless archiving or comparing a tree",
    },
    Rule { flags: &["no_recursion"], acts: Args::makes_tree, otherwise: "unless archiving a tree" },
    Rule {
        flags: EXCLUDING,
        acts: |args| args.makes_tree() || args.recursive || args.may_read_members(),
        otherwise: "unless archiving, listing, extracting or comparing a tree",
    },
    Rule {
        flags: &["numeric_owner"],
        acts: |args| args.makes_tree() || args.mode() == Mode::List || args.reaches_folder(),
        otherwise: "unless archiving, listing, extracting or comparing a tree",
    },
    Rule { flags: RESTORING, acts: Args::reaches_folder, otherwise: "unless extracting to a folder or comparing" },
    Rule {
        flags: &["skip_old_files"],
        acts: |args| args.mode() == Mode::Decompress && args.reaches_folder(),
        otherwise: "unless extracting to a folder",
    },
];

fn may_compress(args: &Args) -> bool {
    matches!(args.mode(), Mode::Compress | Mode::Bench | Mode::Decompress)
}

fn is_arcz_format(args: &Args) -> bool {
    args.format == Format::Arcz || args.mode() == Mode::Decompress
}

/// The rule by which the flag `id` does nothing, if there is one.
fn broken_rule(id: &str, args: &Args) -> Option<&'static Rule> {
    RULES.iter().find(|rule| rule.flags.contains(&id) && !(rule.acts)(args))
}

fn spelling(id: &str) -> String {
    if id.len() == 1 { format!("-{id}") } else { format!("--{}", id.replace('_', "-")) }
}

impl Args {
    /// Warns of the flags that the command line alone shows to be idle.
    pub fn warn_of_idle_flags(&self) {
        for id in self.given.iter().filter(|_| !self.quiet) {
            if let Some(rule) = broken_rule(id, self) {
                warn_of_usage(format_args!("{} does nothing {}", spelling(id), rule.otherwise));
            }
        }
    }

    /// Warns of the flags for members, now that the archive `name` has turned out to be taken as one file.
    pub fn warn_of_member_flags(&self, name: &Path) {
        let is_for_members = |id: &str| {
            RESTORING.contains(&id)
                || EXCLUDING.contains(&id) && !self.recursive
                || id == "dereference" && !self.recursive
                || ["numeric_owner", "skip_old_files", "reproducible"].contains(&id)
        };
        let hint = if self.mode() == Mode::Decompress && !self.extract { "; -x extracts a tar's members" } else { "" };
        for id in self.given.iter().filter(|id| is_for_members(id) && broken_rule(id, self).is_none()) {
            self.warn(name, format_args!("{} does nothing for the archive of a single file{hint}", spelling(id)));
        }
    }

    /// Whether the mode is `mode`, and all the output goes to standard output.
    fn filters(&self, mode: Mode) -> bool {
        let reads_stdin = self.paths == [Path::new("-")] && self.output.is_none() && self.tree.directory.is_none();
        self.mode() == mode && (self.names_stdout() || reads_stdin && !self.extract && self.only.is_empty())
    }

    fn names_its_outputs(&self) -> bool {
        let mode = self.mode();
        matches!(mode, Mode::Compress | Mode::Decompress) && self.output.is_none() && !self.stdout
    }

    fn makes_tree(&self) -> bool {
        let has_folder = || self.paths.iter().any(|path| path != "-" && path.is_dir());
        self.mode() == Mode::Compress && (self.wants_one_tree() || !self.recursive && has_folder())
    }

    /// Whether members may be extracted to a folder, or compared with one.
    fn reaches_folder(&self) -> bool {
        let has_one_output = self.output.is_some() || self.range.is_some() || self.filters(Mode::Decompress);
        self.mode() == Mode::Diff || self.mode() == Mode::Decompress && !has_one_output
    }

    fn may_read_members(&self) -> bool {
        matches!(self.mode(), Mode::Decompress | Mode::List | Mode::Diff) && self.range.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn every_rule_names_flags_that_exist_and_spells_them_rightly() {
        let command = Args::command();
        for id in RULES.iter().flat_map(|rule| rule.flags) {
            let flag = command.get_arguments().find(|flag| flag.get_id() == id).expect(id);
            let forms = [flag.get_long().map(|long| format!("--{long}")), flag.get_short().map(|it| format!("-{it}"))];
            assert!(forms.contains(&Some(spelling(id))), "{id}");
        }
    }
}
