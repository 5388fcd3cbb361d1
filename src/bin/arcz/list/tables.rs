//! The tables of an archive's sizes and of its blocks.

use crate::units::percent;
use arcz::{Archive, Parity};
use std::collections::BTreeSet;

pub fn summary_heading() -> String {
    summary_row(["original", "compressed", "ratio", "blocks", "methods", "name"].map(String::from))
}

fn summary_row([original, compressed, ratio, blocks, methods, name]: [String; 6]) -> String {
    format!("{original:>14} {compressed:>14} {ratio:>8} {blocks:>7}  {methods:<10} {name}\n")
}

pub fn summary(archive: &Archive, name: String) -> String {
    let (original, compressed) = (archive.original_size(), archive.compressed_size());
    let methods = Some(methods(archive).join(",")).filter(|text| !text.is_empty()).unwrap_or("-".into());
    let ratio = percent(compressed, original);
    let blocks = archive.blocks().len().to_string();
    summary_row([original.to_string(), compressed.to_string(), ratio, blocks, methods, name])
}

/// It is empty for an archive without parity.
pub fn parity_line(parity: Option<Parity>) -> String {
    parity.map_or_else(String::new, |Parity { percent, size, covers_all, .. }| {
        let gaps = if covers_all { "" } else { ", but some of the joined archives have none" };
        format!("parity: {percent}%, in {size} bytes{gaps}\n")
    })
}

/// The methods that the blocks use, sorted and each named once.
pub fn methods(archive: &Archive) -> Vec<String> {
    archive.blocks().map(|block| block.coding).collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn block_table(archive: &Archive) -> String {
    let row = |[number, offset, size, position, compressed, ratio, method]: [String; 7]| {
        format!("{number:>7} {offset:>14} {size:>9} {position:>14} {compressed:>10} {ratio:>8}  {method}\n")
    };
    let heading = ["block", "offset", "size", "position", "compressed", "ratio", "method"].map(String::from);
    let blocks = archive.blocks().zip(0..).map(|(block, number)| {
        let offset = block.original.start;
        let size = block.original.end - offset;
        let position = block.compressed.start;
        let compressed = block.compressed.end - position;
        let ratio = percent(compressed, size);
        let [number, offset, size, position, compressed] =
            [number, offset, size, position, compressed].map(|n| n.to_string());
        [number, offset, size, position, compressed, ratio, block.coding]
    });
    format!("\n{}\n", std::iter::once(heading).chain(blocks).map(row).collect::<String>())
}
