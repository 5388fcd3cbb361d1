//! Decodes a block a piece at a time: first the streams, then batches of sequences.

use super::copy::{Copier, LITERAL_SLACK};
use super::format::{MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use super::primers;
use super::unpack::{BATCH, SequenceBatch, SequenceReader};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::bundle::BundleDecoder;
use crate::method::observer::{OBSERVED_STRETCH, Observer};

#[derive(Default)]
pub(crate) struct LzDecoder {
    /// One piece's five streams, end to end.
    streams: Vec<u8>,
    /// The values of the long runs and of the long matches.
    lengths: [Vec<u32>; 2],
}

impl LzDecoder {
    pub(crate) fn decode(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        payload: &[u8],
        out: &mut [u8],
        observe: Observer,
    ) -> Result<()> {
        let mut fields = Fields(payload);
        let mut copier = Copier::new(out);
        let mut batch = SequenceBatch::first();
        while copier.room() > 0 {
            self.decode_piece(bundles, backend, &mut fields, &mut batch, &mut copier, observe)?;
        }
        copier.take_written(0).map(observe);
        fields.finish()
    }

    fn decode_piece(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        fields: &mut Fields,
        batch: &mut SequenceBatch,
        copier: &mut Copier,
        observe: Observer,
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
        let mut reader = backend.run(
            #[inline(always)]
            || SequenceReader::new(fields, [long_runs, long_matches], &mut self.lengths),
        )?;
        let mut literals = &literal_bytes[..literals + LITERAL_SLACK];
        for (offsets, tokens) in offsets.chunks(BATCH).zip(tokens.chunks(BATCH)) {
            backend.run(
                #[inline(always)]
                || reader.unpack(backend, offsets, tokens, batch),
            )?;
            backend.run(
                #[inline(always)]
                || copier.copy(backend, batch, &mut literals),
            )?;
            copier.take_written(OBSERVED_STRETCH).map(&mut *observe);
        }
        reader.finish()?;
        copier.append(&literals[..literals.len() - LITERAL_SLACK])?;
        copier.take_written(OBSERVED_STRETCH).map(observe);
        Ok(())
    }
}
