//! Probabilities, kept apart from the coders that spend them.

pub(crate) mod fenwick;
