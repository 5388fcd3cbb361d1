//! Compares the archive of a single file with that file.

use super::contents::Comparer;
use super::difference::{Difference, DifferenceKind};
use super::expected::{kind_name, open_same};
use crate::error::{Error, Result};
use crate::pipeline::{Cost, Ordered, Width};
use crate::platform::{FileType, Folder, Status, read_at};
use crate::stream::{Input, Item, Options, RepairingReader};
use crate::tree::member::MemberKind;
use crate::tree::notice::{Report, reading};
use std::fs::File;
use std::io::ErrorKind::NotFound;
use std::path::Path;
use std::sync::Arc;

/// Compares the original bytes of the archive `input` with the regular file at `path`, on all cores. Such an archive
/// stores no attributes. `each` is told of the first byte that differs, and of a difference in size.
///
/// Every byte of the archive is checked, unless there is no such file. Links in `path` are followed.
pub fn diff_file(
    mut input: Input,
    path: impl AsRef<Path>,
    options: &Options,
    mut each: impl FnMut(Difference),
) -> Result<Report> {
    let path = path.as_ref();
    let name = path.as_os_str().as_encoded_bytes();
    let watch = input.take_watch();
    let mut report = Report { members: 1, ..Report::default() };
    let differences = match open(path).map_err(|error| error.in_file(path))? {
        Ok(file) => {
            let mut reader = RepairingReader::new(input, options)?;
            let file = Arc::new(file);
            let offset = first_difference(&mut reader, &file, path, options)?;
            report.totals = reader.totals();
            let size = report.totals.original;
            let found = size_of_file(&file, size).map_err(|cause| Error::read(cause).in_file(path))?;
            let sizes = (found != size).then(|| Difference::between(name, DifferenceKind::Size, "size", [size, found]));
            // Where a file merely ends early, its size says all.
            let contents = offset.filter(|&offset| offset < found || sizes.is_none());
            sizes.into_iter().chain(contents.map(|offset| Difference::at_byte(name, offset))).collect()
        }
        Err(difference) => vec![difference],
    };
    report.totals.input_changed = watch.is_some_and(|watch| watch.changed());
    report.differences = differences.len() as u64;
    differences.into_iter().for_each(&mut each);
    Ok(report)
}

/// Opens `path` if it is a regular file, and otherwise says what it is. So a FIFO is never waited for.
fn open(path: &Path) -> Result<std::result::Result<File, Difference>> {
    let name = path.as_os_str().as_encoded_bytes();
    let current = Folder::current_following_links();
    let status = match current.status(name) {
        Err(cause) if cause.kind() == NotFound => return Ok(Err(Difference::missing(name))),
        status => status.map_err(reading("cannot open"))?,
    };
    if status.kind == FileType::RegularFile {
        return open_same(current, name, &status).map(Ok);
    }
    let kinds = [Some(MemberKind::File), MemberKind::of(status.kind)].map(kind_name);
    Ok(Err(Difference::between(name, DifferenceKind::Kind, "type", kinds)))
}

/// The size of `file`. Files in `/proc` and `/sys` claim a false size, so reading settles if it is
/// `expected`.
fn size_of_file(file: &File, expected: u64) -> std::io::Result<u64> {
    let has_byte = |offset: u64| read_at(file, &mut [0], offset).map(|count| count > 0);
    let claimed = Status::of(file)?.size;
    Ok(match (has_byte(expected)?, expected.checked_sub(1).map_or(Ok(true), has_byte)?) {
        (true, _) => claimed.max(expected + 1),
        (false, true) => expected,
        (false, false) => claimed.min(expected - 1),
    })
}

/// Reads all of the archive, and returns the first offset at which `file` differs from it or ends.
fn first_difference(
    reader: &mut RepairingReader,
    file: &Arc<File>,
    path: &Path,
    options: &Options,
) -> Result<Option<u64>> {
    let mut queue = Ordered::<std::io::Result<Option<u64>>>::default();
    let (mut offset, mut first) = (0, None);
    loop {
        let item = reader.next()?;
        let has_ended = item.is_none();
        if let (Some(Item::Data(block)), None) = (item, first) {
            let workers = options.resources.spare_threads(Cost { scratch: block.len(), buffers: 2 * block.len() });
            // The first block may be the only one, which is not worth a thread.
            let width = if offset == 0 || workers == 0 { Width::INLINE } else { Width { workers, depth: workers + 1 } };
            let (file, start) = (Arc::clone(file), offset);
            offset += block.len() as u64;
            queue.push(width, move || Ok(Comparer::default().compare(&file, start, &block)));
        }
        while (has_ended || queue.is_full())
            && let Some(found) = queue.pop().transpose()?
        {
            first = first.or(found.map_err(|cause| Error::read(cause).in_file(path))?);
        }
        if has_ended {
            return Ok(first);
        }
    }
}
