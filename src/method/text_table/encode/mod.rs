//! Codes a block as tables. `grid` finds them, `column` reads their cells, `plan` chooses the predictors, and `bins`
//! and `streams` code what is left. How the encoder cuts and predicts is all tuning.

mod bins;
mod cells;
mod column;
mod cost;
mod dictionary;
mod grid;
mod layout;
mod numbers;
mod plan;
mod probe;
mod reader;
mod rows;
mod split;
mod streams;
mod table;

pub(crate) use probe::find_sample;

use super::format::Allowance;
use crate::error::Result;
use crate::method::bytewise::ByteEncoder;
use crate::method::recipe::{Coding, Id, Recipe, Tables};
use grid::Grid;
use streams::{Content, StreamWriter};
use table::TableWriter;

/// Setting a column up takes as long as LZ takes over several kilobytes. So the fast levels leave a table to LZ unless it
/// has this many bytes for each column.
const SHORTEST_COLUMN: usize = 1024;
/// A sample has only a part of each table, so less is asked of it.
const SHORTEST_COLUMN_ON_TRIAL: usize = 384;

/// There is room for a block of cells of this length, within these bounds on their number.
const USUAL_CELL_LEN: usize = 3;
const FEWEST_CELLS: usize = 256 << 10;
const MOST_CELLS: usize = 4 << 20;
/// What the planner and the dictionary take, except for short blocks.
const SEARCH_MEMORY: usize = 1 << 20;

/// The most cells in one table of a block of `len` bytes. Where cells are shorter, a block takes several tables.
fn most_cells(len: usize) -> usize {
    (len / USUAL_CELL_LEN).clamp(len.min(FEWEST_CELLS), MOST_CELLS)
}

/// The encoder's working memory for a block of `len` bytes, besides that of the methods that code its streams. Each
/// cell has its bounds and its value, and a block's worth is allowed for dictionaries, text and payloads.
pub(crate) fn encoder_memory(len: usize) -> usize {
    (size_of::<u32>() + size_of::<i64>()) * most_cells(len) + len + (8 * len).min(SEARCH_MEMORY)
}

/// What a block came to as tables.
#[derive(Clone, Copy)]
pub(crate) struct Coded {
    pub(crate) coding: Coding,
    /// How many bytes of the payload are free text, on which tables gain little.
    pub(crate) text_len: usize,
}

/// One thread's scratch for encoding.
#[derive(Default)]
pub(crate) struct TableEncoder {
    grid: Grid,
    writer: TableWriter,
    /// The bytes outside all tables.
    rest: Vec<u8>,
    stream_payload: Vec<u8>,
}

impl TableEncoder {
    /// Replaces `out` with the payload. Returns `None` if the block has no table, or none within the format's limits.
    pub(crate) fn encode(
        &mut self,
        bytes: &mut ByteEncoder,
        recipe: Recipe,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<Option<Coded>> {
        let allowance = Allowance::new(block.len());
        let payload = &mut self.stream_payload;
        let mut streams =
            StreamWriter { bytes, recipe, allowance, is_allowed: true, has_sorted: false, text_len: 0, payload };
        let (grid, most_cells) = (&mut self.grid, most_cells(block.len()));
        let shortest_column = match recipe.tables {
            Tables::IfSmaller if recipe.is_hasty() => SHORTEST_COLUMN,
            Tables::OnTrial => SHORTEST_COLUMN_ON_TRIAL,
            _ => 0,
        };
        out.clear();
        self.rest.clear();
        let mut end = 0;
        while let Some(layout) = recipe.backend.run(
            #[inline(always)]
            || grid.read_next(block, end, most_cells, shortest_column),
        )? {
            grid.gaps.iter().for_each(|gap| self.rest.extend_from_slice(&block[gap.bytes.clone()]));
            self.writer.write(block, grid, layout, most_cells, &mut streams, out)?;
            end = grid.end;
            if !streams.is_allowed {
                return Ok(None);
            }
        }
        if end == 0 {
            return Ok(None);
        }
        self.rest.extend_from_slice(&block[end..]);
        let tables_len = out.len();
        streams.write_sized(Content::Text, &mut self.rest, out)?;
        out.rotate_left(tables_len);
        let id = if streams.has_sorted { Id::SortedTable } else { Id::Table };
        let coded = Coded { coding: Coding::new(id, 0), text_len: streams.text_len + out.len() - tables_len };
        Ok((streams.is_allowed && out.len() < block.len()).then_some(coded))
    }
}
