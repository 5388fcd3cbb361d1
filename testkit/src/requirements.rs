//! What a test needs of the machine. A test never leaves anything out in silence.

use std::io::Write;
use std::process::{Command, Stdio};

/// Returns `is_met`. If it is false, says which test lacks `what`, or fails the test where `CI` is set.
#[track_caller]
#[must_use]
pub fn require(is_met: bool, what: &str) -> bool {
    if !is_met {
        let message = report(what, std::env::var_os("CI").is_some());
        // The test harness would hide `eprintln!` from a test that passes.
        writeln!(std::io::stderr().lock(), "{message}").unwrap();
    }
    is_met
}

#[track_caller]
fn report(what: &str, is_ci: bool) -> String {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    assert!(!is_ci, "{test} needs {what}, and CI must run every test");
    format!("NOT RUN: {test}, or a part of it, needs {what}")
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// [`require`]s root's rights.
#[track_caller]
#[must_use]
pub fn has_root() -> bool {
    require(is_root(), "root's rights")
}

/// [`require`]s `program` on the path.
#[track_caller]
#[must_use]
pub fn has_program(program: &str) -> bool {
    let search = Command::new("sh").args(["-c", "command -v \"$0\"", program]).stdout(Stdio::null()).status();
    require(search.unwrap().success(), program)
}

#[cfg(test)]
mod tests {
    use super::report;

    #[test]
    fn a_lack_is_named() {
        assert_eq!(report("x", false), "NOT RUN: requirements::tests::a_lack_is_named, or a part of it, needs x");
    }

    #[test]
    #[should_panic = "needs x, and CI must run every test"]
    fn a_lack_fails_in_ci() {
        report("x", true);
    }
}
