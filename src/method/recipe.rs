//! The methods: what callers ask for, and what a block's header records.

use super::filter::{Filter, Purpose};
use super::{bwt, lz, text_table};
use crate::backend::Backend;
use crate::error::{Error, Result};
use std::{fmt, str::FromStr};

/// The smallest block size that an encoder may be set to. The format itself allows shorter blocks.
pub(crate) const MIN_BLOCK_SIZE: usize = 16 << 10;
/// Format: the most original bytes that one block may hold.
pub(crate) const MAX_BLOCK_SIZE: usize = 64 << 20;

pub(crate) const MAX_LEVEL: u8 = 9;
/// The lowest level that looks for tables.
const FIRST_TABLE_LEVEL: u8 = 3;
const LAST_HASTY_LEVEL: u8 = 4;
/// The lowest level that sorts blocks. Those below it use LZ.
const FIRST_BWT_LEVEL: u8 = lz::BEST_LAZY_LEVEL + 1;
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
    /// LZ77 matches: levels 0 to 9. Those from 7 weigh every choice, and decode as fast as the others.
    Lz,
    /// The Burrows-Wheeler transform: levels 7 to 9. The smallest for most text.
    Bwt,
    /// Lines of text, column by column: CSV, TSV, FASTQ, logs and the like. It has every level, and what is no table
    /// is coded as that level would.
    Table,
}

impl Method {
    fn id(self) -> Id {
        match self {
            Self::Static => Id::Static,
            Self::Adaptive => Id::Adaptive,
            Self::Lz => Id::Lz,
            Self::Bwt => Id::Bwt,
            Self::Table => Id::Table,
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
        let known = [Self::Static, Self::Adaptive, Self::Lz, Self::Bwt, Self::Table]
            .into_iter()
            .find(|m| m.id().name() == name);
        known.ok_or_else(|| {
            Error::invalid(format!("unknown method {name:?}; the choices are static, adaptive, lz, bwt, table"))
        })
    }
}

/// The methods that take a block as plain bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ByteMethod {
    Static,
    Adaptive,
    Lz,
    Bwt,
}

/// When a block is coded as tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tables {
    Never,
    IfSmaller,
    /// Whenever it has any.
    Always,
    /// Likewise, for a sample that shows whether its block is worth trying.
    OnTrial,
}

/// Everything that decides how blocks are encoded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    /// For blocks that are not coded as tables, and for the text of those that are.
    pub(super) method: ByteMethod,
    pub(super) tables: Tables,
    /// With `Method::Bwt`, the LZ level that a block is tried at too.
    pub(super) rival_level: u8,
    pub(crate) level: u8,
    pub(crate) block_size: usize,
    pub(crate) backend: Backend,
}

impl Recipe {
    /// Without a `method`, the level chooses one. With one, the level is brought into its range.
    pub(crate) fn new(method: Option<Method>, level: u8, backend: Backend) -> Self {
        let tables = match method {
            Some(Method::Table) => Tables::Always,
            None if level >= FIRST_TABLE_LEVEL => Tables::IfSmaller,
            _ => Tables::Never,
        };
        let is_by_level = matches!(method, None | Some(Method::Table));
        let rival_level = if is_by_level && level == MAX_LEVEL { MAX_LEVEL } else { lz::BEST_LAZY_LEVEL };
        let method = match method {
            Some(Method::Static) => ByteMethod::Static,
            Some(Method::Adaptive) => ByteMethod::Adaptive,
            Some(Method::Lz) => ByteMethod::Lz,
            None | Some(Method::Table) if level < FIRST_BWT_LEVEL => ByteMethod::Lz,
            None | Some(Method::Table | Method::Bwt) => ByteMethod::Bwt,
        };
        let (level, block_size) = match method {
            ByteMethod::Static | ByteMethod::Adaptive => (level, ORDER_0_BLOCK_SIZE),
            ByteMethod::Lz => (level, lz::block_size(level)),
            ByteMethod::Bwt => (level.max(FIRST_BWT_LEVEL), bwt::block_size(level)),
        };
        Self { method, tables, rival_level, level, block_size, backend }
    }

    /// A recipe that needs less memory, as it neither looks for tables nor uses the optimal parser. Returns `None` if
    /// this one has nothing to give up.
    pub(crate) fn frugal(self) -> Option<Self> {
        let (method, level) = match self.method {
            _ if self.tables == Tables::Always => return None,
            ByteMethod::Static | ByteMethod::Adaptive => return None,
            ByteMethod::Lz => (Method::Lz, self.level.min(lz::BEST_LAZY_LEVEL)),
            ByteMethod::Bwt => (Method::Bwt, self.level),
        };
        (self.tables != Tables::Never || level != self.level).then(|| Self::new(Some(method), level, self.backend))
    }

    /// Whether a repeat within a block costs next to nothing.
    pub(crate) fn finds_repeats(self) -> bool {
        matches!(self.method, ByteMethod::Lz | ByteMethod::Bwt)
    }

    /// Whether its level puts speed before the last few percent.
    pub(super) fn is_hasty(self) -> bool {
        self.level <= LAST_HASTY_LEVEL
    }

    /// What kind of model follows the filter, which decides what a filter is worth.
    pub(super) fn purpose(self) -> Purpose {
        match self.method {
            ByteMethod::Static | ByteMethod::Adaptive => Purpose::Order0,
            ByteMethod::Lz if self.level <= lz::LAST_GREEDY_LEVEL => Purpose::Lz,
            ByteMethod::Lz => Purpose::ThoroughLz,
            ByteMethod::Bwt => Purpose::Bwt,
        }
    }

    /// The encoder's working memory for a block of `size` bytes.
    pub(crate) fn scratch(self, size: usize) -> usize {
        let for_tables = if self.tables == Tables::Never { 0 } else { text_table::encoder_memory(size) };
        let for_method = match self.method {
            ByteMethod::Static | ByteMethod::Adaptive => size,
            ByteMethod::Lz => lz::encoder_memory(self.level, size),
            // Half a block is allowed for the coded parts before they are joined, and LZ may be tried as well. The
            // sorter's memory is freed before the optimal parser takes its own, beside a second payload.
            ByteMethod::Bwt => {
                (bwt::encoder_memory(self.level, size) + size / 2 + lz::encoder_memory(lz::BEST_LAZY_LEVEL, size))
                    .max(lz::encoder_memory(self.rival_level, size) + size)
            }
        };
        // A filter works on a copy of the block.
        let for_encoding = size + for_method + for_tables;
        // A memory limit under which a table was written must do for reading it.
        let table = if self.method == ByteMethod::Bwt { Id::SortedTable } else { Id::Table };
        if self.tables == Tables::Never { for_encoding } else { for_encoding.max(Coding::new(table, 0).scratch(size)) }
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
    /// Number 6 stays unknown for good, as a released golden file expects.
    Table = 7,
    /// A table whose streams may be sorted, which takes more memory to decode.
    SortedTable,
}

impl Id {
    const ALL: [Self; 8] = [
        Self::Stored,
        Self::Constant,
        Self::Static,
        Self::Adaptive,
        Self::Lz,
        Self::Bwt,
        Self::Table,
        Self::SortedTable,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Constant => "constant",
            Self::Static => "static",
            Self::Adaptive => "adaptive",
            Self::Lz => "lz",
            Self::Bwt => "bwt",
            Self::Table => "table",
            Self::SortedTable => "table-bwt",
        }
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

    /// Format: this is added to the method of a block that copies from others.
    const WITH_COPIES: u8 = 16;

    /// The coding of a block that has copies, and whose own bytes have this one.
    pub(crate) fn with_copies(self) -> Self {
        Self { method: self.method + Self::WITH_COPIES, ..self }
    }

    pub(crate) fn has_copies(self) -> bool {
        self.method.checked_sub(Self::WITH_COPIES).is_some_and(|own| Id::ALL.iter().any(|&id| id as u8 == own))
    }

    /// How the bytes that the block stores itself are coded.
    pub(crate) fn of_own_bytes(self) -> Self {
        if self.has_copies() { Self { method: self.method - Self::WITH_COPIES, ..self } } else { self }
    }

    pub(super) fn id(self) -> Result<Id> {
        Id::ALL
            .into_iter()
            .find(|&id| id as u8 == self.method)
            .ok_or_else(|| Error::newer(format_args!("method {}", self.method)))
    }

    pub(super) fn filter(self) -> Result<Filter> {
        Filter::from_id(self.filter).ok_or_else(|| Error::newer(format_args!("filter {}", self.filter)))
    }

    /// The decoder's working memory for a block of `size` bytes.
    pub(crate) fn scratch(self, size: usize) -> usize {
        let for_method = match self.of_own_bytes().id() {
            Ok(Id::Static | Id::Lz) => lz::decoder_memory(size),
            Ok(Id::Bwt) => bwt::decoder_memory(size),
            // A table's streams may have filters.
            Ok(Id::Table) => text_table::decoder_memory(size) + lz::decoder_memory(size) + size,
            Ok(Id::SortedTable) => {
                text_table::decoder_memory(size) + lz::decoder_memory(size) + bwt::decoder_memory(size) + size
            }
            _ => 0,
        };
        for_method + if self.filter == Filter::None.id() { 0 } else { size }
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.has_copies() {
            return write!(f, "{}+long", self.of_own_bytes());
        }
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
