//! A run: records of one stream that lie end to end in the file.

use crate::container::{Content, MAX_HEADER_LEN};
use crate::stream::archive::Located;
use std::ops::Range;

/// What a search finds.
#[derive(Default)]
pub(super) struct Findings {
    /// In the file's order.
    pub(super) runs: Vec<Run>,
    /// The blocks and skippable records of all the runs. Their offsets count from the start of their own streams.
    pub(super) records: Vec<Located>,
}

impl Findings {
    pub(super) fn records_of(&self, run: &Run) -> &[Located] {
        &self.records[run.records.start as usize..run.records.end as usize]
    }
}

/// What a run begins with.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Opening {
    /// A record or a footer, so its stream began earlier.
    #[default]
    Midway,
    Header(Content),
    /// The header of a stream that this version cannot read.
    NewerHeader,
}

/// Records of one stream that lie end to end in the file.
#[derive(Clone, Default)]
pub(super) struct Run {
    pub(super) opening: Opening,
    /// The positions at which it starts and ends. If its last record is torn, meaning that the payload fails its check,
    /// it ends after that record's header.
    pub(super) start: u64,
    pub(super) end: u64,
    /// How far past `end` its stream would go on: by the payload of a torn record, or by a footer that is damaged.
    pub(super) missing: u32,
    /// The place of its start. It is unknown if the run has only skippable records.
    pub(super) place: Option<u32>,
    /// The offsets, within its own stream, of the bytes that it holds. They are unknown unless it has a stream header,
    /// a block or an index.
    pub(super) offsets: Option<Range<u64>>,
    /// Its part of `Findings::records`.
    pub(super) records: Range<u32>,
    /// The number of the run that has the index which lists its last record.
    pub(super) index: Option<u32>,
    /// Whether it ends with an index or a footer.
    pub(super) is_closed: bool,
    /// For a lone footer, the length of the damaged index before it.
    pub(super) index_len: u32,
    /// The payload's length, if a block header that is damaged but recognisable follows the run.
    pub(super) damaged_block: Option<u32>,
    /// The size of its last block if that is stored, or of the largest stored block that its index lists, or else zero.
    /// Other archives show through stored blocks, and only rarely through coded ones.
    pub(super) stored_size: u32,
}

impl Run {
    /// Where the next record of its stream belongs in the file.
    pub(super) fn next(&self) -> u64 {
        self.end + u64::from(self.missing)
    }

    /// The place that the next record of its stream must have.
    pub(super) fn next_place(&self) -> Option<u32> {
        self.place.map(|place| place.wrapping_add((self.next() - self.start) as u32))
    }

    /// The place that its predecessor must lead up to for no block to be missing between them.
    pub(super) fn first_place(&self) -> Option<u32> {
        self.place.map(|place| place.wrapping_sub(self.index_len))
    }

    /// Where its stream starts if no bytes were inserted or removed since. That may be before the start of the file.
    pub(super) fn stream_start(&self) -> Option<i64> {
        self.place.map(|place| self.start as i64 - i64::from(place))
    }

    /// `stream_start` modulo 2^32, on which all the runs of a stream agree however long it is.
    pub(super) fn origin(&self) -> Option<u32> {
        self.stream_start().map(|start| start as u32)
    }

    /// Where the payload of the damaged block that ends it would lie. It is empty if there is no sign of one.
    pub(super) fn damaged_payload(&self) -> Range<u64> {
        let after_header = self.end + MAX_HEADER_LEN as u64;
        match self.damaged_block {
            Some(len) => after_header..after_header + u64::from(len),
            None if self.is_closed => self.end..self.end,
            None => self.end..self.next(),
        }
    }

    /// Whether the file up to `end` would fit in one more stored block like its last.
    pub(super) fn could_store_up_to(&self, end: u64) -> bool {
        !self.is_closed && end <= self.next() + MAX_HEADER_LEN as u64 + u64::from(self.stored_size)
    }
}
