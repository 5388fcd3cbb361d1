//! The options that callers set, and the totals that are reported to them.

use super::block::{RecordDecoder, RecordEncoder, Workspace, encoding_cost};
use super::long::table_memory;
use crate::backend::Backend;
use crate::container::parity::PERCENTAGES;
use crate::error::{Error, Result};
use crate::method::{MAX_BLOCK_SIZE, MAX_LEVEL, MIN_BLOCK_SIZE, Method, Recipe};
use crate::pipeline::{Cancel, Cost, Resources};
use std::{fmt, fs::File, sync::Arc};

const DEFAULT_LEVEL: u8 = 3;

type RepairReport = dyn Fn(&Error) + Send + Sync;

/// Settings for compressing and decompressing. They are checked when they are used.
///
/// Threads and the back end never affect an archive's bytes, and the memory limit does only if it has no room for all
/// that was asked. Decompression ignores the settings that say how to compress.
///
/// ```
/// let options = arcz::Options::new().level(5).threads(2);
/// let archive = arcz::compress(b"to be or not to be", &options)?;
/// assert_eq!(arcz::decompress(&archive, &options)?, b"to be or not to be");
/// # Ok::<(), arcz::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    level: Option<u8>,
    method: Option<Method>,
    block_size: Option<usize>,
    pub(crate) is_long: bool,
    pub(crate) read_back: Option<Arc<File>>,
    pub(crate) resources: Resources,
    /// The memory limit as the caller gave it. A share from `split` has less in `resources`, and must write the same bytes.
    pub(crate) asked_memory: Option<u64>,
    pub(crate) backend: Backend,
    /// Buffers that are kept from one job to the next. Only a share from `split` has them.
    workspace: Option<Workspace>,
    progress: Option<Arc<dyn Fn(Totals) + Send + Sync>>,
    pub(crate) cancel: Cancel,
    pub(super) parity: Option<u8>,
    on_repair: Option<Arc<RepairReport>>,
}

impl Options {
    /// The defaults: level 3, on all the cores that the process may use.
    pub fn new() -> Self {
        Self::default()
    }

    /// From 0, the fastest, to 9, the smallest. Levels 0 to 6 use [`Method::Lz`], 7 and 8 [`Method::Bwt`], and 9 the
    /// better of the two. From level 3, [`Method::Table`] takes over for the blocks that it makes smaller.
    pub fn level(self, level: u8) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Uses this method, at the nearest level that it has.
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// From 16 KiB to 64 MiB. Larger blocks compress better; smaller ones make random access quicker.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Stores a repeat once, however far away it lies, by letting a block copy from up to eight earlier ones. It is off
    /// by default, since damage to a block then also costs the bytes that others copy from it.
    ///
    /// It takes up to 352 MiB more memory, and 256 MiB more to decompress. Unless the archive is in memory or can be
    /// [read back](Self::read_back), a copy of it is kept in a temporary file in [`std::env::temp_dir`]. So it is when
    /// one is decompressed from a reader that cannot seek.
    ///
    /// ```
    /// let once: Vec<u8> = (0..100_000u64).map(|n| (n * n * n >> 11) as u8).collect();
    /// let options = arcz::Options::new().block_size(64 << 10);
    /// let plain = arcz::compress(&once.repeat(3), &options)?;
    /// let long = arcz::compress(&once.repeat(3), &options.long(true))?;
    /// assert!(long.len() < plain.len() / 2);
    /// # Ok::<(), arcz::Error>(())
    /// ```
    pub fn long(self, long: bool) -> Self {
        Self { is_long: long, ..self }
    }

    /// Spares [`long`](Self::long) its temporary file. `file` must be open for reading, and the archive must go to that
    /// same file, from the position that `file` has when the job starts. It changes no byte of the archive.
    pub fn read_back(self, file: File) -> Self {
        Self { read_back: Some(Arc::new(file)), ..self }
    }

    /// The most threads to code with. Zero, the default, means all that the process may use.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self
    }

    /// Keeps the blocks' working memory within `bytes` by using fewer threads. If even one block does not fit, the
    /// error says how much it needs.
    ///
    /// A limit that leaves no room for tables or for the optimal parser makes compression do without them.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.resources.memory = Some(bytes);
        self.asked_memory = Some(bytes);
        self
    }

    /// Whether the [memory limit](Self::memory_limit) makes compression do without tables or the optimal parser.
    pub fn is_weakened(&self) -> bool {
        self.asked_recipe().is_ok_and(|asked| self.frugal_recipe(asked).is_some())
    }

    /// Uses these kernels instead of the fastest that the CPU has.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Calls `report` with the totals so far as each block is finished.
    pub fn on_progress(self, report: impl Fn(Totals) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// Adds this percentage of parity, from 1 to 50, with which the archive can be repaired. The archive grows by at
    /// most that, plus 0.5% and 16 KiB.
    ///
    /// Every reader with random access then repairs damage as it goes, whatever its own options; [`Decoder`](crate::Decoder)
    /// and pipes do not. Writing holds the archive's latest bytes in memory, up to about 110 MiB of them.
    pub fn parity(self, percent: u8) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Calls `report` with the first damage that parity lets a job, or an [`Archive`](crate::Archive), read past. It
    /// may be called from any of the job's threads.
    ///
    /// The bytes given out are right, but the archive itself stays damaged until it is [repaired](crate::repair).
    pub fn on_repair(self, report: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        Self { on_repair: Some(Arc::new(report)), ..self }
    }

    /// Stops a job with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) once `is_due` returns true.
    ///
    /// It is called for each block at least, and every 50 ms while an [`Input`](crate::Input) has nothing to give,
    /// from any of the job's threads. What is left behind is as after any other error.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::{AtomicBool, Ordering}};
    ///
    /// let stop = Arc::new(AtomicBool::new(false));
    /// let seen = Arc::clone(&stop);
    /// let options = arcz::Options::new().cancel_if(move || seen.load(Ordering::Relaxed));
    /// stop.store(true, Ordering::Relaxed);
    /// assert_eq!(arcz::compress(b"never mind", &options).unwrap_err().kind(), arcz::ErrorKind::Cancelled);
    /// ```
    pub fn cancel_if(self, is_due: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { cancel: Cancel::when(is_due), ..self }
    }

    /// Divides the threads and the memory allowed among jobs that run side by side, which suits many small inputs.
    ///
    /// There is at least one share, and at most one for each thread. A share does its work on the thread that calls
    /// with it, and keeps its buffers from one job to the next, until it and its clones are dropped. A block that needs
    /// more than a share's memory fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit).
    ///
    /// ```
    /// let (inputs, options) = ([&b"one"[..], b"two", b"three"], arcz::Options::new());
    /// let shares = options.split();
    /// std::thread::scope(|scope| {
    ///     for (inputs, share) in inputs.chunks(inputs.len().div_ceil(shares.len())).zip(&shares) {
    ///         scope.spawn(move || inputs.iter().map(|input| arcz::compress(input, share)).collect::<Vec<_>>());
    ///     }
    /// });
    /// ```
    #[must_use]
    pub fn split(&self) -> Vec<Self> {
        // Invalid options are refused when they are used, as always.
        let cost = self
            .record_encoder()
            .map_or(Cost { scratch: 0, buffers: 0 }, |encoder| encoder.cost(encoder.recipe.block_size));
        let (count, resources) = self.resources.split(cost);
        (0..count).map(|_| Self { resources, workspace: Some(Workspace::default()), ..self.clone() }).collect()
    }

    pub(crate) fn record_encoder(&self) -> Result<RecordEncoder> {
        Ok(RecordEncoder::new(self.recipe()?, self.workspace.clone().unwrap_or_default()))
    }

    pub(crate) fn record_decoder(&self) -> RecordDecoder {
        RecordDecoder::new(self.backend, self.workspace.clone().unwrap_or_default())
    }

    /// Tells the caller of the progress made, and fails if the job is to stop there.
    pub(crate) fn report(&self, totals: Totals) -> Result<()> {
        if let Some(report) = &self.progress {
            report(totals);
        }
        self.cancel.check()
    }

    pub(super) fn report_repair(&self, damage: &Error) {
        if let Some(report) = &self.on_repair {
            report(damage);
        }
    }

    /// These options, for a pass over the input that the caller's count of progress should leave out.
    pub(super) fn without_progress(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    fn recipe(&self) -> Result<Recipe> {
        let asked = self.asked_recipe()?;
        Ok(self.frugal_recipe(asked).unwrap_or(asked))
    }

    /// The recipe for the level, method and block size, whatever the memory limit.
    fn asked_recipe(&self) -> Result<Recipe> {
        if let Some(percent) = self.parity.filter(|percent| !PERCENTAGES.contains(percent)) {
            let (least, most) = PERCENTAGES.into_inner();
            return Err(Error::invalid(format!("the parity must be from {least}% to {most}%, not {percent}%")));
        }
        let level = self.level.unwrap_or(DEFAULT_LEVEL);
        if level > MAX_LEVEL {
            return Err(Error::invalid(format!("the level must be from 0 to {MAX_LEVEL}, not {level}")));
        }
        let recipe = Recipe::new(self.method, level, self.backend);
        if let Some(size) = self.block_size.filter(|size| !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(size)) {
            let (least, most) = (MIN_BLOCK_SIZE >> 10, MAX_BLOCK_SIZE >> 20);
            return Err(Error::invalid(format!(
                "the block size must be from {least} KiB to {most} MiB, not {size} bytes"
            )));
        }
        Ok(self.with_block_size(recipe))
    }

    /// What stands in for `asked` if that does not fit in the memory limit. A limit that once sufficed for a level must
    /// go on sufficing, so the level does without what does not fit.
    fn frugal_recipe(&self, asked: Recipe) -> Option<Recipe> {
        let fits = self.resources.memory.is_none_or(|limit| self.least_memory(asked) <= limit);
        asked.frugal().filter(|_| !fits).map(|recipe| self.with_block_size(recipe))
    }

    /// The memory that it takes to code one full block at a time.
    pub(super) fn least_memory(&self, recipe: Recipe) -> u64 {
        let mut cost = encoding_cost(recipe, recipe.block_size);
        if self.is_long {
            cost = cost.with_copies(recipe.block_size);
            cost.scratch += table_memory(self.asked_memory);
        }
        (cost.scratch + cost.buffers) as u64
    }

    fn with_block_size(&self, mut recipe: Recipe) -> Recipe {
        recipe.block_size = self.block_size.unwrap_or(recipe.block_size);
        recipe
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("level", &self.level)
            .field("method", &self.method)
            .field("block_size", &self.block_size)
            .field("long", &self.is_long)
            .field("threads", &self.resources.threads)
            .field("memory_limit", &self.resources.memory)
            .field("backend", &self.backend)
            .field("parity", &self.parity)
            .finish_non_exhaustive()
    }
}

/// How many bytes have been handled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Original bytes.
    pub original: u64,
    /// Archive bytes.
    pub compressed: u64,
    /// Whether the input file grew or was rewritten while it was read. The output is sound, but it may not match the
    /// file as it is now.
    pub input_changed: bool,
}
