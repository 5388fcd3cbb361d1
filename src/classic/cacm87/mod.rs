//! The coder of Witten, Neal and Cleary (Communications of the ACM, June 1987), bit for bit.
//!
//! [`compress`] and [`decompress`] are the paper's two programs with its adaptive model. The stream is bare: it has no
//! header and **no checksum**. A cut is always noticed, but other damage may decode to other bytes.
//!
//! ```
//! use arcz::classic::cacm87;
//!
//! let stream = cacm87::compress(&b"eaii!"[..], Vec::new())?;
//! assert_eq!(stream, [0xd9, 0x40, 0x9d, 0xfb, 0x7b, 0x3a, 0x01]);
//! assert_eq!(cacm87::decompress(&stream[..], Vec::new())?, b"eaii!");
//! # Ok::<(), arcz::Error>(())
//! ```
//!
//! For the fixed [`EnglishModel`], other widths or any other [`Model`], use the [`Encoder`] and [`Decoder`].

mod decoder;
mod encoder;
mod models;
mod region;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use models::{EOF, EnglishModel, RankedModel};
pub use region::Precision;

use crate::coding::Model;
use crate::{Error, Result};
use encoder::flushed;
use std::io::{BufReader, BufWriter, Read, Write};

/// Codes all of `input` to `output`, in constant memory, and gives `output` back.
///
/// # Errors
/// If reading or writing fails.
pub fn compress<W: Write>(input: impl Read, output: W) -> Result<W> {
    let (mut encoder, mut model) = (Encoder::new(output, Precision::PAPER), RankedModel::default());
    for byte in BufReader::new(input).bytes() {
        // This model is known to be sound, and checking it would add two searches that the paper's encoder lacks.
        let symbol = usize::from(byte.map_err(Error::read)?);
        encoder.narrow(model.interval_of(symbol), model.total())?;
        model.update(symbol);
    }
    encoder.encode(&mut model, EOF)?;
    encoder.finish()
}

/// Decodes the stream `input` to `output`, in constant memory, and gives `output` back. It is safe on any input, and
/// writes at most 360 bytes for each that it reads.
///
/// # Errors
/// If reading or writing fails, or if `input` is not exactly what [`compress`] writes for some bytes. Whatever was
/// written before the error is not to be trusted.
pub fn decompress<W: Write>(input: impl Read, output: W) -> Result<W> {
    let (mut decoder, mut model) = (Decoder::new(input, Precision::PAPER)?, RankedModel::default());
    let mut output = BufWriter::new(output);
    loop {
        match decoder.decode(&mut model)? {
            EOF => break,
            byte => output.write_all(&[byte as u8]).map_err(Error::write)?,
        }
    }
    decoder.finish()?;
    flushed(output)
}
