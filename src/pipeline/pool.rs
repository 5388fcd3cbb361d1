//! Reuse of buffers and scratch, so that their pages are faulted in once.

use crate::platform::Buffer;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A buffer that is reused once dropped.
pub(crate) type Bytes = Pooled<Buffer>;

/// Idle values, shared between threads. It holds no more than were ever in use at once.
#[derive(Default)]
pub(crate) struct Pool<T>(Arc<Mutex<Vec<T>>>);

impl<T: Default> Pool<T> {
    /// Takes the value that was put back last, which is the likeliest to be in cache, or else makes a new one.
    pub(crate) fn take(&self) -> Pooled<T> {
        let value = self.idle().pop();
        Pooled { value: Some(value.unwrap_or_default()), home: self.clone() }
    }

    /// Frees the values that have been idle longest, so that at most `most` are.
    pub(crate) fn shed(&self, most: usize) {
        let mut idle = self.idle();
        let excess = idle.len().saturating_sub(most);
        let _oldest: Vec<_> = idle.drain(..excess).collect();
        // Freeing a large buffer is slow, so other threads do not wait for it.
        drop(idle);
    }

    fn idle(&self) -> MutexGuard<'_, Vec<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Pool<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// A value that goes back to its pool when dropped.
pub(crate) struct Pooled<T: Default> {
    /// `None` only while it is being dropped.
    value: Option<T>,
    home: Pool<T>,
}

impl<T: Default> Pooled<T> {
    pub(crate) fn pool(&self) -> &Pool<T> {
        &self.home
    }
}

impl<T: Default> Drop for Pooled<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.home.idle().extend(self.value.take());
        }
    }
}

impl<T: Default> Deref for Pooled<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("a value is lent until it is dropped")
    }
}

impl<T: Default> DerefMut for Pooled<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("a value is lent until it is dropped")
    }
}
