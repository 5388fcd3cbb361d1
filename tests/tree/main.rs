//! Directory trees, through the real binary.

#[cfg(target_os = "linux")]
mod access;
mod create;
mod damage;
mod extract;
mod guards;
mod round_trip;
