//! The queue that ranks are counted in.

use super::{LANES, Row};
use std::array::from_fn;

/// All 256 byte values in some order. The head is a value of its own, so that it can stay in a register.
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

    /// Lets `change` work on the head alone if that is `enough`, and otherwise on all the bytes.
    #[inline(always)]
    pub(super) fn edit(&mut self, enough: bool, change: impl FnOnce(&mut [u8])) {
        if enough {
            return change(bytemuck::bytes_of_mut(&mut self.head.0));
        }
        let mut bytes = self.bytes();
        change(&mut bytes);
        self.head = Queue::new(bytes, self.tail).head;
    }
}
