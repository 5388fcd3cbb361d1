//! Bounded, ordered, parallel work. It knows no codec.

mod ahead;
mod cancel;
mod ordered;
mod plan;
mod pool;
mod read_ahead;

pub(crate) use ahead::{Helpers, Started};
pub(crate) use cancel::Cancel;
pub(crate) use ordered::{Ordered, for_each_ordered, lock};
pub(crate) use plan::{Cost, Resources, Width};
pub(crate) use pool::{Bytes, Pool, Pooled};
pub(crate) use read_ahead::{ReadAhead, read_ahead};
