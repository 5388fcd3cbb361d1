//! Finds, for each run, the later run that continues its stream.

use super::run::{Findings, Opening, Run};
use crate::error::Result;
use crate::stream::archive::TableMemory;
use std::collections::HashMap;

/// Tuning: how many runs ahead to look for a continuation that no key leads to.
const LOOK_AHEAD: usize = 64;
/// Tuning: the most bytes that are taken to have been cut out of a stream when only places suggest it.
const MAX_REMOVED: u32 = 1 << 30;
/// The memory for one key, with the room that a hash table needs to grow.
const KEY_SIZE: usize = 40;

/// What a run has in common with its continuation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    /// One index lists them both.
    Index(u32),
    /// They agree on where their stream starts.
    Origin(u32),
    /// The second starts at exactly the place where the first leaves off.
    Place(u32),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    /// The number of the run that continues this one.
    pub(super) next: Option<u32>,
    /// Whether an earlier run has a firm claim to this one, so that a still earlier run cannot have it by a guess.
    is_claimed: bool,
}

/// Returns a link for each run. A shared index or origin is firm evidence. Failing those, a matching place is tried,
/// and then a guess among the next few runs.
pub(super) fn link(findings: &mut Findings, memory: &mut TableMemory) -> Result<Vec<Link>> {
    disregard_inner_indexes(&mut findings.runs);
    let mut links = Vec::new();
    findings.runs.iter().try_for_each(|_| memory.push(&mut links, Link::default()))?;
    // Going backward, this holds the nearest later run with each key.
    let mut nearest = HashMap::<Key, usize>::new();
    for (number, run) in findings.runs.iter().enumerate().rev() {
        if !run.is_closed {
            let can_follow = |&later: &usize| can_follow(findings, number, later);
            let is_free = |&later: &usize| !links[later].is_claimed;
            let find = |key: Option<Key>| nearest.get(&key?).copied().filter(can_follow);
            let by_index = find(run.index.map(Key::Index));
            let firm = by_index.or_else(|| find(run.origin().map(Key::Origin)));
            let by_place = find(run.next_place().map(Key::Place)).filter(|later| by_index.is_none() && is_free(later));
            let next = firm.into_iter().chain(by_place).min().or_else(|| {
                let near = (number + 1..findings.runs.len()).take(LOOK_AHEAD).filter(is_free);
                near.filter(|&later| carries_on(run, &findings.runs[later], later == number + 1)).find(can_follow)
            });
            if let Some(next) = next {
                links[number].next = Some(next as u32);
                // A lone torn header may be a stored archive's, whose places are often the same as ours.
                let whole_records = run.records.len().saturating_sub(usize::from(run.missing > 0));
                links[next].is_claimed |= firm == Some(next) || by_place == Some(next) && whole_records > 0;
            }
        }
        let is_midway = run.opening == Opening::Midway;
        let keys = [
            run.index.filter(|_| is_midway || !run.is_closed).map(Key::Index),
            run.origin().filter(|_| is_midway).map(Key::Origin),
            run.first_place().filter(|_| is_midway).map(Key::Place),
        ];
        for key in keys.into_iter().flatten() {
            nearest.try_reserve(1).map_err(|_| memory.exhausted(nearest.len() * KEY_SIZE))?;
            if nearest.insert(key, number).is_none() {
                memory.take(KEY_SIZE)?;
            }
        }
    }
    memory.release(nearest.len() * KEY_SIZE);
    Ok(links)
}

/// Forgets each index that lies among the runs listed by a later index. It belongs to a stored archive, and must not
/// link across those runs.
fn disregard_inner_indexes(runs: &mut [Run]) {
    // Going forward, this is the latest index that lists any run so far.
    let mut outermost = None;
    for (run, number) in runs.iter_mut().zip(0..) {
        outermost = outermost.max(run.index);
        if run.index == Some(number) && outermost > run.index {
            run.index = None;
        }
    }
    for number in 0..runs.len() {
        runs[number].index = runs[number].index.and_then(|index| runs[index as usize].index);
    }
}

/// Whether nothing speaks against run `second` being the next of the stream of run `first`.
fn can_follow(findings: &Findings, first: usize, second: usize) -> bool {
    let (run, later) = (&findings.runs[first], &findings.runs[second]);
    let is_in_line = run.origin() == later.origin();
    // An index that lists one of the two runs and not the other shows that they are of different streams.
    let is_disowned = match later.index {
        Some(_) => run.index != later.index && !run.records.is_empty(),
        None => run.index.is_some() && !later.records.is_empty() && !is_in_line,
    };
    let is_exact = run.next_place().is_some() && run.next_place() == later.first_place();
    // If none of the stream is missing between them, the runs in between were not stored in it, and are wanted too.
    let hides_streams = is_exact && run.missing == 0 && second > first + 1 && !is_in_line;
    if later.opening != Opening::Midway || is_disowned || hides_streams {
        return false;
    }
    let (Some(ours), Some(theirs)) = (&run.offsets, &later.offsets) else { return true };
    if is_exact || theirs.start >= ours.end {
        return !is_exact || theirs.start == ours.end;
    }
    // The later run's offsets go backward. That is a repeat or a move within this stream only if there is no room
    // between the two for another stream to have begun.
    let records = findings.records_of(run);
    let twin = records
        .get(records.partition_point(|record| record.offset.saturating_add(record.entry.size.into()) <= theirs.start));
    let is_repeat = twin.zip(findings.records_of(later).first()).is_some_and(|(a, b)| a.entry == b.entry);
    (is_repeat || later.index.is_some()) && later.stream_start().is_some_and(|start| start < run.end as i64)
}

/// Whether `later` lies where the rest of the stream of `run` would, had bytes been removed, inserted or repeated.
fn carries_on(run: &Run, later: &Run, is_neighbour: bool) -> bool {
    let (Some(origin), Some(later_origin)) = (run.origin(), later.origin()) else { return later.start == run.next() };
    let skipped = later.first_place().zip(run.next_place()).map_or(u32::MAX, |(a, b)| a.wrapping_sub(b));
    // A stored archive starts later than the stream that holds it, so an earlier start can only be ours.
    if origin.wrapping_sub(later_origin) <= MAX_REMOVED {
        return skipped <= MAX_REMOVED;
    }
    let starts_within = later.stream_start().is_some_and(|start| start < run.end as i64);
    let may_be_stored = later.end <= run.damaged_payload().end || run.could_store_up_to(later.end);
    is_neighbour && starts_within && (later.start == run.end && run.missing == 0 || !may_be_stored)
}
