//! Reports on standard output. A write that fails, even if only at the close, is a failure.

use crate::failure::{Failure, Outcome};
use crate::message::STDOUT;
use crate::platform::{Blocking, check_close, duplicate};
use serde::Serialize;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};

const BUFFER_LEN: usize = 64 << 10;

pub type Writer = BufWriter<Blocking<File>>;

/// Opens standard output for a long report, which must end with `finish`.
pub fn open() -> Outcome<Writer> {
    let file = duplicate(io::stdout()).map_err(cannot_write)?;
    Ok(BufWriter::with_capacity(BUFFER_LEN, Blocking(file)))
}

/// Writes what is still buffered, and checks that all of it arrived.
pub fn finish(mut out: Writer) -> Outcome {
    out.flush().and_then(|()| check_close(&out.get_ref().0)).map_err(cannot_write)
}

pub fn cannot_write(cause: impl Display) -> Failure {
    Failure::io(STDOUT, "cannot write")(cause)
}

/// Prints `text` in one piece.
pub fn print(text: impl AsRef<[u8]>) -> Outcome {
    let mut out = open()?;
    out.write_all(text.as_ref()).map_err(cannot_write)?;
    finish(out)
}

/// Prints `object` as one line of JSON.
///
/// Keys come in the order in which a struct declares its fields. Scripts may rely on that order, so keep it.
pub fn print_json(object: &impl Serialize) -> Outcome {
    print(serde_json::to_string(object).map_err(cannot_write)? + "\n")
}

/// Prints the text of `--help` or `--version`, which clap hands over as an error. Its own `exit` hides a failed write.
pub fn print_help(help: &clap::Error) -> Outcome {
    let out = open()?;
    help.print().and_then(|()| io::stdout().flush()).map_err(cannot_write)?;
    finish(out)
}
