//! Cuts the original archive into parts, each of which is restored in one way.

use super::layout::Piece;
use super::restore::Health;
use super::search::FoundStream;
use std::ops::Range;
use std::sync::OnceLock;

/// A stretch of the original archive.
pub(super) struct Part {
    pub(super) positions: Range<u64>,
    pub(super) kind: PartKind,
}

pub(super) enum PartKind {
    /// The file's bytes from this position, which no parity covers.
    Kept(u64),
    /// The same for groups that have no packet left, whose position is a guess.
    Unguarded(i64),
    Zeros,
    /// A group, by its number and that of its stream among those that were found.
    Group {
        stream: usize,
        group: usize,
        health: OnceLock<Health>,
    },
    /// What follows a stream's last group. The file has what is left of the stream up to `end`.
    Ending {
        stream: usize,
        end: u64,
    },
}

/// The parts in order. None is empty.
pub(super) fn parts_of(pieces: Vec<Piece>, streams: &[FoundStream]) -> Vec<Part> {
    let mut parts = Vec::<Part>::new();
    let mut add = |len: u64, kind| {
        let start = parts.last().map_or(0, |part| part.positions.end);
        parts.extend((len > 0).then_some(Part { positions: start..start + len, kind }));
    };
    for piece in pieces {
        match piece {
            Piece::Kept(positions) => add(positions.end - positions.start, PartKind::Kept(positions.start)),
            Piece::Zeros(len) => add(len, PartKind::Zeros),
            Piece::Stream(stream, end) => {
                let mut place = 0;
                for (group, found) in streams[stream].groups.iter().enumerate() {
                    add(found.group.place - place, PartKind::Unguarded(place as i64 + found.shift()));
                    add(found.group.len as u64, PartKind::Group { stream, group, health: OnceLock::new() });
                    place = found.group.end();
                }
                let last = streams[stream].last().group;
                if last.is_last() {
                    add(last.stream_len() - place, PartKind::Ending { stream, end });
                }
            }
        }
    }
    parts
}
