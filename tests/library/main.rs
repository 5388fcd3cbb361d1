//! The library on single streams, through its public API.

mod adapters;
mod archive;
mod damage;
mod limits;
mod recover;
mod recover_model;
mod round_trip;
mod support;
