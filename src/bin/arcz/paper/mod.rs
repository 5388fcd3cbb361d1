//! `--bench --paper`: the published tables, beside figures measured now.

mod measure;
mod published;
mod report;
mod stand_ins;

use crate::args::{Args, backend};
use crate::message::{Failure, Outcome, escape, print};
use crate::source::Source;
use arcz::classic::boncelet::{BlockCode, Split};
use arcz::{Method, Options};
use measure::{Coder, Measured};
use published::{BLOCK_CODE_ROWS, FILE_BYTES, FILES, Published};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// One of Table II's five files, or what takes its place.
struct Workload {
    published: &'static Published,
    origin: Origin,
    data: Vec<u8>,
}

enum Origin {
    /// The very bytes that the paper coded.
    Paper,
    StandIn(&'static str),
    File(String),
}

struct Results {
    workload: Workload,
    huffman_bytes: u64,
    measured: Vec<Measured>,
}

/// A row of Boncelet's Table I.
struct BlockCodeRow {
    p: f64,
    published: [f64; 4],
    computed: [f64; 4],
}

pub fn bench(args: &Args) -> Outcome {
    let (workloads, backend) = (workloads(args)?, backend()?);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = args.threads.filter(|&threads| threads > 0).map_or(cores, |threads| threads.min(cores));
    let plain = Options::new().threads(1).backend(backend);
    let coders = [
        ("cacm87".into(), Coder::Exact),
        ("adaptive".into(), Coder::Archive(plain.clone().method(Method::Adaptive))),
        ("static".into(), Coder::Archive(plain.clone().method(Method::Static))),
        match args.level.0 {
            Some(level) => (format!("level {level}"), Coder::Archive(plain.level(level))),
            None => ("default level".into(), Coder::Archive(plain)),
        },
    ];

    let mut all = Vec::new();
    for workload in workloads {
        let mut measured = Vec::new();
        for (name, coder) in &coders {
            let rows = coder.measure(name, &workload.data, threads);
            measured.extend(rows.map_err(Failure::io(workload.published.name, name))?);
        }
        let huffman_bytes = arcz::classic::adaptive_huffman_bits(&workload.data).div_ceil(8);
        all.push(Results { workload, huffman_bytes, measured });
    }
    let block_codes = block_code_rows().map_err(|error| Failure::new("Boncelet's Table I", error))?;
    let report = if args.json { report::json } else { report::text };
    print(report(&all, &block_codes, backend))
}

/// The paths replace the first three files in turn, but `-`, which is also the default, leaves the stand-in.
fn workloads(args: &Args) -> Outcome<Vec<Workload>> {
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

/// No more than the paper coded, so that the sizes can be compared.
fn start_of(path: &Path, args: &Args) -> Outcome<Vec<u8>> {
    let (input, mut data) = (Source::open(path)?.input(args)?, Vec::new());
    input.take(FILE_BYTES as u64).read_to_end(&mut data).map_err(Failure::io(path, "cannot read"))?;
    if data.is_empty() { Err(Failure::new(path, "is empty, so there is nothing to time")) } else { Ok(data) }
}

/// Tables come first in an executable and symbols last, so the middle is machine code.
fn own_code() -> io::Result<Vec<u8>> {
    let (mut program, mut data) = (File::open(std::env::current_exe()?)?, vec![0; FILE_BYTES]);
    program.seek(SeekFrom::Start(program.metadata()?.len().saturating_sub(FILE_BYTES as u64) / 2))?;
    program.read_exact(&mut data).map(|()| data)
}

fn block_code_rows() -> arcz::Result<Vec<BlockCodeRow>> {
    let row = |(percent, published): (u32, [f64; 4])| {
        let (p, q) = (f64::from(percent) / 100.0, f64::from(100 - percent) / 100.0);
        let block_code = |split| BlockCode::new(&[100 - percent, percent], 16, split)?.expected_symbols();
        let entropy = -16.0 / (p * p.log2() + q * q.log2());
        let runlength = (1.0 - p.powi(65_535)) / q;
        Ok(BlockCodeRow {
            p,
            published,
            computed: [entropy, block_code(Split::Optimal)?, block_code(Split::Good)?, runlength],
        })
    };
    BLOCK_CODE_ROWS.into_iter().map(row).collect()
}
