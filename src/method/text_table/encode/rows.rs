//! Finds where a row and its cells end, 64 bytes at a time.

use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::text_table::format::{BARE_END, MAX_COLUMNS, USUAL_END, is_end_mark};

const CHUNK: usize = 64;
/// Tuning: a quote that stays open for this many bytes is taken for a stray one.
const LONGEST_QUOTED_ROW: usize = 32 << 10;
/// A FASTQ record has this many lines: a name, bases, a plus and qualities.
pub(super) const FASTQ_LINES: usize = 4;

/// What cuts a row into cells.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Syntax {
    /// With `is_quoted`, a separator or line break between double quotes is part of its cell.
    Separated {
        separator: u8,
        is_quoted: bool,
    },
    Fastq,
}

/// Where each separator of a row ends. The last chunk's may go past those that are wanted.
pub(super) type Cuts = [u32; MAX_COLUMNS + CHUNK];

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) end: usize,
    /// Zero if it cannot be a row: it has no line break, or it has a byte that no cell may hold.
    pub(super) cells: usize,
}

impl Syntax {
    /// Reads the row at `start`, and notes its first `MAX_COLUMNS` separators in `cuts`.
    #[inline(always)]
    pub(super) fn read_row(self, block: &[u8], start: usize, cuts: &mut Cuts) -> Row {
        match self {
            Self::Separated { separator, is_quoted: false } => read_separated::<false>(block, start, separator, cuts),
            Self::Separated { separator, is_quoted: true } => read_separated::<true>(block, start, separator, cuts),
            Self::Fastq => read_fastq(block, start, cuts),
        }
    }

    /// The same separator with the other view of quotes.
    pub(super) fn requoted(self) -> Option<Self> {
        let Self::Separated { separator, is_quoted } = self else { return None };
        Some(Self::Separated { separator, is_quoted: !is_quoted })
    }
}

#[inline(always)]
fn read_separated<const IS_QUOTED: bool>(block: &[u8], start: usize, separator: u8, cuts: &mut Cuts) -> Row {
    let mut count = 0;
    // All ones if the chunk starts between quotes.
    let mut quote_is_open = 0;
    // Whether the chunk starts a row or follows a separator.
    let mut follows_separator = 1;
    let mut at = start;
    loop {
        // The zeros past the end of the block are end marks, which stop the loop.
        let chunk = padded::<CHUNK>(block, at);
        let mut separators = mask_of(|index| chunk[index] == separator);
        let mut stops = mask_of(|index| (chunk[index] == b'\n') | is_end_mark(chunk[index]));
        if separator == b' ' {
            // Only the first of several spaces cuts, and the others pad the next cell.
            (separators, follows_separator) = (separators & !(separators << 1 | follows_separator), separators >> 63);
        }
        if IS_QUOTED {
            let quoted = running_parity(mask_of(|index| chunk[index] == b'"')) ^ quote_is_open;
            quote_is_open = ((quoted as i64) >> 63) as u64;
            separators &= !quoted;
            if stops & quoted != 0 {
                stops = if at - start < LONGEST_QUOTED_ROW {
                    stops & !quoted | mask_of(|index| is_end_mark(chunk[index]))
                } else {
                    return not_a_row(block, start);
                };
            }
        }
        separators &= stops.wrapping_sub(1) & !stops;
        if let Some(room) = cuts.get_mut(count..).and_then(<[u32]>::first_chunk_mut) {
            note_cuts(separators, at as u32 + 1, room);
        }
        count += separators.count_ones() as usize;
        if stops != 0 {
            let stop = stops.trailing_zeros() as usize % CHUNK;
            return if chunk[stop] == b'\n' {
                Row { end: at + stop + 1, cells: count + 1 }
            } else {
                not_a_row(block, start)
            };
        }
        at += CHUNK;
    }
}

/// Writes `base` plus the index of each set bit. Working in eights spares most of the mispredicted branches.
#[inline(always)]
fn note_cuts(mut bits: u64, base: u32, room: &mut [u32; CHUNK]) {
    for eight in room.as_chunks_mut::<8>().0 {
        for cut in eight {
            *cut = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            return;
        }
    }
}

/// Each bit is the parity of the bits up to it.
#[inline(always)]
fn running_parity(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}

#[inline(always)]
fn read_fastq(block: &[u8], start: usize, cuts: &mut Cuts) -> Row {
    let mut lines = 0;
    let mut at = start;
    while block.get(start) == Some(&b'@') {
        let chunk = padded::<CHUNK>(block, at);
        let mut stops = mask_of(|index| (chunk[index] == b'\n') | is_end_mark(chunk[index]));
        while stops != 0 {
            let stop = stops.trailing_zeros() as usize % CHUNK;
            let end = at + stop + 1;
            stops &= stops - 1;
            cuts[lines] = end as u32;
            lines += 1;
            if chunk[stop] != b'\n' || lines == 2 && block.get(end) != Some(&b'+') {
                return not_a_row(block, start);
            }
            if lines == FASTQ_LINES {
                return Row { end, cells: lines };
            }
        }
        at += CHUNK;
    }
    not_a_row(block, start)
}

/// Passes over the line at `start`, but only up to its last end mark. In a tar stream, that is where a file begins.
#[cold]
fn not_a_row(block: &[u8], start: usize) -> Row {
    let line = &block[start..];
    let line = &line[..memchr::memchr(b'\n', line).map_or(line.len(), |at| at + 1)];
    Row { end: start + memchr::memrchr2(USUAL_END, BARE_END, line).map_or(line.len(), |at| at + 1), cells: 0 }
}
