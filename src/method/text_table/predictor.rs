//! Predicts a column's values, in the same way for the encoder and the decoder.

use super::format::ENTRY_WEIGHT;
use crate::bits::Fields;
use crate::error::{Error, Result};
use std::hint::select_unpredictable as select;

/// Format: the most slots that a predictor may have, as a logarithm.
pub(super) const MAX_SLOT_BITS: u8 = 16;
/// Format: the odd numbers that spread two keys over the slots.
const KEY_FACTORS: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xc2b2_ae3d_27d4_eb4f];
/// Format: set in a predictor's first byte for `Residual::Choice`.
const CHOICE_FLAG: u8 = 8;

/// What a value is expected to be. `a` and `b` are the values of other columns.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Guess {
    Zero,
    /// The value in the row above.
    Above,
    /// The value that last followed the one in the row above.
    Successor,
    /// `a`.
    Same,
    /// `a` of the row below, as where one range ends just before the next begins.
    Below,
    /// `a + b`.
    Sum,
    /// `a - b`.
    Difference,
    /// The value that went with `a` and `b` last time. For one key, both are the same column.
    Keyed,
}

impl Guess {
    const ALL: [Self; 8] =
        [Self::Zero, Self::Above, Self::Successor, Self::Same, Self::Below, Self::Sum, Self::Difference, Self::Keyed];

    /// How many other columns it reads.
    pub(super) fn inputs(self) -> usize {
        match self {
            Self::Zero | Self::Above | Self::Successor => 0,
            Self::Same | Self::Below => 1,
            Self::Sum | Self::Difference | Self::Keyed => 2,
        }
    }

    pub(super) fn has_slots(self) -> bool {
        matches!(self, Self::Successor | Self::Keyed)
    }
}

/// How a value is sent, given the guess.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Residual {
    /// The value less the guess.
    Difference,
    /// 0 for the guess, 1 for the next word not yet used, or else the value, moved clear of those two.
    Choice,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Predictor {
    pub(super) guess: Guess,
    pub(super) residual: Residual,
    /// The columns that give `a` and `b`.
    pub(super) inputs: [u8; 2],
    pub(super) slot_bits: u8,
}

impl Predictor {
    /// Sends each value as it is.
    pub(super) const NONE: Self = Self::new(Guess::Zero, Residual::Difference, [0; 2]);

    pub(super) const fn new(guess: Guess, residual: Residual, inputs: [u8; 2]) -> Self {
        Self { guess, residual, inputs, slot_bits: 0 }
    }

    pub(super) fn inputs(&self) -> &[u8] {
        &self.inputs[..self.guess.inputs()]
    }

    fn slots(&self) -> usize {
        usize::from(self.guess.has_slots()) << self.slot_bits
    }

    /// What its slots count for in the block's allowance.
    pub(super) fn weight(&self) -> usize {
        ENTRY_WEIGHT * self.slots()
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.guess as u8 | if self.residual == Residual::Choice { CHOICE_FLAG } else { 0 });
        out.extend(self.inputs());
        out.extend(self.guess.has_slots().then_some(self.slot_bits));
    }

    /// Reads the predictor of a column that comes after `earlier` others.
    pub(super) fn read(fields: &mut Fields, earlier: usize) -> Result<Self> {
        let invalid = || Error::corrupt("a column's predictor is invalid");
        let byte = fields.byte()?;
        let guess = *Guess::ALL.get(usize::from(byte & !CHOICE_FLAG)).ok_or_else(invalid)?;
        let residual = if byte & CHOICE_FLAG == 0 { Residual::Difference } else { Residual::Choice };
        let mut predictor = Self::new(guess, residual, [0; 2]);
        predictor.inputs[..guess.inputs()].copy_from_slice(fields.bytes(guess.inputs())?);
        if guess.has_slots() {
            predictor.slot_bits =
                Some(fields.byte()?).filter(|bits| (1..=MAX_SLOT_BITS).contains(bits)).ok_or_else(invalid)?;
        }
        predictor.inputs().iter().all(|&input| usize::from(input) < earlier).then_some(predictor).ok_or_else(invalid)
    }
}

#[inline(always)]
pub(super) fn slot_of(a: i64, b: i64, slot_bits: u8) -> usize {
    let mixed =
        (a as u64).wrapping_mul(KEY_FACTORS[0]).wrapping_add((a.wrapping_sub(b) as u64).wrapping_mul(KEY_FACTORS[1]));
    (mixed >> (64 - slot_bits)) as usize
}

/// A predictor at work on one column.
pub(super) struct Prediction {
    pub(super) predictor: Predictor,
    above: i64,
    /// The number of the next word not yet used.
    fresh: i64,
    slots: Vec<i64>,
}

impl Prediction {
    pub(super) fn new(predictor: Predictor) -> Self {
        Self { predictor, above: 0, fresh: 0, slots: vec![0; predictor.slots()] }
    }

    /// Replaces a batch's values with their residuals. A row that has no number must hold the value above it.
    #[inline(always)]
    pub(super) fn encode(&mut self, inputs: [&[i64]; 2], has_number: Option<&[bool]>, batch: &mut [i64]) {
        let mut fresh = self.fresh;
        match self.predictor.residual {
            Residual::Difference => {
                self.run(inputs, batch, |_, item, guess, _| std::mem::replace(item, item.wrapping_sub(guess)))
            }
            Residual::Choice => self.run(inputs, batch, |row, item, guess, _| {
                let value = *item;
                *item = select(value == fresh, 1, select(value == guess, 0, value + 2 * i64::from(value >= 0)));
                fresh += i64::from(value == fresh && has_number.is_none_or(|flags| flags[row]));
                value
            }),
        }
        self.fresh = fresh;
    }

    /// Replaces a batch's residuals with their values. A row that has no number must hold zero.
    #[inline(always)]
    pub(super) fn decode(&mut self, inputs: [&[i64]; 2], has_number: Option<&[bool]>, batch: &mut [i64]) {
        match has_number {
            None => self.decode_where(inputs, |_| true, batch),
            Some(flags) => self.decode_where(inputs, |row| flags[row], batch),
        }
    }

    #[inline(always)]
    fn decode_where(&mut self, inputs: [&[i64]; 2], has_number: impl Fn(usize) -> bool, batch: &mut [i64]) {
        let mut fresh = self.fresh;
        match self.predictor.residual {
            Residual::Difference => self.run(inputs, batch, |row, item, guess, above| {
                *item = select(has_number(row), item.wrapping_add(guess), above);
                *item
            }),
            Residual::Choice => self.run(inputs, batch, |row, item, guess, above| {
                let residual = *item;
                let unguessed = select(residual == 1, fresh, residual - 2 * i64::from(residual > 0));
                fresh += i64::from(residual == 1);
                *item = select(has_number(row), select(residual == 0, guess, unguessed), above);
                *item
            }),
        }
        self.fresh = fresh;
    }

    /// Calls `settle` with each row's number, its item, the guess and the value above. It returns the row's value.
    #[inline(always)]
    fn run(
        &mut self,
        [a, b]: [&[i64]; 2],
        batch: &mut [i64],
        mut settle: impl FnMut(usize, &mut i64, i64, i64) -> i64,
    ) {
        let (a, b) = (&a[..batch.len()], &b[..batch.len()]);
        let slot_bits = self.predictor.slot_bits;
        let slots = &mut self.slots[..];
        let mut above = self.above;
        // Each arm is a loop of its own, so that the simple ones become vector code.
        macro_rules! each_row {
            ($row:ident => @slot $slot:expr) => {
                for ($row, item) in batch.iter_mut().enumerate() {
                    let slot = &mut slots[$slot];
                    above = settle($row, item, *slot, above);
                    *slot = above;
                }
            };
            ($row:ident => $guess:expr) => {
                for ($row, item) in batch.iter_mut().enumerate() {
                    above = settle($row, item, $guess, above);
                }
            };
        }
        match self.predictor.guess {
            Guess::Zero => each_row!(row => 0),
            Guess::Above => each_row!(row => above),
            Guess::Successor => each_row!(row => @slot slot_of(above, above, slot_bits)),
            Guess::Same => each_row!(row => a[row]),
            Guess::Below => each_row!(row => a[(row + 1).min(a.len() - 1)]),
            Guess::Sum => each_row!(row => a[row].wrapping_add(b[row])),
            Guess::Difference => each_row!(row => a[row].wrapping_sub(b[row])),
            Guess::Keyed => each_row!(row => @slot slot_of(a[row], b[row], slot_bits)),
        }
        self.above = above;
    }
}
