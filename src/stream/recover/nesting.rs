//! Tells the streams that were joined from those that were stored in a damaged block.

use super::link::Link;
use super::run::Run;
use crate::container::{MAX_HEADER_LEN, STREAM_HEADER_LEN};
use crate::error::Result;
use crate::stream::archive::TableMemory;
use crate::stream::damage::is_damage;
use crate::stream::input::{Source, after_padding};

/// A stream's distance from its start to its first payload, before which no archive can be stored in it.
const FIRST_PAYLOAD: i64 = (STREAM_HEADER_LEN + MAX_HEADER_LEN) as i64;

/// A chain of linked runs, which is what is left of one stream.
#[derive(Clone, Copy)]
pub(super) struct LinkedStream {
    /// The numbers of its first and last runs.
    pub(super) first: u32,
    pub(super) last: u32,
    /// Where the padding after it ends, if it is closed, or else where it breaks off.
    pub(super) padded_end: u64,
    /// How far it reaches together with the streams that are joined to it without damage between them.
    reach: u64,
}

/// The streams to return, in order. Every run that is in none of them is passed over.
pub(super) fn outer_streams(
    source: &Source,
    runs: &[Run],
    links: &[Link],
    memory: &mut TableMemory,
) -> Result<Vec<LinkedStream>> {
    let mut streams = follow_links(source, runs, links, memory)?;
    let total = streams.len();
    // The list is compacted as it is read. Its first `kept` streams are those kept so far, and the first `anchored` of
    // those follow each other soundly from the start of the file.
    let mut kept = 0usize;
    let mut anchored = 0;
    for number in 0..total {
        let stream = streams[number];
        let previous = streams[..kept].last().copied();
        if previous.is_some_and(|previous| is_in_lost_tail(&stream, &runs[previous.last as usize], runs, source.len()))
        {
            continue;
        }
        kept = outside_lost_head(&streams[..kept], anchored, &stream, runs);
        anchored = anchored.min(kept);
        let expected = streams[..kept].last().map_or(0, |previous| previous.padded_end);
        let first = &runs[stream.first as usize];
        let starts_there =
            first.stream_start().is_some_and(|start| (start..=first.start as i64).contains(&(expected as i64)));
        if anchored == kept && starts_there {
            anchored += 1;
        }
        streams[kept] = stream;
        kept += 1;
    }
    memory.release((total - kept) * size_of::<LinkedStream>());
    streams.truncate(kept);
    Ok(streams)
}

/// Gathers linked runs into streams. A run that a link jumps over lies within the damage, and starts no stream.
fn follow_links(source: &Source, runs: &[Run], links: &[Link], memory: &mut TableMemory) -> Result<Vec<LinkedStream>> {
    let mut streams = Vec::new();
    let mut first = 0;
    while (first as usize) < runs.len() {
        let last = std::iter::successors(Some(first), |&number| links[number as usize].next).last().unwrap_or(first);
        let run = &runs[last as usize];
        let padded_end = match run.is_closed.then(|| after_padding(source, run.next())) {
            Some(Err(error)) if is_damage(&error) => run.next(),
            Some(end) => end?,
            None => run.end,
        };
        memory.push(&mut streams, LinkedStream { first, last, padded_end, reach: run.end })?;
        first = last + 1;
    }
    for number in (1..streams.len()).rev() {
        let (stream, next) = (streams[number - 1], streams[number]);
        if runs[stream.last as usize].is_closed
            && runs[next.first as usize].stream_start() == Some(stream.padded_end as i64)
        {
            streams[number - 1].reach = next.reach;
        }
    }
    Ok(streams)
}

/// Whether `stream` may be stored in the block in which an earlier stream breaks off, after the run `tail`.
fn is_in_lost_tail(stream: &LinkedStream, tail: &Run, runs: &[Run], file_len: u64) -> bool {
    let first = &runs[stream.first as usize];
    let payload = tail.damaged_payload();
    let is_in_payload = payload.start <= first.start && stream.reach <= payload.end;
    // The rest of an archive that began in an earlier block shows even where no header says that a block is there.
    let began_earlier = first.stream_start().is_some_and(|start| start < tail.end as i64);
    let is_fragment = began_earlier && tail.could_store_up_to(stream.reach);
    // A stream that ends the file is probably a joined one, since a file seldom ends just where a stored archive does.
    // Only a damaged block that was stored, not coded, outweighs that.
    let ends_file = stream.reach.max(stream.padded_end) >= file_len;
    is_in_payload && (tail.stored_size > 0 || !ends_file) || is_fragment && !ends_file
}

/// How many of the `earlier` streams lie outside the blocks that `stream` has lost from its start.
fn outside_lost_head(earlier: &[LinkedStream], anchored: usize, stream: &LinkedStream, runs: &[Run]) -> usize {
    let (first, last) = (&runs[stream.first as usize], &runs[stream.last as usize]);
    let Some(start) = first.stream_start() else { return earlier.len() };
    let outside = earlier.partition_point(|other| (runs[other.first as usize].start as i64) < start + FIRST_PAYLOAD);
    let room_from = earlier[..outside].last().map_or(0, |other| runs[other.last as usize].end);
    if start >= room_from as i64 {
        outside
    } else if first.stored_size.max(last.stored_size) > 0 {
        // Some of its start was cut out, so it is not known how far back the rest goes.
        outside.max(anchored)
    } else {
        earlier.len()
    }
}
