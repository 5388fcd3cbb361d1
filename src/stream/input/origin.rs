//! The way back to an input's bytes, for a reader that has gone through them and met damage.

use super::positional::Source;
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Origin {
    Source(Arc<Source>),
    /// A small file that is being read front to back, from byte `start`.
    File {
        file: Arc<File>,
        start: u64,
    },
}

impl Origin {
    /// All of the input, with random access.
    pub(crate) fn open(self) -> Result<Arc<Source>> {
        match self {
            Self::Source(source) => Ok(source),
            Self::File { file, start } => {
                let mut file = file.try_clone().map_err(Error::read)?;
                // The cursor is shared with the input, which may yet be read on.
                let cursor = file.stream_position().map_err(Error::read)?;
                file.seek(SeekFrom::Start(start)).map_err(Error::read)?;
                let source = Source::file(file.try_clone().map_err(Error::read)?, false)?;
                file.seek(SeekFrom::Start(cursor)).map_err(Error::read)?;
                Ok(Arc::new(source))
            }
        }
    }
}
