//! Writes one table: reads its columns, plans their predictors, and codes their residuals.

use super::bins::BinEncoder;
use super::column::Column;
use super::grid::Grid;
use super::layout::Layout;
use super::plan::{Planner, Search, decoding_order};
use super::reader::ColumnReader;
use super::streams::{Content, StreamWriter};
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::recipe::MAX_LEVEL;
use crate::method::text_table::format::{BATCH, ColumnKind, ENTRY_WEIGHT, TEMPLATE_WEIGHT};
use crate::method::text_table::predictor::{Guess, Prediction, Predictor, Residual};

/// Tuning: the slots of a table's predictors may weigh this much for each of its bytes, and this much besides.
const SLOT_WEIGHT_A_BYTE: usize = 1;
const FREE_SLOT_WEIGHT: usize = 32 << 10;

#[derive(Default)]
pub(super) struct TableWriter {
    reader: ColumnReader,
    residuals: Vec<i64>,
    bins: BinEncoder,
}

impl TableWriter {
    /// Appends the table in `grid`. Its columns are cut further only up to `most_cells`.
    pub(super) fn write(
        &mut self,
        block: &[u8],
        grid: &Grid,
        layout: Layout,
        most_cells: usize,
        streams: &mut StreamWriter,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let backend = streams.recipe.backend;
        let len = grid.end - grid.column(block, 0).starts[0] as usize;
        let (columns, values) = self.reader.read(block, grid, layout, most_cells.min(len), streams)?;
        streams.is_allowed &= streams.allowance.take_cells(grid.rows, columns.len()).is_ok();

        let search = if streams.recipe.level == MAX_LEVEL { Search::THOROUGH } else { Search::QUICK };
        let mut predictors = backend.run(
            #[inline(always)]
            || Planner::new(columns, values, grid.rows, search).plan(),
        );
        limit_slots(&mut predictors, SLOT_WEIGHT_A_BYTE * len + FREE_SLOT_WEIGHT);
        prefer_dictionaries(columns, &mut predictors, values);
        let order = decoding_order(&predictors);

        out.push((columns.len() - 1) as u8);
        put_varint(out, grid.rows as u64);
        streams.write_sized(Content::Text, &mut describe_gaps(grid), out)?;
        let mut words: Vec<_> = order.iter().map(|&index| &columns[index].words.text[..]).collect::<Vec<_>>().concat();
        streams.write_sized(Content::Text, &mut words, out)?;
        for &index in &order {
            let (column, predictor) = (&mut columns[index], predictors[index]);
            let column_values = |index: usize| &values[index * grid.rows..][..grid.rows];
            self.residuals.clear();
            if !column.is_blank() {
                let inputs = predictor.inputs.map(|input| column_values(input.into()));
                backend.run(
                    #[inline(always)]
                    || find_residuals(column, predictor, inputs, column_values(index), &mut self.residuals),
                );
            }
            out.extend([index as u8, column.kind as u8, column.ending]);
            write_cells(column, self.residuals.len(), streams, out)?;
            if column.kind != ColumnKind::Delimited {
                // The payload names a column by its turn in the order.
                let turn = |input: u8| order.iter().position(|&index| index == usize::from(input)).unwrap_or(0) as u8;
                Predictor { inputs: predictor.inputs.map(turn), ..predictor }.write(out);
                streams.take_weight(predictor.weight());
                backend.run(
                    #[inline(always)]
                    || self.bins.encode(&self.residuals, out),
                );
                streams.write(Content::Symbols, &mut self.bins.symbols, out)?;
                put_sized(out, &self.bins.extra_bits);
            }
        }
        Ok(())
    }
}

/// Gives the predictors fewer slots until they weigh at most `most_weight`.
fn limit_slots(predictors: &mut [Predictor], most_weight: usize) {
    while predictors.iter().map(Predictor::weight).sum::<usize>() > most_weight {
        predictors.iter_mut().for_each(|predictor| predictor.slot_bits = predictor.slot_bits.saturating_sub(1).max(1));
    }
}

/// Sends numbers as a dictionary wherever no prediction does arithmetic on them.
fn prefer_dictionaries(columns: &mut [Column], predictors: &mut [Predictor], values: &mut [i64]) {
    let mut is_computed = vec![false; columns.len()];
    for (index, predictor) in predictors.iter().enumerate() {
        let is_sum = !predictor.guess.has_slots() && !predictor.inputs().is_empty();
        is_computed[index] |= is_sum || predictor.residual == Residual::Difference && predictor.guess != Guess::Zero;
        predictor.inputs().iter().for_each(|&input| is_computed[usize::from(input)] |= is_sum);
    }
    let rows = values.len() / columns.len();
    for ((column, values), is_computed) in columns.iter_mut().zip(values.chunks_mut(rows)).zip(is_computed) {
        if !is_computed {
            column.prefer_dictionary(values);
        }
    }
}

fn describe_gaps(grid: &Grid) -> Vec<u8> {
    let (mut bytes, mut last_row) = (Vec::new(), 0);
    for gap in &grid.gaps {
        put_varint(&mut bytes, (gap.before_row - last_row) as u64);
        put_varint(&mut bytes, gap.bytes.len() as u64);
        last_row = gap.before_row;
    }
    bytes
}

/// Fills `residuals`, which must be empty, with one for each row that has a number.
#[inline(always)]
fn find_residuals(
    column: &Column,
    predictor: Predictor,
    inputs: [&[i64]; 2],
    values: &[i64],
    residuals: &mut Vec<i64>,
) {
    let mut prediction = Prediction::new(predictor);
    let lacks_numbers = column.lacks_numbers();
    for (first, values) in (0..).step_by(BATCH).zip(values.chunks(BATCH)) {
        let start = residuals.len();
        residuals.extend_from_slice(values);
        let batch = &mut residuals[start..];
        let has_others =
            lacks_numbers && column.row_forms[first..][..values.len()].iter().fold(0, |any, &form| any | form) != 0;
        let flags = has_others.then(|| std::array::from_fn::<_, BATCH, _>(|row| column.has_number(first + row)));
        prediction.encode(inputs.map(|input| &input[first..]), flags.as_ref().map(|flags| &flags[..]), batch);
        if let Some(flags) = flags {
            let mut kept = 0;
            for row in 0..batch.len() {
                batch[kept] = batch[row];
                kept += usize::from(flags[row]);
            }
            residuals.truncate(start + kept);
        }
    }
}

/// Writes what a column has besides its values, of which there are `numbers`.
fn write_cells(column: &mut Column, numbers: usize, streams: &mut StreamWriter, out: &mut Vec<u8>) -> Result<()> {
    streams.take_weight(column.words.count * ENTRY_WEIGHT);
    match column.kind {
        ColumnKind::Dictionary => put_varint(out, column.words.count as u64),
        ColumnKind::Numbers => {
            streams.take_weight(column.words.count * TEMPLATE_WEIGHT);
            out.push((column.words.count - 1) as u8);
            out.extend(&column.optional_digits);
            streams.write(Content::Symbols, &mut column.row_forms, out)?;
            put_varint(out, numbers as u64);
        }
        ColumnKind::Delimited | ColumnKind::Counted => out.append(&mut column.coded_text),
    }
    Ok(())
}
