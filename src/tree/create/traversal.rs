//! Visits the names of trees in order. Helpers list the next few folders before the traversal reaches them.

use super::Archiver;
use super::found::{Body, Found};
use super::listing::Listing;
use super::roots::Root;
use crate::error::Result;
use crate::pipeline::{Helpers, Started};
use crate::platform::{Node, Status, path_within};
use crate::tree::descent::Descent;
use crate::tree::name;
use crate::tree::notice::reading;
use crate::tree::patterns::any_matches;
use crate::tree::tar::MAX_XATTR_BYTES;
use rustix::fs::{CWD, FileType};
use std::collections::VecDeque;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::Arc;

/// A helper opens each folder on the way from the root, which deeper than this would cost more than it saves.
const DEEPEST_LISTED_AHEAD: usize = 32;

/// Where a node is to be opened.
pub(super) struct Location {
    /// The root folder from which `path` leads. Without one, it is a path as the caller gave it.
    pub(super) top: Option<Arc<OwnedFd>>,
    path: Vec<u8>,
    /// The whole path, as the caller would spell it.
    pub(super) source: Vec<u8>,
    likely: FileType,
}

/// Opens nodes by their locations, most quickly when each is near the last.
#[derive(Default)]
pub(super) struct Opener(Option<Descent>);

impl Opener {
    pub(super) fn find(&mut self, location: &Location) -> Result<Found> {
        let (folder, last) = self.reach(location)?;
        let mut found = Found::at(folder, last, location.likely)?;
        if !matches!(found.status.kind, FileType::RegularFile | FileType::Directory) {
            // It is never opened, so its attributes must be read by a path.
            let within = location.top.as_ref().and_then(|_| path_within(folder, last));
            found.xattrs = Node::At(within.as_ref().unwrap_or(&location.source)).xattrs(MAX_XATTR_BYTES);
        }
        Ok(found)
    }

    /// The folder that holds the node, and its name there.
    fn reach<'a>(&mut self, location: &'a Location) -> Result<(BorrowedFd<'_>, &'a [u8])> {
        let Some(top) = &location.top else { return Ok((CWD, &location.path)) };
        self.0.take_if(|descent| !descent.starts_at(top));
        let (folder, last) = name::split(&location.path);
        let descent = self.0.get_or_insert_with(|| Descent::new(Arc::clone(top)));
        Ok((descent.enter(folder).map_err(reading("cannot open"))?, last))
    }

    /// Finds what is likely to be a folder, and lists it if it is. Only a root stays open.
    fn list(&mut self, location: &Location) -> Result<(Found, Listing)> {
        let (mut found, mut listing) = (self.find(location)?, Listing::default());
        if found.status.kind == FileType::Directory
            && let Body::Open(folder) = std::mem::replace(&mut found.body, Body::Nothing)
        {
            let to_read = match location.top {
                Some(_) => Ok(folder),
                None => folder.try_clone().inspect(|_| found.body = Body::Open(folder)),
            };
            found.trouble = to_read.and_then(|folder| listing.read(folder.into())).err().map(reading("cannot list"));
        }
        Ok((found, listing))
    }
}

/// One name, in the archive's order.
pub(super) struct Visit {
    /// In the archive.
    pub(super) name: Vec<u8>,
    pub(super) location: Location,
    /// The traversal has to find the folders itself, and leaves the rest.
    pub(super) found: Option<Result<Found>>,
    /// Set for a folder that the caller named, if it has entries and the exclude patterns match them all.
    pub(super) is_emptied: bool,
}

/// A folder whose names are being visited.
struct Frame {
    /// The length of its path below the root.
    len: usize,
    listing: Listing,
    /// The listings under way, in order, each with the number of its name in this one.
    ahead: VecDeque<(usize, Started<(Found, Listing)>)>,
    /// How many of the names have been visited, and how many have been considered for listing ahead.
    visited: usize,
    considered: usize,
}

pub(super) struct Traversal<'a> {
    archiver: &'a Archiver,
    helpers: &'a Helpers,
    roots: std::vec::IntoIter<Root>,
    /// The folder that was named, and its handle.
    root: Option<(Root, Arc<OwnedFd>)>,
    frames: Vec<Frame>,
    /// Below the root, to the name visited last.
    path: Vec<u8>,
    opener: Opener,
}

impl<'a> Traversal<'a> {
    pub(super) fn new(archiver: &'a Archiver, helpers: &'a Helpers, roots: Vec<Root>) -> Self {
        let (roots, opener) = (roots.into_iter(), Opener::default());
        Self { archiver, helpers, roots, root: None, frames: Vec::new(), path: Vec::new(), opener }
    }

    fn next_root(&mut self) -> Option<Visit> {
        let root = self.roots.next()?;
        let location =
            Location { top: None, path: root.source.clone(), source: root.source.clone(), likely: root.kind };
        let mut visit = Visit { name: root.name.clone(), location, found: None, is_emptied: false };
        if root.kind == FileType::Directory {
            let listed = self.opener.list(&visit.location).map(|(mut found, listing)| {
                if found.status.kind == FileType::Directory
                    && let Body::Open(top) = std::mem::replace(&mut found.body, Body::Nothing)
                {
                    let is_excluded = |(last, _)| any_matches(&self.archiver.excluded, &joined(&root.name, last));
                    let mut entries = (0..).map_while(|number| listing.get(number)).peekable();
                    visit.is_emptied = entries.peek().is_some() && entries.all(is_excluded);
                    self.root = Some((root, Arc::new(top.into())));
                    self.path.clear();
                    self.descend(&found, listing);
                }
                found
            });
            visit.found = Some(listed);
        }
        Some(visit)
    }

    fn next_within_root(&mut self) -> Option<Visit> {
        loop {
            let (frame, (root, top)) = (self.frames.last_mut()?, self.root.as_ref()?);
            let Some((last, likely)) = frame.listing.get(frame.visited) else {
                self.frames.pop();
                continue;
            };
            let ahead = frame.ahead.pop_front_if(|(number, _)| *number == frame.visited);
            frame.visited += 1;
            self.path.truncate(frame.len);
            name::push(&mut self.path, last);
            let name = joined(&root.name, &self.path);
            if any_matches(&self.archiver.excluded, &name) {
                continue;
            }
            let source = joined(&root.source, &self.path);
            let mut location = Location { top: Some(Arc::clone(top)), path: self.path.clone(), source, likely };
            // Some file systems list no types.
            if likely == FileType::Unknown
                && let Ok((folder, last)) = self.opener.reach(&location)
                && let Ok(status) = Status::at(folder, last)
            {
                location.likely = status.kind;
            }
            let found = (location.likely == FileType::Directory).then(|| {
                self.list_ahead();
                let (found, listing) = ahead.map_or_else(|| self.opener.list(&location), |(_, job)| job.finish())?;
                self.descend(&found, listing);
                Ok(found)
            });
            return Some(Visit { name, location, found, is_emptied: false });
        }
    }

    /// Goes into the folder at `self.path`.
    fn descend(&mut self, folder: &Found, listing: Listing) {
        if !self.archiver.skipped.contains(&folder.status.id) {
            self.frames.push(Frame {
                len: self.path.len(),
                listing,
                ahead: VecDeque::new(),
                visited: 0,
                considered: 0,
            });
            self.list_ahead();
        }
    }

    /// Starts on the next folders within the deepest one, up to one for each helper.
    fn list_ahead(&mut self) {
        let is_shallow = self.frames.len() <= DEEPEST_LISTED_AHEAD;
        let (Some(frame), Some((root, top)), true) = (self.frames.last_mut(), &self.root, is_shallow) else { return };
        frame.considered = frame.considered.max(frame.visited);
        while frame.ahead.len() < self.helpers.count()
            && let Some((last, likely)) = frame.listing.get(frame.considered)
        {
            if likely == FileType::Directory
                && let path = joined(&self.path[..frame.len], last)
                && !any_matches(&self.archiver.excluded, &joined(&root.name, &path))
            {
                let location =
                    Location { top: Some(Arc::clone(top)), source: joined(&root.source, &path), path, likely };
                let job = self.helpers.start(move || Opener::default().list(&location));
                frame.ahead.push_back((frame.considered, job));
            }
            frame.considered += 1;
        }
    }
}

impl Iterator for Traversal<'_> {
    type Item = Visit;

    fn next(&mut self) -> Option<Visit> {
        self.next_within_root().or_else(|| self.next_root())
    }
}

fn joined(folder: &[u8], rest: &[u8]) -> Vec<u8> {
    let mut whole = Vec::with_capacity(folder.len() + 1 + rest.len());
    whole.extend(folder);
    name::push(&mut whole, rest);
    whole
}
