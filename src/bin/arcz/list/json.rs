//! `-l --json`.

use super::{members, tables};
use crate::args::Args;
use crate::failure::Outcome;
use crate::source::Source;
use crate::stdout;
use crate::tree::check_failures;
use arcz::tree::{Member, Report, escape};
use arcz::{Archive, BlockInfo, Content, Options, Parity};
use serde::ser::{Error, SerializeSeq};
use serde::{Serialize, Serializer};
use std::cell::Cell;
use std::io::{self, Write};

/// The keys that every archive has.
#[derive(Serialize)]
pub struct Summary {
    block_count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    blocks: Option<Vec<BlockObject>>,
    compressed_size: u64,
    content: &'static str,
    methods: Vec<String>,
    name: String,
    original_size: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    parity: Option<ParityObject>,
}

impl Summary {
    pub fn new(source: &Source, archive: &Archive, args: &Args) -> Outcome<Self> {
        Ok(Self {
            block_count: archive.blocks().len(),
            blocks: args.is_verbose().then(|| archive.blocks().map(BlockObject::new).collect()),
            compressed_size: archive.compressed_size(),
            content: if archive.content() == Content::Tree { "tree" } else { "file" },
            methods: tables::methods(archive),
            name: source.label(),
            original_size: archive.original_size(),
            parity: source.parity(archive)?.map(ParityObject::new),
        })
    }
}

#[derive(Serialize)]
struct ParityObject {
    covers_all: bool,
    percent: u8,
    size: u64,
}

impl ParityObject {
    fn new(Parity { percent, size, covers_all, .. }: Parity) -> Self {
        Self { covers_all, percent, size }
    }
}

#[derive(Serialize)]
struct BlockObject {
    compressed_size: u64,
    method: String,
    offset: u64,
    original_size: u64,
    position: u64,
}

impl BlockObject {
    fn new(block: BlockInfo) -> Self {
        Self {
            compressed_size: block.compressed.end - block.compressed.start,
            method: block.coding,
            offset: block.original.start,
            original_size: block.original.end - block.original.start,
            position: block.compressed.start,
        }
    }
}

/// Prints the summary and the members of a tree or a tar. Each member is written as it is read, so their number costs
/// no memory.
pub fn print_tree(source: &Source, archive: &Archive, args: &Args, options: &Options) -> Outcome {
    let mut out = stdout::open()?;
    let tally = Tally::default();
    let tree = TreeObject {
        summary: Summary::new(source, archive, args)?,
        members: MemberArray { source, archive, args, options, tally: &tally },
        member_count: &tally.count,
        member_bytes: &tally.bytes,
    };
    let written = serde_json::to_writer(&mut out, &tree).map_err(io::Error::from);
    // If the listing failed, its own failure says more than the error that it stopped the serializer with.
    let report = tally.listed.take().transpose()?;
    written.and_then(|()| writeln!(out)).map_err(stdout::cannot_write)?;
    stdout::finish(out)?;
    report.map_or(Ok(()), |report| check_failures(&report, source.name()))
}

/// The totals must come after `members`, because they are added up while that is written.
#[derive(Serialize)]
struct TreeObject<'a> {
    #[serde(flatten)]
    summary: Summary,
    members: MemberArray<'a>,
    member_count: &'a Cell<u64>,
    member_bytes: &'a Cell<u128>,
}

/// What writing the members finds out. `Serialize` gives only a shared reference, hence the cells.
#[derive(Default)]
struct Tally {
    count: Cell<u64>,
    bytes: Cell<u128>,
    listed: Cell<Option<Outcome<Report>>>,
}

/// An array that reads the archive's member index while it is being serialized.
struct MemberArray<'a> {
    source: &'a Source,
    archive: &'a Archive,
    args: &'a Args,
    options: &'a Options,
    tally: &'a Tally,
}

impl Serialize for MemberArray<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut array = serializer.serialize_seq(None)?;
        let listed = members::for_each(self.source, self.archive, self.args, self.options, |member| {
            self.tally.count.update(|count| count + 1);
            self.tally.bytes.update(|bytes| bytes + u128::from(member.size()));
            array.serialize_element(&MemberObject::new(member)).map_err(|cause| io::Error::other(cause.to_string()))
        });
        let is_complete = listed.is_ok();
        self.tally.listed.set(Some(listed));
        // The array stays open after a failure, so that no program can take a part of the list for all of it.
        if is_complete { array.end() } else { Err(S::Error::custom("the listing failed")) }
    }
}

#[derive(Serialize)]
struct MemberObject {
    path: String,
    #[serde(rename = "type")]
    kind: &'static str,
    size: u64,
    mode: u32,
    uid: u32,
    gid: u32,
    user: String,
    group: String,
    mtime: i64,
    mtime_nsec: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    major: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minor: Option<u32>,
}

impl MemberObject {
    fn new(member: &Member) -> Self {
        let (mtime, mtime_nsec) = member.modified();
        let (major, minor) = member.device().unzip();
        Self {
            path: escape(member.path()),
            kind: members::kind_names(member.kind()).1,
            size: member.size(),
            mode: member.mode(),
            uid: member.uid(),
            gid: member.gid(),
            user: escape(member.user().unwrap_or_default()),
            group: escape(member.group().unwrap_or_default()),
            mtime,
            mtime_nsec,
            target: member.link_target().map(escape),
            major,
            minor,
        }
    }
}
