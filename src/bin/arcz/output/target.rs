//! Which output the flags and the input's name call for.

use crate::args::Args;
use crate::message::{Failure, Outcome};
use crate::platform;
use crate::source::Source;
use std::path::{Path, PathBuf};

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
            Some(path) => Self::Derived(path.with_added_extension(args.format.suffix())),
            None => Self::Stdout,
        })
    }

    /// Whether decompressing `source` writes to standard output.
    pub fn prints(source: &Source, args: &Args) -> bool {
        let filters = source.path.is_none() && args.directory.is_none();
        Self::asked(args).map_or(filters, |asked| matches!(asked, Self::Stdout))
    }

    /// `FILE.arcz` becomes `FILE`, beside it or in the folder given with `-C`, which is made if need be.
    pub fn for_decompressing(source: &Source, args: &Args) -> Outcome<Self> {
        if let Some(asked) = Self::asked(args).or(Self::prints(source, args).then_some(Self::Stdout)) {
            return Ok(asked);
        }
        let Some(path) = &source.path else {
            return Err(source.failure("holds one file, which has no name to take in the folder of -C; use -o or -c"));
        };
        let suffix = args.format.suffix();
        let has_suffix = args.format.is_suffix_of(path);
        let Some(stem) = path.file_stem().filter(|&stem| has_suffix && stem != "." && stem != "..") else {
            let problem = format!("the name is not of the form FILE.{suffix}; use -o or -c to say where to write");
            return Err(source.failure(problem));
        };
        if let Some(folder) = &args.directory {
            platform::create_folders(folder).map_err(Failure::io(folder, "cannot create the destination"))?;
        }
        let folder = args.directory.as_deref().or(path.parent()).unwrap_or(Path::new(""));
        Ok(Self::Derived(folder.join(stem)))
    }
}
