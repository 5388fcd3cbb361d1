//! `--bench --paper`: the published tables, beside figures measured now.

mod block_codes;
mod json;
mod measure;
mod published;
mod stand_ins;
mod text;
mod workloads;

use crate::args::{Args, backend};
use crate::failure::{Failure, Outcome};
use crate::stdout::{print, print_json};
use arcz::{Method, Options};
use block_codes::block_code_rows;
use measure::{Coder, Results};
use workloads::workloads;

pub fn bench(args: &Args) -> Outcome {
    let workloads = workloads(args)?;
    let backend = backend()?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = args.threads.filter(|&threads| threads > 0).map_or(cores, |threads| threads.min(cores));
    let plain = Options::new().threads(1).backend(backend);
    let coders = [
        ("cacm87".into(), Coder::Cacm87),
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
    if args.json {
        print_json(&json::Tables::new(&all, &block_codes, backend))
    } else {
        print(text::tables(&all, &block_codes, backend))
    }
}
