//! One block to bytes and back.

mod adaptive;
mod bundle;
mod bwt;
mod contest;
mod filter;
mod lz;
mod recipe;
mod segments;

pub use recipe::Method;
pub(crate) use recipe::{Coding, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Recipe};

use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::platform::Buffer;
use bundle::{BundleDecoder, BundleEncoder};
use bwt::{BwtDecoder, BwtEncoder};
use filter::{Filter, Purpose};
use lz::{LzDecoder, LzEncoder};
use recipe::Id;

/// One thread's scratch for encoding.
#[derive(Default)]
pub(crate) struct BlockEncoder {
    filtered: Buffer,
    bundles: BundleEncoder,
    lz: LzEncoder,
    bwt: BwtEncoder,
}

impl BlockEncoder {
    /// As `encode`, but with no contest between sorting and LZ.
    fn encode_by_method(&mut self, recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        out.clear();
        if block.len() > 1 && block[1..] == block[..block.len() - 1] {
            out.push(block[0]);
            return Ok(Coding::new(Id::Constant, 0));
        }
        let Recipe { method, level, backend, .. } = recipe;
        let purpose = match method {
            Method::Static | Method::Adaptive => Purpose::Order0,
            Method::Lz => Purpose::Lz,
            Method::Bwt => Purpose::Bwt,
        };
        let (filter, mut block) = (filter::choose(block, purpose), block);
        if filter != Filter::None {
            self.filtered.reset(block.len())?;
            filter.apply(backend, block, &mut self.filtered);
            block = &self.filtered;
        }
        let mut id = method.id();
        match method {
            Method::Static => segments::encode(&mut self.bundles, backend, block, out)?,
            Method::Adaptive => adaptive::encode(backend, block, out),
            Method::Lz => self.lz.encode(&mut self.bundles, recipe, filter != Filter::None, block, out)?,
            Method::Bwt => self.bwt.encode(backend, level, block, out)?,
        }
        // Where bytes are independent, as in sequence data, matches are chance and cost more than they save.
        if matches!(method, Method::Lz | Method::Bwt) && segments::may_beat(block, out.len()) {
            let matched = out.len();
            segments::encode(&mut self.bundles, backend, block, out)?;
            if out.len() - matched < matched {
                out.drain(..matched);
                id = Id::Static;
            } else {
                out.truncate(matched);
            }
        }
        Ok(if out.len() < block.len() { Coding::new(id, filter.id()) } else { Coding::STORED })
    }
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    filtered: Buffer,
    bundles: BundleDecoder,
    lz: LzDecoder,
    bwt: BwtDecoder,
}

impl BlockDecoder {
    /// Fills exactly `out`. Safe on any payload.
    pub(crate) fn decode(&mut self, backend: Backend, coding: Coding, payload: &[u8], out: &mut [u8]) -> Result<()> {
        let (id, filter) = (coding.id()?, coding.filter()?);
        match (id, payload) {
            (Id::Stored, _) if payload.len() == out.len() => out.copy_from_slice(payload),
            (Id::Constant, &[byte]) => out.fill(byte),
            (Id::Stored | Id::Constant, _) => return Err(Error::corrupt("the payload is not of its method's length")),
            (Id::Static, _) => segments::decode(&mut self.bundles, backend, payload, out)?,
            (Id::Adaptive, _) => adaptive::decode(backend, payload, out)?,
            (Id::Lz, _) => self.lz.decode(&mut self.bundles, backend, payload, out)?,
            (Id::Bwt, _) => self.bwt.decode(backend, payload, out)?,
        }
        filter.undo(backend, out, &mut self.filtered)
    }
}
