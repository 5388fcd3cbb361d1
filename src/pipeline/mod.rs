//! Runs jobs in parallel within limits on threads and memory, and keeps their results in order. It knows nothing of the
//! format.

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
