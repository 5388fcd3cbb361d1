//! Writes a bundle: plans each stream, codes together those that go through the lanes, and then lays them all out.

use super::format::{CHOICE_BITS, LANES_SHIFT, LAST_IN_LANES, Mode, max_riders};
use super::plan::{ByteStream, StreamPlan, Thresholds, lane_count};
use super::stripes;
use crate::backend::Backend;
use crate::bits::{BitWriter, put_sized, put_varint};
use crate::error::Result;
use crate::model::table::Table;
use crate::range_coder::lanes::{Context, LaneEncoder, LaneModel};

#[derive(Default)]
pub(crate) struct BundleEncoder {
    coder: LaneEncoder,
    /// The `Mode::Previous` streams, one after another, each dealt into stripes.
    dealt: Vec<u8>,
}

/// A stream that goes through the lanes, ready to be coded.
struct LaneRun<'a> {
    /// In the order in which they are coded.
    symbols: &'a [u8],
    tables: Vec<Table>,
    choices: [u8; 16],
    context: Context<'a>,
}

impl BundleEncoder {
    /// Appends the bundle. It does not hold the streams' lengths, so the decoder must be told them.
    pub(crate) fn encode(
        &mut self,
        backend: Backend,
        streams: &[ByteStream],
        thresholds: Thresholds,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let choose = |number| StreamPlan::choose(backend, &streams[number], before(streams, number), thresholds);
        let mut plans: Vec<_> = (0..streams.len()).map(choose).collect();
        let lanes = lane_count(streams, &plans, thresholds);

        let mut runs = prepare_runs(backend, lanes, streams, &mut plans, &mut self.dealt);
        let riders = take_riders(lanes, &mut runs);
        let modelled = runs.iter().map(|run| (run.symbols, run.model()));
        let (head, words) = self.coder.encode(backend, lanes, modelled, riders)?;

        let mut runs_written = 0;
        for (stream, plan) in streams.iter().zip(&plans).filter(|(stream, _)| !stream.symbols.is_empty()) {
            if !plan.mode.is_in_lanes() {
                write_without_lanes(stream, plan, out);
                continue;
            }
            let opening = plan.mode as u8 | if runs_written + 1 == runs.len() { LAST_IN_LANES } else { 0 };
            if runs_written == 0 {
                // The first run carries the lane coder's output for all of them.
                out.push(opening | (lanes.ilog2() as u8) << LANES_SHIFT);
                put_varint(out, (head.len() + words.len()) as u64);
                out.extend_from_slice(&head);
                out.extend_from_slice(words);
            } else {
                out.push(opening);
            }
            write_tables(plan, &runs[runs_written].tables, out);
            runs_written += 1;
        }
        Ok(())
    }
}

impl LaneRun<'_> {
    fn model(&self) -> LaneModel<'_> {
        LaneModel { tables: &self.tables, choices: self.choices, context: self.context }
    }
}

/// The symbols of the stream before stream `number`. The first has none before it, and never uses the answer.
fn before<'a>(streams: &[ByteStream<'a>], number: usize) -> &'a [u8] {
    streams[number.saturating_sub(1)].symbols
}

/// Makes a run of each stream that goes through the lanes: deals it into `dealt` if it needs that, and fits its tables.
fn prepare_runs<'a>(
    backend: Backend,
    lanes: usize,
    streams: &[ByteStream<'a>],
    plans: &mut [StreamPlan],
    dealt: &'a mut Vec<u8>,
) -> Vec<LaneRun<'a>> {
    let striped = streams.iter().zip(&*plans).filter(|(_, plan)| plan.mode == Mode::Previous);
    let striped_len = striped.map(|(stream, _)| stream.symbols.len()).sum();
    dealt.resize(dealt.len().max(striped_len), 0);
    let mut room = &mut dealt[..];

    let mut runs = Vec::new();
    for (number, plan) in plans.iter_mut().enumerate().filter(|(_, plan)| plan.mode.is_in_lanes()) {
        let symbols = streams[number].symbols;
        let (symbols, context) = match plan.mode {
            Mode::Beside => (symbols, Context::Beside(before(streams, number))),
            Mode::Previous => {
                let rows = room.split_off_mut(..symbols.len()).unwrap_or_default();
                stripes::deal(backend, lanes, symbols, rows);
                count_stripe_edges(lanes, rows, plan);
                (&*rows, Context::Previous)
            }
            _ => (symbols, Context::None),
        };
        let tables = plan.counts.iter().map(Table::fit).collect();
        runs.push(LaneRun { symbols, tables, choices: plan.choices, context });
    }
    runs
}

/// The plan counted each symbol in the context of the byte before it. Dealing gives other contexts to the first row
/// and to the symbols after the last whole row, so this counts them there too, or their tables might lack them.
fn count_stripe_edges(lanes: usize, rows: &[u8], plan: &mut StreamPlan) {
    let leftovers = rows.len() - rows.len() % lanes..rows.len();
    for at in (0..lanes).chain(leftovers) {
        let context = at.checked_sub(lanes).map_or(0, |above| rows[above]);
        let table = plan.choices[usize::from(context >> 4)];
        plan.counts[usize::from(table)][usize::from(rows[at])] += 1;
    }
}

/// Takes the riders off the end of the last run.
fn take_riders<'a>(lanes: usize, runs: &mut [LaneRun<'a>]) -> &'a [u8] {
    let Some(last) = runs.last_mut() else { return &[] };
    let (coded, riders) = last.symbols.split_at(last.symbols.len().saturating_sub(max_riders(lanes)));
    last.symbols = coded;
    riders
}

/// Writes the whole of a raw, constant or adaptive stream.
fn write_without_lanes(stream: &ByteStream, plan: &StreamPlan, out: &mut Vec<u8>) {
    out.push(plan.mode as u8);
    match plan.mode {
        Mode::Constant => out.push(stream.symbols[0]),
        Mode::Adaptive => put_sized(out, &plan.coded),
        _ => out.extend_from_slice(stream.symbols),
    }
}

fn write_tables(plan: &StreamPlan, tables: &[Table], out: &mut Vec<u8>) {
    let mut bits = BitWriter::new(out);
    if plan.mode != Mode::Table {
        plan.choices[1..].iter().for_each(|&choice| bits.put(choice.into(), CHOICE_BITS));
    }
    tables.iter().for_each(|table| table.write(&mut bits));
    bits.finish();
}
