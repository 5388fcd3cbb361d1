//! How much memory this process may use.

use rustix::process::{Resource, getrlimit};
use std::path::Path;
use std::sync::OnceLock;

/// The limits set from outside, in bytes.
pub(crate) struct MemoryLimits {
    /// The machine's memory, or the control group's share of it.
    pub(crate) resident: u64,
    /// `ulimit -v` and `ulimit -d`.
    pub(crate) address_space: u64,
}

impl MemoryLimits {
    pub(crate) fn get() -> &'static Self {
        static LIMITS: OnceLock<MemoryLimits> = OnceLock::new();
        LIMITS.get_or_init(|| {
            let limit = |resource| getrlimit(resource).current.unwrap_or(u64::MAX);
            Self {
                resident: physical_memory().min(control_group_limit().unwrap_or(u64::MAX)),
                address_space: limit(Resource::As).min(limit(Resource::Data)),
            }
        })
    }
}

#[allow(unsafe_code)]
fn physical_memory() -> u64 {
    // SAFETY: `sysconf` only reads system constants.
    let (pages, size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { (pages as u64).saturating_mul(size as u64) } else { u64::MAX }
}

/// The lowest limit on this process's Linux control group and its parents. Elsewhere the files do not exist.
fn control_group_limit() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group| std::fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group).ancestors().filter_map(read).min()
    });
    limits.min()
}
