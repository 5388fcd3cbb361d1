//! Turns a flood of like messages into a few and a count, so that an unlike one among them is still seen.

use super::line::{Line, LineKind};

/// How many messages of one kind are printed.
const SHOWN: u64 = 10;
/// How many kinds are told apart. Any more count as one kind of error and one of warning.
const MOST_KINDS: usize = 50;

struct Tally {
    kind: LineKind,
    count: u64,
    /// The last message that was not printed.
    last: String,
}

/// The tallies, in the order in which their kinds first came.
#[derive(Default)]
pub(super) struct Repeats(Vec<Tally>);

impl Repeats {
    /// Counts `line`, and returns whether it is to be printed.
    pub(super) fn admit(&mut self, line: &Line) -> bool {
        let Some(kind) = &line.kind else { return true };
        let find = |kind: &LineKind| self.0.iter().position(|tally| tally.kind == *kind);
        let rest = LineKind { is_warning: kind.is_warning, gist: String::new() };
        let kind = if self.0.len() < MOST_KINDS || find(kind).is_some() { kind } else { &rest };
        let number = find(kind).unwrap_or(self.0.len());
        if number == self.0.len() {
            self.0.push(Tally { kind: kind.clone(), count: 0, last: String::new() });
        }
        let tally = &mut self.0[number];
        tally.count += 1;
        if tally.count > SHOWN {
            tally.last.clone_from(&line.text);
        }
        tally.count <= SHOWN
    }

    /// One line for each kind that had messages which were not printed.
    pub(super) fn into_counts(self) -> impl Iterator<Item = String> {
        self.0.into_iter().filter_map(|Tally { kind, count, last }| {
            let noun = if kind.is_warning { "warnings" } else { "errors" };
            match count.saturating_sub(SHOWN) {
                0 => None,
                1 => Some(last),
                more => Some(format!("{more} more {noun} are not shown without -v, such as {last}")),
            }
        })
    }
}
