//! An archive's members, and their fields as the tuples that `arcz.Member` names.

use crate::archive::Archive;
use crate::buffers::{new_bytes, writable};
use crate::callbacks::{Callback, expect_len};
use crate::detached;
use crate::trees::Notices;
use arcz::internals::{self, NewMember, Restorer, XattrPairs};
use arcz::tree::{Member, MemberKind};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

const NANOSECONDS: i128 = 1_000_000_000;
const KINDS: [(MemberKind, &str); 7] = [
    (MemberKind::File, "file"),
    (MemberKind::Directory, "directory"),
    (MemberKind::Symlink, "symlink"),
    (MemberKind::HardLink, "hardlink"),
    (MemberKind::Fifo, "fifo"),
    (MemberKind::CharDevice, "char"),
    (MemberKind::BlockDevice, "block"),
];

/// The path, type, size, mode, uid, gid, user, group, time in nanoseconds, link's target and device numbers.
pub type Fields = (OsString, String, u64, u32, u32, u32, OsString, OsString, i128, OsString, (u32, u32));

fn to_fields(member: &Member) -> Fields {
    let text = |text: Option<&OsStr>| text.unwrap_or_default().to_owned();
    let kind = KINDS.iter().find(|(kind, _)| *kind == member.kind()).map_or("other", |(_, name)| name);
    let (seconds, nanoseconds) = member.modified();
    (
        member.path().into(),
        kind.into(),
        member.size(),
        member.mode(),
        member.uid(),
        member.gid(),
        text(member.user()),
        text(member.group()),
        i128::from(seconds) * NANOSECONDS + i128::from(nanoseconds),
        text(member.link_target().map(AsRef::as_ref)),
        member.device().unwrap_or_default(),
    )
}

pub fn from_fields(
    (path, kind, size, mode, uid, gid, user, group, time, target, device): Fields,
) -> PyResult<NewMember> {
    let (kind, _) = KINDS.into_iter().find(|(_, name)| *name == kind).ok_or_else(|| PyValueError::new_err(kind))?;
    let [path, user, group, target] = [path, user, group, target].map(OsString::into_encoded_bytes);
    let modified = (time.div_euclid(NANOSECONDS).try_into()?, time.rem_euclid(NANOSECONDS) as u32);
    Ok(NewMember { path, kind, size, mode, uid, gid, user, group, modified, target, device })
}

#[pyclass(frozen, module = "arcz._native")]
pub struct MemberTable(internals::MemberTable);

#[pymethods]
impl MemberTable {
    /// `fetch` takes a list of starts and ends, and returns the bytes of each.
    #[new]
    fn new(py: Python<'_>, archive: &Archive, fetch: Callback) -> PyResult<Self> {
        let read = || {
            internals::MemberTable::read(&archive.0, |ranges| {
                let pairs: Vec<_> = ranges.iter().map(|range| (range.start, range.end)).collect();
                let stretches: Vec<Vec<u8>> = fetch.call((pairs,))?;
                ranges.iter().zip(&stretches).try_for_each(|(range, it)| expect_len(it, range.end - range.start))?;
                Ok(stretches)
            })
        };
        detached::run(py, read).map(Self)
    }

    fn members(&self) -> Vec<Fields> {
        self.0.members().map(|(member, _)| to_fields(member)).collect()
    }

    fn starts(&self) -> Vec<u64> {
        self.0.members().map(|(_, start)| start).collect()
    }

    fn open(&self, py: Python<'_>, number: usize) -> PyResult<MemberFile> {
        let open = || Ok(MemberFile { file: self.0.open(number)?, size: self.0.get(number)?.size() });
        detached::run(py, open)
    }

    fn restore(&self, py: Python<'_>, members: Vec<(usize, PathBuf, XattrPairs)>) -> PyResult<Notices> {
        detached::run(py, || {
            let (mut restorer, mut notices) = (Restorer::default(), Notices::default());
            for (number, path, xattrs) in members {
                restorer.apply(self.0.get(number)?, xattrs, &path)?.iter().for_each(|notice| notices.add(notice));
            }
            Ok(notices)
        })
    }
}

#[pyclass(frozen, module = "arcz._native")]
pub struct MemberFile {
    file: internals::MemberFile,
    #[pyo3(get)]
    size: u64,
}

#[pymethods]
impl MemberFile {
    fn extents(&self) -> Vec<(u64, u64)> {
        self.file.extents().map(|extent| (extent.start, extent.end)).collect()
    }

    fn xattrs(&self) -> XattrPairs {
        self.file.xattrs().clone()
    }

    fn read<'py>(&self, py: Python<'py>, start: u64, end: u64) -> PyResult<Bound<'py, PyBytes>> {
        new_bytes(py, end.min(self.size).saturating_sub(start) as usize, |out| self.file.read_at(out, start).map(drop))
    }

    fn readinto(&self, py: Python<'_>, mut buffer: PyBuffer<u8>, offset: u64) -> PyResult<usize> {
        let out = writable(&mut buffer)?;
        detached::run(py, || self.file.read_at(out, offset))
    }
}
