//! The library on single streams, through its public API.

mod adapters;
mod archive;
mod cancel;
mod damage;
mod limits;
mod long;
mod optimal;
mod parity;
mod parity_layout;
mod parity_support;
mod read_at;
mod recover;
mod recover_model;
mod round_trip;
mod support;
mod tables;
