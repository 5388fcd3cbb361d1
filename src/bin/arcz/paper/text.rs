//! The tables, as text.

use super::block_codes::BlockCodeRow;
use super::measure::{Measured, Results};
use super::published::{BLOCK_CODES, MACHINES};
use super::workloads::Origin;
use arcz::Backend;

const HUFFMAN: &str = "adaptive Huffman";

/// Shows a number rounded and with its thousands parted, such as `1,234,567`.
fn with_commas(number: f64) -> String {
    let mut digits = format!("{number:.0}");
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|at| digits.insert(at, ','));
    digits
}

pub fn tables(all: &[Results], block_codes: &[BlockCodeRow], backend: Backend) -> String {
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
        let [encode, decode] = row.speed_up(published).map(with_commas);
        text += &line("now", &what, bytes, time.map(|us| format!("{us:.5}")), &format!("{encode:>13}x{decode:>11}x"));
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn commas_part_the_thousands() {
        let shown = [7.2, 999.0, 999.6, 123_456.0, 1_234_567.0].map(super::with_commas);
        assert_eq!(shown, ["7", "999", "1,000", "123,456", "1,234,567"]);
    }
}
