//! Visits the names of trees in order. Helpers list the next few folders before the traversal reaches them.

use super::listing::Listing;
use super::node::{Node, NodeData};
use super::roots::Root;
use super::scope::Scope;
use crate::error::Result;
use crate::pipeline::{Helpers, Started};
use crate::platform::{FileType, Folder, Xattrs};
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name;
use crate::tree::notice::reading;
use crate::tree::patterns::any_matches;
use crate::tree::tar::MAX_XATTR_BYTES;
use std::collections::VecDeque;
use std::sync::Arc;

/// Tuning: folders deeper than this are not listed ahead. A helper has to open each folder on the way from the root,
/// which would then cost more than it saves.
const DEEPEST_LISTED_AHEAD: usize = 32;

/// Where a node is to be opened.
pub(super) struct Location {
    /// The root folder from which `path` leads. For a root itself it is `None`, and `path` is as the caller gave it.
    pub(super) top: Option<Arc<Folder>>,
    /// The path from `top`.
    path: Vec<u8>,
    /// The whole path, as the caller would spell it.
    pub(super) disk_path: Vec<u8>,
    /// The type that the folder's listing gave, which may be unknown or out of date.
    likely: FileType,
}

/// Opens nodes by their locations, most quickly when each is near the last.
#[derive(Default)]
pub(super) struct Opener(Option<FolderCursor>);

impl Opener {
    pub(super) fn open(&mut self, location: &Location) -> Result<Node> {
        let (folder, last) = self.reach(location)?;
        let mut node = Node::at(folder, last, location.likely)?;
        if !matches!(node.status.kind, FileType::RegularFile | FileType::Directory) {
            // It is never opened, so its attributes must be read by a path.
            let within = location.top.as_ref().and_then(|_| folder.path_to(last));
            node.xattrs = Xattrs::AtPath(within.as_ref().unwrap_or(&location.disk_path)).all(MAX_XATTR_BYTES);
        }
        Ok(node)
    }

    /// The folder that holds the node, and its name there.
    fn reach<'a>(&mut self, location: &'a Location) -> Result<(&Folder, &'a [u8])> {
        let Some(top) = &location.top else { return Ok((Folder::current(), &location.path)) };
        self.0.take_if(|cursor| !cursor.starts_at(top));
        let (folder, last) = name::split(&location.path);
        let cursor = self.0.get_or_insert_with(|| FolderCursor::new(Arc::clone(top)));
        Ok((cursor.enter(folder).map_err(reading("cannot open"))?, last))
    }

    /// Opens what is likely to be a folder, and lists it if it is one. Only a root folder is left open.
    fn list(&mut self, location: &Location) -> Result<(Node, Listing)> {
        let mut node = self.open(location)?;
        let mut listing = Listing::default();
        if node.status.kind == FileType::Directory
            && let NodeData::Open(folder) = std::mem::replace(&mut node.data, NodeData::Nothing)
        {
            let to_read = match location.top {
                Some(_) => Ok(folder),
                None => folder.try_clone().inspect(|_| node.data = NodeData::Open(folder)),
            };
            node.trouble = to_read.and_then(|folder| listing.read(folder)).err().map(reading("cannot list"));
        }
        Ok((node, listing))
    }
}

/// One name, in the archive's order.
pub(super) struct Visit {
    /// The name in the archive.
    pub(super) name: Vec<u8>,
    pub(super) location: Location,
    /// The node, if it has been opened already. The traversal opens only folders, because it must list them.
    pub(super) node: Option<Result<Node>>,
    /// Set for a folder that the caller named, if it has entries and the exclude patterns match them all.
    pub(super) is_emptied: bool,
}

/// A folder whose names are being visited.
struct OpenListing {
    /// The length of its path below the root.
    len: usize,
    listing: Listing,
    /// The subfolders that helpers are listing, in order, each with its index in `listing`.
    ahead: VecDeque<(usize, Started<(Node, Listing)>)>,
    /// How many of the names have been visited, and how many have been considered for listing ahead.
    visited: usize,
    considered: usize,
}

pub(super) struct Traversal<'a> {
    scope: &'a Scope,
    helpers: &'a Helpers,
    roots: std::vec::IntoIter<Root>,
    /// The folder that was named, and its handle.
    root: Option<(Root, Arc<Folder>)>,
    /// The folders from the root down to the one being visited.
    listings: Vec<OpenListing>,
    /// The path from the root to the name visited last.
    path: Vec<u8>,
    opener: Opener,
}

impl<'a> Traversal<'a> {
    pub(super) fn new(scope: &'a Scope, helpers: &'a Helpers, roots: Vec<Root>) -> Self {
        Self {
            scope,
            helpers,
            roots: roots.into_iter(),
            root: None,
            listings: Vec::new(),
            path: Vec::new(),
            opener: Opener::default(),
        }
    }

    fn next_root(&mut self) -> Option<Visit> {
        let root = self.roots.next()?;
        let location =
            Location { top: None, path: root.disk_path.clone(), disk_path: root.disk_path.clone(), likely: root.kind };
        let mut visit = Visit { name: root.name.clone(), location, node: None, is_emptied: false };
        if root.kind == FileType::Directory {
            let listed = self.opener.list(&visit.location).map(|(mut node, listing)| {
                if node.status.kind == FileType::Directory
                    && let NodeData::Open(top) = std::mem::replace(&mut node.data, NodeData::Nothing)
                {
                    let is_excluded = |(last, _)| any_matches(&self.scope.excluded, &joined(&root.name, last));
                    let mut entries = (0..).map_while(|number| listing.get(number)).peekable();
                    visit.is_emptied = entries.peek().is_some() && entries.all(is_excluded);
                    self.root = Some((root, Arc::new(top.into())));
                    self.path.clear();
                    self.descend(&node, listing);
                }
                node
            });
            visit.node = Some(listed);
        }
        Some(visit)
    }

    fn next_within_root(&mut self) -> Option<Visit> {
        loop {
            let current = self.listings.last_mut()?;
            let (root, top) = self.root.as_ref()?;
            let Some((last, likely)) = current.listing.get(current.visited) else {
                self.listings.pop();
                continue;
            };
            let ahead = current.ahead.pop_front_if(|(number, _)| *number == current.visited);
            current.visited += 1;
            self.path.truncate(current.len);
            name::push(&mut self.path, last);
            let name = joined(&root.name, &self.path);
            if any_matches(&self.scope.excluded, &name) {
                continue;
            }
            let disk_path = joined(&root.disk_path, &self.path);
            let mut location = Location { top: Some(Arc::clone(top)), path: self.path.clone(), disk_path, likely };
            // Some file systems list no types.
            if likely == FileType::Unknown
                && let Ok((folder, last)) = self.opener.reach(&location)
                && let Ok(status) = folder.status(last)
            {
                location.likely = status.kind;
            }
            let node = (location.likely == FileType::Directory).then(|| {
                self.list_ahead();
                let (node, listing) = ahead.map_or_else(|| self.opener.list(&location), |(_, job)| job.finish())?;
                self.descend(&node, listing);
                Ok(node)
            });
            return Some(Visit { name, location, node, is_emptied: false });
        }
    }

    /// Goes into the folder at `self.path`.
    fn descend(&mut self, folder: &Node, listing: Listing) {
        if !self.scope.skipped.contains(&folder.status.id) {
            self.listings.push(OpenListing {
                len: self.path.len(),
                listing,
                ahead: VecDeque::new(),
                visited: 0,
                considered: 0,
            });
            self.list_ahead();
        }
    }

    /// Has helpers list the next subfolders of the deepest folder, up to one for each helper.
    fn list_ahead(&mut self) {
        if self.listings.len() > DEEPEST_LISTED_AHEAD {
            return;
        }
        let (Some(current), Some((root, top))) = (self.listings.last_mut(), &self.root) else { return };
        current.considered = current.considered.max(current.visited);
        while current.ahead.len() < self.helpers.count()
            && let Some((last, likely)) = current.listing.get(current.considered)
        {
            if likely == FileType::Directory
                && let path = joined(&self.path[..current.len], last)
                && !any_matches(&self.scope.excluded, &joined(&root.name, &path))
            {
                let location =
                    Location { top: Some(Arc::clone(top)), disk_path: joined(&root.disk_path, &path), path, likely };
                let job = self.helpers.start(move || Opener::default().list(&location));
                current.ahead.push_back((current.considered, job));
            }
            current.considered += 1;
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
