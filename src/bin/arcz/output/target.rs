//! Which output the flags and the input's name call for.

use crate::args::Args;
use crate::message::Outcome;
use crate::source::Source;
use std::path::{Path, PathBuf};

pub const SUFFIX: &str = "arcz";

pub enum Target {
    Stdout,
    /// Given with `-o`.
    Chosen(PathBuf),
    /// Made from the input's name.
    Derived(PathBuf),
}

impl Target {
    /// What `-c` or `-o` asks for.
    pub fn asked(args: &Args) -> Option<Self> {
        match &args.output {
            Some(path) if path.as_os_str() == "-" => Some(Self::Stdout),
            Some(path) => Some(Self::Chosen(path.clone())),
            None => args.stdout.then_some(Self::Stdout),
        }
    }

    /// `FILE` becomes `FILE.arcz`.
    pub fn for_compressing(source: &Source, args: &Args) -> Self {
        Self::asked(args).unwrap_or_else(|| match &source.path {
            Some(path) => Self::Derived(path.with_added_extension(SUFFIX)),
            None => Self::Stdout,
        })
    }

    /// `FILE.arcz` becomes `FILE`, beside it or in the folder given with `-C`.
    pub fn for_decompressing(source: &Source, args: &Args) -> Outcome<Self> {
        if let Some(asked) = Self::asked(args) {
            return Ok(asked);
        }
        let Some(path) = &source.path else { return Ok(Self::Stdout) };
        let has_suffix = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(SUFFIX));
        let Some(stem) = path.file_stem().filter(|&stem| has_suffix && stem != "." && stem != "..") else {
            return Err(source.failure("the name is not of the form FILE.arcz; use -o or -c to say where to write"));
        };
        let folder = args.directory.as_deref().or(path.parent()).unwrap_or(Path::new(""));
        Ok(Self::Derived(folder.join(stem)))
    }
}
