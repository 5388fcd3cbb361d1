//! Other tars' extended headers, which have older forms of sparse file, and ACLs as text.

use crate::error::{Error, ErrorKind, Result};
use crate::platform::{ACCESS_ACL, DEFAULT_ACL, Xattr};
use crate::tree::tar::pax::{Overrides, for_each_record, number};
use crate::tree::tar::sparse::{self, Extents};

#[derive(Default)]
pub(super) struct Extended {
    overrides: Overrides,
    /// Whether a sparse file has its map in its data, as in our own trees.
    has_map_in_data: bool,
    /// Otherwise, each extent's start and length in turn.
    map: Vec<u64>,
    /// The access and default ACLs, as text.
    acls: [Option<Vec<u8>>; 2],
}

impl Extended {
    pub(super) fn parse(records: &[u8]) -> Result<Self> {
        let mut all = Self::default();
        for_each_record(records, |key, value| all.take(key, value)).map(|()| all)
    }

    fn take(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        match key {
            b"path" | b"linkpath" | b"size" | b"uid" | b"gid" | b"mtime" if value.is_empty() => {}
            b"GNU.sparse.major" if value == b"0" || value == b"1" => self.has_map_in_data = value == b"1",
            b"GNU.sparse.major" => return Err(Error::new(ErrorKind::Unsupported, "a form of sparse file is unknown")),
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.overrides.sparse_size = Some(number(value)?),
            b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" => {
                for digits in value.split(|&byte| byte == b',') {
                    self.map.push(number(digits)?);
                }
            }
            b"SCHILY.acl.access" => self.acls[0] = Some(value.to_vec()),
            b"SCHILY.acl.default" => self.acls[1] = Some(value.to_vec()),
            _ if key.starts_with(b"GNU.sparse.") && key != b"GNU.sparse.name" => {}
            _ => self.overrides.take(key, value)?,
        }
        Ok(())
    }

    /// Returns the values, and the map if this is a sparse file that has it in its records.
    ///
    /// An ACL that came only as text is given as an attribute with that text, since looking up its names would be
    /// wasted on a member that is only indexed.
    pub(super) fn finish(self) -> Result<(Overrides, Option<Extents>)> {
        let Self { mut overrides, has_map_in_data, map, acls } = self;
        for (name, text) in [ACCESS_ACL, DEFAULT_ACL].into_iter().zip(acls) {
            if let Some(value) = text.filter(|text| !text.is_empty())
                && overrides.xattrs.iter().all(|xattr| xattr.name != name)
            {
                overrides.xattrs.push(Xattr { name: name.to_vec(), value });
            }
        }
        match (overrides.sparse_size, map.as_chunks()) {
            (Some(_), _) if has_map_in_data => Ok((overrides, None)),
            (Some(size), (pairs, [])) => {
                let mut extents = Extents::default();
                pairs.iter().try_for_each(|&[start, len]| extents.push(start, len, size))?;
                Ok((overrides, Some(extents)))
            }
            (None, ([], [])) if !has_map_in_data => Ok((overrides, None)),
            _ => Err(sparse::malformed()),
        }
    }
}
