//! A run's model, and the forms in which the kernels look it up.

use super::state::MAX_LANES;
use crate::model::table::{TABLE_TOTAL, Table};
use std::ops::Range;

/// Where each symbol's context byte comes from. Its high nibble picks the table.
#[derive(Clone, Copy)]
pub(crate) enum Context<'a> {
    /// There is one table.
    None,
    /// The context is the byte at the same index in another run, which is at least as long.
    Beside(&'a [u8]),
    /// The context is the lane's previous symbol in this run, or 0 for its first symbol.
    Previous,
}

/// A run's frequency tables, and the rule that picks one of them for each symbol.
#[derive(Clone, Copy)]
pub(crate) struct LaneModel<'a> {
    pub(crate) tables: &'a [Table],
    /// For each context nibble, the index of its table. The first entry must be 0.
    pub(crate) choices: [u8; 16],
    pub(crate) context: Context<'a>,
}

/// The context bytes for a part of a run.
#[derive(Clone, Copy)]
pub(super) enum ContextBytes<'a> {
    /// The bytes themselves, starting with the context of the part's first symbol.
    Given(&'a [u8]),
    /// The run's own symbols, starting at this index. A decoder writes them as it goes, so it cannot borrow them in
    /// advance.
    FromRun(usize),
}

impl<'a> ContextBytes<'a> {
    /// Returns the context bytes, given the symbols of the run so far.
    #[inline(always)]
    pub(super) fn resolve(self, symbols: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Given(bytes) => bytes,
            Self::FromRun(from) => &symbols[from..],
        }
    }

    /// Returns a pointer to the contexts of `part`, for a decoder that writes its symbols at `run`. If `run` is valid
    /// for `part.end` bytes, the result is valid for `part.len()` bytes.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(super) fn start(self, run: *const u8, part: &Range<usize>) -> *const u8 {
        match self {
            Self::Given(bytes) => bytes[..part.len()].as_ptr(),
            Self::FromRun(from) => run.wrapping_add(from.min(part.start)),
        }
    }
}

impl<'a> Context<'a> {
    /// Cuts a run of `len` symbols into parts, each with its contexts. A part is either whole rows or less than one
    /// row. With `Previous`, the first row is a part of its own, because its contexts are all zero.
    pub(super) fn parts(
        self,
        len: usize,
        lanes: usize,
    ) -> impl Iterator<Item = (Range<usize>, Option<ContextBytes<'a>>)> {
        let first = if matches!(self, Self::Previous) { lanes.min(len) } else { 0 };
        let whole = (len - len % lanes).max(first);
        [0..first, first..whole, whole..len].into_iter().filter(|part| !part.is_empty()).map(move |part| {
            let contexts = match self {
                Self::None => None,
                Self::Beside(bytes) => Some(ContextBytes::Given(&bytes[part.start..])),
                Self::Previous if part.start == 0 => Some(ContextBytes::Given(&[0; MAX_LANES])),
                Self::Previous => Some(ContextBytes::FromRun(part.start - lanes)),
            };
            (part, contexts)
        })
    }
}

/// The encoder's look-up table. The entry at `context nibble << 8 | symbol` is `start << 16 | size`.
pub(super) struct Intervals(pub(super) Box<[u32; 16 * 256]>);

impl Default for Intervals {
    fn default() -> Self {
        Self(bytemuck::zeroed_box())
    }
}

impl Intervals {
    pub(super) fn build(&mut self, model: &LaneModel) -> &Self {
        let nibbles = if matches!(model.context, Context::None) { 1 } else { 16 };
        for (entries, choice) in self.0.as_chunks_mut::<256>().0.iter_mut().zip(model.choices).take(nibbles) {
            let mut start = 0;
            for (entry, &size) in entries.iter_mut().zip(&model.tables[usize::from(choice)].sizes) {
                *entry = start << 16 | u32::from(size);
                start += u32::from(size);
            }
        }
        self
    }
}

/// The decoder's reusable memory for slot tables. A slot is one of the 2^12 points of a table's total, and a slot table
/// says which symbol owns each.
#[derive(Default)]
pub(crate) struct Slots(Vec<u32>);

impl Slots {
    pub(super) fn of<'a>(&'a mut self, model: &'a LaneModel<'a>) -> LazySlots<'a> {
        LazySlots { model, entries: &mut self.0, filled: false }
    }
}

/// Slot tables, filled only if a kernel asks for them.
pub(super) struct LazySlots<'a> {
    pub(super) model: &'a LaneModel<'a>,
    entries: &'a mut Vec<u32>,
    filled: bool,
}

impl LazySlots<'_> {
    /// Returns the slot tables, having checked that every nibble picks a table that exists. The entry at `table << 12 |
    /// slot` is `(size - 1) << 20 | start << 8 | symbol`.
    #[inline(always)]
    pub(super) fn entries(&mut self) -> &[u32] {
        const STRIDE: usize = 16;
        let tables = self.model.tables;
        assert!(
            self.model.choices[0] == 0 && self.model.choices.iter().all(|&table| usize::from(table) < tables.len())
        );
        if !std::mem::replace(&mut self.filled, true) {
            self.entries.resize(self.entries.len().max(tables.len() * TABLE_TOTAL + STRIDE), 0);
            for (number, table) in tables.iter().enumerate() {
                for (symbol, start, size) in table.intervals() {
                    // Filling whole strides is faster than filling exact lengths. The next symbol overwrites the
                    // excess.
                    let slots = &mut self.entries[number * TABLE_TOTAL + start as usize..];
                    let entry = (size - 1) << 20 | start << 8 | u32::from(symbol);
                    slots.as_chunks_mut().0[..(size as usize).div_ceil(STRIDE)].fill([entry; STRIDE]);
                }
            }
        }
        self.entries
    }
}
