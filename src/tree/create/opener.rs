//! Opens and lists the nodes that the traversal names, on any thread.

use super::gitignore::{REPOSITORY, RULES_FILE, Rules};
use super::listing::Listing;
use super::node::{Node, NodeData};
use super::scope::current_folder;
use crate::error::{Error, Result};
use crate::platform::{FileType, Folder, Status, Xattrs};
use crate::tree::folder_cursor::FolderCursor;
use crate::tree::name::{self, as_path};
use crate::tree::notice::reading;
use crate::tree::tar::MAX_XATTR_BYTES;
use std::fs::File;
use std::io;
use std::sync::Arc;

/// Where a node is to be opened.
pub(super) struct Location {
    /// The root folder from which `path` leads. For a root itself it is `None`, and `path` is as the caller gave it.
    pub(super) top: Option<Arc<Folder>>,
    /// The path from `top`.
    pub(super) path: Vec<u8>,
    /// The whole path, as the caller would spell it.
    pub(super) disk_path: Vec<u8>,
    /// The type that the folder's listing gave, which may be unknown or out of date.
    pub(super) likely: FileType,
    pub(super) follows_links: bool,
}

/// How the folders under one root are listed.
#[derive(Clone, Copy)]
pub(super) struct ListOptions {
    /// If this is set, a folder on any other device is taken to be empty.
    pub(super) device: Option<u64>,
    pub(super) gitignore: bool,
}

/// Opens nodes by their locations, most quickly when each is near the last.
#[derive(Default)]
pub(super) struct Opener(Option<FolderCursor>);

impl Opener {
    pub(super) fn open(&mut self, location: &Location) -> Result<Node> {
        let (folder, last) = self.reach(location)?;
        let node = Node::at(folder, last, location.likely)?;
        let has_handle = matches!(node.status.kind, FileType::RegularFile | FileType::Directory);
        Ok(if has_handle { node } else { with_xattrs_by_path(node, folder, last, location) })
    }

    pub(super) fn status(&mut self, location: &Location) -> Result<Status> {
        let (folder, last) = self.reach(location)?;
        folder.status(last).map_err(Error::read)
    }

    /// Describes a folder whose contents are not wanted. Opening it might be forbidden, or might mount something.
    pub(super) fn folder_alone(&mut self, location: &Location) -> Result<Node> {
        let status = self.status(location)?;
        if status.kind != FileType::Directory {
            return self.open(location);
        }
        let (folder, last) = self.reach(location)?;
        Ok(with_xattrs_by_path(Node::unopened(status), folder, last, location))
    }

    /// The symbolic link at `location`, if it is one, even where links are followed.
    pub(super) fn link(&mut self, location: &Location) -> Option<Node> {
        let (folder, last) = self.reach(location).ok()?;
        Some(with_xattrs_by_path(Node::link(folder, last)?, folder, last, location))
    }

    /// Opens what is likely to be a folder, and lists it if it is one. Only a root folder is left open.
    pub(super) fn list(&mut self, location: &Location, options: ListOptions) -> Result<(Node, Listing)> {
        let mut listing = Listing::default();
        if options.device.is_some_and(|device| self.status(location).is_ok_and(|status| status.id.0 != device)) {
            return Ok((self.folder_alone(location)?, listing));
        }
        let mut node = self.open(location)?;
        if node.status.kind == FileType::Directory
            && let NodeData::Open(folder) = std::mem::replace(&mut node.data, NodeData::Nothing)
        {
            let to_read = match location.top {
                Some(_) => Ok(folder),
                None => folder.try_clone().inspect(|_| node.data = NodeData::Open(folder)),
            };
            let outcome = to_read.and_then(|folder| read_listing(&mut listing, folder, location, options));
            node.trouble = outcome.err().map(reading("cannot list"));
        }
        Ok((node, listing))
    }

    /// The folder that holds the node, and its name there.
    fn reach<'a>(&mut self, location: &'a Location) -> Result<(&Folder, &'a [u8])> {
        let Some(top) = &location.top else { return Ok((current_folder(location.follows_links), &location.path)) };
        self.0.take_if(|cursor| !cursor.starts_at(top));
        let (folder, last) = name::split(&location.path);
        let cursor = self.0.get_or_insert_with(|| FolderCursor::new(Arc::clone(top)));
        Ok((cursor.enter(folder).map_err(reading("cannot open"))?, last))
    }
}

fn read_listing(listing: &mut Listing, folder: File, location: &Location, options: ListOptions) -> io::Result<()> {
    let handle = options.gitignore.then(|| folder.try_clone()).transpose()?;
    listing.read(folder)?;
    if let Some(handle) = handle.filter(|_| listing.contains(RULES_FILE) || listing.contains(REPOSITORY)) {
        listing.rules = Rules::read(&handle.into(), &location.disk_path, &mut listing.remarks);
    }
    Ok(())
}

/// Adds the extended attributes to a node that is never opened, and is named `last` in `folder`.
fn with_xattrs_by_path(node: Node, folder: &Folder, last: &[u8], location: &Location) -> Node {
    let within = location.top.as_ref().and_then(|_| folder.path_to(last));
    let path = within.as_ref().unwrap_or(&location.disk_path);
    let read = |path: &[u8]| Xattrs::AtPath(path).all(MAX_XATTR_BYTES);
    let xattrs = if location.follows_links && node.status.kind != FileType::Symlink && folder.read_link(last).is_ok() {
        // The path names the link that was followed, whose own attributes are not the node's.
        as_path(path).canonicalize().and_then(|real| read(real.as_os_str().as_encoded_bytes()))
    } else {
        read(path)
    };
    Node { xattrs, ..node }
}
