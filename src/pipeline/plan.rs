//! How many jobs may run and wait at once, given the threads and memory allowed.

use crate::error::{Error, ErrorKind, Result};
use crate::platform::MemoryLimits;
use std::sync::OnceLock;

const MIB: u64 = 1 << 20;
/// Address space that a thread takes without using it: its stack, and the allocator's arena.
const THREAD_RESERVE: u64 = 72 * MIB;
/// Memory set aside for the program itself and its small allocations.
const PROCESS_RESERVE: u64 = 16 * MIB;
const MAX_THREADS: usize = 1024;
/// Tuning: of jobs whose buffers are larger than this, only one may wait beside those that are running.
const LARGE_BUFFERS: u64 = 8 * MIB;

/// What the caller allows. Zero threads means all that the process may use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resources {
    pub(crate) threads: usize,
    pub(crate) memory: Option<u64>,
    /// Whether all the work is done on the calling thread. A share from `split` sets it, because the other cores are
    /// running other shares.
    pub(crate) inline: bool,
}

/// The memory of one job, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// Needed only while it runs.
    pub(crate) scratch: usize,
    /// Needed from when its input is read until its output is written.
    pub(crate) buffers: usize,
}

impl Cost {
    /// The cost once a block of `size` bytes may have copies: its own bytes lie beside it, and it holds one source.
    pub(crate) fn with_copies(self, size: usize) -> Self {
        Self { scratch: self.scratch + 2 * size, buffers: self.buffers + size }
    }
}

/// How many jobs run at once, and how many may be queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width {
    /// How many jobs run at once. Zero means that the calling thread does the work.
    pub(crate) workers: usize,
    /// The most jobs that may have been queued without their results being taken out.
    pub(crate) depth: usize,
}

impl Width {
    pub(crate) const INLINE: Self = Self { workers: 0, depth: 1 };
}

/// How many cores the process may use.
pub(super) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The address space that the process takes besides its jobs' memory. The two more threads are the caller and a reader.
fn reserved(workers: usize) -> u64 {
    PROCESS_RESERVE + (workers as u64 + 2) * THREAD_RESERVE
}

impl Resources {
    pub(crate) fn thread_count(self) -> usize {
        match self.threads {
            0 => cores(),
            threads => threads.min(MAX_THREADS),
        }
    }

    /// Fails if even one such job, run alone, cannot fit.
    pub(crate) fn admit(self, cost: Cost) -> Result<()> {
        let need = (cost.scratch + cost.buffers) as u64;
        let mut allowed = self.memory.unwrap_or(u64::MAX);
        // Looking up the system's limits would slow the start for small files, which always fit.
        if need > PROCESS_RESERVE {
            let limits = MemoryLimits::get();
            allowed = allowed.min(limits.resident.min(limits.address_space).saturating_sub(PROCESS_RESERVE));
        }
        if need <= allowed {
            return Ok(());
        }
        let (need, allowed) = (need.div_ceil(MIB), allowed / MIB);
        let message = format!("one block needs {need} MiB of memory, and the limit leaves {allowed} MiB");
        Err(Error::new(ErrorKind::Limit, message))
    }

    /// The most parallelism that such jobs can have within the limits. Fails if not even one fits.
    pub(crate) fn width(self, cost: Cost) -> Result<Width> {
        self.admit(cost)?;
        // On a single core, a worker beside the caller would only take turns with it, in colder buffers.
        let is_alone = self.inline || cores() == 1 && self.thread_count() == 1;
        Ok(if is_alone { Width::INLINE } else { self.width_within(cost, MemoryLimits::get()) })
    }

    /// How many more threads there is memory for, if the coding threads and they all run jobs of this cost. It is at
    /// most the number of coding threads, and zero if that is one.
    pub(crate) fn spare_threads(self, cost: Cost) -> usize {
        let threads = self.thread_count();
        let both = Self { threads: 2 * threads, ..self }.width(cost).map_or(0, |width| width.workers);
        if threads == 1 { 0 } else { both.saturating_sub(threads) }
    }

    /// Divides these resources into equal shares for jobs of about this cost. Returns their number, and one share.
    pub(crate) fn split(self, cost: Cost) -> (usize, Self) {
        let limits = MemoryLimits::get();
        let count = self.width(cost).map_or(1, |width| width.workers.max(1));
        let mappable = limits.address_space.saturating_sub(reserved(count));
        let memory = if count > 1 { Some(self.resident(limits).min(mappable) / count as u64) } else { self.memory };
        (count, Self { threads: 1, memory, inline: true })
    }

    /// These resources, once `bytes` of the caller's limit are used for something else.
    pub(crate) fn less(self, bytes: usize) -> Self {
        Self { memory: self.memory.map(|limit| limit.saturating_sub(bytes as u64)), ..self }
    }

    /// Sets up to `most` bytes aside, but no more than half of what one such job leaves. Returns how many, and the rest.
    pub(crate) fn set_aside(self, most: usize, cost: Cost) -> (usize, Self) {
        let limits = MemoryLimits::get();
        let usable = self.resident(limits).min(limits.address_space.saturating_sub(reserved(self.thread_count())) / 2);
        let aside = (usable.saturating_sub((cost.scratch + cost.buffers) as u64) / 2).min(most as u64) as usize;
        (aside, self.less(aside))
    }

    /// The memory that running jobs may take in all.
    fn resident(self, limits: &MemoryLimits) -> u64 {
        self.memory.unwrap_or(limits.resident / 2).min(limits.resident)
    }

    fn width_within(self, cost: Cost, limits: &MemoryLimits) -> Width {
        let resident = self.resident(limits);
        let widths = (1..=self.thread_count()).rev().map(|workers| {
            // Spare jobs keep the workers busy while one is slow or being written. Large ones cost too much for that.
            let spare = if cost.buffers as u64 > LARGE_BUFFERS { 1 } else { 1 + workers.div_ceil(2) };
            Width { workers, depth: workers + spare }
        });
        let mut fitting = widths.filter(|&Width { workers, depth }| {
            let need = workers as u64 * cost.scratch as u64 + (depth as u64 + 1) * cost.buffers as u64;
            need <= resident && need + reserved(workers) <= limits.address_space
        });
        fitting.next().unwrap_or(Width::INLINE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COST: Cost = Cost { scratch: 10 << 20, buffers: 8 << 20 };

    #[test]
    fn less_memory_means_fewer_threads() {
        let workers = |memory: Option<u64>, resident: u64, address_space: u64| {
            let limits = MemoryLimits { resident: resident * MIB, address_space: address_space * MIB };
            Resources { threads: 64, memory: memory.map(|m| m * MIB), inline: false }
                .width_within(COST, &limits)
                .workers
        };
        assert_eq!(workers(None, 1 << 20, 1 << 20), 64);
        assert_eq!(workers(Some(60), 1 << 20, 1 << 20), 2);
        assert_eq!(workers(Some(20), 1 << 20, 1 << 20), 0);
        assert_eq!(workers(None, 120, 1 << 20), 2);
        assert_eq!(workers(None, 1 << 20, 400), 2);
    }

    #[test]
    fn a_job_that_cannot_fit_says_what_it_needs() {
        let error = Resources { threads: 1, memory: Some(17 * MIB), inline: false }.width(COST).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert!(error.to_string().contains("needs 18 MiB"), "{error}");
    }
}
