//! A column: a short stream of numbers or names that is coded as a block would be, within some other record.

use super::choice::BlockEncoder;
use super::decode::BlockDecoder;
use super::recipe::{Coding, Id, Method, Recipe};
use crate::backend::Backend;
use crate::bits::{Fields, put_sized, put_varint};
use crate::error::{Error, Result};

/// Tuning: columns are coded with LZ at this level whatever the archive's is, since reading them must be quick.
const LZ_LEVEL: u8 = 4;

impl BlockEncoder {
    /// Appends the column's length, its method and filter, and its coded bytes with their length.
    pub(crate) fn put_column(&mut self, backend: Backend, column: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let mut coded = Vec::new();
        let recipe = Recipe::new(Some(Method::Lz), LZ_LEVEL, backend);
        let coding = if column.is_empty() { Coding::STORED } else { self.encode(recipe, column, &mut coded)? };
        put_varint(out, column.len() as u64);
        out.extend([coding.method, coding.filter]);
        put_sized(out, if coding == Coding::STORED { column } else { &coded });
        Ok(())
    }
}

impl BlockDecoder {
    /// Whether `method` is one of those up to LZ, which need little memory to decode.
    pub(crate) fn is_light(method: u8) -> bool {
        method <= Id::Lz as u8
    }

    /// Takes the rest of a column off `fields`, once the caller has taken its length and found it within bounds.
    pub(crate) fn take_column(
        &mut self,
        backend: Backend,
        fields: &mut Fields,
        len: usize,
        column: &mut Vec<u8>,
    ) -> Result<()> {
        let coding = Coding { method: fields.byte()?, filter: fields.byte()? };
        let coded = fields.sized()?;
        if coded.len() > len || coded.is_empty() && len > 0 {
            return Err(Error::corrupt(format!("a column of {len} bytes cannot be coded in {}", coded.len())));
        }
        column.resize(len, 0);
        if len > 0 { self.decode(backend, coding, coded, column, &mut |_| {}) } else { Ok(()) }
    }
}
