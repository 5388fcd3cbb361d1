//! Decodes a block a piece at a time: first the streams, then batches of sequences.

use super::copy::{Copier, LITERAL_SLACK};
use super::format::{FIRST_HISTORY, HISTORY, MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use super::primers;
use super::unpack::{BATCH, Batch, Unpacker};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::bundle::BundleDecoder;

#[derive(Default)]
pub(crate) struct LzDecoder {
    streams: Vec<u8>,
    lengths: [Vec<u32>; 2],
}

impl LzDecoder {
    pub(crate) fn decode(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        payload: &[u8],
        out: &mut [u8],
    ) -> Result<()> {
        let (mut fields, mut copier) = (Fields(payload), Copier::new(out));
        let mut history = FIRST_HISTORY;
        while copier.room() > 0 {
            self.decode_piece(bundles, backend, &mut fields, &mut history, &mut copier)?;
        }
        fields.finish()
    }

    fn decode_piece(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        fields: &mut Fields,
        history: &mut [u32; HISTORY],
        copier: &mut Copier,
    ) -> Result<()> {
        let sequences = fields.count(MAX_SEQUENCES.min(copier.room() / MIN_MATCH as usize))?;
        let (runs, matches) = (fields.count(sequences)?, fields.count(sequences)?);
        let literals = fields.count(MAX_LITERALS.min(copier.room()))?;
        if sequences + literals == 0 {
            return Err(Error::corrupt("a piece is empty"));
        }
        self.streams.resize(self.streams.len().max(2 * sequences + runs + matches + literals + LITERAL_SLACK), 0);
        let (offsets, rest) = self.streams.split_at_mut(sequences);
        let (tokens, rest) = rest.split_at_mut(sequences);
        let (long_runs, rest) = rest.split_at_mut(runs);
        let (long_matches, literal_bytes) = rest.split_at_mut(matches);
        let streams = [
            (&mut *offsets, primers::OFFSETS),
            (&mut *tokens, primers::TOKENS),
            (&mut *long_runs, primers::LONG_RUNS),
            (&mut *long_matches, primers::LONG_MATCHES),
            (&mut literal_bytes[..literals], primers::LITERALS),
        ];
        bundles.decode(backend, fields, streams)?;
        let mut unpacker = Unpacker::new(fields, [long_runs, long_matches], &mut self.lengths, history)?;
        let (mut batch, mut literals) = (Batch::EMPTY, &literal_bytes[..literals + LITERAL_SLACK]);
        for (offsets, tokens) in offsets.chunks(BATCH).zip(tokens.chunks(BATCH)) {
            backend.run(
                #[inline(always)]
                || unpacker.unpack(backend, offsets, tokens, &mut batch),
            )?;
            backend.run(
                #[inline(always)]
                || copier.copy(&batch, &mut literals),
            )?;
        }
        unpacker.finish()?;
        copier.append(&literals[..literals.len() - LITERAL_SLACK])
    }
}
