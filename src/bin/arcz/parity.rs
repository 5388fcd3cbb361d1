//! What the command does with parity: it tells of repairs on the way, tests the parity for `-t`, and runs `--repair`.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::tell;
use crate::output::{DataKind, Output, Target};
use crate::platform::link_count;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{ErrorKind, Options, ParityCheck};
use std::path::Path;
use std::sync::Arc;

/// Returns `options` that record in `source` the first damage that parity repairs.
pub fn noting_repairs(source: &Source, options: &Options) -> Options {
    let repaired = Arc::clone(&source.repaired);
    options.clone().on_repair(move |damage| drop(repaired.set(damage.to_string())))
}

/// Runs `read` on the archive `source`, and then warns if it needed the parity.
pub fn repairing(source: &Source, args: &Args, options: &Options, read: impl FnOnce(&Options) -> Outcome) -> Outcome {
    let outcome = read(&noting_repairs(source, options));
    match source.repaired.get() {
        Some(damage) if outcome.is_ok() => args.warn(
            source.name(),
            format_args!("parity repaired damage on the way ({damage}); --repair mends the archive itself"),
        ),
        // The damage that was met first may be the very one that was beyond repair.
        Some(_) => args.warn(source.name(), "parity repaired some damage on the way"),
        None => {}
    }
    outcome
}

/// For `-t`, once the data has been decoded or has failed with `error`: fails if an archive with parity is damaged, and
/// says whether it can be repaired. Any other `error` is left to the caller.
pub fn test(source: &Source, error: Option<&arcz::Error>, args: &Args, options: &Options) -> Outcome {
    if error.is_some_and(|error| !is_damage(error)) {
        return Ok(());
    }
    let repaired = source.repaired.get();
    let Some(again) = source.reopen() else {
        let unnamed = |damage| source.failure(format_args!("{damage}; --repair can mend it"));
        return repaired.filter(|_| error.is_none()).map(unnamed).map_or(Ok(()), Err);
    };
    // Sound indexes tell at once whether there is any parity to check.
    let has_none = |source: Source| source.archive(args, options).is_ok_and(|it| matches!(it.parity(), Ok(None)));
    if repaired.is_none() && source.reopen().is_some_and(has_none) {
        return Ok(());
    }
    let check = arcz::check_parity(again.compressed_input(args)?, options).map_err(|error| source.failure(error))?;
    match (&check.damage, &check.obstacle) {
        _ if !check.has_parity && error.is_some() => Ok(()),
        (_, Some(obstacle)) => Err(beyond_repair(source, obstacle)),
        (Some(damage), None) if error.is_none() => {
            Err(source.failure(format_args!("{damage}; --repair can mend it: {}", extent(&check))))
        }
        // The first reading met damage that the second did not, so the storage is failing.
        _ => repaired.filter(|_| error.is_none()).map_or(Ok(()), |damage| Err(source.failure(damage))),
    }
}

/// `--repair`: writes the original archive to the output that the flags name, or else in the place of `source`.
pub fn repair(source: &Source, args: &Args, options: &Options) -> Outcome {
    let target = Target::from_flags(args).or(source.path.is_none().then_some(Target::Stdout));
    let check = match target {
        Some(target) => {
            let mut output = Output::create(&target, DataKind::Compressed, source, args)?;
            let check = write_repaired(source, &mut output, args, options)?;
            output.commit(false)?;
            check
        }
        None => repair_in_place(source, args, options)?,
    };
    match check.damage {
        _ if args.quiet => {}
        Some(_) => tell(source.name(), format_args!("repaired: {}", extent(&check))),
        None if check.has_parity => tell(source.name(), "not damaged"),
        None => tell(source.name(), "not damaged, and has no parity"),
    }
    Ok(())
}

fn repair_in_place(source: &Source, args: &Args, options: &Options) -> Outcome<ParityCheck> {
    let reopen =
        || source.reopen().ok_or_else(|| source.failure("only a regular file can be repaired in place; use -o"));
    let blame = |error| blame(&error, source, source.name());
    // A sound archive needs neither a copy nor the room for one.
    if !reopen()?.input(args)?.use_parity(options).map_err(blame)? {
        let check = arcz::check_parity(reopen()?.input(args)?, options).map_err(blame)?;
        match &check.obstacle {
            Some(obstacle) => return Err(beyond_repair(source, obstacle)),
            None if check.damage.is_none() => return Ok(check),
            None => {}
        }
    }
    let mut output = Output::replacing(source)?;
    let check = write_repaired(source, &mut output, args, options)?;
    if !source.name().metadata().is_ok_and(|now| source.is_unchanged(&now)) {
        return Err(source.failure("not replaced, because it changed while it was being repaired"));
    }
    output.commit(true)?;
    if link_count(&source.metadata) > 1 {
        args.warn(source.name(), "its other hard links still lead to the damaged archive");
    }
    Ok(check)
}

fn write_repaired(source: &Source, output: &mut Output, args: &Args, options: &Options) -> Outcome<ParityCheck> {
    let input = source.compressed_input(args)?;
    let progress = Progress::new(source.name(), input.size(), Some(output), args);
    arcz::repair(input, &mut *output, &progress.watch(options, Counting::Compressed))
        .map_err(|error| blame(&error, source, output.name()))
}

fn is_damage(error: &arcz::Error) -> bool {
    matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated | ErrorKind::Read)
}

fn blame(error: &arcz::Error, source: &Source, output: &Path) -> Failure {
    if is_damage(error) { beyond_repair(source, error) } else { Failure::blame(error, source.name(), output) }
}

fn beyond_repair(source: &Source, obstacle: &arcz::Error) -> Failure {
    source.failure(format_args!("cannot be repaired: {obstacle}; --recover can save what is intact"))
}

fn extent(check: &ParityCheck) -> String {
    let stray = match check.stray_bytes {
        0 => String::new(),
        count => format!("; {count} bytes belong to no archive, and if a joined one was there, it is lost"),
    };
    format!("{} bytes damaged, with a margin of {} more{stray}", check.damaged_bytes, check.margin)
}
