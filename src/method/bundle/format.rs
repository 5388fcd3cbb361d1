//! A bundle's modes and constants. All are part of the format: see `formats/coders.md`.

use crate::error::{Error, Result};

/// How a stream is coded: the low three bits of the byte that opens it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Raw,
    Constant,
    /// Coded serially under the adaptive model, starting from the stream's own primer.
    Adaptive,
    /// In lanes, under one table.
    Table,
    /// In lanes. Each symbol's table is chosen by the byte at the same index in the stream before.
    Beside,
    /// In lanes, dealt into stripes. Each symbol's table is chosen by the byte before it.
    Previous,
}

/// This bit is set in the opening byte of the last stream in lanes, which is the one with riders.
pub(super) const LAST_IN_LANES: u8 = 0x08;
/// The opening byte of the first stream in lanes holds the logarithm of the number of lanes from this bit up.
pub(super) const LANES_SHIFT: u32 = 4;
/// The width of each field that says which table a context's high nibble selects.
pub(super) const CHOICE_BITS: u32 = 4;

impl Mode {
    /// Whether a stream in this mode is a run of the bundle's lane coder.
    pub(super) fn is_in_lanes(self) -> bool {
        matches!(self, Self::Table | Self::Beside | Self::Previous)
    }

    pub(super) fn from_byte(byte: u8) -> Result<Self> {
        let modes = [Self::Raw, Self::Constant, Self::Adaptive, Self::Table, Self::Beside, Self::Previous];
        modes.get(usize::from(byte & 7)).copied().ok_or_else(|| Error::corrupt("a stream has an unknown mode"))
    }
}

/// The most symbols that can be riders. Those are the last symbols of a bundle's last run, which are not coded: they
/// travel in the two spare bytes of each lane's final code.
pub(super) fn max_riders(lanes: usize) -> usize {
    2 * lanes
}
