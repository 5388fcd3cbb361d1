//! The `arcz` command.

mod analyze;
mod args;
mod batch;
mod bench;
mod cacm87;
mod compress;
mod decompress;
mod failure;
mod list;
mod manual;
mod member_operands;
mod message;
mod output;
mod paper;
mod platform;
mod progress;
mod recover;
mod source;
mod stdout;
mod timing;
mod tree;
mod units;

use args::{Args, Format, Mode};
use clap::Parser;
use failure::Outcome;
use source::Source;
use std::process::ExitCode;

fn main() -> ExitCode {
    platform::prepare_process();
    let outcome = match Args::try_parse_from(args::clamp_levels(std::env::args_os())) {
        Ok(args) => run(&args),
        Err(error) if error.use_stderr() => error.exit(),
        Err(help) => stdout::print_help(&help),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn run(args: &Args) -> Outcome {
    args.check()?;
    let options = &args.options()?;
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
        Mode::List => {
            let mut listing = list::Listing::new(args, options);
            each_source(args, |source| listing.add(source))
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
