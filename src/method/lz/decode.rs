//! Decodes a block a piece at a time: first the streams, then batches of sequences.

use super::copy::{Copier, LITERAL_SLACK};
use super::format::{FIRST_REPEATS, MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use super::primers;
use super::unpack::{BATCH, Batch, Unpacker, widen_lengths};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::bundle::BundleDecoder;

#[derive(Default)]
pub(crate) struct LzDecoder {
    streams: Vec<u8>,
    lengths: Vec<u32>,
}

impl LzDecoder {
    pub(crate) fn decode(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        payload: &[u8],
        out: &mut [u8],
    ) -> Result<()> {
        let (mut fields, mut copier) = (Fields(payload), Copier::new(out, FIRST_REPEATS));
        while copier.room() > 0 {
            self.decode_piece(bundles, backend, &mut fields, &mut copier)?;
        }
        fields.finish()
    }

    fn decode_piece(
        &mut self,
        bundles: &mut BundleDecoder,
        backend: Backend,
        fields: &mut Fields,
        copier: &mut Copier,
    ) -> Result<()> {
        let sequences = fields.count(MAX_SEQUENCES.min(copier.room() / MIN_MATCH as usize))?;
        let lengths = fields.count(2 * sequences)?;
        let literals = fields.count(MAX_LITERALS.min(copier.room()))?;
        if sequences + literals == 0 {
            return Err(Error::corrupt("a piece is empty"));
        }
        self.streams.resize(self.streams.len().max(2 * sequences + lengths + literals + LITERAL_SLACK), 0);
        let (offsets, rest) = self.streams.split_at_mut(sequences);
        let (tokens, rest) = rest.split_at_mut(sequences);
        let (length_bytes, literal_bytes) = rest.split_at_mut(lengths);
        let streams = [
            (&mut *offsets, primers::OFFSETS),
            (&mut *tokens, primers::TOKENS),
            (&mut *length_bytes, primers::LENGTHS),
            (&mut literal_bytes[..literals], primers::LITERALS),
        ];
        bundles.decode(backend, fields, streams)?;
        widen_lengths(length_bytes, fields.sized()?, &mut self.lengths)?;
        let mut unpacker = Unpacker::new(&self.lengths, fields.sized()?);
        let (mut batch, mut literals) = (Batch::EMPTY, &literal_bytes[..literals + LITERAL_SLACK]);
        for (offsets, tokens) in offsets.chunks(BATCH).zip(tokens.chunks(BATCH)) {
            unpacker.unpack(backend, offsets, tokens, &mut batch)?;
            backend.run(
                #[inline(always)]
                || copier.copy(&batch, &mut literals),
            )?;
        }
        unpacker.finish()?;
        copier.append(&literals[..literals.len() - LITERAL_SLACK])
    }
}
