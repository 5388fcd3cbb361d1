//! Carries out sequences: the decoder's tight loop. Every length and offset is checked before it is used.
#![allow(unsafe_code)]

use super::unpack::SequenceBatch;
use crate::backend::Backend;
use crate::error::{Error, Result};
use std::hint::cold_path;

/// The quick loop copies this many bytes at a time, so it may write up to this many past the end of a sequence.
const STRIDE: usize = 32;
/// Tuning: a run of up to this many literals is copied by a single store.
const SHORT_RUN: usize = 16;
/// The literals handed to `copy` are followed by this many spare bytes, for the quick loop to read past their end.
pub(super) const LITERAL_SLACK: usize = STRIDE;

pub(super) struct Copier<'a> {
    out: &'a mut [u8],
    written: usize,
    /// How many of the bytes `take_written` has given out.
    taken: usize,
}

impl<'a> Copier<'a> {
    pub(super) fn new(out: &'a mut [u8]) -> Self {
        Self { out, written: 0, taken: 0 }
    }

    pub(super) fn room(&self) -> usize {
        self.out.len() - self.written
    }

    /// Returns the bytes written since it last returned any, if there are at least `least` of them.
    pub(super) fn take_written(&mut self, least: usize) -> Option<&[u8]> {
        let enough = self.written - self.taken >= least;
        enough.then(|| &self.out[std::mem::replace(&mut self.taken, self.written)..self.written])
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.out[self.written..].get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(bytes);
        self.written += bytes.len();
        Ok(())
    }

    /// Carries out the batch, taking its literals off the front of `literals`.
    #[inline(always)]
    pub(super) fn copy(&mut self, backend: Backend, batch: &SequenceBatch, literals: &mut &[u8]) -> Result<()> {
        let sum = |values: &[u32]| values[..batch.len].iter().map(|&value| u64::from(value)).sum::<u64>();
        let (literal_count, match_count) = (sum(&batch.runs), sum(&batch.lengths));
        if literal_count + LITERAL_SLACK as u64 > literals.len() as u64 {
            return Err(Error::corrupt("a sequence has more literals than there are"));
        }
        let spare = (self.room() as u64).checked_sub(literal_count + match_count).ok_or_else(too_long)?;
        if spare >= 2 * STRIDE as u64 {
            // SAFETY: the sums were just checked against the literals and the output, with slack in both.
            unsafe { self.copy_with_slack(backend, batch, literals.as_ptr())? };
        } else {
            self.copy_exactly(batch, literals)?;
        }
        *literals = &literals[literal_count as usize..];
        Ok(())
    }

    /// # Safety
    ///
    /// The batch's literals and `STRIDE` more bytes must be readable at `literals`, and the output must have room for
    /// the batch and `2 * STRIDE` more.
    #[inline(always)]
    unsafe fn copy_with_slack(
        &mut self,
        backend: Backend,
        batch: &SequenceBatch,
        mut literals: *const u8,
    ) -> Result<()> {
        let start = self.out.as_mut_ptr();
        let mut out = start.wrapping_add(self.written);
        for ((&count, &length), &offset) in batch.runs[..batch.len].iter().zip(&batch.lengths).zip(batch.offsets()) {
            let (count, length, offset) = (count as usize, length as usize, offset as usize);
            // SAFETY: the contract gives `literals` and `out` room for the whole batch, and for the stride by which a
            // copy may overrun. The offset is not zero, and is checked against the bytes written before it is used.
            unsafe {
                // Few runs of literals are longer than this, and a narrower store crosses fewer cache lines.
                copy_bytes::<SHORT_RUN>(literals, out);
                if count > SHORT_RUN {
                    cold_path();
                    copy_strides(literals, out, count);
                }
                (literals, out) = (literals.add(count), out.add(count));
                if offset > out.offset_from_unsigned(start) {
                    return Err(too_far());
                }
                if offset >= STRIDE || offset >= length {
                    copy_strides(out.sub(offset), out, length);
                } else {
                    cold_path();
                    repeat(backend, out, offset, length);
                }
                out = out.add(length);
            }
        }
        self.written = out.addr() - start.addr();
        Ok(())
    }

    /// Carries out the batch without writing past it, as the end of the block requires.
    fn copy_exactly(&mut self, batch: &SequenceBatch, mut literals: &[u8]) -> Result<()> {
        for ((&count, &length), &offset) in batch.runs[..batch.len].iter().zip(&batch.lengths).zip(batch.offsets()) {
            self.append(literals.split_off(..count as usize).unwrap_or_default())?;
            let from = self.written.checked_sub(offset as usize).ok_or_else(too_far)?;
            let end = self.written + length as usize;
            while self.written < end {
                let count = (self.written - from).min(end - self.written);
                self.out.copy_within(from..from + count, self.written);
                self.written += count;
            }
        }
        Ok(())
    }
}

/// Reads all `N` bytes before it writes any.
///
/// # Safety
///
/// Both pointers must be valid for `N` bytes.
#[inline(always)]
unsafe fn copy_bytes<const N: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: the contract makes both pointers valid for `N` bytes, and a byte array needs no alignment.
    unsafe { to.cast::<[u8; N]>().write(from.cast::<[u8; N]>().read()) }
}

/// # Safety
///
/// Both pointers must be valid for `len + STRIDE` bytes.
#[inline(always)]
unsafe fn copy_strides(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is 0 or below `len`, so the stride ends within the `len + STRIDE` bytes of the contract.
        unsafe { copy_bytes::<STRIDE>(from.add(done), to.add(done)) };
        done += STRIDE;
        if done >= len {
            break;
        }
    }
}

/// Continues the `period` bytes before `out` for `len` more.
///
/// # Safety
///
/// `period` must be from 1 to `STRIDE - 1`, and the memory valid from `out - period` to `out + len + STRIDE`.
#[inline(always)]
unsafe fn repeat(backend: Backend, out: *mut u8, period: usize, len: usize) {
    /// For each period: which byte of it falls at each index, and the most whole periods in a stride.
    static SHAPES: [([u8; STRIDE], u8); STRIDE] = {
        let (mut shapes, mut cell) = ([([0; STRIDE], 0); STRIDE], STRIDE);
        while cell < STRIDE * STRIDE {
            let (period, index) = (cell / STRIDE, cell % STRIDE);
            shapes[period].0[index] = (index % period) as u8;
            shapes[period].1 = (STRIDE - STRIDE % period) as u8;
            cell += 1;
        }
        shapes
    };
    let (indexes, step) = &SHAPES[period % STRIDE];
    // SAFETY: the contract covers a stride from the period's start, and each store starts below `len`.
    unsafe {
        let bytes = out.sub(period).cast::<[u8; STRIDE]>().read();
        // A stride holds a longer period only once, and what follows it is overwritten.
        let pattern = if period > STRIDE / 2 { bytes } else { shuffled(backend, bytes.as_chunks().0[0], *indexes) };
        let mut done = 0;
        while done < len {
            out.add(done).cast::<[u8; STRIDE]>().write(pattern);
            done += usize::from(*step);
        }
    }
}

/// The bytes at `indexes`, which are all below 16.
#[inline(always)]
fn shuffled(_backend: Backend, bytes: [u8; 16], indexes: [u8; STRIDE]) -> [u8; STRIDE] {
    #[cfg(target_arch = "x86_64")]
    if _backend != Backend::PORTABLE {
        use bytemuck::cast;
        // SAFETY: both vector back ends have AVX2.
        return cast(unsafe { std::arch::x86_64::_mm256_shuffle_epi8(cast([bytes; 2]), cast(indexes)) });
    }
    if indexes[1] == 0 { [bytes[0]; STRIDE] } else { indexes.map(|index| bytes[usize::from(index) % 16]) }
}

#[cold]
fn too_long() -> Error {
    Error::corrupt("the sequences are longer than the block")
}

#[cold]
fn too_far() -> Error {
    Error::corrupt("a match starts before the block")
}
