//! Reads a bundle.

use super::format::{CHOICE_BITS, LANES_SHIFT, LAST_IN_LANES, Mode, max_riders};
use super::stripes;
use crate::backend::Backend;
use crate::bits::{BitReader, Fields};
use crate::error::{Error, Result};
use crate::method::adaptive::decode_streams;
use crate::model::table::Table;
use crate::model::window::Primer;
use crate::range_coder::lanes::{Context, LaneDecoder, LaneModel, Slots};

#[derive(Default)]
pub(crate) struct BundleDecoder {
    slots: Slots,
    tables: Vec<Table>,
    /// A `Mode::Previous` stream as the lanes decode it, before its stripes are collected.
    dealt: Vec<u8>,
}

impl BundleDecoder {
    /// Takes a bundle off `fields`, and fills each stream.
    pub(crate) fn decode<'a>(
        &mut self,
        backend: Backend,
        fields: &mut Fields,
        streams: impl IntoIterator<Item = (&'a mut [u8], Primer)>,
    ) -> Result<()> {
        let mut coder = None;
        let mut ended = false;
        let mut before = &[][..];
        for (out, primer) in streams {
            if !out.is_empty() {
                let opening = fields.byte()?;
                match Mode::from_byte(opening)? {
                    mode @ (Mode::Raw | Mode::Constant | Mode::Adaptive) if opening != mode as u8 => {
                        return Err(invalid());
                    }
                    Mode::Raw => out.copy_from_slice(fields.bytes(out.len())?),
                    Mode::Constant => out.fill(fields.byte()?),
                    Mode::Adaptive => decode_streams(backend, primer, [fields.sized()?], [out])?,
                    _ => {
                        let coder = match (&mut coder, opening >> LANES_SHIFT) {
                            (None, log @ 0..=7) => coder.insert(open_lanes(1 << log, fields)?),
                            (Some(coder), 0) if !ended => coder,
                            _ => return Err(invalid()),
                        };
                        self.decode_run(backend, fields, opening, coder, before, out)?;
                        ended = opening & LAST_IN_LANES != 0;
                    }
                }
            }
            before = out;
        }
        if coder.is_some() && !ended { Err(invalid()) } else { Ok(()) }
    }

    /// Decodes one stream in lanes into `out`. `before` is the stream that precedes it in the bundle.
    fn decode_run(
        &mut self,
        backend: Backend,
        fields: &mut Fields,
        opening: u8,
        coder: &mut LaneDecoder,
        before: &[u8],
        out: &mut [u8],
    ) -> Result<()> {
        let mode = Mode::from_byte(opening)?;
        let lanes = coder.lanes();
        let choices = backend.run(
            #[inline(always)]
            || self.read_tables(mode, fields),
        )?;
        let (context, rows) = match mode {
            Mode::Beside => (Context::Beside(before.get(..out.len()).ok_or_else(invalid)?), &mut *out),
            Mode::Previous => {
                self.dealt.resize(self.dealt.len().max(out.len()), 0);
                (Context::Previous, &mut self.dealt[..out.len()])
            }
            _ => (Context::None, &mut *out),
        };
        let last = opening & LAST_IN_LANES != 0;
        let (coded, riders) = rows.split_at_mut(rows.len().saturating_sub(if last { max_riders(lanes) } else { 0 }));
        coder.decode(backend, &LaneModel { tables: &self.tables, choices, context }, &mut self.slots, coded)?;
        if last {
            coder.finish(riders)?;
        }
        if mode == Mode::Previous {
            stripes::collect(backend, lanes, &self.dealt[..out.len()], out);
        }
        Ok(())
    }

    /// Reads a run's tables into `self.tables`, and returns the number of the table for each context's high nibble.
    #[inline(always)]
    fn read_tables(&mut self, mode: Mode, fields: &mut Fields) -> Result<[u8; 16]> {
        let mut bits = BitReader::new(fields.0);
        let mut choices = [0; 16];
        if mode != Mode::Table {
            choices[1..].fill_with(|| bits.take(CHOICE_BITS) as u8);
        }
        self.tables.clear();
        for _ in 0..=choices.into_iter().max().unwrap_or(0) {
            self.tables.push(Table::read(&mut bits)?);
        }
        fields.0 = bits.finish()?;
        Ok(choices)
    }
}

/// Takes the lane coder's stream off `fields`.
fn open_lanes<'a>(lanes: usize, fields: &mut Fields<'a>) -> Result<LaneDecoder<'a>> {
    let len = fields.count(usize::MAX)?;
    // The decoder is also given the bytes after its stream, so that its wide loads can run past the end.
    let with_following = fields.0;
    fields.bytes(len)?;
    LaneDecoder::new(lanes, with_following, len)
}

fn invalid() -> Error {
    Error::corrupt("a stream's mode is invalid")
}
