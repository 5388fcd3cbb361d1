//! `-d` and `-t` on one archive. Trees and `--recover` are handed on from here.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::output::{DataKind, Output, Target};
use crate::parity;
use crate::progress::{Counting, Progress};
use crate::recover::recover;
use crate::source::Source;
use crate::tree::{self, Found, MemberNames};
use arcz::tree::{Extractor, Member, has_members, verify, verify_any};
use arcz::{Content, ErrorKind, Input, Options};
use std::io::{self, BufRead, Write};
use std::ops::Range;

/// How much `-dcf` copies at a time.
const COPY_LEN: usize = 256 << 10;

pub fn decompress(source: &Source, args: &Args, options: &Options) -> Outcome {
    parity::repairing(source, args, options, |options| restore(source, args, options))
}

fn restore(source: &Source, args: &Args, options: &Options) -> Outcome {
    if let Some(range) = &args.range {
        return copy_range(source, range.clone(), args, options);
    }
    let mut input = source.archive_input(args, options)?;
    if tree::wants_members(source, &mut input, args, options) {
        if tree::extract(source, input, args, options)? == Found::Members {
            return Ok(());
        }
        // `-x` on the archive of a plain file restores that file, as `-d` does.
        let again = source.reopen().filter(|_| args.only.is_empty()).ok_or_else(|| tree::no_members(source, args))?;
        return restore_file(&again, again.archive_input(args, options)?, args, options);
    }
    restore_file(source, input, args, options)
}

/// Writes the archive's original bytes, which for a tree are its tar stream.
fn restore_file(source: &Source, mut input: Input, args: &Args, options: &Options) -> Outcome {
    match input.content() {
        Ok(Content::File) => args.warn_of_member_flags(source.name()),
        Ok(_) => {}
        // Recovery needs no header.
        Err(_) if args.recover => {}
        Err(error)
            if error.kind() == ErrorKind::NotAnArchive
                && args.passes_through()
                && Target::is_stdout_for(source, args) =>
        {
            return pass_through(source, input, args);
        }
        Err(error) => return Err(source.failure(error)),
    }
    let mut output = Output::create(&Target::for_decompressing(source, args)?, DataKind::Original, source, args)?;
    if args.recover {
        return recover(source, input, output, args, options);
    }
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let totals = arcz::decompress_stream(input, &mut output, &progress.watch(options, Counting::Compressed))
        .map_err(|error| Failure::blame_with_hint(&error, source.name(), output.name()))?;
    progress.finish(totals, args);
    output.commit_and_remove(source, totals.input_changed, args)
}

pub fn test(source: &Source, args: &Args, options: &Options) -> Outcome {
    let options = &parity::noting_repairs(source, options);
    let mut input = source.archive_input(args, options)?;
    let verify = if matches!(input.content(), Ok(Content::Tree)) { verify } else { verify_any };
    let progress = Progress::new(source.name(), input.size(), None, args);
    let report = verify(input, &progress.watch(options, Counting::Compressed));
    parity::test(source, report.as_ref().err(), args, options)?;
    let totals = report.map_err(|error| Failure::blame(&error, source.name(), source.name()))?.totals;
    progress.finish(totals, args);
    if totals.input_changed {
        return Err(source.failure("it changed while it was being tested"));
    }
    if args.names_members() { name_members(source, args, options) } else { Ok(()) }
}

/// For `-tvv`: names the members from the index, which the test has just checked against the data.
fn name_members(source: &Source, args: &Args, options: &Options) -> Outcome {
    let Some(again) = source.reopen() else {
        args.warn(source.name(), "-t names members only for an archive that is a named file");
        return Ok(());
    };
    let archive = again.archive(args, options)?;
    let names = MemberNames::new(None, args)?;
    if has_members(&archive) {
        let add = |member: &Member| {
            names.add(member);
            Ok(())
        };
        let _report = Extractor::new(options).list(&archive, add, drop).map_err(|error| source.failure(error))?;
    }
    names.finish()
}

fn copy_range(source: &Source, range: Range<u64>, args: &Args, options: &Options) -> Outcome {
    let target = Target::from_flags(args).unwrap_or(Target::Stdout);
    let mut output = Output::create(&target, DataKind::Original, source, args)?;
    // The archive must be opened with the bar's options, so the true total is known only after the bar is made.
    let progress = Progress::new(source.name(), Some(range.end - range.start), Some(&output), args);
    let archive = source.archive(args, &progress.watch(options, Counting::Original))?;
    progress.set_total(range.end.min(archive.original_size()).saturating_sub(range.start));
    archive
        .copy_range(range, &mut output)
        .map_err(|error| Failure::blame_with_hint(&error, source.name(), output.name()))?;
    output.commit(false)
}

/// `-dcf` copies input that is no arcz archive, so that one command reads archives and plain files alike.
fn pass_through(source: &Source, input: Input, args: &Args) -> Outcome {
    let mut output = Output::create(&Target::Stdout, DataKind::Original, source, args)?;
    let mut input = io::BufReader::with_capacity(COPY_LEN, input);
    while let bytes @ [_, ..] = input.fill_buf().map_err(Failure::io(source.name(), "cannot read"))? {
        output.write_all(bytes).map_err(Failure::io(output.name(), "cannot write"))?;
        let len = bytes.len();
        input.consume(len);
    }
    output.commit(false)
}
