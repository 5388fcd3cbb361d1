//! Finds the small files that are like others out of their block's reach, so that they can be stored side by side. All of it is tuning.
//!
//! A block copies from only a few others, so it could not take hundreds of small files from all over the archive. Next
//! to each other, they are repeats within one block. They go first, ahead of every folder's own entry: GNU tar gives a
//! folder its mode and time as soon as a member outside it follows, so no file may come later than that.

use super::node::NodeData;
use super::opener::{Location, Opener};
use super::prefetch::Prefetch;
use super::reach::{Repeat, out_of_reach};
use super::sketch::{KEYS, SHORTEST_FILE, Sketch};
use super::traversal::{Traversal, Visit};
use crate::backend::Backend;
use crate::error::Result;
use crate::method::Recipe;
use crate::pipeline::Helpers;
use crate::platform::{FileType, Folder, Status};
use crate::stream::Options;
use crate::tree::format::SECTOR;
use crate::tree::name;
use crate::tree::notice::reading;
use std::collections::{HashMap, HashSet, VecDeque};
use std::mem::take;
use std::sync::Arc;

/// The most memory for the names of the files that are compared, and at most one part in `SHARE_OF_LIMIT` of the
/// caller's limit. Later files stay where they are.
const MOST_NAME_BYTES: usize = 64 << 20;
const SHARE_OF_LIMIT: u64 = 8;
/// About how much a member takes in the tar stream besides its data.
const HEADERS: u64 = 2 * SECTOR as u64;
/// How many of the folders that the caller named are kept open while the files are read.
const OPEN_ROOTS: usize = 4;

/// A file that may be moved.
#[derive(Clone, Copy)]
struct Candidate {
    /// Where its name in the archive starts in `Gathered::names`. Its path on the disk follows.
    start: u32,
    name_len: u32,
    disk_path_len: u32,
    /// How much of the end of that path leads from a folder that the caller named, or zero if the file itself was.
    path_len: u32,
    /// The number of the first file that it is like, or its own.
    group: u32,
}

/// The first file of a group.
struct Leader {
    number: u32,
    sketch: Sketch,
    /// About where it would lie in the tar stream.
    offset: u64,
}

/// The files that go first.
#[derive(Default)]
pub(super) struct Gathered {
    names: Vec<u8>,
    /// Sorted by name.
    files: Vec<Candidate>,
}

impl Gathered {
    /// Reads the ends of the small files in `traversal`. Any trouble is left for when the file is stored.
    pub(super) fn find(traversal: Traversal, helpers: &Helpers, options: &Options, recipe: Recipe) -> Result<Self> {
        let room = options.asked_memory.map_or(u64::MAX, |limit| limit / SHARE_OF_LIMIT).min(MOST_NAME_BYTES as u64);
        let block_size = recipe.block_size as u64;
        let mut visits = Prefetch::new(traversal, helpers, move |batch| survey(batch, recipe.backend, block_size / 2));
        let mut gathered = Self::default();
        let mut leaders = Vec::<Leader>::new();
        let mut by_key = HashMap::<u32, u32>::new();
        let mut is_moved = Vec::new();
        let mut repeats = Vec::new();
        let mut offset = 0u64;
        let mut linked = HashSet::new();
        while let Some(Surveyed { visit, size, sketch, shared_id }) = visits.next()?
            && (gathered.names.len() + size_of_val(&gathered.files[..]) + size_of_val(&leaders[..])) as u64 <= room
        {
            options.cancel.check()?;
            // A file's later names are stored as hard links.
            if shared_id.is_some_and(|id| !linked.insert(id)) {
                offset = offset.saturating_add(HEADERS);
                continue;
            }
            if let Some(sketch) = sketch {
                let number = gathered.files.len() as u32;
                let known = sketch.keys.iter().filter_map(|key| by_key.get(key)).map(|&at| &leaders[at as usize]);
                let leader = known.filter(|leader| leader.sketch.is_like(&sketch)).min_by_key(|leader| leader.number);
                gathered.push(&visit, leader.map_or(number, |leader| leader.number));
                is_moved.push(false);
                match leader {
                    Some(Leader { number, sketch: first, offset }) => {
                        let is_twin = first.keys == sketch.keys;
                        repeats.push(Repeat { group: *number, group_offset: *offset, size, is_twin });
                    }
                    None => {
                        // A common key stays with its first file, and the later ones are found by their other keys.
                        (0..KEYS).for_each(|key| _ = by_key.entry(sketch.keys[key]).or_insert(leaders.len() as u32));
                        leaders.push(Leader { number, sketch, offset });
                    }
                }
            }
            let block = offset / block_size;
            offset = offset.saturating_add(size).saturating_add(HEADERS);
            if offset / block_size != block {
                out_of_reach(&take(&mut repeats), block, block_size).for_each(|group| is_moved[group as usize] = true);
            }
        }
        out_of_reach(&repeats, offset / block_size, block_size).for_each(|group| is_moved[group as usize] = true);
        Ok(gathered.keep(|file| is_moved[file.group as usize]))
    }

    fn push(&mut self, Visit { name, location, .. }: &Visit, group: u32) {
        let path_len = if location.top.is_some() { location.path.len() } else { 0 };
        let [start, name_len, disk_path_len, path_len] =
            [self.names.len(), name.len(), location.disk_path.len(), path_len].map(|number| number as u32);
        self.files.push(Candidate { start, name_len, disk_path_len, path_len, group });
        self.names.extend([&name[..], &location.disk_path].concat());
    }

    /// Forgets the other files, and frees their names.
    fn keep(self, is_moved: impl Fn(&Candidate) -> bool) -> Self {
        let mut names = Vec::new();
        let compact = |file: &Candidate| {
            let start = names.len() as u32;
            names.extend([self.name(file), self.disk_path(file)].concat());
            Candidate { start, ..*file }
        };
        let mut files: Vec<_> = self.files.iter().filter(|file| is_moved(file)).collect();
        files.sort_by(|a, b| name::order(self.name(a), self.name(b)));
        let files = files.into_iter().map(compact).collect();
        Self { names, files }
    }

    fn name(&self, file: &Candidate) -> &[u8] {
        &self.names[file.start as usize..][..file.name_len as usize]
    }

    fn disk_path(&self, file: &Candidate) -> &[u8] {
        &self.names[(file.start + file.name_len) as usize..][..file.disk_path_len as usize]
    }

    /// Whether `visit` is of one of these files. One that has become a folder meanwhile must still be entered.
    pub(super) fn contains(&self, visit: &Visit) -> bool {
        visit.node.is_none() && self.files.binary_search_by(|file| name::order(self.name(file), &visit.name)).is_ok()
    }

    /// The files, group by group.
    pub(super) fn visits(&self, follows_links: bool) -> impl Iterator<Item = Visit> {
        let mut files: Vec<_> = self.files.iter().collect();
        files.sort_by_key(|file| file.group);
        let mut roots = OpenRoots { open: VecDeque::new(), follows_links };
        files.into_iter().map(move |file| {
            let disk_path = self.disk_path(file);
            let (root, path) = disk_path.split_at(disk_path.len() - file.path_len as usize);
            let top = (!path.is_empty()).then(|| roots.get(root)).transpose();
            let path = if path.is_empty() { disk_path } else { path }.to_vec();
            let (top, node) = top.map_or_else(|error| (None, Some(Err(error))), |top| (top, None));
            let location =
                Location { top, path, disk_path: disk_path.to_vec(), likely: FileType::RegularFile, follows_links };
            Visit { name: self.name(file).to_vec(), location, node, remarks: Vec::new() }
        })
    }
}

/// The latest few of the folders that the caller named, by path. There may be more of those than descriptors.
struct OpenRoots<'a> {
    open: VecDeque<(&'a [u8], Arc<Folder>)>,
    follows_links: bool,
}

impl<'a> OpenRoots<'a> {
    fn get(&mut self, path: &'a [u8]) -> Result<Arc<Folder>> {
        if let Some((_, folder)) = self.open.iter().find(|(held, _)| *held == path) {
            return Ok(Arc::clone(folder));
        }
        // The paths within `.` are spelt without it.
        let folder = Folder::open(if path.is_empty() { b"." } else { path }).map_err(reading("cannot open"))?;
        self.open.truncate(OPEN_ROOTS - 1);
        self.open.push_front((path, Arc::new(folder.following_links(self.follows_links))));
        Ok(Arc::clone(&self.open[0].1))
    }
}

struct Surveyed {
    visit: Visit,
    size: u64,
    sketch: Option<Sketch>,
    /// The device and the inode, if it has a sketch and other names.
    shared_id: Option<(u64, u64)>,
}

/// Gives each visit its size, and a sketch if it is an ordinary file of at most `largest` bytes.
fn survey(batch: Vec<Visit>, backend: Backend, largest: u64) -> Vec<Surveyed> {
    let mut opener = Opener::default();
    let survey_one = |visit: Visit| {
        let is_file =
            visit.node.is_none() && matches!(visit.location.likely, FileType::RegularFile | FileType::Symlink);
        let Some(node) = is_file.then(|| opener.open(&visit.location).ok()).flatten() else {
            return Surveyed { visit, size: 0, sketch: None, shared_id: None };
        };
        // A file that takes no room may be in `/proc`, where a read can use the bytes up.
        let sketch = match (&node.data, node.status) {
            (NodeData::Open(file), Status { kind: FileType::RegularFile, size, allocated: 1.., .. })
                if (SHORTEST_FILE..=largest).contains(&size) =>
            {
                Sketch::read(backend, file, size as u32)
            }
            _ => None,
        };
        let shared_id = sketch.and((node.status.links > 1).then_some(node.status.id));
        Surveyed { visit, size: node.status.size, sketch, shared_id }
    };
    batch.into_iter().map(survey_one).collect()
}
