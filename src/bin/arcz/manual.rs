//! `--generate`: the man page and shell completions, made from the flags themselves, and the entry for `file`.

use crate::args::{Args, Document, EPILOGUE, EXAMPLES};
use crate::failure::Outcome;
use crate::stdout::{cannot_write, print};
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::roff::{Roff, roman};
use std::io;

const DESCRIPTION: &str = "\
arcz compresses each FILE to FILE.arcz and each directory DIR to the tree archive DIR.arcz, on all cores, and keeps \
the source. An archive is made of independent, checksummed blocks with an index, so any part can be read without the \
rest, and damage to one block costs no other. An output file appears under its name only once it is whole.";

/// The entry for `file`. The two bytes after the signature are the stream header's version and flags.
const MAGIC: &str = "\
# arcz archives. Add this to ~/.magic or /etc/magic.
0\tstring\t\\x89ARZ\tarcz compressed data
!:mime\tapplication/x-arcz
!:ext\tarcz
>4\tubyte\tx\t\\b, version %u
>5\tubyte&1\t1\t\\b, directory tree
";

pub fn generate(document: Document) -> Outcome {
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate::<Shell, _>(shell, &mut Args::command(), "arcz", &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Magic => text.extend(MAGIC.as_bytes()),
        Document::Man => man_page(&mut text).map_err(cannot_write)?,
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
