//! One block to bytes and back.

pub(crate) mod filter;
mod recipe;

pub use recipe::Method;
pub(crate) use recipe::{Coding, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, Recipe};

use crate::backend::Backend;
use crate::error::{Error, Result};
use recipe::Id;

/// One thread's scratch for encoding.
#[derive(Default)]
pub(crate) struct BlockEncoder {}

impl BlockEncoder {
    /// Replaces `out` with a payload shorter than `block`, unless the answer is `Coding::STORED`.
    pub(crate) fn encode(&mut self, _recipe: Recipe, block: &[u8], out: &mut Vec<u8>) -> Result<Coding> {
        out.clear();
        if block.len() > 1 && block[1..] == block[..block.len() - 1] {
            out.push(block[0]);
            return Ok(Coding::new(Id::Constant, 0));
        }
        Ok(Coding::STORED)
    }
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct BlockDecoder {}

impl BlockDecoder {
    /// Fills exactly `out`. Safe on any payload.
    pub(crate) fn decode(&mut self, _backend: Backend, coding: Coding, payload: &[u8], out: &mut [u8]) -> Result<()> {
        match (coding.id()?, payload) {
            (Id::Stored, _) if payload.len() == out.len() => out.copy_from_slice(payload),
            (Id::Constant, &[byte]) => out.fill(byte),
            _ => return Err(Error::corrupt("the payload has the wrong length for its method")),
        }
        Ok(())
    }
}
