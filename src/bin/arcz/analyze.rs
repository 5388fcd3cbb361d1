//! `--analyze`: a file's entropies, and its code length under each of Howard and Vitter's models.

use crate::args::Args;
use crate::failure::Outcome;
use crate::source::Source;
use crate::stdout::{print, print_json};
use arcz::classic::Analysis;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
struct AnalysisObject {
    bits: BTreeMap<&'static str, f64>,
    distinct: usize,
    name: String,
    size: u64,
}

pub fn analyze(source: &Source, args: &Args) -> Outcome {
    let analysis = arcz::classic::analyze(source.input(args)?).map_err(|error| source.failure(error))?;
    let Analysis { bytes, distinct, .. } = analysis;
    let name = source.label();
    if args.json {
        let bits = rows(&analysis).map(|(key, _, bits)| (key, bits)).collect();
        return print_json(&AnalysisObject { bits, distinct, name, size: bytes });
    }
    let mut text = format!("{name}: {bytes} bytes, {distinct} distinct\n{:>54} {:>11}\n", "bytes", "bits a byte");
    for (_, label, bits) in rows(&analysis) {
        let rate = if bytes == 0 { "-".into() } else { format!("{:.4}", bits / bytes as f64) };
        text += &format!("  {label:<36} {:>15.1} {rate:>11}\n", bits / 8.0);
    }
    print(text)
}

/// The rows of the report. Each has its JSON key, its label, and a code length in bits.
fn rows(analysis: &Analysis) -> impl Iterator<Item = (&'static str, &'static str, f64)> {
    [
        ("order0", "order-0 entropy", analysis.order0),
        ("order1", "order-1 entropy", analysis.order1),
        ("huffman", "Huffman code, without its table", analysis.huffman),
        ("model_cost", "the counts alone", analysis.model_cost),
        ("static", "static, with the counts", analysis.order0 + analysis.model_cost),
        ("decrementing", "decrementing, with the counts", analysis.decrementing + analysis.model_cost),
        ("adaptive", "adaptive", analysis.adaptive),
        ("weighted_entropy", "scaled: weighted-entropy estimate", analysis.weighted_entropy),
        ("scaled", "scaled: real length", analysis.scaled),
        ("rounded", "  and counts rounded up", analysis.rounded),
        ("with_eof", "  and an end symbol", analysis.with_eof),
        ("coded", "  and 16-bit arithmetic (cacm87)", analysis.coded),
    ]
    .into_iter()
}
