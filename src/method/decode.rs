//! Decodes a block by whichever method its header names.

use super::bytewise::ByteDecoder;
use super::observer::Observer;
use super::recipe::{Coding, Id};
use super::text_table::TableDecoder;
use crate::backend::Backend;
use crate::error::Result;

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    bytes: ByteDecoder,
    tables: TableDecoder,
}

impl BlockDecoder {
    /// Decodes `payload` to fill `out`, and on success has shown all of it to `observe`. A damaged payload gives an
    /// error or wrong bytes, never a panic.
    pub(crate) fn decode(
        &mut self,
        backend: Backend,
        coding: Coding,
        payload: &[u8],
        out: &mut [u8],
        observe: Observer,
    ) -> Result<()> {
        match coding.id()? {
            id @ (Id::Table | Id::SortedTable) if coding.filter == 0 => {
                self.tables.decode(&mut self.bytes, backend, id == Id::SortedTable, payload, out, observe)
            }
            _ => self.bytes.decode(backend, coding, payload, out, observe),
        }
    }
}
