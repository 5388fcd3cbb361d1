//! A tree's members, as `tar tv` shows them. They are printed as they are read.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::STDOUT;
use crate::platform::local_minute;
use crate::source::Source;
use crate::stdout;
use crate::tree::{check_failures, show_notice};
use crate::units::percent;
use arcz::tree::{Member, MemberKind, Report, escape};
use arcz::{Archive, Options};
use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::Path;

/// The least width of the owners and the size together, which is GNU tar's.
const MIN_WIDTH: usize = 19;

/// Calls `print` on each member that the flags select.
pub fn for_each(
    source: &Source,
    archive: &Archive,
    args: &Args,
    options: &Options,
    print: impl FnMut(&Member) -> io::Result<()>,
) -> Outcome<Report> {
    let notify = |notice| show_notice(&notice, source.name(), args);
    args.extractor(options)
        .list(archive, print, notify)
        .map_err(|error| Failure::blame(&error, source.name(), Path::new(STDOUT)))
}

/// Prints a row for each member, and then the totals.
pub fn print_table(source: &Source, archive: &Archive, args: &Args, options: &Options) -> Outcome {
    let mut out = stdout::open()?;
    let mut table = MemberTable { numeric_owner: args.tree.numeric_owner, ..MemberTable::default() };
    let mut bytes = 0u128;
    let report = for_each(source, archive, args, options, |member| {
        bytes += u128::from(member.size());
        table.row(&mut out, member)
    })?;
    let count = report.members;
    let noun = if count == 1 { "member" } else { "members" };
    let (original, compressed) = (archive.original_size(), archive.compressed_size());
    let ratio = percent(compressed, original);
    writeln!(out, "{count} {noun}, {bytes} bytes; {original} as tar, {compressed} compressed, ratio {ratio}")
        .map_err(stdout::cannot_write)?;
    stdout::finish(out)?;
    check_failures(&report, source.name())
}

/// The letter that tar shows for `kind`, and its name in JSON.
pub fn kind_names(kind: MemberKind) -> (u8, &'static str) {
    match kind {
        MemberKind::File => (b'-', "file"),
        MemberKind::HardLink => (b'h', "hardlink"),
        MemberKind::Symlink => (b'l', "symlink"),
        MemberKind::CharDevice => (b'c', "char"),
        MemberKind::BlockDevice => (b'b', "block"),
        MemberKind::Directory => (b'd', "directory"),
        MemberKind::Fifo => (b'p', "fifo"),
        _ => (b'?', "other"),
    }
}

/// Shows the kind and the mode as `ls -l` does, such as `drwxr-sr-x`.
fn mode_letters(member: &Member) -> [u8; 10] {
    let mode = member.mode();
    let mut letters = *b"?rwxrwxrwx";
    letters[0] = kind_names(member.kind()).0;
    (1..10).filter(|column| mode >> (9 - column) & 1 == 0).for_each(|column| letters[column] = b'-');
    // The set-uid, set-gid and sticky bits each share a column with an `x`, and are capitals where that is absent.
    for (bit, column, letter) in [(0o4000, 3, b's'), (0o2000, 6, b's'), (0o1000, 9, b't')] {
        if mode & bit != 0 {
            letters[column] = if letters[column] == b'x' { letter } else { letter.to_ascii_uppercase() };
        }
    }
    letters
}

#[derive(Default)]
struct MemberTable {
    numeric_owner: bool,
    /// The width of the owners and the size together. As in tar, it grows as needed.
    width: usize,
    /// The last time shown, in seconds and as text, which the next member often shares.
    time: Option<(i64, String)>,
}

impl MemberTable {
    fn row(&mut self, out: &mut impl Write, member: &Member) -> io::Result<()> {
        let owner =
            |id: u32, name: Option<&OsStr>| name.filter(|_| !self.numeric_owner).map_or_else(|| id.to_string(), escape);
        let (user, group) = (owner(member.uid(), member.user()), owner(member.gid(), member.group()));
        let (seconds, _) = member.modified();
        let size =
            member.device().map_or_else(|| member.size().to_string(), |(major, minor)| format!("{major},{minor}"));
        let owners_width = user.len() + group.len() + 2;
        self.width = self.width.max(owners_width + size.len()).max(MIN_WIDTH);
        self.time.take_if(|(shown, _)| *shown != seconds);
        let (_, time) = self.time.get_or_insert_with(|| (seconds, local_minute(seconds)));
        out.write_all(&mode_letters(member))?;
        write!(out, " {user}/{group} {size:>0$} {time} {1}", self.width - owners_width, escape(member.path()))?;
        match (member.kind(), member.link_target()) {
            (MemberKind::Directory, _) => writeln!(out, "/"),
            (MemberKind::HardLink, Some(target)) => writeln!(out, " link to {}", escape(target)),
            (_, Some(target)) => writeln!(out, " -> {}", escape(target)),
            _ => writeln!(out),
        }
    }
}
