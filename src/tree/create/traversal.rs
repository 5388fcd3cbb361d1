//! Visits the names of trees in order. Helpers list the next few folders before the traversal reaches them.

use super::gitignore::OuterRules;
use super::listing::Listing;
use super::node::{Node, NodeData};
use super::opener::{ListOptions, Location, Opener};
use super::roots::Root;
use super::scope::Scope;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Helpers, Started};
use crate::platform::{FileId, FileType, Folder};
use crate::tree::name::{self, as_path};
use crate::tree::notice::Notice;
use std::collections::VecDeque;
use std::sync::Arc;

/// Tuning: folders deeper than this are not listed ahead. A helper has to open each folder on the way from the root,
/// which would then cost more than it saves.
const DEEPEST_LISTED_AHEAD: usize = 32;

/// One name, in the archive's order.
pub(super) struct Visit {
    /// The name in the archive.
    pub(super) name: Vec<u8>,
    pub(super) location: Location,
    /// The node, if it has been opened already. The traversal opens only folders, because it must list them.
    pub(super) node: Option<Result<Node>>,
    /// What the caller should be told about the traversal of this folder.
    pub(super) remarks: Vec<Notice>,
}

impl Visit {
    fn remark(&mut self, message: &str) {
        let error = Error::new(ErrorKind::InvalidArgument, message);
        self.remarks.push(Notice::remark(error.in_file(as_path(&self.location.disk_path))));
    }
}

/// A folder that the caller named, while its contents are being visited.
struct OpenRoot {
    root: Root,
    handle: Arc<Folder>,
    list_options: ListOptions,
    outer_rules: OuterRules,
}

/// A folder whose names are being visited.
struct OpenListing {
    id: FileId,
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
    /// The roots that are still to come.
    roots: std::vec::IntoIter<Root>,
    root: Option<OpenRoot>,
    /// The folders from the root down to the one being visited.
    listings: Vec<OpenListing>,
    opener: Opener,
    /// The path from the root to the name visited last.
    path: Vec<u8>,
}

impl<'a> Traversal<'a> {
    pub(super) fn new(scope: &'a Scope, helpers: &'a Helpers, roots: Vec<Root>) -> Self {
        Self {
            scope,
            helpers,
            roots: roots.into_iter(),
            root: None,
            listings: Vec::new(),
            opener: Opener::default(),
            path: Vec::new(),
        }
    }

    fn next_root(&mut self) -> Option<Visit> {
        let root = self.roots.next()?;
        let location = Location {
            top: None,
            path: root.disk_path.clone(),
            disk_path: root.disk_path.clone(),
            likely: root.kind,
            follows_links: self.scope.follows_links,
        };
        let mut visit = Visit { name: root.name.clone(), location, node: None, remarks: Vec::new() };
        visit.node = match root.kind {
            FileType::Directory if self.scope.no_recursion => Some(self.opener.folder_alone(&visit.location)),
            FileType::Directory => Some(self.enter_root(root, &mut visit)),
            _ => None,
        };
        Some(visit)
    }

    fn enter_root(&mut self, root: Root, visit: &mut Visit) -> Result<Node> {
        let Scope { gitignore, one_file_system, follows_links, .. } = *self.scope;
        let (mut node, listing) = self.opener.list(&visit.location, ListOptions { device: None, gitignore })?;
        if node.status.kind == FileType::Directory
            && let NodeData::Open(handle) = std::mem::replace(&mut node.data, NodeData::Nothing)
        {
            let is_excluded = |(last, _)| self.scope.excluded.any_matches(&joined(&root.name, last));
            if listing.get(0).is_some() && (0..).map_while(|number| listing.get(number)).all(is_excluded) {
                visit.remark("stored empty, because the exclude patterns match all that it holds");
            }
            let outer_rules = gitignore.then(|| OuterRules::read(&root.disk_path, &mut visit.remarks));
            self.root = Some(OpenRoot {
                root,
                handle: Arc::new(Folder::from(handle).following_links(follows_links)),
                list_options: ListOptions { device: one_file_system.then_some(node.status.id.0), gitignore },
                outer_rules: outer_rules.unwrap_or_default(),
            });
            self.path.clear();
            self.descend(&node, listing, visit);
        }
        Ok(node)
    }

    fn next_within_root(&mut self) -> Option<Visit> {
        loop {
            let current = self.listings.last_mut()?;
            let Some((last, likely)) = current.listing.get(current.visited) else {
                self.listings.pop();
                continue;
            };
            let ahead = current.ahead.pop_front_if(|(number, _)| *number == current.visited);
            current.visited += 1;
            self.path.truncate(current.len);
            name::push(&mut self.path, last);
            let Some((name, mut location)) = self.locate(&self.path, likely) else { continue };
            // Some file systems list no types, and none lists the type of what a link leads to.
            if (likely == FileType::Unknown || likely == FileType::Symlink && self.scope.follows_links)
                && let Ok(status) = self.opener.status(&location)
            {
                location.likely = status.kind;
            }
            if self.is_ignored(&location) {
                continue;
            }
            let mut visit = Visit { name, location, node: None, remarks: Vec::new() };
            if visit.location.likely == FileType::Directory {
                self.list_ahead();
                let options = self.root.as_ref()?.list_options;
                let listed = ahead.map_or_else(|| self.opener.list(&visit.location, options), |(_, job)| job.finish());
                visit.node = Some(listed.map(|(node, listing)| self.enter(node, listing, &mut visit)));
            }
            return Some(visit);
        }
    }

    /// The name in the archive and the location of `path`, which starts from the root. Returns `None` if it is
    /// excluded, or is a root itself and so will have its own turn.
    fn locate(&self, path: &[u8], likely: FileType) -> Option<(Vec<u8>, Location)> {
        let OpenRoot { root, handle, .. } = self.root.as_ref()?;
        let name = joined(&root.name, path);
        let is_root = || self.roots.as_slice().binary_search_by(|root| name::order(&root.name, &name)).is_ok();
        if self.scope.excluded.any_matches(&name) || self.scope.may_stop_short() && is_root() {
            return None;
        }
        let location = Location {
            top: Some(Arc::clone(handle)),
            path: path.to_vec(),
            disk_path: joined(&root.disk_path, path),
            likely,
            follows_links: self.scope.follows_links,
        };
        Some((name, location))
    }

    /// Whether git would ignore `location`, which is in the deepest folder. The nearest folder with a say decides.
    fn is_ignored(&self, location: &Location) -> bool {
        let Some(root) = self.root.as_ref().filter(|_| self.scope.gitignore) else { return false };
        let is_folder = location.likely == FileType::Directory;
        let verdict = self.listings.iter().rev().find_map(|folder| {
            let rest = &location.path[folder.len..];
            folder.listing.rules.ignores(rest.strip_prefix(b"/").unwrap_or(rest), is_folder)
        });
        verdict.unwrap_or_else(|| root.outer_rules.ignores(&location.path, is_folder))
    }

    /// Goes into the folder at `self.path`, unless links have led back to one that is being visited. Returns the node
    /// to store.
    fn enter(&mut self, folder: Node, listing: Listing, visit: &mut Visit) -> Node {
        if !self.scope.follows_links || self.listings.iter().all(|outer| outer.id != folder.status.id) {
            self.descend(&folder, listing, visit);
            folder
        } else if let Some(link) = self.opener.link(&visit.location) {
            visit.remark("stored as a symbolic link, because following it would loop");
            link
        } else {
            visit.remark("stored empty, because links have led in a loop back to this folder");
            folder
        }
    }

    fn descend(&mut self, folder: &Node, mut listing: Listing, visit: &mut Visit) {
        if !self.scope.skipped.contains(&folder.status.id) {
            visit.remarks.append(&mut listing.remarks);
            self.listings.push(OpenListing {
                id: folder.status.id,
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
        let Some(deepest) = self.listings.len().checked_sub(1).filter(|&depth| depth < DEEPEST_LISTED_AHEAD) else {
            return;
        };
        let Some(options) = self.root.as_ref().map(|root| root.list_options) else { return };
        let mut number = self.listings[deepest].considered.max(self.listings[deepest].visited);
        while let current = &self.listings[deepest]
            && current.ahead.len() < self.helpers.count()
            && let Some((last, likely)) = current.listing.get(number)
        {
            if likely == FileType::Directory
                && let Some((_, location)) = self.locate(&joined(&self.path[..current.len], last), likely)
                && !self.is_ignored(&location)
            {
                let job = self.helpers.start(move || Opener::default().list(&location, options));
                self.listings[deepest].ahead.push_back((number, job));
            }
            number += 1;
        }
        self.listings[deepest].considered = number;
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
