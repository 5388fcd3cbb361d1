//! Members in, index records out.

use super::{COLUMNS, SPARSE, VERSION, zigzag};
use crate::backend::Backend;
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::{BlockEncoder, Coding, Method, Recipe};
use crate::tree::member::{Entry, MAX_MEMBERS, MemberKind, at_most};
use crate::tree::{name, tar::SECTOR};
use std::mem::take;

/// Larger records would compress a little better, but a killed writer loses the one that it was filling.
const FULL_AT_MEMBERS: u64 = 1 << 13;
const FULL_AT_BYTES: usize = 1 << 20;

pub(in crate::tree) struct PageWriter {
    recipe: Recipe,
    encoder: BlockEncoder,
    page: Draft,
    /// How many members the earlier records hold.
    before: u64,
}

#[derive(Default)]
struct Draft {
    columns: [Vec<u8>; COLUMNS],
    count: u64,
    start: u64,
    path: Vec<u8>,
    seconds: i64,
}

impl PageWriter {
    pub(in crate::tree) fn new(backend: Backend) -> Self {
        // LZ at every level, since listing must be quick.
        let recipe = Recipe::new(Some(Method::Lz), 4, backend);
        Self { recipe, encoder: BlockEncoder::default(), page: Draft::default(), before: 0 }
    }

    /// Adds the next member, and returns a record's payload if that fills one.
    pub(in crate::tree) fn push(&mut self, entry: &Entry) -> Result<Option<Vec<u8>>> {
        let (page, member) = (&mut self.page, &entry.member);
        if page.count == 0 {
            page.start = entry.start;
        }
        page.count += 1;
        at_most(self.before + page.count, "members", MAX_MEMBERS)?;
        let [paths, attributes, times, sizes] = &mut page.columns;

        let shared = name::shared_len(&page.path, &member.path);
        put_varint(paths, (page.path.len() - shared) as u64);
        paths.extend(&member.path[shared..]);
        paths.push(0);
        page.path.clone_from(&member.path);

        attributes.push(if entry.sparse { SPARSE } else { member.kind.flag() });
        for number in
            [(entry.body - entry.start) / SECTOR as u64, member.mode.into(), member.uid.into(), member.gid.into()]
        {
            put_varint(attributes, number);
        }
        put_sized(attributes, &member.user);
        put_sized(attributes, &member.group);
        if member.kind.is_link() {
            put_sized(attributes, &member.target);
        } else if member.kind.is_device() {
            put_varint(attributes, member.device.0.into());
            put_varint(attributes, member.device.1.into());
        }

        put_varint(times, zigzag(member.modified.0.wrapping_sub(page.seconds)));
        put_varint(times, member.modified.1.into());
        page.seconds = member.modified.0;

        if member.kind == MemberKind::File {
            put_varint(sizes, member.size);
        }
        if entry.sparse {
            put_varint(sizes, entry.stored);
        }
        let full = page.count == FULL_AT_MEMBERS || page.columns.iter().any(|column| column.len() >= FULL_AT_BYTES);
        if full { self.seal() } else { Ok(None) }
    }

    /// The payload for the members not yet in one, if there are any.
    pub(in crate::tree) fn seal(&mut self) -> Result<Option<Vec<u8>>> {
        let page = take(&mut self.page);
        if page.count == 0 {
            return Ok(None);
        }
        self.before += page.count;
        let (mut payload, mut coded) = (vec![VERSION], Vec::new());
        put_varint(&mut payload, page.count);
        put_varint(&mut payload, page.start / SECTOR as u64);
        for column in &page.columns {
            let coding = if column.is_empty() {
                Coding::STORED
            } else {
                self.encoder.encode(self.recipe, column, &mut coded)?
            };
            put_varint(&mut payload, column.len() as u64);
            payload.extend([coding.method, coding.filter]);
            put_sized(&mut payload, if coding == Coding::STORED { column } else { &coded });
        }
        Ok(Some(payload))
    }
}
