//! The methods: what callers ask for, and what a block's header records.

use super::filter::{Filter, Purpose};
use super::{bwt, lz};
use crate::backend::Backend;
use crate::error::{Error, Result};
use std::{fmt, str::FromStr};

/// The smallest block size that an encoder may be set to. The format itself allows shorter blocks.
pub(crate) const MIN_BLOCK_SIZE: usize = 16 << 10;
/// Format: the most original bytes that one block may hold.
pub(crate) const MAX_BLOCK_SIZE: usize = 64 << 20;

/// The lowest level that sorts blocks. Those below it use LZ.
const FIRST_BWT_LEVEL: u8 = lz::BEST_LEVEL + 1;
/// Tuning: order-0 models gain nothing from larger blocks than this, and these stay in cache.
const ORDER_0_BLOCK_SIZE: usize = 1 << 20;

/// The model in front of the arithmetic coder. A block that it does not suit is coded more simply, or stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Byte frequencies, counted for each segment and coded in SIMD lanes. The fastest.
    Static,
    /// Byte frequencies, learnt as it goes in a Fenwick tree. The 1987 design, without its divisions and rescaling.
    Adaptive,
    /// LZ77 matches: levels 0 to 6.
    Lz,
    /// The Burrows-Wheeler transform: levels 7 to 9. The smallest.
    Bwt,
}

impl Method {
    pub(super) fn id(self) -> Id {
        match self {
            Self::Static => Id::Static,
            Self::Adaptive => Id::Adaptive,
            Self::Lz => Id::Lz,
            Self::Bwt => Id::Bwt,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id().name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = [Self::Static, Self::Adaptive, Self::Lz, Self::Bwt].into_iter().find(|m| m.id().name() == name);
        known.ok_or_else(|| {
            Error::invalid(format!("unknown method {name:?}; the choices are static, adaptive, lz, bwt"))
        })
    }
}

/// Everything that decides how blocks are encoded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub(crate) method: Method,
    pub(crate) level: u8,
    pub(crate) block_size: usize,
    pub(crate) backend: Backend,
}

impl Recipe {
    /// Without a `method`, the level chooses one. With one, the level is brought into its range.
    pub(crate) fn new(method: Option<Method>, level: u8, backend: Backend) -> Self {
        let method = method.unwrap_or(if level <= lz::BEST_LEVEL { Method::Lz } else { Method::Bwt });
        let (level, block_size) = match method {
            Method::Static | Method::Adaptive => (level, ORDER_0_BLOCK_SIZE),
            Method::Lz => (level.min(lz::BEST_LEVEL), lz::block_size(level)),
            Method::Bwt => (level.max(FIRST_BWT_LEVEL), bwt::block_size(level)),
        };
        Self { method, level, block_size, backend }
    }

    /// What kind of model follows the filter, which decides what a filter is worth.
    pub(super) fn purpose(self) -> Purpose {
        match self.method {
            Method::Static | Method::Adaptive => Purpose::Order0,
            Method::Lz if self.level <= lz::LAST_GREEDY_LEVEL => Purpose::Lz,
            Method::Lz => Purpose::ThoroughLz,
            Method::Bwt => Purpose::Bwt,
        }
    }

    /// The encoder's working memory for a block of `size` bytes.
    pub(crate) fn scratch(self, size: usize) -> usize {
        // A filter works on a copy of the block.
        size + match self.method {
            Method::Static | Method::Adaptive => size,
            Method::Lz => lz::encoder_memory(self.level, size),
            // Half a block is allowed for the coded parts before they are joined, and LZ may be tried as well.
            Method::Bwt => bwt::encoder_memory(self.level, size) + size / 2 + lz::encoder_memory(lz::BEST_LEVEL, size),
        }
    }
}

/// A method's number in the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Id {
    Stored,
    Constant,
    Static,
    Adaptive,
    Lz,
    Bwt,
}

impl Id {
    const ALL: [Self; 6] = [Self::Stored, Self::Constant, Self::Static, Self::Adaptive, Self::Lz, Self::Bwt];

    fn name(self) -> &'static str {
        ["stored", "constant", "static", "adaptive", "lz", "bwt"][self as usize]
    }
}

/// How one block was coded, as its header records it. The numbers are unchecked, as a newer version may have written
/// them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coding {
    pub(crate) method: u8,
    pub(crate) filter: u8,
}

impl Coding {
    pub(crate) const STORED: Self = Self::new(Id::Stored, 0);

    pub(super) const fn new(id: Id, filter: u8) -> Self {
        Self { method: id as u8, filter }
    }

    pub(super) fn id(self) -> Result<Id> {
        Id::ALL
            .get(usize::from(self.method))
            .copied()
            .ok_or_else(|| Error::newer(format_args!("method {}", self.method)))
    }

    pub(super) fn filter(self) -> Result<Filter> {
        Filter::from_id(self.filter).ok_or_else(|| Error::newer(format_args!("filter {}", self.filter)))
    }

    /// The decoder's working memory for a block of `size` bytes.
    pub(crate) fn scratch(self, size: usize) -> usize {
        let for_method = match self.id() {
            Ok(Id::Static | Id::Lz) => lz::decoder_memory(size),
            Ok(Id::Bwt) => bwt::decoder_memory(size),
            _ => 0,
        };
        for_method + if self.filter == Filter::None.id() { 0 } else { size }
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id() {
            Ok(id) => f.write_str(id.name())?,
            Err(_) => write!(f, "method {}", self.method)?,
        }
        match self.filter() {
            Ok(Filter::None) => Ok(()),
            Ok(filter) => write!(f, "+{filter}"),
            Err(_) => write!(f, "+filter {}", self.filter),
        }
    }
}
