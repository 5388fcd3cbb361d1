//! Makes a child's system calls fail, to reach what a sound machine never does.
#![allow(unsafe_code)]

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use std::os::unix::process::CommandExt;
use std::process::Command;

pub trait Faults {
    /// Call `number` meets the filter's `action` whenever its argument `index`, under `mask`, equals `value`.
    fn intercept(&mut self, number: i64, argument: (u32, u32, u32), action: u32) -> &mut Self;

    fn failing(&mut self, number: i64, argument: (u32, u32, u32), errno: i32) -> &mut Self {
        self.intercept(number, argument, libc::SECCOMP_RET_ERRNO | errno as u32)
    }

    /// The process dies there, with no chance to clean up.
    fn killed_by(&mut self, number: i64, argument: (u32, u32, u32)) -> &mut Self {
        self.intercept(number, argument, libc::SECCOMP_RET_KILL_PROCESS)
    }

    /// Undoes what `nohup`, or a shell's `&`, may have done to the tests themselves.
    fn with_default_signals(&mut self) -> &mut Self;

    /// As on a file system that has no unnamed files.
    fn without_unnamed_files(&mut self) -> &mut Self {
        let flag = libc::O_TMPFILE as u32;
        self.failing(libc::SYS_openat, (2, flag, flag), libc::EOPNOTSUPP)
    }
}

/// Matches whatever the arguments are.
pub const ALWAYS: (u32, u32, u32) = (0, 0, 0);

impl Faults for Command {
    fn with_default_signals(&mut self) -> &mut Self {
        // SAFETY: between fork and exec, the closure makes only system calls.
        unsafe {
            self.pre_exec(|| {
                for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM] {
                    libc::signal(signal, libc::SIG_DFL);
                }
                Ok(())
            })
        }
    }

    fn intercept(&mut self, number: i64, (index, mask, value): (u32, u32, u32), action: u32) -> &mut Self {
        let step = |code: u32, k: u32, jf: u8| sock_filter { code: code as u16, jt: 0, jf, k };
        let mut steps = [
            step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
            step(BPF_JMP | BPF_JEQ | BPF_K, number as u32, 4),
            step(BPF_LD | BPF_W | BPF_ABS, 16 + 8 * index, 0),
            step(libc::BPF_ALU | libc::BPF_AND | BPF_K, mask, 0),
            step(BPF_JMP | BPF_JEQ | BPF_K, value, 1),
            step(BPF_RET | BPF_K, action, 0),
            step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0),
        ];
        // SAFETY: between fork and exec, the closure makes only system calls, on memory that it owns.
        unsafe {
            self.pre_exec(move || {
                let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
                let installed = libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
                    && libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) == 0;
                if installed { Ok(()) } else { Err(std::io::Error::last_os_error()) }
            })
        }
    }
}
