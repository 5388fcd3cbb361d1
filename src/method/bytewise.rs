//! The methods that take a block as plain bytes, with their filters. A table's streams go through them too.

use super::adaptive;
use super::bundle::{BundleDecoder, BundleEncoder};
use super::bwt::{BwtDecoder, BwtEncoder};
use super::filter::{self, Filter, FilterChoice};
use super::lz::{self, LzDecoder, LzEncoder};
use super::observer::Observer;
use super::recipe::{ByteMethod, Coding, Id, Recipe};
use super::static_tables::{self, Subject};
use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::platform::Buffer;

/// One thread's scratch for encoding.
#[derive(Default)]
pub(super) struct ByteEncoder {
    filtered: Buffer,
    bundles: BundleEncoder,
    lz: LzEncoder,
    bwt: BwtEncoder,
}

impl ByteEncoder {
    /// Replaces `out` with the block's payload under the recipe's method and the best filter. The payload is shorter
    /// than the block, unless the answer is `Coding::STORED`.
    pub(super) fn encode(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        out.clear();
        if block.len() > 1 && block[1..] == block[..block.len() - 1] {
            out.push(block[0]);
            return Ok(Coding::new(Id::Constant, 0));
        }
        let FilterChoice { filter, in_doubt, .. } = filter::choose(block, recipe.purpose());
        let coding = self.encode_filtered(recipe, filter, block, out)?;
        if !in_doubt {
            return Ok(coding);
        }
        // The filter may not have helped, so the block is coded without it too. The filtered copy is freed first, to
        // keep the second payload within `Recipe::scratch`.
        self.filtered = Buffer::default();
        let mut plain = Vec::new();
        let plain_coding = self.encode_filtered(recipe, Filter::None, block, &mut plain)?;
        if plain.len() > out.len() {
            return Ok(coding);
        }
        *out = plain;
        Ok(plain_coding)
    }

    /// As `encode`, but by the static method with no filter.
    pub(super) fn encode_in_lanes(
        &mut self,
        backend: Backend,
        subject: Subject,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<Coding> {
        out.clear();
        static_tables::encode(&mut self.bundles, backend, subject, block, out)?;
        Ok(if out.len() < block.len() { Coding::new(Id::Static, 0) } else { Coding::STORED })
    }

    /// Frees the filtered copy of the last block.
    pub(super) fn free_filtered(&mut self) {
        self.filtered = Buffer::default();
    }

    /// Frees the memory that parsing takes.
    pub(super) fn free_parser(&mut self) {
        self.lz = LzEncoder::default();
    }

    /// Frees the memory that sorting takes.
    pub(super) fn free_sorter(&mut self) {
        self.bwt = BwtEncoder::default();
    }

    /// Codes `block` into `out`, which must be empty.
    fn encode_filtered(&mut self, recipe: Recipe, filter: Filter, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        let Recipe { method, level, block_size, backend, .. } = recipe;
        let mut block = block;
        if filter != Filter::None {
            self.filtered.reset(block.len())?;
            filter.apply(backend, block, &mut self.filtered);
            block = &self.filtered;
        }
        let mut id = match method {
            ByteMethod::Static => {
                static_tables::encode(&mut self.bundles, backend, Subject::Block, block, out)?;
                Id::Static
            }
            ByteMethod::Adaptive => {
                adaptive::encode(backend, block, out);
                Id::Adaptive
            }
            ByteMethod::Lz => {
                self.lz.encode(&mut self.bundles, lz::Settings { backend, level, block_size, filter }, block, out)?;
                Id::Lz
            }
            ByteMethod::Bwt => {
                self.bwt.encode(backend, level, block, out)?;
                Id::Bwt
            }
        };
        // Where bytes are independent, as in sequence data, matches are chance and cost more than they save.
        if matches!(id, Id::Lz | Id::Bwt) && static_tables::may_beat(block, out.len()) {
            let matched_len = out.len();
            static_tables::encode(&mut self.bundles, backend, Subject::Block, block, out)?;
            if out.len() - matched_len < matched_len {
                out.drain(..matched_len);
                id = Id::Static;
            } else {
                out.truncate(matched_len);
            }
        }
        Ok(if out.len() < block.len() { Coding::new(id, filter.id()) } else { Coding::STORED })
    }
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(super) struct ByteDecoder {
    planes: Buffer,
    methods: MethodDecoders,
}

#[derive(Default)]
struct MethodDecoders {
    bundles: BundleDecoder,
    lz: LzDecoder,
    bwt: BwtDecoder,
}

impl ByteDecoder {
    /// Decodes `payload` to fill `out`, and on success has shown all of it to `observe`. A damaged payload gives an
    /// error or wrong bytes, never a panic.
    pub(super) fn decode(
        &mut self,
        backend: Backend,
        coding: Coding,
        payload: &[u8],
        out: &mut [u8],
        observe: Observer,
    ) -> Result<()> {
        let (id, filter) = (coding.id()?, coding.filter()?);
        if filter == Filter::None {
            return self.methods.decode(backend, id, payload, out, observe);
        }
        let decode = |filtered: &mut [u8]| self.methods.decode(backend, id, payload, filtered, &mut |_| {});
        filter.undo(backend, decode, out, &mut self.planes, observe)
    }
}

impl MethodDecoders {
    fn decode(&mut self, backend: Backend, id: Id, payload: &[u8], out: &mut [u8], observe: Observer) -> Result<()> {
        match (id, payload) {
            (Id::Static, _) => return static_tables::decode(&mut self.bundles, backend, payload, out, observe),
            (Id::Lz, _) => return self.lz.decode(&mut self.bundles, backend, payload, out, observe),
            (Id::Stored, _) if payload.len() == out.len() => out.copy_from_slice(payload),
            (Id::Constant, &[byte]) => out.fill(byte),
            (Id::Stored | Id::Constant, _) => return Err(Error::corrupt("the payload is not of its method's length")),
            (Id::Table | Id::SortedTable, _) => {
                return Err(Error::corrupt("a table is filtered, or lies within another"));
            }
            (Id::Adaptive, _) => adaptive::decode(backend, payload, out)?,
            (Id::Bwt, _) => self.bwt.decode(backend, payload, out)?,
        }
        observe(out);
        Ok(())
    }
}
