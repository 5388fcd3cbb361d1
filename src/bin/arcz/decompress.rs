//! One archive to its bytes: all of them, a range, what is left after damage, or none but the verdict.

use crate::args::Args;
use crate::message::{Failure, Outcome, tell};
use crate::output::{Holds, Output, Target};
use crate::progress::{Counting, Progress};
use crate::source::Source;
use crate::tree;
use arcz::{Content, ErrorKind, Input, Options, Recovery};
use std::io::{self, BufRead, Write};
use std::ops::Range;

pub fn decompress(source: &Source, args: &Args, options: &Options) -> Outcome {
    if let Some(range) = &args.range {
        return copy_range(source, range.clone(), args, options);
    }
    let mut input = source.compressed_input(args)?;
    if tree::wants_members(source, &mut input, args, options) {
        return tree::extract(source, input, args, options);
    }
    match input.content() {
        Ok(_) if !args.only.is_empty() => return Err(source.failure(tree::NO_MEMBERS)),
        Ok(_) => {}
        Err(_) if args.recover => {}
        Err(error) if error.kind() == ErrorKind::NotAnArchive && args.force && Target::prints(source, args) => {
            return pass_through(source, input, args);
        }
        Err(error) => return Err(source.failure(error)),
    }
    let mut output = Output::create(&Target::for_decompressing(source, args)?, Holds::Original, source, args)?;
    if args.recover {
        return recover(source, input, output, args, options);
    }
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let totals = arcz::decompress_stream(input, &mut output, &progress.watch(options, Counting::Compressed))
        .map_err(|error| explain(&error, source, &output))?;
    progress.finish(totals, args);
    output.conclude(source, totals.input_changed, args)
}

pub fn test(source: &Source, args: &Args, options: &Options) -> Outcome {
    let mut input = source.compressed_input(args)?;
    if matches!(input.content(), Ok(Content::Tree)) {
        return tree::test(source, input, args, options);
    }
    let progress = Progress::new(source.name(), input.size(), None, args);
    let totals = arcz::decompress_stream(input, io::sink(), &progress.watch(options, Counting::Compressed))
        .map_err(|error| Failure::blame(&error, source.name(), source.name()))?;
    progress.finish(totals, args);
    if totals.input_changed { Err(source.failure("it changed while it was being tested")) } else { Ok(()) }
}

fn explain(error: &arcz::Error, source: &Source, output: &Output) -> Failure {
    match error.kind() {
        ErrorKind::Corrupt | ErrorKind::Truncated => {
            source.failure(format_args!("{error}; --recover can save what is intact"))
        }
        _ => Failure::blame(error, source.name(), output.name()),
    }
}

fn copy_range(source: &Source, range: Range<u64>, args: &Args, options: &Options) -> Outcome {
    let target = Target::asked(args).unwrap_or(Target::Stdout);
    let mut output = Output::create(&target, Holds::Original, source, args)?;
    let progress = Progress::new(source.name(), Some(range.end - range.start), Some(&output), args);
    let archive = source.archive(args, &progress.watch(options, Counting::Original))?;
    progress.set_total(range.end.min(archive.original_size()).saturating_sub(range.start));
    archive.copy_range(range, &mut output).map_err(|error| explain(&error, source, &output))?;
    output.commit(false)
}

/// `-dcf` copies what is not ours, so that one command reads archives and plain files alike.
fn pass_through(source: &Source, input: Input, args: &Args) -> Outcome {
    let mut output = Output::create(&Target::Stdout, Holds::Original, source, args)?;
    let mut input = io::BufReader::with_capacity(256 << 10, input);
    while let bytes @ [_, ..] = input.fill_buf().map_err(Failure::io(source.name(), "cannot read"))? {
        output.write_all(bytes).map_err(Failure::io(output.name(), "cannot write"))?;
        let len = bytes.len();
        input.consume(len);
    }
    output.commit(false)
}

/// The output is kept whatever was lost, and so is the source.
fn recover(source: &Source, input: Input, mut output: Output, args: &Args, options: &Options) -> Outcome {
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let recovery = arcz::recover(input, &mut output, &progress.watch(options, Counting::Compressed))
        .map_err(|error| Failure::blame(&error, source.name(), output.name()))?;
    drop(progress);
    output.commit(false)?;
    report_damage(source, &recovery)
}

/// Names all that was lost. Any damage is a failure, even if it cost no data.
pub fn report_damage(source: &Source, recovery: &Recovery) -> Outcome {
    if recovery.is_intact() {
        return Ok(());
    }
    for error in &recovery.framing {
        tell(source.name(), error);
    }
    for arcz::Loss { bytes, cause, .. } in &recovery.lost {
        tell(source.name(), format_args!("lost bytes {}-{}: {cause}", bytes.start, bytes.end - 1));
    }
    for offset in &recovery.breaks {
        tell(source.name(), format_args!("the data breaks off after {offset} bytes, and more may have followed"));
    }
    for bytes in &recovery.passed_over {
        let place = format_args!("at {}-{} in the archive", bytes.start, bytes.end - 1);
        tell(
            source.name(),
            format_args!("passed over the blocks {place}: they may be another archive's, or out of order"),
        );
    }
    let mut causes = recovery.framing.iter().chain(recovery.lost.iter().map(|loss| &loss.cause));
    let state = if causes.all(|cause| cause.kind() == ErrorKind::Read) { "partly unreadable" } else { "damaged" };
    let is_all_taken = recovery.passed_over.is_empty();
    let result = match recovery.lost.iter().map(|loss| loss.bytes.end - loss.bytes.start).sum::<u64>() {
        0 if is_all_taken && recovery.breaks.is_empty() => ", but all the data was recovered".to_owned(),
        0 if is_all_taken => "; every whole block was recovered".to_owned(),
        0 => "; some blocks were passed over".to_owned(),
        lost if is_all_taken => format!("; zeros stand in for {lost} lost bytes"),
        lost => format!("; zeros stand in for {lost} lost bytes, and some blocks were passed over"),
    };
    Err(source.failure(format_args!("{state}{result}")))
}
