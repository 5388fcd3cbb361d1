//! The tables, as text and as JSON.

use super::measure::Measured;
use super::published::{BLOCK_CODES, MACHINES, Published};
use super::{BlockCodeRow, Origin, Results};
use arcz::Backend;
use serde_json::{Value, json};

const HUFFMAN: &str = "adaptive Huffman";

/// How many times faster than the C program on the VAX, to encode and to decode.
fn speed_up(published: &Published, measured: &Measured) -> [f64; 2] {
    [0, 1].map(|way| f64::from(published.times[0][way]) / measured.time[way])
}

/// Such as `1,234,567`.
fn with_commas(number: f64) -> String {
    let mut digits = format!("{number:.0}");
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|at| digits.insert(at, ','));
    digits
}

pub fn text(all: &[Results], block_codes: &[BlockCodeRow], backend: Backend) -> String {
    let mut text = format!(
        "Witten, Neal and Cleary 1987, Tables II and IV, beside this machine ({backend})\n\
         Times are microseconds a byte. The speed-up is over the VAX-11/780 in C.\n\
         On several threads, each codes its own copy. Every run is verified.\n\
         The level's rows also model repeats; all the others code each byte by its frequency alone.\n\
         The paper's first three files are not available, so their sizes then and now do not compare.\n"
    );
    all.iter().for_each(|results| text += &workload_text(results));
    text += "\nBoncelet 1993, Table I: input bits in a 16-bit codeword, as printed and as computed now\n     p";
    BLOCK_CODES.iter().for_each(|name| text += &format!("{name:>17}"));
    for BlockCodeRow { p, published, computed } in block_codes {
        text += &format!("\n  {p:.2}");
        published.iter().zip(computed).for_each(|(then, now)| text += &format!("{then:>9.1} {now:>7.2}"));
    }
    text + "\nFrom p = 0.95, the printed optimum is too low.\n"
}

fn workload_text(Results { workload, huffman_bytes, measured }: &Results) -> String {
    let published = workload.published;
    let origin = match &workload.origin {
        Origin::Paper => "the paper's own input".into(),
        Origin::StandIn(what) => format!("a STAND-IN ({what})"),
        Origin::File(name) => format!("your file {name}"),
    };
    let line = |when: &str, what: &str, bytes: &dyn ToString, [encode, decode]: [String; 2], more: &str| {
        let line = format!("  {when:<5}{what:<26}{:>7}{encode:>10}{decode:>10}{more}", bytes.to_string());
        format!("{}\n", line.trim_end())
    };
    let mut text = format!("\n{}: {} bytes of {origin}\n", published.name, workload.data.len());
    text += &line("", "", &"bytes", ["encode", "decode"].map(String::from), "  speed-up: encode, decode");
    for ((machine, language), time) in MACHINES.iter().zip(published.times) {
        text += &line("1987", &format!("{machine}, {language}"), &published.bytes, time.map(|us| us.to_string()), "");
    }
    let huffman_time = published.huffman_time.map(|us| us.to_string());
    text += &line("1987", &format!("{HUFFMAN}, VAX"), &published.huffman_bytes, huffman_time, "");
    text += &line("now", HUFFMAN, huffman_bytes, Default::default(), "");
    for row @ Measured { coder, threads, bytes, time } in measured {
        let what = format!("{coder}, {threads} thread{}", if *threads == 1 { "" } else { "s" });
        let [encode, decode] = speed_up(published, row).map(with_commas);
        text += &line("now", &what, bytes, time.map(|us| format!("{us:.5}")), &format!("{encode:>13}x{decode:>11}x"));
    }
    text
}

pub fn json(all: &[Results], block_codes: &[BlockCodeRow], backend: Backend) -> String {
    let by_name = |values: [f64; 4]| BLOCK_CODES.into_iter().zip(values).collect::<Value>();
    let block_codes = block_codes
        .iter()
        .map(|row| json!({ "p": row.p, "published": by_name(row.published), "computed": by_name(row.computed) }));
    let object = json!({
        "backend": backend.to_string(),
        "workloads": all.iter().map(workload_json).collect::<Value>(),
        "block_codes": block_codes.collect::<Value>(),
    });
    format!("{object}\n")
}

fn workload_json(Results { workload, huffman_bytes, measured }: &Results) -> Value {
    let published = workload.published;
    let (origin, file) = match &workload.origin {
        Origin::Paper => ("paper", None),
        Origin::StandIn(_) => ("stand-in", None),
        Origin::File(name) => ("file", Some(name)),
    };
    let machines = MACHINES.iter().zip(published.times).map(|((machine, language), [encode, decode])| {
        json!({
            "machine": machine,
            "language": language,
            "size": published.bytes,
            "encode_us_per_byte": encode,
            "decode_us_per_byte": decode,
        })
    });
    let measured = measured.iter().map(|row| {
        let [encode, decode] = speed_up(published, row);
        json!({
            "coder": row.coder,
            "threads": row.threads,
            "size": row.bytes,
            "encode_us_per_byte": row.time[0],
            "decode_us_per_byte": row.time[1],
            "encode_speed_up": encode,
            "decode_speed_up": decode,
        })
    });
    json!({
        "name": published.name,
        "origin": origin,
        "file": file,
        "original_size": workload.data.len(),
        "published": machines.collect::<Value>(),
        "measured": measured.collect::<Value>(),
        "adaptive_huffman": { "published_size": published.huffman_bytes, "size": huffman_bytes },
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn commas_part_the_thousands() {
        let shown = [7.2, 999.0, 999.6, 123_456.0, 1_234_567.0].map(super::with_commas);
        assert_eq!(shown, ["7", "999", "1,000", "123,456", "1,234,567"]);
    }
}
