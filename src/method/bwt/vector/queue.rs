//! The move-to-front queue of the fast model. A byte's rank is its index in the queue.

use super::row::{LANES, Row};
use std::array::from_fn;

/// All 256 byte values in some order. The first 32 are a value of their own, the head, so that they can stay in a
/// register.
pub(in crate::method::bwt) struct Queue<'a> {
    pub(super) head: Row,
    /// The other 224 bytes, and a vector of padding.
    pub(super) tail: &'a mut [Row; 8],
}

impl<'a> Queue<'a> {
    #[inline(always)]
    pub(in crate::method::bwt) fn new(bytes: [u8; 256], tail: &'a mut [Row; 8]) -> Self {
        for (row, bytes) in tail.iter_mut().zip(bytes[32..].as_chunks::<32>().0) {
            *row = Row(bytemuck::cast(*bytes));
        }
        Self { head: Row(bytemuck::pod_read_unaligned(&bytes[..32])), tail }
    }

    #[inline(always)]
    pub(in crate::method::bwt) fn first(&self) -> u8 {
        self.head.0[0].to_ne_bytes()[0]
    }

    #[inline(always)]
    pub(in crate::method::bwt) fn bytes(&self) -> [u8; 256] {
        bytemuck::cast::<[[i16; LANES]; 8], _>(from_fn(|at| if at == 0 { self.head.0 } else { self.tail[at - 1].0 }))
    }

    /// Calls `change` on the head's 32 bytes if `head_only` is set, and otherwise on all 256.
    #[inline(always)]
    pub(super) fn edit(&mut self, head_only: bool, change: impl FnOnce(&mut [u8])) {
        if head_only {
            return change(bytemuck::bytes_of_mut(&mut self.head.0));
        }
        let mut bytes = self.bytes();
        change(&mut bytes);
        self.head = Queue::new(bytes, self.tail).head;
    }
}
