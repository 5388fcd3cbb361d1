//! `-vv`: names each member as its turn comes.

use crate::args::Args;
use crate::failure::Outcome;
use crate::message::{clear_of_bar, write_stderr};
use crate::output::Output;
use crate::platform::{Blocking, check_close, duplicate};
use crate::stdout::cannot_write;
use arcz::tree::{Member, MemberKind, escape};
use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

/// Where the names go. As in tar, that is standard output, unless the data goes there.
enum Destination {
    Nowhere,
    Stdout(File),
    Stderr,
}

/// Follows the members as the library comes to them.
pub struct MemberNames {
    destination: Destination,
    /// The first write that failed. The work is worth more than its account, so it goes on.
    failure: OnceLock<io::Error>,
}

impl MemberNames {
    pub fn new(output: Option<&Output>, args: &Args) -> Outcome<Arc<Self>> {
        let destination = match output {
            _ if !args.names_members() => Destination::Nowhere,
            Some(output) if output.is_stdout() => Destination::Stderr,
            _ => Destination::Stdout(duplicate(io::stdout()).map_err(cannot_write)?),
        };
        Ok(Arc::new(Self { destination, failure: OnceLock::new() }))
    }

    /// A function for the library's `on_member`.
    pub fn observer(self: &Arc<Self>) -> impl Fn(&Member) + Send + Sync + 'static {
        let names = Arc::clone(self);
        move |member| names.add(member)
    }

    pub fn add(&self, member: &Member) {
        let slash = if member.kind() == MemberKind::Directory { "/" } else { "" };
        let line = || format!("{}{slash}\n", escape(member.path()));
        match &self.destination {
            Destination::Nowhere => {}
            Destination::Stderr => clear_of_bar(|| write_stderr(&line())),
            Destination::Stdout(stdout) => {
                if let Err(cause) = clear_of_bar(|| Blocking(stdout).write_all(line().as_bytes())) {
                    let _ = self.failure.set(cause);
                }
            }
        }
    }

    /// Fails if any name did not arrive.
    pub fn finish(&self) -> Outcome {
        match (self.failure.get(), &self.destination) {
            (Some(cause), _) => Err(cannot_write(cause)),
            (None, Destination::Stdout(stdout)) => check_close(stdout).map_err(cannot_write),
            (None, _) => Ok(()),
        }
    }
}
