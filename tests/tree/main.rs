//! Directory trees, and other programs' tars, through the real binary and the library.

#[cfg(target_os = "linux")]
mod access;
mod any_order;
mod create;
mod damage;
mod diff;
mod extract;
mod guards;
mod habits;
mod library;
mod other_tars;
mod round_trip;
mod tar_guards;
