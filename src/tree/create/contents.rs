//! An open file whose size is already in its header, and which any thread may read.

use crate::error::{Error, ErrorKind};
use crate::platform::Status;
use crate::tree::name::as_path;
use crate::tree::notice::Notice;
use crossbeam_channel::Sender;
use std::fs::File;
use std::io;
use std::os::{fd::AsFd, unix::fs::FileExt};
use std::sync::{Arc, OnceLock};

/// Where files report their trouble. Its count of owners tells how many are open.
pub(super) type Reporter = Arc<Sender<Notice>>;

/// Reports any trouble when the last reader drops it.
pub(super) struct Contents {
    file: File,
    before: Status,
    source: Vec<u8>,
    trouble: OnceLock<Error>,
    reporter: Reporter,
}

impl Contents {
    pub(super) fn new(file: File, before: Status, source: Vec<u8>, reporter: Reporter) -> Self {
        Self { file, before, source, trouble: OnceLock::new(), reporter }
    }

    /// Fills `out` from `offset`, with zeros for what cannot be read, so that the archive stays sound.
    pub(super) fn read(&self, mut out: &mut [u8], mut offset: u64) {
        while !out.is_empty() {
            let error = match self.file.read_at(out, offset) {
                Ok(0) => Error::new(ErrorKind::InputChanged, "it shrank while it was being read; padded with zeros"),
                Ok(count) => {
                    out = &mut out[count..];
                    offset += count as u64;
                    continue;
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => Error::io(ErrorKind::Read, format!("zeros stored for a part from byte {offset}"), cause),
            };
            let _ = self.trouble.set(error);
            return out.fill(0);
        }
    }

    fn change(&self) -> Option<Error> {
        let problem = if has_changed(&self.file, &self.before) {
            "it changed while it was being read"
        } else if self.file.read_at(&mut [0], self.before.size).is_ok_and(|count| count > 0) {
            "it holds more than its size says, and the rest is not stored"
        } else {
            return None;
        };
        Some(Error::new(ErrorKind::InputChanged, problem))
    }
}

pub(super) fn has_changed(file: &File, before: &Status) -> bool {
    Status::of(file.as_fd()).is_ok_and(|now| (now.size, now.modified) != (before.size, before.modified))
}

impl Drop for Contents {
    fn drop(&mut self) {
        if let Some(error) = self.trouble.take().or_else(|| self.change()) {
            // Nobody listens once the whole archive has failed.
            let _ = self.reporter.send(Notice::failure(error.in_file(as_path(&self.source))));
        }
    }
}
