//! The command on single files and pipes, through the real binary.

mod archiving;
#[cfg(target_os = "linux")]
mod batches;
mod classic;
mod damage;
mod diff;
mod examples;
mod extracting;
#[cfg(target_os = "linux")]
mod faults;
mod flags;
mod habits;
mod inputs;
#[cfg(target_os = "linux")]
mod limits;
mod live;
mod long;
mod messages;
mod outputs;
mod parity;
#[cfg(target_os = "linux")]
mod silence;
mod terminal;
