//! The optimal parser: the cheapest path through a few thousand bytes at a time, at the prices learnt so far.
//!
//! Each index keeps two ways to arrive there: the cheapest that ends with a match, and the cheapest that ends with a
//! literal. The second keeps alive a path that crosses a changed byte and then repeats its offset.

mod node;
mod prices;
mod tiers;

use super::compare::{COMPARE_LEN, Compare};
use super::haystack::{HEAD, Haystack};
use super::piece::{MatchFinder, Pass, PieceSize};
use crate::method::lz::effort::Optimal;
use crate::method::lz::format::{FIRST_HISTORY, HISTORY, MATCHES, MIN_MATCH, RUNS, new_offset_symbol};
use node::{Arrival, ByLiteral, LONGEST_WEIGHED, Recent, Way};
use prices::Prices;
use std::hint::select_unpredictable as select;
use tiers::{MOST_MATCHES, Match, Tiers};

/// Tuning: a path is settled after this many bytes, or from the smaller number on wherever no match crosses.
const LONGEST_PATH: usize = 4096;
const SHORTEST_PATH: usize = 3000;
/// Tuning: the first paths of a block are shorter, since its prices are still guesses.
const FIRST_PATH: usize = 256;
/// Tuning: how many matches are remembered as already stretched back.
const MET: usize = 64;
/// Tuning: how many recent offsets are tried from the dearer way to an index.
const OTHER_WAY_REPEATS: usize = 2;
/// A power of two, so that a mask can stand in for a bounds check.
const NODES: usize = (LONGEST_PATH + LONGEST_WEIGHED + 2).next_power_of_two();

pub(super) struct OptimalParser<'a, const WAYS: usize> {
    tiers: Tiers<'a, WAYS>,
    effort: Optimal,
    prices: Box<Prices>,
    /// A node for each index of the path, counted from its start. `recent[0]` is what holds before it.
    by_match: Box<[Arrival; NODES]>,
    by_literal: Box<[ByLiteral; NODES]>,
    recent: Box<[Recent; NODES]>,
    /// The furthest node that a match arrives at.
    reach: usize,
    /// A hash table by offset, of where the last match with that offset ends.
    met: [u32; MET],
    /// The chosen matches with their starts, last first.
    chosen: Vec<(usize, Match)>,
    /// How many bytes have been weighed since the prices were updated.
    unpriced: usize,
}

fn boxed<T: Clone>(item: T) -> Box<[T; NODES]> {
    vec![item; NODES].into_boxed_slice().try_into().unwrap_or_else(|_| unreachable!("the vector has that length"))
}

impl<'a, const WAYS: usize> OptimalParser<'a, WAYS> {
    /// `slots` must be zeros, as many as the effort's tiers have.
    pub(super) fn new(block: &[u8], slots: &'a mut [u32], effort: Optimal) -> Self {
        assert!(effort.enough <= LONGEST_WEIGHED);
        let mut offsets = FIRST_HISTORY;
        offsets.reverse();
        Self {
            tiers: Tiers::new(slots, effort.tiers, block.len()),
            effort,
            prices: Prices::new(&block[..block.len().min(LONGEST_PATH)]),
            by_match: boxed(Arrival::NEVER),
            by_literal: boxed(ByLiteral::default()),
            recent: boxed(Recent { offsets, distinct: u16::MAX, last_literal: 0 }),
            reach: 0,
            met: [0; MET],
            chosen: Vec::new(),
            unpriced: LONGEST_PATH,
        }
    }

    /// The ways to be at `node`: the one that is expected to be cheaper, the other, and by how much.
    #[inline(always)]
    fn ways(&self, node: usize) -> (Way, Way, u32) {
        let ByLiteral { price, run } = self.by_literal[node % NODES];
        let by_literal = Way { price, run, is_by_literal: true, match_end: node.saturating_sub(run as usize) };
        let by_match =
            Way { price: self.by_match[node % NODES].price(), run: 0, is_by_literal: false, match_end: node };
        let outlook = |way: Way| way.price + self.prices.expected_run(way.run);
        let (of_literal, of_match) = (outlook(by_literal), outlook(by_match));
        let is_literal = of_literal < of_match;
        (
            select(is_literal, by_literal, by_match),
            select(is_literal, by_match, by_literal),
            of_literal.abs_diff(of_match),
        )
    }

    /// Works out what the decoder would remember after the match that arrives at `node`.
    #[inline(always)]
    fn note_recent(&mut self, path: &[u8], node: usize) {
        let arrival = self.by_match[node % NODES];
        let start = node - arrival.length();
        let run = select(arrival.is_after_literal(), self.by_literal[start % NODES].run as usize, 0);
        let before = &self.recent[start.saturating_sub(run) % NODES];
        let last_literal = select(run.min(start) > 0, path[start.saturating_sub(1)], before.last_literal);
        self.recent[node % NODES] = before.after(arrival.offset(), last_literal);
    }

    /// Offers each length of a match above `shorter` to the node that it arrives at.
    #[inline(always)]
    fn offer(&mut self, node: usize, way: Way, found: Match, symbol: u8, shorter: usize) {
        let length = found.length as usize;
        let price = way.price + self.prices.long_run(way.run) + self.prices.offset(symbol);
        let common = Arrival::new(price, way.is_by_literal, found.offset);
        let (tokens, run_field) = (self.prices.tokens(symbol), RUNS.pack(way.run));
        let mut relax = |length: usize, price: u32| {
            let best = &mut self.by_match[(node + length) % NODES];
            let offered = common.with_length(length, price);
            *best = select(offered < *best, offered, *best);
        };
        let long = MATCHES.limit() as usize;
        for length in shorter + 1..(length + 1).min(long) {
            relax(
                length,
                tokens[usize::from(run_field | ((length as u8).wrapping_sub(MIN_MATCH as u8)) << MATCHES.shift)].into(),
            );
        }
        for length in (shorter + 1).max(long)..length + 1 {
            relax(
                length,
                u32::from(tokens[usize::from(run_field | MATCHES.pack(long as u32))])
                    + self.prices.long_match(length as u32),
            );
        }
        self.reach = self.reach.max(node + length);
    }

    /// Offers the matches at the recent offsets of `way`, and returns the longest. One that is long enough to end the
    /// path is not offered.
    ///
    /// # Safety
    ///
    /// `TAIL` bytes of the block must follow `at`, and the recent offsets must be usable there.
    #[inline(always)]
    unsafe fn offer_repeats<const COUNT: usize>(
        &mut self,
        haystack: Haystack<impl Compare>,
        at: usize,
        node: usize,
        way: Way,
    ) -> Match {
        let recent = &self.recent[way.match_end % NODES];
        let mut alike = 0u16;
        for (back, &offset) in recent.offsets[..COUNT].iter().enumerate() {
            // SAFETY: by the contract the offset is usable, and a word follows `at`.
            alike |=
                u16::from(unsafe { haystack.differences(at, offset as usize) } << (64 - 8 * MIN_MATCH) == 0) << back;
        }
        alike &= recent.distinct;
        let mut longest = Match { offset: 0, length: MIN_MATCH - 1 };
        while alike != 0 {
            let back = alike.trailing_zeros() as usize % HISTORY;
            alike &= alike - 1;
            let offset = self.recent[way.match_end % NODES].offsets[back];
            // SAFETY: by the contract the offset is usable, and there is room to compare.
            let length = unsafe { haystack.extend(at, offset as usize, haystack.short_length(at, offset as usize)) };
            let found = Match { offset, length: length as u32 };
            if length >= self.effort.enough {
                return found;
            }
            if found.length > longest.length {
                self.offer(node, way, found, back as u8, longest.length as usize);
                longest = found;
            }
        }
        longest
    }

    /// The node at which a match at `node` really starts, and the whole of it, unless it has been met before. A match
    /// that begins with a common string is found only further on, where it is among the latest in its bucket.
    ///
    /// # Safety
    ///
    /// The match's offset must be usable at `at`.
    #[inline(always)]
    unsafe fn stretch_back(
        &mut self,
        haystack: Haystack<impl Compare>,
        at: usize,
        node: usize,
        found: Match,
    ) -> Option<(usize, Match)> {
        let met = &mut self.met[found.offset as usize % MET];
        let end = at as u32 + found.length;
        if std::mem::replace(met, end) == end {
            return None;
        }
        let most = node.min(LONGEST_WEIGHED - self.effort.enough).min(at - found.offset as usize - HEAD);
        // SAFETY: the contract is that of `length_before`.
        let back = unsafe { haystack.length_before(at, found.offset as usize, at - most) };
        (back > 0).then(|| (node - back, Match { length: found.length + back as u32, ..found }))
    }

    /// Finds the cheapest path from the cursor. Returns the node at which it ends and the way there, and any match that
    /// is so long that it follows without being weighed.
    ///
    /// # Safety
    ///
    /// The pass must be open, and the recent offsets usable at its cursor.
    #[inline(always)]
    unsafe fn find_path(&mut self, pass: &Pass<impl Compare>) -> (usize, Way, Option<Match>) {
        let (haystack, start) = (pass.haystack, pass.cursor.at);
        let path = &haystack.block[start..];
        let longest = LONGEST_PATH.min(FIRST_PATH + start / 4).min(pass.limit - start);
        let run = (start - pass.cursor.anchor) as u32;
        self.by_match[..=std::mem::take(&mut self.reach)].fill(Arrival::NEVER);
        self.by_literal[0] = ByLiteral { price: 0, run };
        let mut matches = [Match::default(); MOST_MATCHES];
        let mut node = 0;
        loop {
            let (best, other, margin) = self.ways(node);
            if node >= self.reach && node >= longest.min(SHORTEST_PATH) {
                return (node, best, None);
            }
            let is_other_alive = margin < self.effort.second_way_within;
            if !best.is_by_literal || is_other_alive {
                self.note_recent(path, node);
            }
            let after_best = self.after_literal(path, node, best);
            let after_other = self.after_literal(path, node, select(is_other_alive, other, best));
            let outlook = |next: ByLiteral| next.price + self.prices.expected_run(next.run);
            self.by_literal[(node + 1) % NODES] =
                select(outlook(after_other) < outlook(after_best), after_other, after_best);
            if node < longest {
                let at = start + node;
                // SAFETY: `at` is below the pass's limit, so `TAIL` bytes follow it. Every recent offset was usable at
                // the cursor or at the start of a match since.
                unsafe {
                    self.tiers.advance(haystack, at);
                    // Where the next index is as cheap to arrive at, a match from here would be found there too.
                    if self.by_match[(node + 1) % NODES].price() > best.price + self.effort.passes_within
                        && let Some((node, way, found)) = self.offer_matches(haystack, at, node, best, &mut matches)
                    {
                        return (node, way, Some(found));
                    }
                    if is_other_alive {
                        let found = self.offer_repeats::<OTHER_WAY_REPEATS>(haystack, at, node, other);
                        if found.length as usize >= self.effort.enough {
                            return (node, other, Some(found));
                        }
                    }
                }
            }
            node += 1;
        }
    }

    /// `way` with the byte at `node` added as a literal.
    #[inline(always)]
    fn after_literal(&self, path: &[u8], node: usize, way: Way) -> ByLiteral {
        let before_match = self.recent[way.match_end % NODES].last_literal;
        let before = select(node > way.match_end, path[node.saturating_sub(1)], before_match);
        ByLiteral { price: way.price + self.prices.literal(before, path[node]), run: way.run + 1 }
    }

    /// Offers every match at `node` that goes on from `way`. If one is long enough to end the path, returns it instead,
    /// with the node at which it starts and the way there.
    ///
    /// # Safety
    ///
    /// The tiers must just have advanced to `at`, `TAIL` bytes of the block must follow it, and the recent offsets must
    /// be usable there.
    #[inline(always)]
    unsafe fn offer_matches(
        &mut self,
        haystack: Haystack<impl Compare>,
        at: usize,
        node: usize,
        way: Way,
        room: &mut [Match; MOST_MATCHES],
    ) -> Option<(usize, Way, Match)> {
        // SAFETY: the contract is that of both searches, and all that they find has a usable offset.
        unsafe {
            // Deep within a match there is no hurry to leave it: whatever outlasts it is found nearer its end.
            let last_offset = self.recent[way.match_end % NODES].offsets[0] as usize;
            if !way.is_by_literal && haystack.short_length(at, last_offset) == COMPARE_LEN {
                return None;
            }
            let repeat = self.offer_repeats::<HISTORY>(haystack, at, node, way);
            let mut shorter = repeat.length as usize;
            let count = self.tiers.search(haystack, at, shorter, self.effort.enough, room);
            let longest = room[..count].last().copied().unwrap_or(repeat);
            if longest.length as usize >= self.effort.enough {
                let stretched = self
                    .stretch_back(haystack, at, node, longest)
                    .map(|(node, whole)| (node, self.ways(node).0, whole));
                return stretched.filter(|(_, earlier, _)| earlier.price < way.price).or(Some((node, way, longest)));
            }
            for &found in &room[..count] {
                let symbol = new_offset_symbol(found.offset);
                self.offer(node, way, found, symbol, shorter);
                shorter = found.length as usize;
                if let Some((earlier, whole)) = self.stretch_back(haystack, at, node, found) {
                    // The nodes up to this one are settled, so only the lengths that pass it are offered.
                    self.offer(earlier, self.ways(earlier).0, whole, symbol, node - earlier + MIN_MATCH as usize - 1);
                }
            }
        }
        None
    }

    /// Follows the path back from `way` at `node`, and adds its matches to `chosen`.
    #[inline(always)]
    fn trace_back(&mut self, way: Way) {
        let mut end = way.match_end;
        while end > 0 {
            let arrival = self.by_match[end % NODES];
            let start = end - arrival.length();
            self.chosen.push((start, Match { offset: arrival.offset(), length: arrival.length() as u32 }));
            end = if arrival.is_after_literal() {
                start.saturating_sub(self.by_literal[start % NODES].run as usize)
            } else {
                start
            };
        }
    }

    /// Counts the literals from the cursor up to `end`, and moves the cursor there.
    #[inline(always)]
    fn pass_literals(&mut self, pass: &mut Pass<impl Compare>, end: usize) {
        let literals = &pass.haystack.block[pass.cursor.at..end];
        let last = &mut self.recent[0].last_literal;
        self.prices.count_literals(*last, literals);
        *last = literals.last().copied().unwrap_or(*last);
    }
}

impl<const WAYS: usize> MatchFinder for OptimalParser<'_, WAYS> {
    const PIECE_SIZE: PieceSize = PieceSize::LARGEST;

    #[inline(always)]
    fn parse(&mut self, pass: &mut Pass<impl Compare>) {
        // The offsets that a block starts with are usable only from here.
        pass.cursor.at = pass.cursor.at.max((HEAD + HISTORY).min(pass.limit));
        while pass.is_open() {
            let start = pass.cursor.at;
            if self.unpriced >= SHORTEST_PATH.min(start / 4) {
                self.prices.reprice();
                self.unpriced = 0;
            }
            // SAFETY: the pass is open, and each recent offset is a first one or that of an earlier match.
            let (end, way, long_match) = unsafe { self.find_path(pass) };
            self.unpriced += end + 1;
            self.chosen.extend(long_match.map(|found| (end, found)));
            self.trace_back(way);
            while let Some((node, Match { offset, length })) = self.chosen.pop() {
                let at = start + node;
                self.pass_literals(pass, at);
                let recent = self.recent[0];
                self.prices.count_match((at - pass.cursor.anchor) as u32, length, recent.symbol_of(offset));
                self.recent[0] = recent.after(offset, recent.last_literal);
                // SAFETY: the matches are in order, and each was found below the limit with a usable offset.
                unsafe { pass.emit_exactly(at, offset as usize, length as usize) };
            }
            let end = pass.cursor.at.max(start + end);
            self.pass_literals(pass, end);
            pass.cursor.at = end;
        }
    }
}
