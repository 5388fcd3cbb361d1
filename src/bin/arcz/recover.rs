//! `--recover` on the archive of a single file, and the account of what was lost.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::tell;
use crate::output::Output;
use crate::progress::{Counting, Progress};
use crate::source::Source;
use arcz::{ErrorKind, Input, Options, Recovery};

/// Writes all that is intact. The output is kept whatever was lost, and the source is never removed.
pub fn recover(source: &Source, input: Input, mut output: Output, args: &Args, options: &Options) -> Outcome {
    let progress = Progress::new(source.name(), input.size(), Some(&output), args);
    let recovery = arcz::recover(input, &mut output, &progress.watch(options, Counting::Compressed))
        .map_err(|error| Failure::blame(&error, source.name(), output.name()))?;
    drop(progress);
    output.commit(false)?;
    report_damage(source, &recovery)
}

/// Names all that was lost. Any damage is a failure, even if it cost no data.
fn report_damage(source: &Source, recovery: &Recovery) -> Outcome {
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
    for range in &recovery.passed_over {
        let positions = format_args!("at {}-{} in the archive", range.start, range.end - 1);
        tell(
            source.name(),
            format_args!("passed over the blocks {positions}: they may be another archive's, or out of order"),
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
