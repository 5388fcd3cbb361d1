//! Tells from a few lines whether a table starts there, and how its rows are cut. Every constant here is tuning.

use super::rows::{Cuts, FASTQ_LINES, Separators, Syntax, first_row_end};
use crate::method::text_table::format::{BARE_END, MAX_COLUMNS, USUAL_END};

/// How many rows are read, within how many bytes, and how many of them must agree.
const ROWS: usize = 16;
const REACH: usize = 96 << 10;
const AGREEING: usize = 11;
/// In order of preference. A later one wins only by cutting more than twice as many cells, since a comma may be a
/// decimal point and a space may be anything.
const SEPARATORS: [u8; 5] = *b"\t|;, ";
/// Where rows differ in their number of cells, this many leading cells must look alike.
const ALIKE_CELLS: usize = 3;
/// How many leading cells are compared.
const COMPARED_CELLS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Layout {
    pub(super) syntax: Syntax,
    /// How many cells a row is cut into. The last takes all that is left.
    pub(super) columns: usize,
    /// The fewest and the most cells of a row that belongs to the table.
    pub(super) fewest: usize,
    pub(super) most: usize,
    /// A bit for each leading column that holds numbers. It tells apart tables with as many columns.
    numeric: u32,
}

/// What one row looks like under some syntax.
#[derive(Clone, Copy, Default)]
struct Outline {
    cells: usize,
    /// A bit for each leading cell that ends with a digit, before any punctuation.
    numeric: u32,
}

impl Layout {
    /// The layout of the table whose row begins at `start`, if there is one.
    #[inline(always)]
    pub(super) fn detect(block: &[u8], start: usize) -> Option<Self> {
        let text = &block[start..block.len().min(start + REACH)];
        let cuts = &mut [0; _];
        if text.starts_with(b"@") && read_outlines(text, Syntax::Fastq, cuts).0.iter().all(|row| row.cells > 0) {
            return Some(Self::exact(Syntax::Fastq, FASTQ_LINES, 0));
        }
        let (row_end, first_len) = first_row_end(text)?;
        // Binary data is dismissed at its first end mark.
        if memchr::memchr2(USUAL_END, BARE_END, &text[..first_len]).is_some() {
            return None;
        }
        let first_lines = &text[..memchr::memchr_iter(row_end, text).nth(ROWS - AGREEING)?];
        let is_sql = row_end == b')' || first_lines.ends_with(b");") || first_lines.ends_with(b"),");
        let quote = if is_sql { b'\'' } else { b'"' };
        let mut best = None::<Self>;
        // A separator that enough rows have is in one of the first few.
        for separator in SEPARATORS.into_iter().filter(|&separator| memchr::memchr(separator, first_lines).is_some()) {
            if best.is_some() && (separator == b' ' || best.is_some_and(Self::is_tabbed)) {
                break;
            }
            let found =
                Self::with_separators(text, Separators { cell_end: separator, row_end, quote, is_quoted: false }, cuts);
            best = found.filter(|found| best.is_none_or(|best| found.columns > 2 * best.columns)).or(best);
        }
        best.or_else(|| Self::of_lone_numbers(text))
    }

    fn exact(syntax: Syntax, columns: usize, numeric: u32) -> Self {
        Self { syntax, columns: columns.min(MAX_COLUMNS), fewest: columns, most: columns, numeric }
    }

    /// Whether tabs cut it, and not just one that indents each line.
    fn is_tabbed(self) -> bool {
        self.columns > 2 && matches!(self.syntax, Syntax::Separated(Separators { cell_end: b'\t', .. }))
    }

    #[inline(always)]
    fn with_separators(text: &[u8], by: Separators, cuts: &mut Cuts) -> Option<Self> {
        let (separator, mut syntax) = (by.cell_end, Syntax::Separated(by));
        let (mut rows, end) = read_outlines(text, syntax, cuts);
        if let Some(quoted) = syntax.requoted(&text[..end]) {
            let (quoted_rows, _) = read_outlines(text, quoted, cuts);
            if usual_cells(&quoted_rows).1 >= usual_cells(&rows).1 {
                (syntax, rows) = (quoted, quoted_rows);
            }
        }
        let (usual, agreeing) = usual_cells(&rows);
        let with = |cell: usize| rows.iter().filter(|row| row.numeric >> cell & 1 != 0).count();
        let numeric = (0..COMPARED_CELLS).filter(|&cell| with(cell) >= AGREEING).fold(0, |bits, cell| bits | 1 << cell);
        // Source code and prose often have one separator a line, or a few spaces, but seldom a column of numbers.
        let needs_numbers = separator == b' ' || usual < if separator == b'\t' { 3 } else { 4 };
        if agreeing >= AGREEING && usual > 1 && (numeric != 0 || !needs_numbers) {
            return Some(Self::exact(syntax, usual, numeric));
        }
        // Ragged rows and lines of a log begin alike, and then go on for as long as they need.
        let mut counts = rows.map(|row| row.cells);
        counts.sort_unstable();
        let (fewest, many) = (counts[ROWS - AGREEING], counts[ROWS - 3]);
        let is_alike = |&cell: &usize| !(ROWS - AGREEING..AGREEING).contains(&with(cell));
        let alike = (0..fewest.saturating_sub(1).min(COMPARED_CELLS)).take_while(is_alike).count();
        let columns = if separator == b' ' { alike + 1 } else { many.min(MAX_COLUMNS) };
        // Numbers that are lined up with spaces are no log, and where their lines differ, those are of several kinds.
        let is_aligned = separator == b' ' && text.starts_with(b" ");
        (!is_aligned && alike >= ALIKE_CELLS && numeric.trailing_zeros() < alike as u32).then_some(Self {
            syntax,
            columns,
            fewest: ALIKE_CELLS,
            most: usize::MAX,
            numeric,
        })
    }

    /// A table of one column, if the lines are short and mostly digits.
    fn of_lone_numbers(text: &[u8]) -> Option<Self> {
        let is_number = |line: &&[u8]| 2 * line.iter().filter(|byte| byte.is_ascii_digit()).count() >= line.len();
        let lines = text[..text.len().min(ROWS * 32)].split_inclusive(|&byte| byte == b'\n').take(ROWS);
        let syntax = Syntax::Separated(Separators { cell_end: b'\t', row_end: b'\n', quote: b'"', is_quoted: false });
        (lines.filter(is_number).count() >= AGREEING).then(|| Self::exact(syntax, 1, 1))
    }
}

/// Reads the first rows that are not blank, and returns them and their end. Any that are missing have no cells.
#[inline(always)]
fn read_outlines(text: &[u8], syntax: Syntax, cuts: &mut Cuts) -> ([Outline; ROWS], usize) {
    let mut outlines = [Outline::default(); ROWS];
    let mut start = 0;
    for outline in &mut outlines {
        start += text[start..].iter().take(ROWS).take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let row = syntax.read_row(text, start, cuts);
        outline.cells = if looks_like_code(&text[start..row.end]) { 0 } else { row.cells };
        let mut cell_start = start;
        for (cell, &cut) in cuts[..outline.cells.min(COMPARED_CELLS)].iter().enumerate() {
            let end = if cell + 1 == row.cells { row.end } else { cut as usize };
            let last = text[cell_start..end].iter().rev().take(4).find(|byte| byte.is_ascii_alphanumeric());
            outline.numeric |= u32::from(last.is_some_and(u8::is_ascii_digit)) << cell;
            cell_start = end;
        }
        start = row.end;
    }
    (outlines, start)
}

/// Comments, macros and indented code are often as regular as a table, and LZ suits them better. An empty first cell, an
/// indented tuple of SQL or a number sign is none of those.
fn looks_like_code(line: &[u8]) -> bool {
    match line {
        [b'#', next, ..] => !next.is_ascii_digit(),
        [b'\t', b'(', ..] => false,
        [b'\t', ..] => {
            memchr::memchr_iter(b'\t', line.trim_ascii_start()).nth(ALIKE_CELLS).is_none() || line.ends_with(b",\n")
        }
        _ => false,
    }
}

/// The commonest number of cells, and how many rows have it.
fn usual_cells(rows: &[Outline; ROWS]) -> (usize, usize) {
    let with = |cells: usize| rows.iter().filter(|row| row.cells == cells && cells > 0).count();
    rows.iter().map(|row| (row.cells, with(row.cells))).max_by_key(|&(_, count)| count).unwrap_or_default()
}
