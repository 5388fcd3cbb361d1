//! Reads the members of a damaged archive. Each stream's intact blocks, and the gaps between them, go to a
//! `DamagedTar`.

use super::content::{SingleFile, content_despite_damage, is_known_to_have_members, single_file, starts_as_tar};
use super::damaged_tar::{DamagedTar, is_input_failure};
use super::dispatcher::Dispatcher;
use crate::container::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::stream::{Archive, Input, Options, Recovery, Totals};
use crate::tree::format::Dialect;
use crate::tree::index::{Closing, Entries, is_known_tar, is_known_tree, read_closing};
use crate::tree::notice::Notice;

pub(super) fn read(mut input: Input, options: &Options, dispatcher: &mut Dispatcher) -> Result<Totals> {
    input.obey(&options.cancel)?;
    input.use_parity(options)?;
    let [input, raw] = input.into_damaged_pair()?;
    let (archive, recovery) = Archive::open_damaged(input, options)?;
    let streams = &archive.catalog().streams;
    let single_files = find_single_files(&archive, &raw)?;
    let has_tree = content_despite_damage(&archive) == Content::Tree;
    let seems_sound = recovery.framing.is_empty();
    report(recovery, &single_files, dispatcher);
    preview_index(&archive, seems_sound, dispatcher)?;

    let mut stretches = archive.stretches().peekable();
    let mut totals = Totals::default();
    for (number, stream) in streams.iter().enumerate() {
        dispatcher.stream = number;
        let base = stream.bytes.start;
        let tar_end = single_files[number].as_ref().map_or(stream.bytes.end, |file| file.offsets.start);
        let len = tar_end - base;
        let dialect = if has_tree && !is_known_tar(&archive, number) { Dialect::Own } else { Dialect::Foreign };
        let closing = read_closing(&archive, number).ok().flatten();
        let mut reader = DamagedTar::new(dialect, Entries::new(&archive, number), closing, len);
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
    for stream in (0..archive.catalog().streams.len()).filter(|&stream| is_known_to_have_members(archive, stream)) {
        // The index of a tar that did not parse to its end is left unfinished, and that is no damage.
        let is_finished = is_known_tree(archive, stream) || Closing::find(archive, stream).is_some();
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            match entry {
                Ok(entry) => drop(dispatcher.preview(stream, entry)?),
                Err(error) if is_input_failure(&error) => return Err(error),
                Err(error) if is_finished && std::mem::take(&mut seems_sound) => {
                    dispatcher.notifier.tell(Notice::failure(error))
                }
                Err(_) => {}
            }
        }
    }
    Ok(())
}

/// For each stream, the part that is a single file's bytes. Fails if the archive holds nothing else.
///
/// A tar without an index is taken for a single file if it is joined to a tree. One whose start is lost too might be
/// anything, so it is searched for members only if nothing else is known to have them.
fn find_single_files(archive: &Archive, raw: &Input) -> Result<Vec<Option<SingleFile>>> {
    let streams = 0..archive.catalog().streams.len();
    let has_tree = content_despite_damage(archive) == Content::Tree;
    let has_index = streams.clone().any(|stream| is_known_to_have_members(archive, stream));
    let is_bare_tar = |stream: usize| {
        !has_tree && !is_known_to_have_members(archive, stream) && starts_as_tar(archive, stream).unwrap_or(!has_index)
    };
    let bare_tars: Vec<_> = streams.clone().map(is_bare_tar).collect();
    if !has_index && !bare_tars.contains(&true) {
        return Err(single_file());
    }
    Ok(streams.map(|stream| if bare_tars[stream] { None } else { SingleFile::find(archive, stream, raw) }).collect())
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
