//! Turns a column's cells into values or text, whichever way suits them. Every constant here is tuning.

use super::cells::{Cells, commonest, put_delimited, usual_ending};
use super::dictionary::Dictionary;
use super::numbers::{Form, NumberReader, Style};
use super::streams::{Content, StreamWriter};
use crate::error::Result;
use crate::method::text_table::format::{ColumnKind, LITERAL_FORM};

/// Numbers with no more distinct values than this are read through a dictionary, and may be sent as one.
const FEW_NUMBERS: usize = 4096;
/// They are sent as one only if each word serves this many rows.
const ROWS_FOR_A_NUMBER: usize = 48;
const MOST_WORDS: usize = 1 << 17;
/// Cells of at least this length are counted rather than delimited, if their lengths are regular.
const COUNTED_FROM: usize = 32;

/// Cells as delimited text.
#[derive(Default)]
pub(super) struct Words {
    pub(super) text: Vec<u8>,
    pub(super) count: usize,
}

impl Words {
    fn new<'a>(words: impl ExactSizeIterator<Item = &'a [u8]>, ending: u8) -> Self {
        let mut all = Self { text: Vec::new(), count: words.len() };
        words.for_each(|word| put_delimited(&mut all.text, word, ending));
        all
    }
}

/// A column that is ready to be predicted and written. Its values are kept elsewhere.
pub(super) struct Column {
    pub(super) kind: ColumnKind,
    pub(super) ending: u8,
    pub(super) words: Words,
    /// For each form, how many digits are optional.
    pub(super) optional_digits: Vec<u8>,
    /// Each row's form, or nothing if there is only one.
    pub(super) row_forms: Vec<u8>,
    /// The coded text of a delimited or counted column.
    pub(super) coded_text: Vec<u8>,
    /// For few distinct numbers: the same column as a dictionary, with each row's word.
    pub(super) as_dictionary: Option<(Words, Vec<u16>)>,
}

impl Column {
    fn new(kind: ColumnKind, ending: u8) -> Self {
        Self {
            kind,
            ending,
            words: Words::default(),
            optional_digits: Vec::new(),
            row_forms: Vec::new(),
            coded_text: Vec::new(),
            as_dictionary: None,
        }
    }

    fn of_numbers(forms: &[Form], row_forms: Vec<u8>, ending: u8) -> Self {
        Self {
            words: Words::new(forms.iter().map(|form| &form.word[..]), ending),
            optional_digits: forms.iter().map(|form| form.optional).collect(),
            row_forms: if forms.len() > 1 { row_forms } else { Vec::new() },
            ..Self::new(ColumnKind::Numbers, ending)
        }
    }

    #[inline(always)]
    pub(super) fn has_number(&self, row: usize) -> bool {
        self.row_forms.get(row).is_none_or(|&form| self.optional_digits[usize::from(form)] != LITERAL_FORM)
    }

    pub(super) fn lacks_numbers(&self) -> bool {
        self.optional_digits.contains(&LITERAL_FORM)
    }

    /// Whether all its values are zero, so that it neither needs a prediction nor gives one.
    pub(super) fn is_blank(&self) -> bool {
        self.kind == ColumnKind::Delimited || self.kind == ColumnKind::Dictionary && self.words.count == 1
    }

    /// Turns a column of few distinct numbers into a dictionary, which is quicker to decode, and rewrites its `values`.
    pub(super) fn prefer_dictionary(&mut self, values: &mut [i64]) {
        if let Some((words, row_words)) = self.as_dictionary.take() {
            values.iter_mut().zip(row_words).for_each(|(value, word)| *value = word.into());
            *self = Self { words, ..Self::new(ColumnKind::Dictionary, self.ending) };
        }
    }
}

#[derive(Default)]
pub(super) struct ColumnBuilder {
    dictionary: Dictionary,
    text: Vec<u8>,
}

impl ColumnBuilder {
    /// Reads `cells` as words or as numbers, and fills `values`. Returns `None` if they are neither.
    #[inline(always)]
    pub(super) fn with_values(&mut self, cells: Cells, sample: &[&[u8]], values: &mut [i64]) -> Option<Column> {
        let ending = usual_ending(sample);
        let style = Style::of(sample);
        let most_words = if style.is_some() { FEW_NUMBERS } else { MOST_WORDS }.min(cells.len() / 2).max(1);
        let Some(first_rows) = self.dictionary.build(cells, most_words, values) else {
            return read_numbers(NumberReader::new(style?, sample, cells.len()), cells, ending, values);
        };
        let words = Words::new(first_rows.iter().map(|&row| cells.get(row as usize)), ending);
        let reader = style.filter(|_| words.count > 2).map(|style| NumberReader::new(style, sample, 4 * words.count));
        let Some((forms, meanings)) = reader.and_then(|reader| read_words(reader, cells, first_rows)) else {
            return Some(Column { words, ..Column::new(ColumnKind::Dictionary, ending) });
        };
        let is_small = words.count * ROWS_FOR_A_NUMBER <= cells.len();
        let as_dictionary = is_small.then(|| (words, values.iter().map(|&word| word as u16).collect()));
        let mut row_forms = Vec::new();
        if forms.len() > 1 {
            row_forms.extend(values.iter().map(|&word| meanings[word as usize].0));
        }
        let mut above = 0;
        for value in values {
            above = meanings[*value as usize].1.unwrap_or(above);
            *value = above;
        }
        Some(Column { as_dictionary, ..Column::of_numbers(&forms, row_forms, ending) })
    }

    /// Codes `cells` as delimited text.
    #[inline(always)]
    pub(super) fn delimited(&mut self, cells: Cells, ending: u8, streams: &mut StreamWriter) -> Result<Column> {
        self.text.clear();
        cells.iter().for_each(
            #[inline(always)]
            |cell| put_delimited(&mut self.text, cell, ending),
        );
        let mut column = Column::new(ColumnKind::Delimited, ending);
        streams.write_sized(Content::Text, &mut self.text, &mut column.coded_text)?;
        streams.text_len += column.coded_text.len();
        Ok(column)
    }

    /// Codes `cells` as counted text, and fills `values` with their lengths.
    #[inline(always)]
    pub(super) fn counted(&mut self, cells: Cells, streams: &mut StreamWriter, values: &mut [i64]) -> Result<Column> {
        self.text.clear();
        for (cell, value) in cells.iter().zip(values) {
            self.text.extend_from_slice(cell);
            *value = cell.len() as i64;
        }
        let mut column = Column::new(ColumnKind::Counted, 0);
        streams.write_sized(Content::Sequence, &mut self.text, &mut column.coded_text).map(|()| column)
    }
}

/// Whether cells like `sample` are long strings of letters with no words in them, as bases and qualities are.
pub(super) fn is_sequence(sample: &[&[u8]]) -> bool {
    let (usual_len, with_that_len) = commonest(sample.iter().map(|cell| cell.len())).unwrap_or_default();
    let has_spaces = || sample.iter().any(|cell| cell.trim_ascii_end().contains(&b' '));
    usual_len >= COUNTED_FROM && 2 * with_that_len > sample.len() && !has_spaces()
}

#[inline(always)]
fn read_numbers(mut reader: NumberReader, cells: Cells, ending: u8, values: &mut [i64]) -> Option<Column> {
    let mut row_forms = vec![0; cells.len()];
    let mut above = 0;
    for (((start, len), value), row_form) in cells.spans().zip(values).zip(&mut row_forms) {
        let (form, number) = reader.read(cells.block, start, len)?;
        above = number.unwrap_or(above);
        (*row_form, *value) = (form, above);
    }
    Some(Column::of_numbers(&reader.forms, row_forms, ending))
}

/// A word's form, and its value unless that form is a literal.
type Meaning = (u8, Option<i64>);

/// The forms of a dictionary's words, and the meaning of each word.
#[inline(always)]
fn read_words(mut reader: NumberReader, cells: Cells, first_rows: &[u32]) -> Option<(Vec<Form>, Vec<Meaning>)> {
    let mut meanings = Vec::with_capacity(first_rows.len());
    for &row in first_rows {
        meanings.push(reader.read(cells.block, cells.starts[row as usize] as usize, cells.get(row as usize).len())?);
    }
    Some((reader.forms, meanings))
}
