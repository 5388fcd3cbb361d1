//! The five files of the 1987 paper's Table II, or what takes their place.

use super::published::{FILE_BYTES, FILES, Published};
use super::stand_ins;
use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::source::Source;
use arcz::tree::escape;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// One of Table II's five files, or what takes its place.
pub struct Workload {
    pub published: &'static Published,
    pub origin: Origin,
    pub data: Vec<u8>,
}

pub enum Origin {
    /// The very bytes that the paper coded.
    Paper,
    /// Data of the same kind, with a description of it.
    StandIn(&'static str),
    /// The user's own file, with its name.
    File(String),
}

/// Returns the five workloads. The user's paths replace the first three in turn, and `-` keeps a stand-in.
pub fn workloads(args: &Args) -> Outcome<Vec<Workload>> {
    if args.paths.len() > 3 {
        return Err(Failure::usage("--paper takes at most three files: a text, a C program and an object program"));
    }
    let workload = |(index, published): (usize, _)| {
        let (origin, data) = match (index, args.paths.get(index).filter(|path| path.as_os_str() != "-")) {
            (_, Some(path)) => (Origin::File(escape(path)), start_of(path, args)?),
            (0, _) => (Origin::StandIn("generated English"), stand_ins::text(FILE_BYTES)),
            (1, _) => (Origin::StandIn("generated C"), stand_ins::c_program(FILE_BYTES)),
            (2, _) => {
                let failure = Failure::io("the arcz program", "cannot read it as a stand-in, so name a third file");
                (Origin::StandIn("part of this program"), own_code().map_err(failure)?)
            }
            (3, _) => (Origin::Paper, (b'a'..=b'z').cycle().take(FILE_BYTES).collect()),
            _ => (Origin::Paper, b"aaabaaaaac".repeat(FILE_BYTES / 10)),
        };
        Ok(Workload { published, origin, data })
    };
    FILES.iter().enumerate().map(workload).collect()
}

/// Reads no more of `path` than the paper coded, so that the sizes can be compared.
fn start_of(path: &Path, args: &Args) -> Outcome<Vec<u8>> {
    let input = Source::open(path)?.input(args)?;
    let mut data = Vec::new();
    input.take(FILE_BYTES as u64).read_to_end(&mut data).map_err(Failure::io(path, "cannot read"))?;
    if data.is_empty() { Err(Failure::new(path, "is empty, so there is nothing to time")) } else { Ok(data) }
}

/// Reads the middle of this program. Tables come first in an executable and symbols last, so that is machine code.
fn own_code() -> io::Result<Vec<u8>> {
    let mut program = File::open(std::env::current_exe()?)?;
    let mut data = vec![0; FILE_BYTES];
    program.seek(SeekFrom::Start(program.metadata()?.len().saturating_sub(FILE_BYTES as u64) / 2))?;
    program.read_exact(&mut data).map(|()| data)
}
