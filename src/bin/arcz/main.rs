//! The `arcz` command.

mod analyze;
mod args;
mod batch;
mod bench;
mod cacm87;
mod compress;
mod decompress;
mod diff;
mod failure;
mod list;
mod live;
mod manual;
mod member_operands;
mod message;
mod output;
mod paper;
mod parity;
mod platform;
mod progress;
mod recover;
mod recursion;
mod source;
mod stdout;
mod timing;
mod tree;
mod units;

use arcz::Options;
use args::{Args, Format, Mode};
use failure::{Failure, Outcome};
use source::Source;
use std::process::ExitCode;

fn main() -> ExitCode {
    platform::prepare_process();
    let outcome = match args::parse(std::env::args_os()) {
        Ok(args) if args.short_help => stdout::print(args::SHORT_HELP),
        Ok(args) => prepare_and_run(args),
        Err(error) if error.use_stderr() => error.exit(),
        Err(help) => stdout::print_help(&help),
    };
    let outcome = outcome.map_err(Failure::reported);
    message::count_repeats();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

/// Checks the command line, and fills in the patterns and the paths that it only points to.
fn prepare_and_run(mut args: Args) -> Outcome {
    args.check()?;
    tree::refuse_tar_habit(&args)?;
    let options = args.options()?;
    args.warn_of_idle_flags();
    if matches!(args.mode(), Mode::Compress | Mode::Bench) && options.is_weakened() && !args.quiet {
        message::warn_of_usage("-M leaves no room for tables or the optimal parser, so the archive may be larger");
    }
    // Recovery promises to name all that is lost.
    if !args.is_verbose() && !args.recover {
        message::limit_repeats();
    }
    let patterns = tree::listed_patterns(&args)?;
    args.tree.exclude.extend(patterns);
    let mut found = Ok(());
    if args.recursive && !args.wants_one_tree() {
        (args.paths, found) = recursion::expand(&args, &options);
        // Some flags are wrong only with several paths.
        args.check()?;
    }
    run(&args, &options).and(found)
}

fn run(args: &Args, options: &Options) -> Outcome {
    match args.mode() {
        _ if args.format == Format::Cacm87 => {
            cacm87::check(args).and_then(|()| each_source(args, |source| cacm87::run(source, args)))
        }
        Mode::Compress if args.wants_one_tree() => tree::archive_all(args, options),
        Mode::Compress => batch::run(compress::compress, args, options),
        Mode::Decompress => {
            member_operands::refuse_member_operands(args, options)?;
            batch::run(decompress::decompress, args, options)
        }
        Mode::Test => batch::run(decompress::test, args, options),
        Mode::Diff => each_source(args, |source| {
            parity::repairing(source, args, options, |options| diff::diff(source, args, options))
        }),
        Mode::Repair => each_source(args, |source| parity::repair(source, args, options)),
        Mode::List => {
            let mut listing = list::Listing::new(args);
            each_source(args, |source| parity::repairing(source, args, options, |options| listing.add(source, options)))
        }
        Mode::Analyze => each_source(args, |source| analyze::analyze(source, args)),
        Mode::Bench if args.paper => paper::bench(args),
        Mode::Bench => {
            let mut bench = bench::Bench::new(args, options);
            each_source(args, |source| bench.add(source))
        }
        Mode::Generate(document) => manual::generate(document),
    }
}

/// Runs `job` on every path in turn. A path that fails is reported, and the rest are still done.
fn each_source(args: &Args, mut job: impl FnMut(&Source) -> Outcome) -> Outcome {
    let mut outcome = Ok(());
    for path in &args.paths {
        if let Err(failure) = Source::open(path).and_then(|source| job(&source)) {
            outcome = Err(failure.reported());
        }
    }
    outcome
}
