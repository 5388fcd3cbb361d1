//! The outputs whose sources `--rm` has removed. `-f` lets no later job of the same call replace them.

use crate::failure::{Failure, Outcome};
use crate::platform::Identity;
use std::collections::HashSet;
use std::fs::Metadata;
use std::path::Path;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

fn files() -> MutexGuard<'static, HashSet<Identity>> {
    static FILES: LazyLock<Mutex<HashSet<Identity>>> = LazyLock::new(Mutex::default);
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn add(output: &Metadata) {
    files().insert(Identity::of(output));
}

pub fn exist() -> bool {
    !files().is_empty()
}

/// Fails if replacing `path` would lose one of them.
pub fn protect(path: &Path) -> Outcome {
    if exist() && path.symlink_metadata().is_ok_and(|it| files().contains(&Identity::of(&it))) {
        return Err(Failure::new(path, "not replaced, because it was made just now, and --rm has removed its source"));
    }
    Ok(())
}
