//! Bytes that any thread can read at any offset.

use crate::error::{Error, ErrorKind, Result};
use crate::platform::copy_mapped;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::FileExt;

/// Shorter reads are quicker by system call than through a mapping.
const MAP_FROM: usize = 2 << 20;

pub(crate) struct Source {
    store: Store,
    len: u64,
}

enum Store {
    File { file: File, start: u64, map: bool },
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
}

impl Source {
    /// The file from its current position to its present end.
    pub(crate) fn file(mut file: File, map: bool) -> Result<Self> {
        let start = file.stream_position().map_err(|cause| Error::io(ErrorKind::Read, "cannot seek", cause))?;
        let end = file.seek(SeekFrom::End(0)).map_err(Error::read)?;
        Ok(Self { store: Store::File { file, start, map }, len: end.saturating_sub(start) })
    }

    pub(crate) fn memory(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self { len: bytes.as_ref().len() as u64, store: Store::Memory(Box::new(bytes)) }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Fills `out` from `offset`.
    pub(crate) fn read_exact(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        if offset.saturating_add(out.len() as u64) > self.len {
            return Err(Error::new(ErrorKind::Truncated, format!("the archive is truncated after {} bytes", self.len)));
        }
        let shrank = || Error::new(ErrorKind::InputChanged, "the file shrank while it was being read");
        match &self.store {
            Store::Memory(bytes) => {
                let rest = (**bytes).as_ref().get(offset as usize..);
                out.copy_from_slice(rest.and_then(|rest| rest.get(..out.len())).ok_or_else(shrank)?);
                Ok(())
            }
            // Where mapping fails, a plain read either works or says why.
            Store::File { file, start, map: true }
                if out.len() >= MAP_FROM && copy_mapped(file, start + offset, out) =>
            {
                Ok(())
            }
            Store::File { file, start, .. } => file.read_exact_at(out, start + offset).map_err(|cause| {
                if cause.kind() == io::ErrorKind::UnexpectedEof { shrank() } else { Error::read(cause) }
            }),
        }
    }

    /// Fills as much of `out` as there are bytes from `offset`, and returns that part.
    pub(crate) fn read<'a>(&self, offset: u64, out: &'a mut [u8]) -> Result<&'a [u8]> {
        let len = self.len.saturating_sub(offset).min(out.len() as u64) as usize;
        if len > 0 {
            self.read_exact(offset, &mut out[..len])?;
        }
        Ok(&out[..len])
    }
}
