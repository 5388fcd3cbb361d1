//! Writes a bundle.

use super::plan::{Budget, Plan};
use super::{LANES_SHIFT, LAST_IN_LANES, Mode, stripes};
use crate::backend::Backend;
use crate::bits::{BitWriter, put_sized, put_varint};
use crate::error::Result;
use crate::model::table::Table;
use crate::model::window::Primer;
use crate::range_coder::lanes::{Context, LaneEncoder, MAX_LANES, Model, VECTOR_LANES};

/// A stream to code, and the contexts worth trying for it.
#[derive(Clone, Copy)]
pub(crate) struct Stream<'a> {
    pub(crate) symbols: &'a [u8],
    pub(crate) primer: Primer,
    /// Only if the stream before is as long.
    pub(crate) try_beside: bool,
    pub(crate) try_previous: bool,
}

impl<'a> Stream<'a> {
    pub(crate) fn plain(symbols: &'a [u8], primer: Primer) -> Self {
        Self { symbols, primer, try_beside: false, try_previous: false }
    }
}

#[derive(Default)]
pub(crate) struct BundleEncoder {
    coder: LaneEncoder,
    dealt: Vec<u8>,
}

/// A stream that goes through the lanes.
struct Run<'a> {
    number: usize,
    symbols: &'a [u8],
    tables: Vec<Table>,
}

impl BundleEncoder {
    /// Appends the bundle. The decoder must be told the streams' lengths.
    pub(crate) fn encode(
        &mut self,
        backend: Backend,
        streams: &[Stream],
        budget: Budget,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let before = |number: usize| streams[number.saturating_sub(1)].symbols;
        let mut plans: Vec<_> =
            (0..streams.len()).map(|n| Plan::choose(backend, &streams[n], before(n), budget)).collect();
        let lanes = lane_count(streams, &plans);
        let mut runs = prepare_runs(backend, lanes, streams, &mut plans, &mut self.dealt);
        let riders = runs.last_mut().map_or(&[][..], |last| {
            last.symbols.split_off(last.symbols.len().saturating_sub(2 * lanes)..).unwrap_or_default()
        });
        let modelled = runs.iter().map(|run| {
            let context = match plans[run.number].mode {
                Mode::Beside => Context::Beside(before(run.number)),
                Mode::Previous => Context::Previous,
                _ => Context::None,
            };
            (run.symbols, Model { tables: &run.tables, choices: plans[run.number].choices, context })
        });
        let mut coded = Some(self.coder.encode(backend, lanes, modelled, riders)?);
        for (number, (stream, plan)) in
            streams.iter().zip(&plans).enumerate().filter(|(_, (s, _))| !s.symbols.is_empty())
        {
            let Some(run) = runs.iter().position(|run| run.number == number) else {
                out.push(plan.mode as u8);
                match plan.mode {
                    Mode::Constant => out.push(stream.symbols[0]),
                    Mode::Adaptive => put_sized(out, &plan.coded),
                    _ => out.extend_from_slice(stream.symbols),
                }
                continue;
            };
            let opening = plan.mode as u8 | if run + 1 == runs.len() { LAST_IN_LANES } else { 0 };
            if let Some((head, words)) = coded.take() {
                out.push(opening | (lanes.ilog2() as u8) << LANES_SHIFT);
                put_varint(out, (head.len() + words.len()) as u64);
                out.extend_from_slice(&head);
                out.extend_from_slice(words);
            } else {
                out.push(opening);
            }
            write_tables(plan, &runs[run].tables, out);
        }
        Ok(())
    }
}

/// Each lane costs a byte or two, so few bytes get few lanes, unless so many symbols would be slow without vectors.
fn lane_count(streams: &[Stream], plans: &[Plan]) -> usize {
    let in_lanes = || streams.iter().zip(plans).filter(|(_, plan)| !plan.counts.is_empty());
    let size: usize = in_lanes().map(|(_, plan)| plan.size).sum();
    let symbols: usize = in_lanes().map(|(stream, _)| stream.symbols.len()).sum();
    match size {
        // The sparser the symbols, the less the riders give back.
        24_000.. if size * 20 > symbols * 9 => MAX_LANES,
        _ if size >= 8000 || symbols >= 40_000 => MAX_LANES / 2,
        2500.. => VECTOR_LANES,
        1000.. => 4,
        _ => 1,
    }
}

/// Deals the streams that need it into `dealt`, and fits the tables.
fn prepare_runs<'a>(
    backend: Backend,
    lanes: usize,
    streams: &[Stream<'a>],
    plans: &mut [Plan],
    dealt: &'a mut Vec<u8>,
) -> Vec<Run<'a>> {
    let striped = streams.iter().zip(&*plans).filter(|(_, plan)| plan.mode == Mode::Previous);
    dealt.resize(dealt.len().max(striped.map(|(stream, _)| stream.symbols.len()).sum()), 0);
    let mut room = &mut dealt[..];
    let in_lanes = streams.iter().zip(plans).enumerate().filter(|(_, (_, plan))| !plan.counts.is_empty());
    let runs = in_lanes.map(|(number, (stream, plan))| {
        let mut symbols = stream.symbols;
        if plan.mode == Mode::Previous {
            let rows = room.split_off_mut(..symbols.len()).unwrap_or_default();
            stripes::deal(backend, lanes, symbols, rows);
            symbols = rows;
            // The first row and the leftovers have other contexts than those that were counted.
            for at in (0..lanes).chain(symbols.len() - symbols.len() % lanes..symbols.len()) {
                let context = at.checked_sub(lanes).map_or(0, |above| symbols[above]);
                plan.counts[usize::from(plan.choices[usize::from(context >> 4)])][usize::from(symbols[at])] += 1;
            }
        }
        Run { number, symbols, tables: plan.counts.iter().map(Table::fit).collect() }
    });
    runs.collect()
}

fn write_tables(plan: &Plan, tables: &[Table], out: &mut Vec<u8>) {
    let mut bits = BitWriter::new(out);
    if plan.mode != Mode::Table {
        plan.choices[1..].iter().for_each(|&choice| bits.put(choice.into(), 4));
    }
    tables.iter().for_each(|table| table.write(&mut bits));
    bits.finish();
}
