//! `-l`: what the indexes say.

use crate::args::Args;
use crate::message::{Outcome, escape, print};
use crate::source::Source;
use crate::units::percent;
use arcz::{Archive, Content, Options};
use serde_json::{Value, json};
use std::collections::BTreeSet;

pub struct Listing<'a> {
    args: &'a Args,
    options: &'a Options,
    headed: bool,
}

impl<'a> Listing<'a> {
    pub fn new(args: &'a Args, options: &'a Options) -> Self {
        Self { args, options, headed: false }
    }

    pub fn add(&mut self, source: &Source) -> Outcome {
        let archive = source.archive(self.args, self.options)?;
        let name = source.path.as_ref().map_or("-".into(), escape);
        if archive.content() == Content::Tree {
            let summary = self.args.json.then(|| describe(&archive, &name, self.args.verbose));
            if self.args.paths.len() > 1 && !self.args.json {
                print(format!("{name}:\n"))?;
                self.headed = false;
            }
            crate::tree::list(source, &archive, summary, self.args, self.options)?;
            return if self.args.verbose && !self.args.json { print(block_table(&archive)) } else { Ok(()) };
        }
        if !self.args.only.is_empty() {
            return Err(source.failure(crate::tree::NO_MEMBERS));
        }
        if self.args.json {
            return print(format!("{}\n", describe(&archive, &name, self.args.verbose)));
        }
        let mut text = String::new();
        if !std::mem::replace(&mut self.headed, true) || self.args.verbose {
            text += &summary_row(["original", "compressed", "ratio", "blocks", "methods", "name"].map(String::from));
        }
        text += &summary(&archive, name);
        if self.args.verbose {
            text += &block_table(&archive);
        }
        print(text)
    }
}

fn summary_row([original, compressed, ratio, blocks, methods, name]: [String; 6]) -> String {
    format!("{original:>14} {compressed:>14} {ratio:>8} {blocks:>7}  {methods:<10} {name}\n")
}

fn summary(archive: &Archive, name: String) -> String {
    let (original, compressed) = (archive.original_size(), archive.compressed_size());
    let methods = Some(methods(archive).join(",")).filter(|text| !text.is_empty()).unwrap_or("-".into());
    let (ratio, blocks) = (percent(compressed, original), archive.blocks().len().to_string());
    summary_row([original.to_string(), compressed.to_string(), ratio, blocks, methods, name])
}

fn methods(archive: &Archive) -> Vec<String> {
    archive.blocks().map(|block| block.coding).collect::<BTreeSet<_>>().into_iter().collect()
}

fn block_table(archive: &Archive) -> String {
    let row = |[number, offset, size, position, compressed, ratio, method]: [String; 7]| {
        format!("{number:>7} {offset:>14} {size:>9} {position:>14} {compressed:>10} {ratio:>8}  {method}\n")
    };
    let heading = ["block", "offset", "size", "position", "compressed", "ratio", "method"].map(String::from);
    let blocks = archive.blocks().zip(0..).map(|(block, number)| {
        let (size, compressed) =
            (block.original.end - block.original.start, block.compressed.end - block.compressed.start);
        let [a, b, c, d, e] =
            [number, block.original.start, size, block.compressed.start, compressed].map(|n| n.to_string());
        [a, b, c, d, e, percent(compressed, size), block.coding]
    });
    format!("\n{}\n", std::iter::once(heading).chain(blocks).map(row).collect::<String>())
}

fn describe(archive: &Archive, name: &str, with_blocks: bool) -> Value {
    let mut description = json!({
        "name": name,
        "content": if archive.content() == Content::Tree { "tree" } else { "file" },
        "original_size": archive.original_size(),
        "compressed_size": archive.compressed_size(),
        "block_count": archive.blocks().len(),
        "methods": methods(archive),
    });
    if with_blocks {
        let blocks = archive.blocks().map(|block| {
            json!({
                "offset": block.original.start,
                "original_size": block.original.end - block.original.start,
                "position": block.compressed.start,
                "compressed_size": block.compressed.end - block.compressed.start,
                "method": block.coding,
            })
        });
        description["blocks"] = blocks.collect();
    }
    description
}
