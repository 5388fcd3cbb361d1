//! Finds where a row and its cells end, 64 bytes at a time.

use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::text_table::format::{BARE_END, MAX_COLUMNS, USUAL_END, is_end_mark};

const CHUNK: usize = 64;
/// Tuning: a quote that stays open for this many bytes is taken for a stray one.
const LONGEST_QUOTED_ROW: usize = 32 << 10;
/// A FASTQ record has this many lines: a name, bases, a plus and qualities.
pub(super) const FASTQ_LINES: usize = 4;

/// A line longer than this may be many rows with another end.
const LONG_LINE: usize = 2048;
/// What lies between the rows of a long SQL statement. Its first byte ends a row.
const BETWEEN_TUPLES: &[u8] = b"),(";

/// What cuts text into rows, and a row into cells.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Syntax {
    Separated(Separators),
    Fastq,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Separators {
    pub(super) cell_end: u8,
    pub(super) row_end: u8,
    pub(super) quote: u8,
    /// Whether either end is part of its cell when it lies between quotes.
    pub(super) is_quoted: bool,
}

/// The byte that ends the rows at the start of `text`, and where the first of them ends. It is a line feed, unless the
/// line is long and has carriage returns or SQL's tuples.
pub(super) fn first_row_end(text: &[u8]) -> Option<(u8, usize)> {
    let near = &text[..text.len().min(LONG_LINE)];
    let end = memchr::memchr(b'\n', near)
        .or_else(|| memchr::memmem::find(near, BETWEEN_TUPLES))
        .or_else(|| memchr::memchr(b'\r', near).filter(|&at| text.get(at + 1) != Some(&b'\n')))
        .or_else(|| memchr::memchr(b'\n', text))?;
    Some((text[end], end + 1))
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
            Self::Separated(by) if !by.is_quoted => read_separated::<false>(block, start, by, cuts),
            Self::Separated(by) => read_separated::<true>(block, start, by, cuts),
            Self::Fastq => read_fastq(block, start, cuts),
        }
    }

    /// The same syntax with the other view of quotes, if `row` has any.
    pub(super) fn requoted(self, row: &[u8]) -> Option<Self> {
        let Self::Separated(by) = self else { return None };
        memchr::memchr(by.quote, row).map(|_| Self::Separated(Separators { is_quoted: !by.is_quoted, ..by }))
    }
}

#[inline(always)]
fn read_separated<const IS_QUOTED: bool>(block: &[u8], start: usize, by: Separators, cuts: &mut Cuts) -> Row {
    let Separators { cell_end: separator, row_end, quote, .. } = by;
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
        let mut stops = mask_of(|index| (chunk[index] == row_end) | is_end_mark(chunk[index]));
        if separator == b' ' {
            // Only the first of several spaces cuts, and the others pad the next cell.
            (separators, follows_separator) = (separators & !(separators << 1 | follows_separator), separators >> 63);
        }
        if IS_QUOTED {
            let quoted = running_parity(mask_of(|index| chunk[index] == quote)) ^ quote_is_open;
            quote_is_open = ((quoted as i64) >> 63) as u64;
            separators &= !quoted;
            if stops & quoted != 0 {
                stops = if at - start < LONGEST_QUOTED_ROW {
                    stops & !quoted | mask_of(|index| is_end_mark(chunk[index]))
                } else {
                    return not_a_row(block, start, row_end);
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
            return if chunk[stop] == row_end {
                Row { end: at + stop + 1, cells: count + 1 }
            } else {
                not_a_row(block, start, row_end)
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
                return not_a_row(block, start, b'\n');
            }
            if lines == FASTQ_LINES {
                return Row { end, cells: lines };
            }
        }
        at += CHUNK;
    }
    not_a_row(block, start, b'\n')
}

/// Passes over the line at `start`, but only up to its last end mark. In a tar stream, that is where a file begins.
#[cold]
fn not_a_row(block: &[u8], start: usize, row_end: u8) -> Row {
    let line = &block[start..];
    let line = &line[..memchr::memchr(row_end, line).map_or(line.len(), |at| at + 1)];
    Row { end: start + memchr::memrchr2(USUAL_END, BARE_END, line).map_or(line.len(), |at| at + 1), cells: 0 }
}
