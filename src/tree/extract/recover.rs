//! Reads the members of a damaged archive. Each stream's intact blocks, and the gaps between them, go to a
//! `DamagedTar`.

use super::content::{SingleFile, content_despite_damage, expect_tree, is_known_tree};
use super::damaged_tar::{DamagedTar, is_input_failure};
use super::dispatcher::Dispatcher;
use super::parents::Parents;
use crate::error::{Error, ErrorKind, Result};
use crate::stream::{Archive, Input, Options, Recovery, Totals, is_damage};
use crate::tree::index::Entries;
use crate::tree::notice::Notice;

pub(super) fn read(mut input: Input, options: &Options, dispatcher: &mut Dispatcher) -> Result<Totals> {
    input.obey(&options.cancel)?;
    input.use_parity(options)?;
    let [input, raw] = input.into_damaged_pair()?;
    let (archive, recovery) = Archive::open_damaged(input, options)?;
    let streams = &archive.catalog().streams;
    expect_tree(content_despite_damage(&archive))?;
    let single_files: Vec<_> = (0..streams.len()).map(|stream| SingleFile::find(&archive, stream, &raw)).collect();
    let seems_sound = recovery.framing.is_empty();
    report(recovery, &single_files, dispatcher);
    preview_index(&archive, seems_sound, dispatcher)?;
    if dispatcher.selection.has_aliases() && dispatcher.takes_parents() {
        make_parents_early(&archive, dispatcher)?;
    }

    let mut stretches = archive.stretches().peekable();
    let mut totals = Totals::default();
    for (number, stream) in streams.iter().enumerate() {
        dispatcher.stream = number;
        let base = stream.bytes.start;
        let tar_end = single_files[number].as_ref().map_or(stream.bytes.end, |file| file.offsets.start);
        let len = tar_end - base;
        let mut reader = DamagedTar::new(Entries::new(&archive, number), len);
        // A stretch of lost bytes that began in an earlier stream may reach into this one.
        reader.lose(totals.original.saturating_sub(base).min(len), dispatcher)?;
        while let Some((bytes, decoded)) = stretches.next_if(|(bytes, _)| bytes.start < stream.bytes.end) {
            match decoded? {
                // These are a single file's bytes, which have been reported as passed over.
                _ if bytes.start >= tar_end && bytes.end <= stream.bytes.end => {}
                Ok(block) => reader.read(&block, bytes.start - base, dispatcher)?,
                Err(cause) => {
                    let loss = format_args!("bytes {}-{} of the tar stream are lost", bytes.start, bytes.end - 1);
                    dispatcher.notifier.tell(Notice::failure(cause.at(loss)));
                    reader.lose((bytes.end - base).min(len), dispatcher)?;
                }
            }
            let block = archive.covering(bytes.clone()).next().map(|number| archive.catalog().blocks[number]);
            totals.compressed = block.map_or(totals.compressed, |block| block.positions().end);
            totals.original = bytes.end;
            options.report(totals)?;
        }
        if len > 0 || is_known_tree(&archive, number) {
            reader.finish(dispatcher)?;
        }
    }
    Ok(totals)
}

/// Shows the selection what is left of the member indexes. Their first fault is reported if the archive `seems_sound`;
/// otherwise the damaged record has been named already.
fn preview_index(archive: &Archive, mut seems_sound: bool, dispatcher: &mut Dispatcher) -> Result<()> {
    for stream in (0..archive.catalog().streams.len()).filter(|&stream| is_known_tree(archive, stream)) {
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            match entry {
                Ok(entry) => drop(dispatcher.selection.preview(stream, &entry.member)?),
                Err(error) if is_input_failure(&error) => return Err(error),
                Err(error) if std::mem::take(&mut seems_sound) => dispatcher.notifier.tell(Notice::failure(error)),
                Err(_) => {}
            }
        }
    }
    Ok(())
}

/// Makes the folders above the selected members. A member with an alias is extracted before the headers of the alias's
/// folders are reached, and would otherwise have them made open to all.
fn make_parents_early(archive: &Archive, dispatcher: &mut Dispatcher) -> Result<()> {
    let mut parents = Parents::default();
    for stream in (0..archive.catalog().streams.len()).filter(|&stream| is_known_tree(archive, stream)) {
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            match entry {
                Ok(entry) => parents.note(stream, entry, dispatcher.selection.wants(&entry.member.path))?,
                Err(error) if is_input_failure(&error) => return Err(error),
                Err(_) => dispatcher.folders_may_be_lost(),
            }
        }
    }
    match parents.make(archive, dispatcher) {
        // The damage is reported when the stream is read.
        Err(error) if is_damage(&error) => dispatcher.folders_may_be_lost(),
        outcome => outcome?,
    }
    Ok(())
}

/// Tells of the damage that was found before any block was decoded.
fn report(recovery: Recovery, single_files: &[Option<SingleFile>], dispatcher: &mut Dispatcher) {
    let single_files: Vec<_> = single_files.iter().flatten().collect();
    let breaks = recovery.breaks.iter().map(|&offset| {
        let next_file = single_files.get(single_files.partition_point(|file| file.offsets.end < offset));
        let what = if next_file.is_some_and(|file| file.offsets.start < offset) { "archive" } else { "tar stream" };
        format!("the {what} breaks off after {offset} bytes, and more may have followed")
    });
    let passed_over = recovery.passed_over.iter().map(|bytes| {
        let range = format_args!("at {}-{} in the archive", bytes.start, bytes.end - 1);
        format!("passed over the blocks {range}: they may be another archive's, or out of order")
    });
    for error in recovery.framing.into_iter().chain(breaks.chain(passed_over).map(Error::corrupt)) {
        dispatcher.notifier.tell(Notice::failure(error));
    }
    for SingleFile { positions, .. } in single_files {
        let range = format_args!("{}-{} in the archive", positions.start, positions.end - 1);
        let message = format!("passed over the stream at {range}: it holds a single file's bytes, not a tree");
        dispatcher.notifier.tell(Notice::failure(Error::new(ErrorKind::Unsupported, message)));
    }
}
