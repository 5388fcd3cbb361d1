//! How the readers turn to the repaired view of an archive once they have met damage.

use super::verify::verify_and_copy;
use super::view::View;
use crate::container::parity::PACKET_TAG;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::lock;
use crate::platform::Buffer;
use crate::stream::archive::{Catalog, TableMemory};
use crate::stream::damage::is_damage;
use crate::stream::input::Source;
use crate::stream::options::Options;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

/// Whether parity might cure `error`. An archive that has lost its first bytes seems to be none at all.
pub(super) fn may_be_curable(error: &Error) -> bool {
    is_damage(error) || error.kind() == ErrorKind::NotAnArchive
}

/// The repaired view of `source`, or `None` if it has no parity or is such a view itself.
pub(super) fn repaired(source: &Arc<Source>, options: &Options) -> Result<Option<Arc<Source>>> {
    if source.is_computed() {
        return Ok(None);
    }
    Ok(View::open(source, options)?.map(|view| view.source()))
}

/// A second try for each read of an archive that fails.
#[derive(Default)]
pub(in crate::stream) struct Fallback {
    /// The outer `None` means that no damage has been met yet.
    view: Mutex<Option<Option<Arc<Source>>>>,
    has_told: AtomicBool,
}

impl Fallback {
    /// Deals with an `error` from reading `source`: if parity may cure it, calls `read` on the repaired view.
    pub(in crate::stream) fn retry<T>(
        &self,
        error: Error,
        source: &Arc<Source>,
        options: &Options,
        read: impl FnOnce(Arc<Source>) -> Result<T>,
    ) -> Result<T> {
        if !may_be_curable(&error) {
            return Err(error);
        }
        let view = match &mut *lock(&self.view) {
            Some(view) => view.clone(),
            unopened => unopened.insert(repaired(source, options)?).clone(),
        };
        let Some(view) = view else { return Err(error) };
        match read(view) {
            Ok(value) => {
                if !self.has_told.swap(true, Ordering::Relaxed) {
                    options.report_repair(&error);
                }
                Ok(value)
            }
            // The first error gives positions in the file as it is.
            Err(again) if may_be_curable(&again) => Err(error),
            Err(other) => Err(other),
        }
    }
}

/// Deals with an `error` from reading `archive`: if parity may cure it, calls `read` on a repaired copy.
pub(in crate::stream) fn retry_in_memory<T>(
    error: Error,
    archive: &[u8],
    options: &Options,
    read: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    if !may_be_curable(&error) || memchr::memmem::find(archive, &PACKET_TAG).is_none() {
        return Err(error);
    }
    // A source must own its bytes.
    let mut copy = Buffer::default();
    copy.reset(archive.len())?;
    copy.copy_from_slice(archive);
    Fallback::default().retry(error, &Arc::new(Source::memory(Owned(copy))), options, |view| {
        let mut repaired = Buffer::default();
        repaired.reset(view.len() as usize)?;
        view.read_exact(0, &mut repaired)?;
        read(&repaired)
    })
}

struct Owned(Buffer);

impl AsRef<[u8]> for Owned {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// The repaired view of `source`, if it is damaged and its parity mends any of the damage. The caller is then told.
pub(in crate::stream) fn repaired_if_damaged(source: &Arc<Source>, options: &Options) -> Result<Option<Arc<Source>>> {
    // Sound indexes tell at once whether there is any parity to search for.
    let may_have_parity = || match Catalog::read(source, &mut TableMemory::new(options.resources)) {
        Ok(catalog) => catalog.has_parity(),
        Err(error) => may_be_curable(&error),
    };
    if source.is_computed() || !may_have_parity() {
        return Ok(None);
    }
    let Some(view) = View::open(source, options)? else { return Ok(None) };
    match verify_and_copy(source, io::sink(), &options.without_progress()) {
        Err(error) if may_be_curable(&error) && view.differs()? => {
            options.report_repair(&error);
            Ok(Some(view.source()))
        }
        Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
        // Any other fault is for the reader to meet and report.
        _ => Ok(None),
    }
}
