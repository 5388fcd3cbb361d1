//! The original archive, as far as parity can restore it, to be read at any position.
//!
//! Nothing is computed until it is read, and only the latest results are kept. The bytes are not verified here: the
//! readers' own checks do that, as for any other source.

use super::code::stripe_width;
use super::encode::GroupEncoder;
use super::layout::{Piece, lay_out};
use super::restore::{Health, RestoredGroup};
use super::search::{FoundStream, search};
use super::shards::Shards;
use super::window::{Window, read_or_zeros};
use crate::container::parity::PACKETS;
use crate::container::{IndexBuilder, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN};
use crate::error::Result;
use crate::pipeline::{Pool, lock};
use crate::platform::Buffer;
use crate::stream::archive::TableMemory;
use crate::stream::input::{Computed, Source};
use crate::stream::options::Options;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

/// Tuning: results are kept up to this many bytes, or this many of them, beyond the latest two.
const CACHE_BYTES: usize = 32 << 20;
const CACHE_ENTRIES: usize = 256;

/// A stretch of the original archive.
struct Part {
    positions: Range<u64>,
    kind: PartKind,
}

enum PartKind {
    /// The file's bytes from this position, which no parity covers.
    Kept(u64),
    /// The same for groups that have no packet left, whose position is a guess.
    Unguarded(i64),
    Zeros,
    Group { stream: usize, group: usize, health: OnceLock<Health> },
    /// The last group's packets, the index and the footer, all of which follow from the stream's earlier bytes. The
    /// file has what is left of the stream up to `end`.
    Ending { stream: usize, end: u64 },
}

/// What has been worked out for a part.
enum Worked {
    Group(RestoredGroup),
    Ending(Vec<u8>),
}

pub(super) struct View {
    file: Arc<Source>,
    options: Options,
    streams: Vec<FoundStream>,
    parts: Vec<Part>,
    /// The latest results by the number of their part, newest first.
    cache: Mutex<VecDeque<(usize, Arc<Worked>)>>,
    /// Held while a group or an ending is worked out. One of each at a time bounds the memory, and no work is repeated.
    restoring: Mutex<()>,
    ending: Mutex<()>,
    pool: Pool<Buffer>,
}

impl View {
    /// Returns `None` if `file` has no parity of its own.
    pub(super) fn open(file: &Arc<Source>, options: &Options) -> Result<Option<Arc<Self>>> {
        let mut window = Window::new(file, &options.cancel);
        let streams = search(&mut window, &mut TableMemory::new(options.resources))?;
        let pieces = if streams.is_empty() { Vec::new() } else { lay_out(&mut window, &streams)? };
        if !pieces.iter().any(|piece| matches!(piece, Piece::Stream(..))) {
            return Ok(None);
        }
        Ok(Some(Arc::new(Self {
            file: Arc::clone(file),
            options: options.clone(),
            parts: parts_of(pieces, &streams),
            streams,
            cache: Mutex::default(),
            restoring: Mutex::default(),
            ending: Mutex::default(),
            pool: Pool::default(),
        })))
    }

    pub(super) fn len(&self) -> u64 {
        self.parts.last().map_or(0, |part| part.positions.end)
    }

    pub(super) fn source(self: &Arc<Self>) -> Arc<Source> {
        Arc::new(Source::computed(Arc::clone(self) as _, self.len()))
    }

    /// How each group that has any packet left has fared. Those that have not been read yet are examined now.
    pub(super) fn healths(&self) -> impl Iterator<Item = Result<Health>> {
        (0..self.parts.len()).filter_map(|number| match &self.parts[number].kind {
            PartKind::Group { health, .. } => match health.get() {
                Some(&health) => Some(Ok(health)),
                None => self.worked(number).map(|_| health.get().copied()).transpose(),
            },
            _ => None,
        })
    }

    /// Whether any byte differs from the file's at the same position.
    pub(super) fn differs(&self) -> Result<bool> {
        if self.len() != self.file.len() {
            return Ok(true);
        }
        for (number, Part { positions, kind }) in self.parts.iter().enumerate() {
            let start = positions.start as i64;
            let differs = match (kind, self.worked(number)?.as_deref()) {
                (_, Some(Worked::Group(group))) => {
                    group.health.position != Some(start) || group.has_computed(0..usize::MAX)
                }
                (_, Some(Worked::Ending(bytes))) => {
                    let mut found = vec![0; bytes.len()];
                    read_or_zeros(&self.file, start, &mut found).map(|()| found != *bytes)?
                }
                (PartKind::Kept(position), _) => *position != positions.start,
                (PartKind::Unguarded(position), _) => *position != start,
                _ => true,
            };
            if differs {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether any of the bytes at `positions` were computed from parity shards.
    pub(super) fn has_computed(&self, positions: Range<u64>) -> Result<bool> {
        for (number, within) in self.overlapping(positions) {
            if let Some(Worked::Group(group)) = self.worked(number)?.as_deref()
                && group.has_computed(within.start as usize..within.end as usize)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The number of each part that holds any of `positions`, and which of its own bytes those are.
    fn overlapping(&self, positions: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        let first = self.parts.partition_point(|part| part.positions.end <= positions.start);
        (first..self.parts.len()).map_while(move |number| {
            let Range { start, end } = self.parts[number].positions;
            (start < positions.end).then(|| (number, positions.start.max(start) - start..positions.end.min(end) - start))
        })
    }

    /// The result for the part with this `number`, or `None` if it is of a kind that needs no work.
    fn worked(&self, number: usize) -> Result<Option<Arc<Worked>>> {
        match self.parts[number].kind {
            PartKind::Group { stream, group, ref health } => self.cached(number, &self.restoring, || {
                let found = &self.streams[stream].groups[group];
                let restored = RestoredGroup::new(&self.file, found, &self.pool, &self.options)?;
                health.get_or_init(|| restored.health);
                Ok(Worked::Group(restored))
            }),
            PartKind::Ending { stream, end } => {
                self.cached(number, &self.ending, || self.rebuild_ending(number, stream, end).map(Worked::Ending))
            }
            _ => Ok(None),
        }
    }

    fn cached(&self, number: usize, turn: &Mutex<()>, work: impl FnOnce() -> Result<Worked>) -> Result<Option<Arc<Worked>>> {
        let look_up = || lock(&self.cache).iter().find(|entry| entry.0 == number).map(|entry| Arc::clone(&entry.1));
        if let Some(worked) = look_up() {
            return Ok(Some(worked));
        }
        let _turn = lock(turn);
        if let Some(worked) = look_up() {
            return Ok(Some(worked));
        }
        let worked = Arc::new(work()?);
        let mut cache = lock(&self.cache);
        cache.push_front((number, Arc::clone(&worked)));
        let mut size = 0;
        let fitting = cache.iter().take(CACHE_ENTRIES).take_while(|(_, worked)| {
            size += match &**worked {
                Worked::Group(group) => group.size(),
                Worked::Ending(bytes) => bytes.len(),
            };
            size <= CACHE_BYTES
        });
        let keep = fitting.count().max(2);
        cache.truncate(keep);
        Ok(Some(worked))
    }

    /// The bytes of the ending that is part `number`. Whatever cannot be worked out is taken from the file.
    fn rebuild_ending(&self, number: usize, stream: usize, end: u64) -> Result<Vec<u8>> {
        let found = self.streams[stream].last();
        let group = found.group;
        let start = self.parts[number].positions.start - group.parity_place();
        let mut index = self.index_of(start, group.parity_place())?;
        let mut bytes = Vec::new();
        if let Some(Worked::Group(restored)) = self.worked(number - 1)?.as_deref()
            && restored.health.margin.is_some()
        {
            let _turn = lock(&self.restoring);
            let held = group.len + group.parity_len() as usize;
            let width = stripe_width(self.options.resources, held, group.shards(), group.packets)?;
            // The group's segments go back to the system as soon as they are encoded, to make room for the records.
            let shards = Shards::load(&group, &self.pool, |start, out| restored.read(&self.file, start, out))?;
            let mut encoder = GroupEncoder::default();
            encoder.start(group, shards, width);
            let payloads = encoder.finish(group)?;
            drop(encoder);
            self.pool.clear();
            for payload in payloads {
                let header = RecordHeader::plain(PACKETS, &payload);
                index = index.and_then(|mut index| index.push(&header).ok().map(|()| index));
                bytes.extend(header.to_bytes());
                bytes.extend(payload);
            }
        } else {
            index = None;
            bytes.resize(group.parity_len() as usize, 0);
            read_or_zeros(&self.file, group.parity_place() as i64 + found.shift(), &mut bytes)?;
        }
        let len = group.trailer_len as usize;
        match index.map(|index| index.trailer()).filter(|trailer| trailer.len() == len) {
            Some(trailer) => bytes.extend(trailer),
            None => {
                bytes.resize(bytes.len() + len, 0);
                read_or_zeros(&self.file, end as i64 - len as i64, &mut bytes[group.parity_len() as usize..])?;
            }
        }
        Ok(bytes)
    }

    /// Follows the records in the first `len` bytes of the stream at `start`. Returns `None` if any header is damaged.
    fn index_of(&self, start: u64, len: u64) -> Result<Option<IndexBuilder>> {
        let mut index = IndexBuilder::default();
        let mut place = STREAM_HEADER_LEN as u64;
        while place < len {
            let mut bytes = [0; MAX_HEADER_LEN];
            let bytes = &mut bytes[..(len - place).min(MAX_HEADER_LEN as u64) as usize];
            self.read_exact(start + place, bytes)?;
            if RecordHeader::parse(bytes).and_then(|header| index.push(&header)).is_err() {
                return Ok(None);
            }
            place = index.stream_len();
        }
        Ok((place == len).then_some(index))
    }
}

impl Computed for View {
    fn read_exact(&self, position: u64, mut out: &mut [u8]) -> Result<()> {
        for (number, Range { start, end }) in self.overlapping(position..position + out.len() as u64) {
            let part;
            (part, out) = out.split_at_mut((end - start) as usize);
            match (&self.parts[number].kind, self.worked(number)?.as_deref()) {
                (_, Some(Worked::Group(group))) => group.read(&self.file, start as usize, part)?,
                (_, Some(Worked::Ending(bytes))) => part.copy_from_slice(&bytes[start as usize..end as usize]),
                (PartKind::Kept(position), _) => self.file.read_exact(position + start, part)?,
                (PartKind::Unguarded(position), _) => read_or_zeros(&self.file, position + start as i64, part)?,
                _ => part.fill(0),
            }
        }
        Ok(())
    }
}

fn parts_of(pieces: Vec<Piece>, streams: &[FoundStream]) -> Vec<Part> {
    let mut parts = Vec::<Part>::new();
    let mut add = |len: u64, kind| {
        let start = parts.last().map_or(0, |part| part.positions.end);
        parts.extend((len > 0).then_some(Part { positions: start..start + len, kind }));
    };
    for piece in pieces {
        match piece {
            Piece::Kept(positions) => add(positions.end - positions.start, PartKind::Kept(positions.start)),
            Piece::Zeros(len) => add(len, PartKind::Zeros),
            Piece::Stream(stream, positions) => {
                let mut place = 0;
                for (group, found) in streams[stream].groups.iter().enumerate() {
                    add(found.group.place - place, PartKind::Unguarded(place as i64 + found.shift()));
                    add(found.group.len as u64, PartKind::Group { stream, group, health: OnceLock::new() });
                    place = found.group.end();
                }
                let last = streams[stream].last().group;
                if last.is_last() {
                    add(last.stream_len() - place, PartKind::Ending { stream, end: positions.end });
                }
            }
        }
    }
    parts
}
