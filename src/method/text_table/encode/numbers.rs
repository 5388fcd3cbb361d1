//! Reads cells as numbers. A cell's digits together are its value, and all else about it is its form.
//!
//! So `"-12.50",` and `2024-01-31 08:00` are numbers as much as `7` is. Every constant here is tuning.

use super::cells::commonest;
use crate::bits::padded;
use crate::method::text_table::format::{DIGIT, LITERAL_FORM, MAX_TEMPLATE};

/// The most digits that are sure to fit in a value.
const MOST_DIGITS: usize = 18;
const MOST_FORMS: usize = 256;
/// How many different cells that are no numbers, such as `NA`, a sample of numbers may have.
const MOST_MISSING_MARKS: usize = 3;
/// How many decimals a column's scale may have beyond those of its usual cell.
const MOST_SPARE_DECIMALS: usize = 2;
/// The logarithm of the number of shapes that are remembered.
const SHAPE_BITS: u32 = 7;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Form {
    /// A template, or a literal's whole cell.
    pub(super) word: Vec<u8>,
    /// How many digits are optional, or `LITERAL_FORM`.
    pub(super) optional: u8,
}

/// Where a cell's digits are.
#[derive(Clone, Copy, Default)]
struct Groups {
    /// The start and the length of each run of digits.
    runs: [(u8, u8); MAX_TEMPLATE / 2],
    count: usize,
    is_negative: bool,
}

impl Groups {
    /// Returns `None` if the cell cannot be a number.
    fn of(cell: &[u8]) -> Option<Self> {
        let mut groups = Self::default();
        if cell.len() >= MAX_TEMPLATE {
            return None;
        }
        let mut start = 0;
        for run in cell.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                groups.runs[groups.count] = (start, run.len() as u8);
                groups.count += 1;
            }
            start += run.len() as u8;
        }
        // After a letter, a dash is a hyphen.
        groups.is_negative = match cell[..groups.start(0)] {
            [.., before, b'-'] => !before.is_ascii_alphanumeric(),
            [b'-'] => true,
            _ => false,
        };
        (1..=MOST_DIGITS).contains(&groups.digits()).then_some(groups)
    }

    fn start(&self, run: usize) -> usize {
        self.runs[run].0.into()
    }

    fn len(&self, run: usize) -> usize {
        self.runs[run].1.into()
    }

    fn end(&self, run: usize) -> usize {
        self.start(run) + self.len(run)
    }

    fn digits(&self) -> usize {
        (0..self.count).map(|run| self.len(run)).sum()
    }

    /// How many decimals it has, if it is a plain integer or decimal.
    fn decimals(&self, cell: &[u8]) -> Option<usize> {
        match self.count {
            1 => Some(0),
            2 if matches!(cell[self.end(0)..self.start(1)], [b'.' | b',']) => Some(self.len(1)),
            _ => None,
        }
    }

    #[inline(always)]
    fn has_leading_zero(&self, cell: &[u8]) -> bool {
        (cell[self.start(0)] == b'0') & (self.len(0) > 1)
    }

    /// The text before the sign and the first digit.
    fn prefix<'a>(&self, cell: &'a [u8]) -> &'a [u8] {
        &cell[..self.start(0) - usize::from(self.is_negative)]
    }
}

/// How a column writes its numbers. Knowing it lets cells such as `1`, `1.5` and `1.25` share a form and a scale.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// How many digits the first group is padded to.
    width: usize,
    fewest_decimals: usize,
    /// Values count units of this many decimals.
    scale: usize,
    point: u8,
}

impl Style {
    /// The style of a column, if its `sample` is numbers of one kind, but for missing values and a few strays.
    pub(super) fn of(sample: &[&[u8]]) -> Option<Self> {
        let numbers: Vec<_> = sample.iter().filter_map(|&cell| Some((cell, Groups::of(cell)?))).collect();
        let mut others: Vec<_> = sample.iter().filter(|cell| Groups::of(cell).is_none()).collect();
        others.sort_unstable();
        others.dedup();
        let (_, alike) = commonest(numbers.iter().map(|(cell, groups)| kind_of(cell, groups)))?;
        // Three numbers in four must be of one kind.
        if others.len() > MOST_MISSING_MARKS || 4 * alike < 3 * numbers.len() {
            return None;
        }
        let padded = numbers.iter().filter(|(cell, groups)| groups.has_leading_zero(cell));
        let width = commonest(padded.map(|(_, groups)| groups.len(0))).map_or(1, |(width, _)| width);
        let decimals = || numbers.iter().filter_map(|(cell, groups)| groups.decimals(cell));
        let usual = commonest(decimals()).map_or(0, |(usual, _)| usual);
        // A scale far finer than most cells need would spend bits on their zeros.
        let scale = decimals().filter(|&decimals| decimals <= usual + MOST_SPARE_DECIMALS).max().unwrap_or(0);
        let point = numbers
            .iter()
            .find(|(cell, groups)| groups.decimals(cell) > Some(0))
            .map(|(cell, groups)| cell[groups.end(0)]);
        Some(Self { width, fewest_decimals: decimals().min().unwrap_or(0), scale, point: point.unwrap_or(b'.') })
    }

    /// The form of a cell, and what to multiply its digits by.
    fn form_of(self, cell: &[u8], groups: &Groups) -> (Form, i64) {
        let width = if groups.has_leading_zero(cell) {
            groups.len(0)
        } else if self.width <= groups.len(0) {
            self.width
        } else {
            1
        };
        let mut word = [groups.prefix(cell), &[DIGIT; MOST_DIGITS][..width]].concat();
        let last_end = groups.end(groups.count - 1);
        let fits = |decimals: usize| {
            decimals <= self.scale
                && groups.len(0) + self.scale <= MOST_DIGITS
                && word.len() + 1 + self.scale + cell.len() - last_end <= MAX_TEMPLATE
        };
        let Some(decimals) = groups.decimals(cell).filter(|&decimals| self.scale > 0 && fits(decimals)) else {
            word.extend(cell[groups.end(0)..].iter().map(|&byte| if byte.is_ascii_digit() { DIGIT } else { byte }));
            return (Form { word, optional: 0 }, 1);
        };
        word.push(if decimals > 0 { cell[groups.end(0)] } else { self.point });
        word.extend(&[DIGIT; MOST_DIGITS][..self.scale]);
        word.extend(&cell[last_end..]);
        // A last decimal that is zero must be one that is always written.
        let required = if cell[last_end - 1] == b'0' { decimals } else { decimals.min(self.fewest_decimals) };
        (Form { word, optional: (self.scale - required) as u8 }, 10i64.pow((self.scale - decimals) as u32))
    }
}

/// What cells must share for their values to be comparable: all but the sign, the first digits and any decimals.
fn kind_of(cell: &[u8], groups: &Groups) -> Vec<u8> {
    let tail = if groups.decimals(cell).is_some() { groups.end(groups.count - 1) } else { groups.end(0) };
    let tail = cell[tail..].iter().map(|&byte| if byte.is_ascii_digit() { DIGIT } else { byte });
    // Spaces that pad a number, and the line break that ends a short row, say nothing about its kind.
    groups.prefix(cell).trim_ascii_start().iter().copied().chain([DIGIT]).chain(tail.rev().skip(1)).collect()
}

/// What is known of all the cells that differ only in their digits.
#[derive(Clone, Copy, Default)]
struct Shape {
    /// Such a cell with zeros for its digits.
    outline: [u8; MAX_TEMPLATE],
    groups: Groups,
    /// The form and the factor, by whether the first digit is a padding zero and whether the last is zero.
    forms: [Option<(u8, i64)>; 4],
}

/// Reads the cells of one column.
pub(super) struct NumberReader {
    style: Style,
    pub(super) forms: Vec<Form>,
    shapes: Vec<Shape>,
    /// How many more cells may take the slow way. A column that needs more is no column of numbers.
    slow_cells_left: usize,
}

impl NumberReader {
    /// For a column of `count` cells, of which `sample` are typical. Their commonest form becomes the first.
    pub(super) fn new(style: Style, sample: &[&[u8]], count: usize) -> Self {
        let forms = sample.iter().filter_map(|cell| Some(style.form_of(cell, &Groups::of(cell)?).0));
        let first = commonest(forms.map(|form| (form.word, form.optional)))
            .map(|((word, optional), _)| Form { word, optional });
        let shapes = vec![Shape::default(); 1 << SHAPE_BITS];
        Self { style, forms: first.into_iter().collect(), shapes, slow_cells_left: MOST_FORMS + count / 4 }
    }

    /// The form and the value of the cell at `start`. A literal has no value. Returns `None` to give up on the column.
    #[inline(always)]
    pub(super) fn read(&mut self, block: &[u8], start: usize, len: usize) -> Option<(u8, Option<i64>)> {
        // The eight bytes after a number are read with it.
        let bytes = padded::<{ MAX_TEMPLATE + 8 }>(block, start);
        let outline = outline_of(&bytes, len);
        let shape = &self.shapes[shape_slot(&outline)];
        if shape.outline == outline && len < MAX_TEMPLATE {
            let groups = &shape.groups;
            if groups.count == 0 {
                if let Some((form, _)) = shape.forms[0] {
                    return Some((form, None));
                }
            } else if let Some((form, factor)) = shape.forms[variant(&bytes, groups)] {
                let value = digits_value(&bytes, groups) * factor;
                if value != 0 || factor > 0 {
                    return Some((form, Some(value)));
                }
            }
        }
        self.read_slowly(&block[start..start + len], &bytes, outline)
    }

    #[cold]
    fn read_slowly(
        &mut self,
        cell: &[u8],
        bytes: &[u8; MAX_TEMPLATE + 8],
        outline: [u8; MAX_TEMPLATE],
    ) -> Option<(u8, Option<i64>)> {
        self.slow_cells_left = self.slow_cells_left.checked_sub(1)?;
        // No value stands for a minus before zero.
        let groups = Groups::of(cell).filter(|groups| !groups.is_negative || digits_value(bytes, groups) != 0);
        let Some(groups) = groups else {
            let form = self.number_form(Form { word: cell.to_vec(), optional: LITERAL_FORM })?;
            if cell.len() < MAX_TEMPLATE && !cell.iter().any(u8::is_ascii_digit) {
                self.shapes[shape_slot(&outline)] =
                    Shape { outline, groups: Groups::default(), forms: [Some((form, 0)); 4] };
            }
            return Some((form, None));
        };
        let (form, factor) = self.style.form_of(cell, &groups);
        let (form, factor) = (self.number_form(form)?, if groups.is_negative { -factor } else { factor });
        let shape = &mut self.shapes[shape_slot(&outline)];
        if shape.outline != outline {
            *shape = Shape { outline, groups, forms: [None; 4] };
        }
        shape.forms[variant(bytes, &groups)] = Some((form, factor));
        Some((form, Some(digits_value(bytes, &groups) * factor)))
    }

    fn number_form(&mut self, form: Form) -> Option<u8> {
        let number = self.forms.iter().position(|known| *known == form).unwrap_or_else(|| {
            self.forms.push(form);
            self.forms.len() - 1
        });
        u8::try_from(number).ok()
    }
}

/// The first `len` of `bytes` with `DIGIT` for each digit, and then zeros.
#[inline(always)]
fn outline_of(bytes: &[u8; MAX_TEMPLATE + 8], len: usize) -> [u8; MAX_TEMPLATE] {
    let len = len.min(MAX_TEMPLATE) as u8;
    let mut outline = [0; MAX_TEMPLATE];
    for (index, (mark, &byte)) in outline.iter_mut().zip(bytes).enumerate() {
        let kept = if (index as u8) < len { 0xff } else { 0 };
        *mark = kept & if byte.is_ascii_digit() { DIGIT } else { byte };
    }
    outline
}

#[inline(always)]
fn shape_slot(outline: &[u8; MAX_TEMPLATE]) -> usize {
    let [a, b, c, d] = bytemuck::cast::<_, [u64; 4]>(*outline).map(u64::from_le);
    let folded = a ^ b.rotate_left(13) ^ c.rotate_left(26) ^ d.rotate_left(39);
    (folded.wrapping_mul(0xc2b2_ae3d_27d4_eb4f) >> (64 - SHAPE_BITS)) as usize
}

/// Which of a shape's forms a cell has.
#[inline(always)]
fn variant(bytes: &[u8; MAX_TEMPLATE + 8], groups: &Groups) -> usize {
    2 * usize::from(groups.has_leading_zero(bytes)) + usize::from(bytes[groups.end(groups.count - 1) - 1] == b'0')
}

/// All the digits as one number.
#[inline(always)]
fn digits_value(bytes: &[u8; MAX_TEMPLATE + 8], groups: &Groups) -> i64 {
    const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let mut value = 0;
    for &(start, len) in &groups.runs[..groups.count] {
        let (mut at, end) = (usize::from(start), usize::from(start + len));
        while at < end {
            let count = (end - at).min(8);
            value = value * POWERS[count] + leading_digits(u64::from_le_bytes(padded(bytes, at % MAX_TEMPLATE)), count);
            at += count;
        }
    }
    value as i64
}

/// The number that the first `count` bytes of `word` spell. Each step joins neighbouring parts in all the word at once.
#[inline(always)]
fn leading_digits(word: u64, count: usize) -> u64 {
    let ones = (word << (64 - 8 * count)) & 0x0f0f_0f0f_0f0f_0f0f;
    let twos = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}
