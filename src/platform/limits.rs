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
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    if pages > 0 { (pages as u64).saturating_mul(rustix::param::page_size() as u64) } else { u64::MAX }
}

/// The lowest limit on this process's Linux control group and its parents. Elsewhere the files do not exist.
fn control_group_limit() -> Option<u64> {
    lowest_limit(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The lowest memory limit of the control groups in `groups`, the text of `/proc/self/cgroup`. It has a line for each
/// hierarchy that the process is in, and those are mounted in `mounts`.
fn lowest_limit(groups: &str, mounts: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (roots, files): (Vec<&str>, &[&str]) = match controllers {
            // Version 2 names no controllers. Past `memory.high` the process is not killed, but slowed almost to a
            // halt.
            "" => (vec!["", "unified"], &["memory.max", "memory.high"]),
            // Controllers that share a hierarchy are mounted under their joint name, often with a link for each.
            _ if controllers.split(',').any(|name| name == "memory") => {
                (controllers.split(',').chain([controllers]).collect(), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        let folders =
            roots.iter().flat_map(|root| Path::new(group).ancestors().map(move |it| mounts.join(root).join(it)));
        let paths = folders.flat_map(|folder| files.iter().map(move |file| folder.join(file)));
        paths.filter_map(|path| std::fs::read_to_string(path).ok()?.trim().parse::<u64>().ok()).min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_of_any_kind_and_ancestor_counts() {
        let mounts = tempfile::tempdir().unwrap();
        for (path, limit) in [
            ("a/b/memory.max", "max"),
            ("a/memory.max", "900"),
            ("a/b/memory.high", "700"),
            ("cpu,memory/c/memory.limit_in_bytes", "500"),
            ("memory/memory.limit_in_bytes", "800"),
        ] {
            let path = mounts.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{limit}\n")).unwrap();
        }
        let limits = ["0::/a/b", "0::/a/z", "3:cpu,memory:/c/d", "3:memory:/c\n0::/a", "3:cpu:/c"];
        assert_eq!(
            limits.map(|it| lowest_limit(it, mounts.path())),
            [Some(700), Some(900), Some(500), Some(800), None]
        );
    }
}
