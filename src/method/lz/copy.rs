//! Carries out sequences: the decoder's tight loop. Every length and offset is checked before it is used.
#![allow(unsafe_code)]

use super::unpack::Batch;
use crate::error::{Error, Result};
use std::hint::cold_path;

/// The quick loop copies this many bytes at a time, and so up to this many too many.
const STRIDE: usize = 32;
/// The literals handed to `copy` end with this many bytes that are not theirs.
pub(super) const LITERAL_SLACK: usize = STRIDE;

pub(super) struct Copier<'a> {
    out: &'a mut [u8],
    position: usize,
}

impl<'a> Copier<'a> {
    pub(super) fn new(out: &'a mut [u8]) -> Self {
        Self { out, position: 0 }
    }

    pub(super) fn room(&self) -> usize {
        self.out.len() - self.position
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.out[self.position..].get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(bytes);
        self.position += bytes.len();
        Ok(())
    }

    /// Carries out the batch, taking its literals off the front of `literals`.
    #[inline(always)]
    pub(super) fn copy(&mut self, batch: &Batch, literals: &mut &[u8]) -> Result<()> {
        let sum = |values: &[u32]| values[..batch.len].iter().map(|&value| u64::from(value)).sum::<u64>();
        let (literal_count, match_count) = (sum(&batch.runs), sum(&batch.lengths));
        if literal_count + LITERAL_SLACK as u64 > literals.len() as u64 {
            return Err(Error::corrupt("a sequence has more literals than there are"));
        }
        let spare = (self.room() as u64).checked_sub(literal_count + match_count).ok_or_else(too_long)?;
        if spare >= 2 * STRIDE as u64 {
            // SAFETY: the sums were just checked against the literals and the output, with slack in both.
            unsafe { self.copy_with_slack(batch, literals.as_ptr())? };
        } else {
            self.copy_exactly(batch, literals)?;
        }
        *literals = &literals[literal_count as usize..];
        Ok(())
    }

    #[inline(always)]
    unsafe fn copy_with_slack(&mut self, batch: &Batch, mut literals: *const u8) -> Result<()> {
        let start = self.out.as_mut_ptr();
        let mut out = start.wrapping_add(self.position);
        for ((&count, &length), &offset) in batch.runs[..batch.len].iter().zip(&batch.lengths).zip(&batch.offsets) {
            let (count, length, offset) = (count as usize, length as usize, offset as usize);
            // SAFETY: the caller vouches for room after `out` and `literals`. The offset is checked against the bytes
            // written before it is used.
            unsafe {
                copy_strides(literals, out, count);
                (literals, out) = (literals.add(count), out.add(count));
                if offset > out.offset_from_unsigned(start) {
                    return Err(too_far());
                }
                if offset >= STRIDE || offset >= length {
                    copy_strides(out.sub(offset), out, length);
                } else {
                    cold_path();
                    repeat(out, offset, length);
                }
                out = out.add(length);
            }
        }
        self.position = out.addr() - start.addr();
        Ok(())
    }

    /// For the end of the block, where nothing may be written beyond a sequence.
    fn copy_exactly(&mut self, batch: &Batch, mut literals: &[u8]) -> Result<()> {
        for ((&count, &length), &offset) in batch.runs[..batch.len].iter().zip(&batch.lengths).zip(&batch.offsets) {
            self.append(literals.split_off(..count as usize).unwrap_or_default())?;
            let from = self.position.checked_sub(offset as usize).ok_or_else(too_far)?;
            let end = self.position + length as usize;
            while self.position < end {
                let count = (self.position - from).min(end - self.position);
                self.out.copy_within(from..from + count, self.position);
                self.position += count;
            }
        }
        Ok(())
    }
}

/// Needs `STRIDE` bytes of slack after both ranges.
#[inline(always)]
unsafe fn copy_strides(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is 0 or below `len`.
        unsafe { to.add(done).cast::<[u8; STRIDE]>().write(from.add(done).cast::<[u8; STRIDE]>().read()) };
        done += STRIDE;
        if done >= len {
            break;
        }
    }
}

/// Continues the `period` bytes before `out`, fewer than `STRIDE`, for `len` more. Needs `STRIDE` bytes of slack.
#[inline(always)]
unsafe fn repeat(out: *mut u8, period: usize, len: usize) {
    /// For each period: which byte of it falls at each place, and the most whole periods in a stride.
    static SHAPES: [([u8; STRIDE], u8); STRIDE] = {
        let (mut shapes, mut cell) = ([([0; STRIDE], 0); STRIDE], STRIDE);
        while cell < STRIDE * STRIDE {
            let (period, place) = (cell / STRIDE, cell % STRIDE);
            shapes[period].0[place] = (place % period) as u8;
            shapes[period].1 = (STRIDE - STRIDE % period) as u8;
            cell += 1;
        }
        shapes
    };
    let (places, step) = &SHAPES[period % STRIDE];
    // SAFETY: each place is below `period`, and each store starts below `len`.
    unsafe {
        let from = out.sub(period);
        let pattern = if period == 1 { [*from; STRIDE] } else { places.map(|place| *from.add(place.into())) };
        let mut done = 0;
        while done < len {
            out.add(done).cast::<[u8; STRIDE]>().write(pattern);
            done += usize::from(*step);
        }
    }
}

#[cold]
fn too_long() -> Error {
    Error::corrupt("the sequences are longer than the block")
}

#[cold]
fn too_far() -> Error {
    Error::corrupt("a match starts before the block")
}
