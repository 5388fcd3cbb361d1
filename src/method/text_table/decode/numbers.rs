//! The cells of a column of numbers.

use super::cells::{ColumnSpans, Span, prefetch_batch_after};
use super::form::{Digits, LONGEST_NUMBER, Template, WRITE_ROOM};
use super::quick_forms::{PlainForm, ShortForm};
use crate::error::{Error, Result};
use crate::mask::for_each_passing;
use crate::method::text_table::format::{BATCH, LITERAL_FORM};

/// The room in the text for a batch of numbers in a quick form, and for that and a batch of any numbers.
const QUICK_ROOM: usize = BATCH * PlainForm::SLOT;
pub(super) const NUMBERS_ROOM: usize = QUICK_ROOM + BATCH * LONGEST_NUMBER + WRITE_ROOM;

enum Form {
    Literal(Span),
    Number(Template),
}

/// The part of the text in which numbers of any length are written, one after another.
struct LongRoom<'a> {
    bytes: &'a mut [u8],
    /// Where it starts in the text.
    start: usize,
    written: usize,
}

impl LongRoom<'_> {
    #[inline(always)]
    fn write(&mut self, form: &Form, digits: &Digits) -> Span {
        let template = match form {
            Form::Literal(word) => return *word,
            Form::Number(template) => template,
        };
        let at = self.written;
        if let Some(room) = self.bytes[at..].first_chunk_mut() {
            self.written += template.write(digits, room);
        }
        Span::new(self.start + at, self.written - at)
    }
}

pub(super) struct Numbers<'a> {
    forms: Vec<Form>,
    is_number: [bool; 256],
    /// The quick ways to write the first form, where they suit it.
    short_form: Option<ShortForm>,
    plain_form: Option<PlainForm>,
    /// Each row's form, or nothing if there is only one.
    row_forms: &'a [u8],
    /// Where its room in the text starts.
    room: usize,
}

impl<'a> Numbers<'a> {
    /// Each form has one of `words`, which lie in `text`, and one of `optional_digits`.
    pub(super) fn new(
        words: &[Span],
        optional_digits: &[u8],
        text: &[u8],
        row_forms: &'a [u8],
        room: usize,
    ) -> Result<Self> {
        if usize::from(row_forms.iter().fold(0, |most, &form| form.max(most))) >= words.len() {
            return Err(Error::corrupt("a cell names a form that does not exist"));
        }
        let forms = words.iter().zip(optional_digits).map(|(&word, &optional)| match optional {
            LITERAL_FORM => Ok(Form::Literal(word)),
            _ => Template::parse(&text[word.range()], optional).map(Form::Number),
        });
        let forms = forms.collect::<Result<Vec<_>>>()?;
        let is_number = std::array::from_fn(|form| matches!(forms.get(form), Some(Form::Number(_))));
        let plain = match &forms[0] {
            Form::Number(template) => template.as_plain(),
            Form::Literal(_) => None,
        };
        let (short_form, plain_form) =
            (plain.as_ref().and_then(ShortForm::new), plain.as_ref().and_then(PlainForm::new));
        Ok(Self { forms, is_number, short_form, plain_form, row_forms, room })
    }

    #[inline(always)]
    fn forms_of(&self, first: usize, rows: usize) -> &'a [u8] {
        self.row_forms.get(first..first + rows).unwrap_or(&[0; BATCH][..rows])
    }

    /// Sets a flag for each row from `first` that has a number. Returns `None` if they all have.
    #[inline(always)]
    pub(super) fn flag_numbers<'f>(&self, first: usize, flags: &'f mut [bool]) -> Option<&'f [bool]> {
        let forms = self.forms_of(first, flags.len());
        prefetch_batch_after(forms);
        if self.is_number[0] && forms.iter().fold(0, |any, &form| any | form) == 0 {
            return None;
        }
        flags.iter_mut().zip(forms).for_each(|(flag, &form)| *flag = self.is_number[usize::from(form)]);
        Some(flags)
    }

    /// Writes the cells of the rows from `first` in the column's room in `text`, and sets their `spans`.
    #[inline(always)]
    pub(super) fn write(&self, first: usize, values: &[i64], text: &mut [u8], mut spans: ColumnSpans) {
        let forms = self.forms_of(first, values.len());
        let (quick_room, long_room) = text[self.room..][..NUMBERS_ROOM].split_at_mut(QUICK_ROOM);
        let mut long_room = LongRoom { bytes: long_room, start: self.room + QUICK_ROOM, written: 0 };
        if self.write_quickly(values, quick_room, &mut spans) {
            let mut digits = Digits::ZERO;
            for_each_passing(
                forms,
                |form| form != 0,
                #[inline(always)]
                |row| {
                    digits.set(values[row]);
                    *spans.at(row) = long_room.write(&self.forms[usize::from(forms[row])], &digits);
                },
            );
            return;
        }
        // Reading digits just after storing them would stall, so a few rows' worth are stored first.
        let mut digits = [Digits::ZERO; 16];
        for start in (0..values.len()).step_by(digits.len()) {
            digits.iter_mut().zip(&values[start..]).for_each(
                #[inline(always)]
                |(digits, &value)| digits.set(value),
            );
            for (row, digits) in (start..values.len()).zip(&digits) {
                *spans.at(row) = long_room.write(&self.forms[usize::from(forms[row])], digits);
            }
        }
    }

    /// Writes every value in the first form, if there is a quick way to. Returns false if there is none.
    #[inline(always)]
    fn write_quickly(&self, values: &[i64], room: &mut [u8], spans: &mut ColumnSpans) -> bool {
        let are_below = |limit: u64| values.iter().fold(true, |all, value| all & (value.unsigned_abs() < limit));
        if let Some(form) = self.short_form.filter(|_| are_below(ShortForm::LIMIT)) {
            let mut lens = [0; BATCH];
            for ((cell, len), &value) in room.as_chunks_mut().0.iter_mut().zip(&mut lens).zip(values) {
                (*cell, *len) = form.write(value);
            }
            for (row, &len) in lens[..values.len()].iter().enumerate() {
                *spans.at(row) = Span::new(self.room + ShortForm::SLOT * row, len as usize);
            }
            return true;
        }
        let Some(form) = self.plain_form.filter(|_| are_below(PlainForm::LIMIT)) else { return false };
        for (row, (slot, &value)) in room.as_chunks_mut().0.iter_mut().zip(values).enumerate() {
            let cell = form.write(value, slot);
            *spans.at(row) = Span::new(self.room + PlainForm::SLOT * row + cell.start, cell.end - cell.start);
        }
        true
    }
}
