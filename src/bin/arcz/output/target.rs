//! Which output the flags and the input's name call for.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::platform;
use crate::source::Source;
use arcz::tree::escape;
use std::path::PathBuf;

pub enum Target {
    Stdout,
    /// A path that the user gave with `-o`.
    Named(PathBuf),
    /// A path that arcz made from the input's name.
    Derived(PathBuf),
}

impl Target {
    /// The target that `-c` or `-o` asks for, if either was given.
    pub fn from_flags(args: &Args) -> Option<Self> {
        match &args.output {
            Some(path) if path.as_os_str() == "-" => Some(Self::Stdout),
            Some(path) => Some(Self::Named(path.clone())),
            None => args.stdout.then_some(Self::Stdout),
        }
    }

    /// `FILE` becomes `FILE.arcz`.
    pub fn for_compressing(source: &Source, args: &Args) -> Self {
        Self::from_flags(args).unwrap_or_else(|| match &source.path {
            Some(path) => Self::Derived(args.archive_name(path)),
            None => Self::Stdout,
        })
    }

    /// Whether decompressing `source` writes to standard output.
    pub fn is_stdout_for(source: &Source, args: &Args) -> bool {
        let is_filter = source.path.is_none() && args.tree.directory.is_none();
        Self::from_flags(args).map_or(is_filter, |target| matches!(target, Self::Stdout))
    }

    /// `FILE.arcz` becomes `FILE`, beside it or in the folder given with `-C`, which is made if need be.
    pub fn for_decompressing(source: &Source, args: &Args) -> Outcome<Self> {
        if let Some(target) = Self::from_flags(args).or(Self::is_stdout_for(source, args).then_some(Self::Stdout)) {
            return Ok(target);
        }
        let Some(path) = &source.path else {
            return Err(source.failure("holds one file, which has no name to take in the folder of -C; use -o or -c"));
        };
        let Some(original) = args.original_path(path) else {
            let suffix = escape(args.suffix());
            let problem = format!("the name is not of the form FILE{suffix}; use -o or -c to say where to write");
            return Err(Failure::routine(path, problem));
        };
        if let Some(folder) = original.parent().filter(|_| args.tree.directory.is_some()) {
            platform::create_folders(folder).map_err(Failure::io(folder, "cannot create the destination"))?;
        }
        Ok(Self::Derived(original))
    }
}
