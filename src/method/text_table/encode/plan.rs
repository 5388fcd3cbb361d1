//! Chooses each column's predictor from a sample of rows. Every constant here is tuning.
//!
//! A rough cost shortlists the predictors that read other columns, and a closer one ranks those. The greatest savings
//! are then granted first, as long as no column comes to depend on itself.

use super::column::Column;
use super::cost::{Estimator, rough_cost};
use crate::method::text_table::format::ColumnKind;
use crate::method::text_table::predictor::{Guess, MAX_SLOT_BITS, Predictor, Residual, slot_of};
use crate::model::counts::BIT;
use std::rc::Rc;

/// How hard to search.
#[derive(Clone, Copy)]
pub(super) struct Search {
    /// How many consecutive rows the predictors learn from, and how many of them are sampled.
    history: usize,
    samples: usize,
    rough_samples: usize,
    /// How many predictors of each kind of residual get the closer look.
    shortlist: usize,
    /// A column is predicted from those at most this far from it, and from pairs at most this far.
    reach: usize,
    pair_reach: usize,
    slot_bits: u8,
}

impl Search {
    pub(super) const QUICK: Self =
        Self { history: 6000, samples: 384, rough_samples: 96, shortlist: 2, reach: 16, pair_reach: 0, slot_bits: 12 };
    pub(super) const THOROUGH: Self = Self {
        history: 40_000,
        samples: 2048,
        rough_samples: 256,
        shortlist: 6,
        reach: 32,
        pair_reach: 16,
        slot_bits: MAX_SLOT_BITS,
    };
}

/// What a predictor must save in each row to be worth the decoder's time, if it reads columns or has slots.
const LEAST_SAVING: u64 = BIT / 16;
/// The work of the search is held to this many sampled values for each cell of the table.
const SAMPLES_A_CELL: usize = 2;
/// Pairs of columns get one more for each cell, and this many besides.
const FREE_PAIR_SAMPLES: usize = 1 << 19;
/// Marks a sampled row whose key has not occurred before.
const NEVER: u32 = u32::MAX;

pub(super) struct Planner<'a> {
    columns: &'a [Column],
    /// Each column's values, from the first row of the history on.
    values: Vec<&'a [i64]>,
    first_row: usize,
    /// The sampled rows, counted from the start of the history. The rough sample is the first of them.
    rows: Vec<u32>,
    search: Search,
    estimator: Estimator,
    slots: Vec<u32>,
    residuals: Vec<i64>,
}

/// A predictor for one column, and the sampled rows that it would look back to if it has slots.
#[derive(Clone)]
struct Candidate {
    predictor: Predictor,
    recalled: Rc<[u32]>,
    cost: u64,
}

impl<'a> Planner<'a> {
    /// `values` has `rows` for each of `columns`.
    pub(super) fn new(columns: &'a [Column], values: &'a [i64], rows: usize, mut search: Search) -> Self {
        let history = search.history.min(rows);
        let first_row = (rows - history) / 2;
        let values = values.chunks(rows).map(|values| &values[first_row..][..history]).collect();
        search.slot_bits = search.slot_bits.min(rows.ilog2() as u8 + 1);
        search.samples = search.samples.min(history / 2);
        search.rough_samples =
            search.rough_samples.min(search.samples).min((rows * SAMPLES_A_CELL / search.reach).max(16));
        let work_a_pair = columns.len() * columns.len().min(2 * search.reach) * search.rough_samples;
        search.pair_reach = search.pair_reach.min((rows * columns.len() + FREE_PAIR_SAMPLES) / work_a_pair);
        // The samples are from the later half, where the slots have filled. Reversing the bits of their numbers spreads
        // any first few of them evenly.
        let span = (history / 2 - 1) as u64;
        let rows = (0..search.samples as u32)
            .map(|number| (history / 2) as u32 + ((u64::from(number.reverse_bits()) * span) >> 32) as u32);
        let (estimator, slots, residuals) = Default::default();
        Self { columns, values, first_row, rows: rows.collect(), search, estimator, slots, residuals }
    }

    /// Each column's predictor. Their inputs are indexes into `columns`, and have no cycle.
    #[inline(always)]
    pub(super) fn plan(mut self) -> Vec<Predictor> {
        let live: Vec<_> = (0..self.columns.len()).filter(|&index| !self.columns[index].is_blank()).collect();
        let mut chosen = vec![Predictor::NONE; self.columns.len()];
        let mut own_costs = vec![0; self.columns.len()];
        for &target in &live {
            (own_costs[target], chosen[target]) = self.best_alone(target);
        }
        let mut savings = Vec::new();
        for (target, candidates) in self.shortlists(&live, &own_costs).into_iter().enumerate() {
            for Candidate { predictor, recalled, .. } in candidates.into_iter().flatten() {
                let cost = self.cost(target, predictor, &recalled) + LEAST_SAVING * predictor.inputs().len() as u64;
                savings.extend(own_costs[target].checked_sub(cost).map(|saving| (saving, target, predictor)));
            }
        }
        savings.sort_by_key(|&(saving, ..)| std::cmp::Reverse(saving));
        for (_, target, predictor) in savings {
            if chosen[target].inputs().is_empty() && !depends_on(&chosen, predictor, target) {
                chosen[target] = predictor;
            }
        }
        chosen
    }

    /// The best predictor that reads no other column, and its cost for each row.
    #[inline(always)]
    fn best_alone(&mut self, target: usize) -> (u64, Predictor) {
        let values = self.values[target];
        let successors = self.recall(|row| (values[row.saturating_sub(1)], values[row.saturating_sub(1)]));
        let is_words = self.columns[target].kind == ColumnKind::Dictionary;
        let ways = [
            (Guess::Zero, if is_words { Residual::Choice } else { Residual::Difference }),
            (Guess::Above, Residual::Difference),
            (Guess::Above, Residual::Choice),
            (Guess::Successor, Residual::Choice),
        ];
        let mut best = (u64::MAX, Predictor::NONE);
        for (rank, (guess, residual)) in (0..).zip(ways) {
            let predictor = self.predictor(guess, residual, [0; 2]);
            let cost = self.cost(target, predictor, &successors) + rank * LEAST_SAVING / 2;
            best = if cost < best.0 { (cost, predictor) } else { best };
        }
        best
    }

    fn predictor(&self, guess: Guess, residual: Residual, inputs: [usize; 2]) -> Predictor {
        Predictor {
            slot_bits: self.search.slot_bits,
            ..Predictor::new(guess, residual, inputs.map(|input| input as u8))
        }
    }

    /// For each column, the likeliest predictors that read others: those with differences, and those with choices.
    #[inline(always)]
    fn shortlists(&mut self, live: &[usize], own_costs: &[u64]) -> Vec<[Vec<Candidate>; 2]> {
        let mut shortlists = vec![[Vec::new(), Vec::new()]; self.columns.len()];
        let Search { reach, pair_reach, rough_samples, shortlist, .. } = self.search;
        let is_numeric = |index: usize| self.columns[index].kind != ColumnKind::Dictionary;
        let numeric: Vec<_> = (0..self.columns.len()).map(is_numeric).collect();
        for (rank, &a) in live.iter().enumerate() {
            for &b in live[rank..].iter().take(1 + pair_reach) {
                let (values_a, values_b) = (self.values[a], self.values[b]);
                let recalled = self.recall(|row| (values_a[row], values_b[row]));
                let near = live[rank.saturating_sub(reach)..].iter().take(2 * reach + 1);
                for &target in
                    near.filter(|&&target| target != a && target != b && own_costs[target] > 2 * LEAST_SAVING)
                {
                    let sums = numeric[a] && numeric[b] && numeric[target];
                    let ways = [
                        (true, Guess::Keyed, Residual::Choice, [a, b]),
                        (numeric[target], Guess::Keyed, Residual::Difference, [a, b]),
                        (
                            a == b && numeric[a] == numeric[target],
                            Guess::Same,
                            if sums { Residual::Difference } else { Residual::Choice },
                            [a, a],
                        ),
                        (a == b && sums, Guess::Below, Residual::Difference, [a, a]),
                        (a != b && sums, Guess::Sum, Residual::Difference, [a, b]),
                        (a != b && sums, Guess::Difference, Residual::Difference, [a, b]),
                        (a != b && sums, Guess::Difference, Residual::Difference, [b, a]),
                    ];
                    for (_, guess, residual, inputs) in ways.into_iter().filter(|&(applies, ..)| applies) {
                        let predictor = self.predictor(guess, residual, inputs);
                        self.sample_residuals(target, predictor, &recalled, rough_samples);
                        let cost = rough_cost(&self.residuals, residual);
                        let list = &mut shortlists[target][residual as usize];
                        let at = list.partition_point(|other: &Candidate| other.cost <= cost);
                        if at < shortlist {
                            list.insert(at, Candidate { predictor, recalled: recalled.clone(), cost });
                            list.truncate(shortlist);
                        }
                    }
                }
            }
        }
        shortlists
    }

    /// For each sampled row, the last earlier row whose keys have the same slot, or `NEVER`.
    #[inline(always)]
    fn recall(&mut self, keys: impl Fn(usize) -> (i64, i64)) -> Rc<[u32]> {
        let (history, slot_bits) = (self.values[0].len(), self.search.slot_bits);
        self.slots.clear();
        self.slots.resize((1 << slot_bits) + history, NEVER);
        let (slots, earlier) = self.slots.split_at_mut(1 << slot_bits);
        for (row, earlier) in earlier.iter_mut().enumerate() {
            let (a, b) = keys(row);
            *earlier = std::mem::replace(&mut slots[slot_of(a, b, slot_bits)], row as u32);
        }
        self.rows.iter().map(|&row| earlier[row as usize]).collect()
    }

    /// What `target` costs for each row under `predictor`.
    #[inline(always)]
    fn cost(&mut self, target: usize, predictor: Predictor, recalled: &[u32]) -> u64 {
        self.sample_residuals(target, predictor, recalled, self.rows.len());
        let column = &self.columns[target];
        if column.lacks_numbers() {
            let mut rows = self.rows.iter();
            self.residuals.retain(|_| rows.next().is_some_and(|&row| column.has_number(self.first_row + row as usize)));
        }
        self.estimator.cost(&mut self.residuals) / self.rows.len() as u64
    }

    /// Fills `residuals` for the first `count` sampled rows. They are near enough to the true ones to rank predictors.
    #[inline(always)]
    fn sample_residuals(&mut self, target: usize, predictor: Predictor, recalled: &[u32], count: usize) {
        let values = self.values[target];
        let [a, b] = predictor.inputs.map(|input| self.values[usize::from(input)]);
        let rows = || self.rows[..count].iter().map(|&row| row as usize);
        let guesses = &mut self.residuals;
        guesses.clear();
        match predictor.guess {
            Guess::Zero => guesses.resize(count, 0),
            Guess::Above => guesses.extend(rows().map(|row| values[row - 1])),
            Guess::Same => guesses.extend(rows().map(|row| a[row])),
            Guess::Below => guesses.extend(rows().map(|row| a[row + 1])),
            Guess::Sum => guesses.extend(rows().map(|row| a[row].wrapping_add(b[row]))),
            Guess::Difference => guesses.extend(rows().map(|row| a[row].wrapping_sub(b[row]))),
            Guess::Successor | Guess::Keyed => {
                guesses.extend(recalled[..count].iter().map(|&row| values.get(row as usize).copied().unwrap_or(0)));
            }
        }
        for (guess, row) in guesses.iter_mut().zip(rows()) {
            *guess = match predictor.residual {
                Residual::Difference => values[row].wrapping_sub(*guess),
                Residual::Choice => std::hint::select_unpredictable(
                    values[row] == *guess,
                    0,
                    values[row] + 2 * i64::from(values[row] >= 0),
                ),
            };
        }
    }
}

/// Whether `predictor` reads `target`, be it through other columns.
fn depends_on(chosen: &[Predictor], predictor: Predictor, target: usize) -> bool {
    let mut is_seen = vec![false; chosen.len()];
    let mut pending = predictor.inputs().to_vec();
    while let Some(input) = pending.pop() {
        if !std::mem::replace(&mut is_seen[usize::from(input)], true) {
            pending.extend(chosen[usize::from(input)].inputs());
        }
    }
    is_seen[target]
}

/// The columns in an order in which each follows those that it reads.
pub(super) fn decoding_order(chosen: &[Predictor]) -> Vec<usize> {
    fn visit(index: usize, chosen: &[Predictor], order: &mut Vec<usize>) {
        if !order.contains(&index) {
            chosen[index].inputs().iter().for_each(|&input| visit(input.into(), chosen, order));
            order.push(index);
        }
    }
    let mut order = Vec::with_capacity(chosen.len());
    (0..chosen.len()).for_each(|index| visit(index, chosen, &mut order));
    order
}
