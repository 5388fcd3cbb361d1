//! The filters as values: their ids in the format, and how each is applied and undone.

use super::records::{self, RecordWidth};
use super::{arm64, x86};
use crate::backend::Backend;
use crate::error::Result;
use crate::method::observer::Observer;
use crate::platform::Buffer;
use std::fmt;

/// A rewriting of a block that keeps its length.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Filter {
    None,
    /// Rewrites the displacements of calls and RIP-relative operands as their targets, which repeat more often.
    X86,
    /// Does the same for the AArch64 instructions `BL` and `ADRP`.
    Arm64,
    /// The first bytes of all records, then the second bytes, and so on.
    Planes(RecordWidth),
    /// The planes of each record's difference from the one before.
    DeltaPlanes(RecordWidth),
}

// In the format, a record filter's id is its kind in the top two bits and its width in the low six.
const PLANES: u8 = 0x40;
const DELTA_PLANES: u8 = 0x80;
const WIDTH_BITS: u8 = 0x3f;

impl Filter {
    pub(crate) fn id(self) -> u8 {
        match self {
            Self::None => 0,
            Self::X86 => 1,
            Self::Arm64 => 2,
            Self::Planes(width) => PLANES | width.bytes() as u8,
            Self::DeltaPlanes(width) => DELTA_PLANES | width.bytes() as u8,
        }
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        match (id & !WIDTH_BITS, id & WIDTH_BITS) {
            (0, 0) => Some(Self::None),
            (0, 1) => Some(Self::X86),
            (0, 2) => Some(Self::Arm64),
            (PLANES, width @ 2..) => RecordWidth::new(width).map(Self::Planes),
            (DELTA_PLANES, width) => RecordWidth::new(width).map(Self::DeltaPlanes),
            _ => None,
        }
    }

    /// Fills `out`, which is as long as `block`, with the filtered block.
    pub(crate) fn apply(self, backend: Backend, block: &[u8], out: &mut [u8]) {
        match self {
            Self::None => out.copy_from_slice(block),
            Self::X86 => x86::apply(backend, block, out),
            Self::Arm64 => {
                out.copy_from_slice(block);
                arm64::convert::<true>(backend, out);
            }
            Self::Planes(width) => records::split::<false>(backend, width, block, out),
            Self::DeltaPlanes(width) => records::split::<true>(backend, width, block, out),
        }
    }

    /// Calls `decode` to get the filtered block, and leaves the original in `out`. No bytes are invalid, because every
    /// filter is a bijection. `planes` is scratch memory, and `observe` is shown the restored bytes in order.
    pub(crate) fn undo(
        self,
        backend: Backend,
        decode: impl FnOnce(&mut [u8]) -> Result<()>,
        out: &mut [u8],
        planes: &mut Buffer,
        observe: Observer,
    ) -> Result<()> {
        if self.width().is_some() {
            planes.reset(out.len())?;
            decode(planes)?;
        } else {
            decode(out)?;
        }
        match self {
            Self::None => {}
            Self::X86 => {
                x86::undo(backend, out, observe);
                return Ok(());
            }
            Self::Arm64 => arm64::convert::<false>(backend, out),
            Self::Planes(width) => records::join::<false>(backend, width, planes, out),
            Self::DeltaPlanes(width) => records::join::<true>(backend, width, planes, out),
        }
        observe(out);
        Ok(())
    }

    /// The records' width, if it is a filter for records.
    fn width(self) -> Option<RecordWidth> {
        match self {
            Self::Planes(width) | Self::DeltaPlanes(width) => Some(width),
            _ => None,
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.pad("none"),
            Self::X86 => f.pad("x86"),
            Self::Arm64 => f.pad("arm64"),
            Self::Planes(width) => f.pad(&format!("planes{}", width.bytes())),
            Self::DeltaPlanes(width) => f.pad(&format!("delta{}", width.bytes())),
        }
    }
}
