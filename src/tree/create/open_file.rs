//! An open file whose size is already in its header, and which any thread may read.

use crate::error::{Error, ErrorKind};
use crate::platform::{Status, has_changed, read_at};
use crate::tree::name::as_path;
use crate::tree::notice::Notice;
use crossbeam_channel::Sender;
use std::fs::File;
use std::io;
use std::sync::{Arc, OnceLock};

/// The channel on which open files report their trouble. Each holds one reference, so the count of references tells how
/// many files are open.
pub(super) type NoticeSender = Arc<Sender<Notice>>;

/// A file that is being archived. When its last reader drops it, it reports any read error or change.
pub(super) struct OpenFile {
    file: File,
    before: Status,
    disk_path: Vec<u8>,
    trouble: OnceLock<Error>,
    notice_sender: NoticeSender,
}

impl OpenFile {
    pub(super) fn new(file: File, before: Status, disk_path: Vec<u8>, notice_sender: NoticeSender) -> Self {
        Self { file, before, disk_path, trouble: OnceLock::new(), notice_sender }
    }

    /// Fills `out` from `file_offset`, with zeros for what cannot be read, so that the archive stays sound.
    pub(super) fn read(&self, mut out: &mut [u8], mut file_offset: u64) {
        while !out.is_empty() {
            let error = match read_at(&self.file, out, file_offset) {
                Ok(0) => Error::new(ErrorKind::InputChanged, "it shrank while it was being read; padded with zeros"),
                Ok(count) => {
                    out = &mut out[count..];
                    file_offset += count as u64;
                    continue;
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => {
                    Error::io(ErrorKind::Read, format!("zeros stored for a part from byte {file_offset}"), cause)
                }
            };
            let _ = self.trouble.set(error);
            return out.fill(0);
        }
    }

    /// The error to report if the file is no longer as its header describes it.
    fn change(&self) -> Option<Error> {
        let problem = if has_changed(&self.file, &self.before) {
            "it changed while it was being read"
        } else if read_at(&self.file, &mut [0], self.before.size).is_ok_and(|count| count > 0) {
            "it holds more than its size says, and the rest is not stored"
        } else {
            return None;
        };
        Some(Error::new(ErrorKind::InputChanged, problem))
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        if let Some(error) = self.trouble.take().or_else(|| self.change()) {
            // Nobody listens once the whole archive has failed.
            let _ = self.notice_sender.send(Notice::failure(error.in_file(as_path(&self.disk_path))));
        }
    }
}
