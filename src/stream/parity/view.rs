//! The original archive, as far as parity can restore it, to be read at any position.
//!
//! Nothing is computed until it is read, and only the latest results are kept. The bytes are not verified here: the
//! readers' own checks do that, as for any other source.

use super::ending::{assemble, encode_again, index_of};
use super::layout::{Piece, lay_out};
use super::parts::{Part, PartKind, parts_of};
use super::restore::{Health, RestoredGroup};
use super::search::{FoundStream, search};
use super::stored::remove_stored;
use super::window::{Window, read_or_zeros};
use crate::error::Result;
use crate::pipeline::lock;
use crate::platform::Buffer;
use crate::stream::archive::TableMemory;
use crate::stream::input::{Computed, Source};
use crate::stream::options::Options;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// Tuning: results are kept up to this many bytes, or this many of them, beyond the latest two.
const CACHE_BYTES: usize = 32 << 20;
const CACHE_ENTRIES: usize = 256;

/// What has been worked out for a part.
enum Worked {
    Group(RestoredGroup),
    Ending(Buffer),
}

pub(super) struct View {
    file: Arc<Source>,
    options: Options,
    streams: Vec<FoundStream>,
    parts: Vec<Part>,
    /// How many bytes outside any stream are left out, or are taken for padding.
    pub(super) stray_bytes: u64,
    /// The latest results by the number of their part, newest first.
    cache: Mutex<VecDeque<(usize, Arc<Worked>)>>,
    /// Held while a group or an ending is worked out. One of each at a time bounds the memory, and no work is repeated.
    restoring: Mutex<()>,
    ending: Mutex<()>,
}

impl View {
    /// Returns `None` if `file` has no parity of its own.
    pub(super) fn open(file: &Arc<Source>, options: &Options) -> Result<Option<Arc<Self>>> {
        let mut window = Window::new(file, &options.cancel);
        let mut streams = search(&mut window, &mut TableMemory::new(options.resources))?;
        remove_stored(&mut window, &mut streams)?;
        let (pieces, stray_bytes) =
            if streams.is_empty() { Default::default() } else { lay_out(&mut window, &streams, options)? };
        if !pieces.iter().any(|piece| matches!(piece, Piece::Stream(..))) {
            return Ok(None);
        }
        Ok(Some(Arc::new(Self {
            file: Arc::clone(file),
            options: options.clone(),
            parts: parts_of(pieces, &streams),
            streams,
            stray_bytes,
            cache: Mutex::default(),
            restoring: Mutex::default(),
            ending: Mutex::default(),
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
                    read_or_zeros(&self.file, start, &mut found).map(|()| found != bytes[..])?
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
            (start < positions.end)
                .then(|| (number, positions.start.max(start) - start..positions.end.min(end) - start))
        })
    }

    /// The result for the part with this `number`, or `None` if it is of a kind that needs no work.
    fn worked(&self, number: usize) -> Result<Option<Arc<Worked>>> {
        match self.parts[number].kind {
            PartKind::Group { stream, group, ref health } => self.cached(number, &self.restoring, || {
                let found = &self.streams[stream].groups[group];
                let restored = RestoredGroup::new(&self.file, found, &self.options)?;
                health.get_or_init(|| restored.health);
                Ok(Worked::Group(restored))
            }),
            PartKind::Ending { stream, end } => {
                self.cached(number, &self.ending, || self.rebuild_ending(number, stream, end).map(Worked::Ending))
            }
            _ => Ok(None),
        }
    }

    fn cached(
        &self,
        number: usize,
        turn: &Mutex<()>,
        work: impl FnOnce() -> Result<Worked>,
    ) -> Result<Option<Arc<Worked>>> {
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

    /// The bytes of the ending that is part `number`.
    fn rebuild_ending(&self, number: usize, stream: usize, end: u64) -> Result<Buffer> {
        let last = self.streams[stream].last();
        let len = last.group.parity_place();
        let index = index_of(self, self.parts[number].positions.start - len, len)?;
        let packets = match self.worked(number - 1)?.as_deref() {
            Some(Worked::Group(bytes)) if bytes.health.margin.is_some() => {
                let _turn = lock(&self.restoring);
                Some(encode_again(&self.file, last.group, bytes, self.options.resources)?)
            }
            _ => None,
        };
        assemble(&self.file, last, end, packets, index)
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
