//! A bundle: several byte streams, each coded in the way that suits it, and sharing one run of the lane coder.

mod decode;
mod encode;
mod plan;
mod stripes;

pub(crate) use decode::BundleDecoder;
pub(crate) use encode::{BundleEncoder, Stream};
pub(crate) use plan::Budget;

use crate::error::{Error, Result};

/// How a stream is coded: the low three bits of the byte that opens it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Raw,
    Constant,
    /// By the sliding window, from the stream's own primer.
    Adaptive,
    /// In lanes, under one table.
    Table,
    /// In lanes, under tables chosen by the byte beside it in the stream before.
    Beside,
    /// In lanes, as stripes, under tables chosen by the byte before it.
    Previous,
}

/// In the opening byte of the last stream in lanes, whose last symbols ride in the final codes.
const LAST_IN_LANES: u8 = 0x08;
/// The opening byte of the first stream in lanes has the logarithm of their number here.
const LANES_SHIFT: u32 = 4;

impl Mode {
    fn from_byte(byte: u8) -> Result<Self> {
        let modes = [Self::Raw, Self::Constant, Self::Adaptive, Self::Table, Self::Beside, Self::Previous];
        modes.get(usize::from(byte & 7)).copied().ok_or_else(|| Error::corrupt("a stream has an unknown mode"))
    }
}
