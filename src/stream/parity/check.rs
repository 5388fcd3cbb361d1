//! The public face of parity: what an archive has, whether it can be repaired, and the repair itself.

use super::fallback::{may_be_curable, repaired_if_damaged};
use super::verify::verify_and_copy;
use super::view::View;
use crate::container::parity::{ANNOUNCEMENT, PACKETS};
use crate::error::{Error, Result};
use crate::stream::archive::{Archive, Catalog, TableMemory};
use crate::stream::damage::is_damage;
use crate::stream::input::{Input, Source};
use crate::stream::options::Options;
use std::io::{self, Write};
use std::sync::Arc;

/// The parity that an archive was written with. See [`Archive::parity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parity {
    /// The percentage that was asked for. Of joined archives that have parity, it is the lowest.
    pub percent: u8,
    /// How many of the archive's bytes the parity takes.
    pub size: u64,
    /// Whether every one of the joined archives has parity.
    pub covers_all: bool,
}

/// What [`check_parity`] or [`repair`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct ParityCheck {
    /// Whether the archive has any parity left.
    pub has_parity: bool,
    /// The first damage in the archive, or `None` if it is sound.
    pub damage: Option<Error>,
    /// Why the damage cannot all be repaired, or `None` if it can or there is none.
    pub obstacle: Option<Error>,
    /// How many bytes lie in damaged pieces. Parity works in pieces of up to 4 KiB, and one bad byte spoils a piece.
    pub damaged_bytes: u64,
    /// How many bytes before, between or after the joined archives belong to none of them, and are dropped by a repair.
    /// They cannot be told from a whole archive that has been overwritten.
    pub stray_bytes: u64,
    /// How many more bytes, in whole pieces, any part with parity could lose and still be repaired.
    pub margin: u64,
}

/// Checks every byte of an archive against its checksums and its parity, and tries a repair if any is damaged.
///
/// Of the blocks, it decodes only those that it repairs. Damage is reported in the result, and an error means that the
/// input is no archive or that something else failed. Input that cannot seek is first copied to a temporary file.
pub fn check_parity(input: Input, options: &Options) -> Result<ParityCheck> {
    examine(&source_of(input, options)?, None, options)
}

/// Writes the archive that `input` once was to `output`, byte for byte. A sound archive is copied.
///
/// It fails if any damage is beyond repair, and `output` then holds nothing of use; [`recover`](crate::recover) saves
/// what can be saved. Input that cannot seek is first copied to a temporary file.
///
/// ```
/// let options = arcz::Options::new().parity(5);
/// let archive = arcz::compress(b"to be or not to be", &options)?;
/// let mut damaged = archive.clone();
/// damaged[..20].fill(0);
/// let mut repaired = Vec::new();
/// arcz::repair(arcz::Input::from_reader(std::io::Cursor::new(damaged)), &mut repaired, &options)?;
/// assert_eq!(repaired, archive);
/// # Ok::<(), arcz::Error>(())
/// ```
pub fn repair(input: Input, mut output: impl Write, options: &Options) -> Result<ParityCheck> {
    let mut check = examine(&source_of(input, options)?, Some(&mut output), options)?;
    if let Some(obstacle) = check.obstacle.take() {
        return Err(obstacle);
    }
    output.flush().map_err(Error::write)?;
    Ok(check)
}

fn source_of(mut input: Input, options: &Options) -> Result<Arc<Source>> {
    input.obey(&options.cancel)?;
    input.into_damaged_source()
}

/// Checks `source`, and writes the original archive to `output` if there is one and that can be done.
fn examine(source: &Arc<Source>, output: Option<&mut dyn Write>, options: &Options) -> Result<ParityCheck> {
    let quiet = options.without_progress();
    let view = View::open(source, options)?;
    let damage = match verify_and_copy(source, io::sink(), if output.is_some() { &quiet } else { options }) {
        Ok(()) => None,
        Err(error) if may_be_curable(&error) && view.is_some() => Some(error),
        Err(error) if is_damage(&error) => Some(error),
        Err(error) => return Err(error),
    };
    let stray_bytes = view.as_ref().map_or(0, |view| view.stray_bytes);
    let mut check =
        ParityCheck { has_parity: view.is_some(), damage, obstacle: None, damaged_bytes: 0, stray_bytes, margin: 0 };
    let mut is_overwhelmed = false;
    let mut least_margin = None;
    for health in view.iter().flat_map(|view| view.healths()) {
        let health = health?;
        check.damaged_bytes += health.lost + health.lost_parity;
        is_overwhelmed |= health.margin.is_none();
        least_margin = Some(least_margin.unwrap_or(u64::MAX).min(health.margin.unwrap_or(0)));
    }
    let outcome = match (&check.damage, &view, output) {
        (None, _, None) => Ok(()),
        (None, _, Some(output)) => verify_and_copy(source, output, options),
        (Some(damage), None, _) => Err(damage.duplicate().with_advice("the archive has no parity to repair it with")),
        (Some(_), Some(view), Some(output)) => verify_repair(view, output, options),
        (Some(_), Some(view), None) => verify_repair(view, io::sink(), &quiet),
    };
    match outcome {
        Ok(()) => check.margin = least_margin.unwrap_or(0),
        Err(error) if !may_be_curable(&error) || check.damage.is_none() => return Err(error),
        Err(error) if view.is_none() => check.obstacle = Some(error),
        Err(error) => {
            let why =
                if is_overwhelmed { "the damage is more than its parity can repair" } else { "no parity covers it" };
            check.obstacle = Some(error.with_advice(why));
        }
    }
    Ok(check)
}

/// Decodes the blocks that `view` has computed any byte of, and then verifies all of it on its way to `output`.
fn verify_repair(view: &Arc<View>, output: impl Write, options: &Options) -> Result<()> {
    let source = view.source();
    let catalog = Catalog::read(&source, &mut TableMemory::new(options.resources))?;
    let mut repaired = Vec::new();
    for (number, block) in catalog.blocks.iter().enumerate() {
        repaired.extend(view.has_computed(block.positions())?.then_some((number, 0..block.entry.size as usize)));
    }
    let archive = Archive::new(Arc::clone(&source), catalog, options);
    for (block, decoded) in archive.decode_each(repaired.into_iter()) {
        decoded?.require(0..block.entry.size as usize)?;
        options.cancel.check()?;
    }
    drop(archive);
    verify_and_copy(&source, output, options)
}

impl Archive {
    /// The parity that the archive was written with, if any. It reads one small record for each joined archive.
    pub fn parity(&self) -> Result<Option<Parity>> {
        let mut percent = None;
        let mut size = 0;
        let mut covers_all = true;
        for stream in &self.catalog().streams {
            let Some(announcement) = stream.skippable.first().filter(|record| record.entry.kind == ANNOUNCEMENT) else {
                covers_all = false;
                continue;
            };
            percent = self.skippable_payload(announcement)?.first().copied().into_iter().chain(percent).min();
            let records = stream.skippable.iter().filter(|record| [ANNOUNCEMENT, PACKETS].contains(&record.entry.kind));
            size += records.map(|record| record.entry.record_len()).sum::<u64>();
        }
        Ok(percent.map(|percent| Parity { percent, size, covers_all }))
    }
}

impl Input {
    /// If this is a damaged archive whose parity mends any of the damage, makes it read as repaired from now on, and
    /// returns true. Call it before reading anything. Input that cannot seek is left as it is.
    ///
    /// The readers repair by themselves. This is for when [`content`](Self::content) fails, and its answer is needed.
    pub fn use_parity(&mut self, options: &Options) -> Result<bool> {
        let Some(origin) = self.origin() else { return Ok(false) };
        Ok(repaired_if_damaged(&origin.open()?, options)?.map(|view| self.read_from(view)).is_some())
    }
}
