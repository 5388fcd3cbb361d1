//! The tables, as JSON.

use super::block_codes::BlockCodeRow;
use super::measure::Results;
use super::published::{BLOCK_CODES, MACHINES};
use super::workloads::Origin;
use arcz::Backend;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct Tables<'a> {
    backend: String,
    block_codes: Vec<BlockCodeObject>,
    workloads: Vec<WorkloadObject<'a>>,
}

#[derive(Serialize)]
struct BlockCodeObject {
    computed: BTreeMap<&'static str, f64>,
    p: f64,
    published: BTreeMap<&'static str, f64>,
}

#[derive(Serialize)]
struct WorkloadObject<'a> {
    adaptive_huffman: HuffmanObject,
    file: Option<&'a str>,
    measured: Vec<MeasuredObject<'a>>,
    name: &'static str,
    origin: &'static str,
    original_size: usize,
    published: Vec<MachineObject>,
}

#[derive(Serialize)]
struct HuffmanObject {
    published_size: u64,
    size: u64,
}

#[derive(Serialize)]
struct MeasuredObject<'a> {
    coder: &'a str,
    decode_speed_up: f64,
    decode_us_per_byte: f64,
    encode_speed_up: f64,
    encode_us_per_byte: f64,
    size: u64,
    threads: usize,
}

#[derive(Serialize)]
struct MachineObject {
    decode_us_per_byte: u32,
    encode_us_per_byte: u32,
    language: &'static str,
    machine: &'static str,
    size: u64,
}

impl<'a> Tables<'a> {
    pub fn new(all: &'a [Results], block_codes: &[BlockCodeRow], backend: Backend) -> Self {
        let by_name = |values: [f64; 4]| BLOCK_CODES.into_iter().zip(values).collect();
        let block_codes = block_codes.iter().map(|row| BlockCodeObject {
            computed: by_name(row.computed),
            p: row.p,
            published: by_name(row.published),
        });
        Self {
            backend: backend.to_string(),
            block_codes: block_codes.collect(),
            workloads: all.iter().map(WorkloadObject::new).collect(),
        }
    }
}

impl<'a> WorkloadObject<'a> {
    fn new(Results { workload, huffman_bytes, measured }: &'a Results) -> Self {
        let published = workload.published;
        let (origin, file) = match &workload.origin {
            Origin::Paper => ("paper", None),
            Origin::StandIn(_) => ("stand-in", None),
            Origin::File(name) => ("file", Some(name.as_str())),
        };
        let machines =
            MACHINES.into_iter().zip(published.times).map(|((machine, language), [encode, decode])| MachineObject {
                decode_us_per_byte: decode,
                encode_us_per_byte: encode,
                language,
                machine,
                size: published.bytes,
            });
        let measured = measured.iter().map(|row| {
            let [encode_us_per_byte, decode_us_per_byte] = row.time;
            let [encode_speed_up, decode_speed_up] = row.speed_up(published);
            MeasuredObject {
                coder: &row.coder,
                decode_speed_up,
                decode_us_per_byte,
                encode_speed_up,
                encode_us_per_byte,
                size: row.bytes,
                threads: row.threads,
            }
        });
        Self {
            adaptive_huffman: HuffmanObject { published_size: published.huffman_bytes, size: *huffman_bytes },
            file,
            measured: measured.collect(),
            name: published.name,
            origin,
            original_size: workload.data.len(),
            published: machines.collect(),
        }
    }
}
