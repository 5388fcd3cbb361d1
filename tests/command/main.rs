//! The command on single files and pipes, through the real binary.

#[cfg(target_os = "linux")]
mod batches;
mod classic;
mod damage;
mod examples;
#[cfg(target_os = "linux")]
mod faults;
mod flags;
mod inputs;
#[cfg(target_os = "linux")]
mod limits;
mod long;
mod outputs;
#[cfg(target_os = "linux")]
mod silence;
mod terminal;
