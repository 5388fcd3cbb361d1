//! The prose of `--help`, and `--generate`: the man page and shell completions, made from the flags themselves.

use crate::args::Args;
use crate::message::{Failure, Outcome, STDOUT, print};
use clap::{CommandFactory, ValueEnum};
use clap_complete::Shell;
use clap_mangen::roff::{Roff, roman};
use std::io;

pub const EXAMPLES: &str = "\
Examples:
  arcz FILE                         make FILE.arcz, and keep FILE
  arcz -d FILE.arcz                 restore FILE
  arcz -9 DIR                       make DIR.arcz, as small as can be
  arcz -d DIR.arcz -C /tmp          unpack it into /tmp
  arcz -d --only '*.md' DIR.arcz    unpack some members, without decoding the rest
  arcz -d --range 1G:4K FILE.arcz   print 4 KiB from the middle
  pg_dump db | arcz > db.sql.arcz   compress a pipe
  tar -I arcz -cf src.tar.arcz src  compress for tar";

pub const EPILOGUE: &str = "\
With no PATH, arcz filters standard input to standard output. Sizes take K, M, G or T, in powers of 1024.
ARCZ_BACKEND=portable|avx2|avx512|neon forces a set of kernels; all give the same bytes.
Exit status: 0 for success, 1 for a failure, 2 for wrong usage.";

const DESCRIPTION: &str = "\
arcz compresses each FILE to FILE.arcz and each directory DIR to the tree archive DIR.arcz, on all cores, and keeps \
the source. An archive is made of independent, checksummed blocks with an index, so any part can be read without the \
rest, and damage to one block costs no other. An output file appears under its name only once it is whole.";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

pub fn generate(document: Document) -> Outcome {
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate::<Shell, _>(shell, &mut Args::command(), "arcz", &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Man => man_page(&mut text).map_err(Failure::io(STDOUT, "cannot write"))?,
    }
    print(text)
}

fn man_page(out: &mut Vec<u8>) -> io::Result<()> {
    let man = clap_mangen::Man::new(Args::command());
    man.render_title(out)?;
    man.render_name_section(out)?;
    let mut front = Roff::new();
    front.control("SH", ["SYNOPSIS"]).text([roman("arcz [OPTIONS] [PATH]...")]);
    front.control("SH", ["DESCRIPTION"]).text([roman(DESCRIPTION)]);
    for paragraph in EPILOGUE.lines() {
        front.control("PP", []).text([roman(paragraph)]);
    }
    front.to_writer(out)?;
    man.render_options_section(out)?;
    let mut back = Roff::new();
    back.control("SH", ["EXAMPLES"]);
    for (command, effect) in EXAMPLES.lines().filter_map(|line| line.trim().split_once("  ")) {
        back.control("TP", []).text([roman(command)]).text([roman(effect.trim())]);
    }
    back.control("SH", ["SEE ALSO"]).text([roman("gzip(1), tar(1), xz(1), zstd(1)")]);
    back.to_writer(out)
}
