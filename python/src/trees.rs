//! Archives and extracts trees on the disk.

use crate::callbacks::{Callback, Source};
use crate::detached;
use crate::options::Options;
use arcz::NewFile;
use arcz::tree::{Archiver, Extractor, Notice};
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;

/// Tuning: an archive may have trouble with millions of members, so no more texts than this are kept of each sort.
const MOST_TEXTS: usize = 1000;

/// The texts of the first failures, the number of them all, and the texts of the first remarks.
#[derive(Default, IntoPyObject)]
pub struct Notices(Vec<String>, u64, Vec<String>);

impl Notices {
    pub fn add(&mut self, notice: &Notice) {
        self.1 += u64::from(notice.is_failure());
        let texts = if notice.is_failure() { &mut self.0 } else { &mut self.2 };
        texts.extend((texts.len() < MOST_TEXTS).then(|| notice.to_string()));
    }
}

#[derive(FromPyObject)]
pub enum Target {
    /// With whether to replace a file, and whether the new one is for its owner alone.
    Path(PathBuf, bool, bool),
    /// With the path of the file that the function writes to, if it is known.
    Stream(Callback, Option<PathBuf>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Archiving {
    root: PathBuf,
    exclude: Vec<OsString>,
    gitignore: bool,
    dereference: bool,
}

#[pyfunction]
pub fn create_tree(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    target: Target,
    how: Archiving,
    options: &Options,
) -> PyResult<Notices> {
    let archiver = |options: &arcz::Options, own_path: Option<&PathBuf>| {
        let archiver =
            Archiver::new(options).relative_to(&how.root).gitignore(how.gitignore).dereference(how.dereference);
        let archiver = own_path.and_then(|path| path.metadata().ok()).iter().fold(archiver, Archiver::skip);
        how.exclude.iter().fold(archiver, Archiver::exclude)
    };
    let mut notices = Notices::default();
    let notify = |notice| notices.add(&notice);
    match target {
        Target::Stream(write, path) => {
            let archiver = archiver(&options.library, path.as_ref());
            detached::run(py, || archiver.create(paths, write, notify).map(drop))?;
        }
        Target::Path(path, replace, is_private) => {
            let new_file = if is_private { NewFile::create_private(&path) } else { NewFile::create(&path) }?;
            let file = new_file.file();
            let options = options.library.clone().read_back(file.try_clone()?);
            let archiver = archiver(&options, Some(&path)).skip(&file.metadata()?);
            let report = detached::run(py, || archiver.create(paths, file, notify))?;
            // An archive of nothing must not take the place of a good one.
            if report.members > 0 || report.failures == 0 {
                py.detach(|| new_file.replace(replace).publish())?;
            }
        }
    }
    Ok(notices)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Extracting {
    only: Vec<OsString>,
    exclude: Vec<OsString>,
    overwrite: bool,
    strip_components: usize,
    recover: bool,
}

#[pyfunction]
pub fn extract_tree(
    py: Python<'_>,
    source: Source,
    folder: PathBuf,
    how: Extracting,
    options: &Options,
) -> PyResult<Notices> {
    let extractor = Extractor::new(&options.library)
        .overwrite(how.overwrite)
        .strip_components(how.strip_components)
        .recover(how.recover);
    let extractor = how.exclude.iter().fold(how.only.iter().fold(extractor, Extractor::only), Extractor::exclude);
    let mut notices = Notices::default();
    detached::run(py, || extractor.extract(source.into_input()?, folder, |notice| notices.add(&notice)).map(drop))?;
    Ok(notices)
}
