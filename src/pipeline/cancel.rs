//! The caller's way to stop a running job.

use crate::error::{Error, ErrorKind, Result};
use std::sync::Arc;

/// The caller's test of whether to stop. The default never cancels.
#[derive(Clone, Default)]
pub(crate) struct Cancel(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Cancel {
    pub(crate) fn when(is_due: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(is_due)))
    }

    /// Whether the caller gave a test at all.
    pub(crate) fn is_possible(&self) -> bool {
        self.0.is_some()
    }

    /// Fails if the job is to stop.
    pub(crate) fn check(&self) -> Result<()> {
        match &self.0 {
            Some(is_due) if is_due() => Err(Error::new(ErrorKind::Cancelled, "cancelled")),
            _ => Ok(()),
        }
    }
}
