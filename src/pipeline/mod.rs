//! Bounded, ordered, parallel work. It knows no codec.

mod ahead;
mod ordered;
mod plan;
mod pool;
mod read_ahead;

pub(crate) use ahead::{Helpers, Started};
pub(crate) use ordered::{Ordered, for_each_ordered};
pub(crate) use plan::{Cost, Resources, Width};
pub(crate) use pool::{Pool, Pooled};
pub(crate) use read_ahead::read_ahead;
