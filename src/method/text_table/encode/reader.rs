//! Reads a grid's cells into columns, and cuts those further that have parts.

use super::cells::{Cells, usual_ending};
use super::column::{Column, ColumnBuilder, is_sequence};
use super::grid::Grid;
use super::layout::Layout;
use super::rows::Syntax;
use super::split::plan_cuts;
use super::streams::StreamWriter;
use crate::backend::Backend;
use crate::error::Result;
use crate::method::text_table::format::MAX_COLUMNS;
use crate::platform::Buffer;

#[derive(Default)]
pub(super) struct ColumnReader {
    builder: ColumnBuilder,
    columns: Vec<Column>,
    /// A value for each row, column after column.
    values: Buffer<i64>,
    /// How many more columns there is room for, beyond one for each that the grid has.
    spare_columns: usize,
    /// Lists of cell bounds that are not in use, kept for their memory.
    idle_bounds: Vec<Vec<u32>>,
}

impl ColumnReader {
    /// Returns the columns and their values. Columns are cut further only up to `most_cells`.
    pub(super) fn read(
        &mut self,
        block: &[u8],
        grid: &Grid,
        layout: Layout,
        most_cells: usize,
        streams: &mut StreamWriter,
    ) -> Result<(&mut [Column], &mut [i64])> {
        self.spare_columns = (most_cells / grid.rows).min(MAX_COLUMNS).saturating_sub(layout.columns);
        self.values.reset((layout.columns + self.spare_columns) * grid.rows)?;
        self.columns.clear();
        for index in 0..layout.columns {
            let cells = grid.column(block, index);
            // In a FASTQ record, the second and fourth lines are bases and qualities.
            if layout.syntax == Syntax::Fastq && index % 2 == 1 {
                self.add_text(cells, true, streams)?;
            } else if !self.add_values(cells, streams.recipe.backend) {
                self.add_parts(cells, streams)?;
            }
        }
        let len = self.columns.len() * grid.rows;
        Ok((&mut self.columns, &mut self.values[..len]))
    }

    /// Adds a column of words or of numbers. Returns false if `cells` are neither.
    fn add_values(&mut self, cells: Cells, backend: Backend) -> bool {
        let values = &mut self.values[self.columns.len() * cells.len()..][..cells.len()];
        let column = backend.run(
            #[inline(always)]
            || self.builder.with_values(cells, &cells.sample(), values),
        );
        column.map(|column| self.columns.push(column)).is_some()
    }

    /// Adds a column for each part that the cells have, or else one of text.
    fn add_parts(&mut self, cells: Cells, streams: &mut StreamWriter) -> Result<()> {
        let backend = streams.recipe.backend;
        let sample = cells.sample();
        let mut cuts = plan_cuts(&sample, is_sequence(&sample));
        cuts.truncate(self.spare_columns);
        if cuts.is_empty() {
            return self.add_text(cells, is_sequence(&sample), streams);
        }
        self.spare_columns -= cuts.len();
        let [mut starts, mut ends] = [(); 2].map(|()| self.idle_bounds.pop().unwrap_or_default());
        cells.starts.clone_into(&mut starts);
        for cut in cuts.into_iter().map(Some).chain([None]) {
            match cut {
                Some(cut) => backend.run(
                    #[inline(always)]
                    || cut.apply(Cells { starts: &starts, ..cells }, &mut ends),
                ),
                None => cells.ends.clone_into(&mut ends),
            }
            let part = Cells { starts: &starts, ends: &ends, ..cells };
            if !self.add_values(part, backend) {
                self.add_text(part, is_sequence(&part.sample()), streams)?;
            }
            std::mem::swap(&mut starts, &mut ends);
        }
        self.idle_bounds.extend([starts, ends]);
        Ok(())
    }

    /// Adds a column of text. A sequence is counted, and its separators become a second column.
    fn add_text(&mut self, cells: Cells, is_sequence: bool, streams: &mut StreamWriter) -> Result<()> {
        let backend = streams.recipe.backend;
        let ending = usual_ending(&cells.sample());
        let values = &mut self.values[self.columns.len() * cells.len()..][..cells.len()];
        if !is_sequence || self.spare_columns == 0 {
            values.fill(0);
            let column = backend.run(
                #[inline(always)]
                || self.builder.delimited(cells, ending, streams),
            )?;
            self.columns.push(column);
            return Ok(());
        }
        self.spare_columns -= 1;
        let mut text_ends = self.idle_bounds.pop().unwrap_or_default();
        text_ends.clear();
        text_ends.extend(cells.iter().zip(cells.ends).map(|(cell, end)| end - ending_len(cell, ending)));
        let column = backend.run(
            #[inline(always)]
            || self.builder.counted(Cells { ends: &text_ends, ..cells }, streams, values),
        )?;
        self.columns.push(column);
        let endings = Cells { starts: &text_ends, ..cells };
        if !self.add_values(endings, backend) {
            self.add_text(endings, false, streams)?;
        }
        self.idle_bounds.push(text_ends);
        Ok(())
    }
}

#[inline(always)]
fn ending_len(cell: &[u8], ending: u8) -> u32 {
    if cell.ends_with(b"\r\n") { 2 } else { u32::from(cell.last() == Some(&ending)) }
}
