//! The record that closes the index of another program's tar. Without it, the records before it are not the whole list.

use super::format::{MAX_CLOSING, VERSION};
use crate::bits::{Fields, put_varint};
use crate::container::Kind;
use crate::error::{Error, Result};
use crate::stream::{Archive, Located};
use crate::tree::format::{MAX_SIZE, SECTOR, within};
use crate::tree::tar::GlobalKeys;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::tree) struct Closing {
    /// The offset at which the last member ends.
    pub(in crate::tree) end: u64,
    pub(in crate::tree) global_keys: GlobalKeys,
}

impl Closing {
    /// Whether a record of a tar's index is the closing one. The length tells, so that no record need be read.
    pub(in crate::tree) fn has_len(payload_len: usize) -> bool {
        payload_len <= MAX_CLOSING
    }

    /// The closing record of the archive's `stream`, if it has one.
    pub(in crate::tree) fn find(archive: &Archive, stream: usize) -> Option<&Located> {
        let last = archive.catalog().streams[stream].skippable.iter().rfind(|it| it.entry.kind == Kind::TAR_MEMBERS);
        last.filter(|record| Self::has_len(record.entry.payload_len as usize))
    }

    pub(in crate::tree) fn to_bytes(self) -> Vec<u8> {
        let mut payload = vec![VERSION, 0];
        put_varint(&mut payload, self.end / SECTOR as u64);
        payload.push(self.global_keys.0);
        payload
    }

    pub(in crate::tree) fn parse(payload: &[u8]) -> Result<Self> {
        Self::decode(Fields(payload)).map_err(|error| error.at("the member index"))
    }

    fn decode(mut fields: Fields) -> Result<Self> {
        match fields.byte()? {
            VERSION => {}
            version => return Err(Error::newer(format_args!("member index version {version}"))),
        }
        let count = fields.byte()?;
        let end = within("a tar stream", fields.varint()?.saturating_mul(SECTOR as u64), MAX_SIZE)?;
        let global_keys = GlobalKeys(fields.byte()?);
        if count != 0 || end == 0 || !global_keys.is_valid() {
            return Err(Error::corrupt("its closing record is invalid"));
        }
        fields.finish().map(|()| Self { end, global_keys })
    }
}
