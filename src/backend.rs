//! The instruction set in use, as a value that only CPU detection can make.

use crate::error::{Error, ErrorKind, Result};
use std::{fmt, str::FromStr};

/// A set of kernels that this CPU can run. Every back end reads and writes the same bytes.
///
/// The default is the fastest one. Parse `"portable"`, `"avx2"`, `"avx512"` or `"neon"` to get another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(Isa);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Isa {
    Portable,
    /// AVX2 with FMA, BMI1, BMI2, LZCNT and POPCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// All of `Avx2`, and AVX-512 F, BW, VL, DQ, CD, VBMI, VBMI2 and BITALG.
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

const NAMES: [&str; 4] = ["portable", "avx2", "avx512", "neon"];

impl Backend {
    pub(crate) const PORTABLE: Self = Self(Isa::Portable);

    /// Every back end that this CPU can run, slowest first.
    pub fn available() -> Vec<Self> {
        let mut found = vec![Self::PORTABLE];
        #[cfg(target_arch = "x86_64")]
        {
            macro_rules! has {
                ($($feature:tt),+) => { $(is_x86_feature_detected!($feature))&&+ };
            }
            if has!("avx2", "fma", "bmi1", "bmi2", "lzcnt", "popcnt") {
                found.push(Self(Isa::Avx2));
                if has!("avx512f", "avx512bw", "avx512vl", "avx512dq", "avx512cd")
                    && has!("avx512vbmi", "avx512vbmi2", "avx512bitalg")
                {
                    found.push(Self(Isa::Avx512));
                }
            }
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            found.push(Self(Isa::Neon));
        }
        found
    }

    /// Holding a `Backend` proves that the CPU has this instruction set.
    pub(crate) fn isa(self) -> Isa {
        self.0
    }

    /// Runs `work` compiled for AVX2 and BMI2 where this back end has them, so that plain Rust gets wide copies and
    /// cheap shifts. Only inlined code gains: mark the closure and what it calls `#[inline(always)]`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.0 != Isa::Portable {
            #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: both vector back ends were made only after detecting these features.
            return unsafe { with_avx2(work) };
        }
        work()
    }
}

impl Default for Backend {
    fn default() -> Self {
        Self::available().pop().unwrap_or(Self::PORTABLE)
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Isa::Neon => "neon",
        })
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::available().into_iter().find(|backend| backend.to_string() == name).ok_or_else(|| {
            if NAMES.contains(&name) {
                Error::new(ErrorKind::Unsupported, format!("this CPU cannot run the {name} back end"))
            } else {
                Error::invalid(format!("unknown back end {name:?}; the choices are {}", NAMES.join(", ")))
            }
        })
    }
}
