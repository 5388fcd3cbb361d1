//! `-l` on a tree: its members, as `tar tv` shows them or as JSON. They are printed as they are read.

use super::{extractor, show, verdict};
use crate::args::Args;
use crate::message::stdout;
use crate::message::{Failure, Outcome, STDOUT, escape};
use crate::platform::check_close;
use crate::platform::local_minute;
use crate::source::Source;
use crate::units::percent;
use arcz::tree::{Member, MemberKind};
use arcz::{Archive, Options};
use serde_json::Value;
use std::ffi::OsStr;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// With `summary`, prints that JSON object with the members added.
pub fn list(source: &Source, archive: &Archive, summary: Option<Value>, args: &Args, options: &Options) -> Outcome {
    let mut out = BufWriter::with_capacity(64 << 10, stdout()?);
    let cannot_write = || Failure::io(STDOUT, "cannot write");
    if let Some(summary) = summary.as_ref().map(Value::to_string) {
        write!(out, "{},\"members\":[", &summary[..summary.len() - 1]).map_err(cannot_write())?;
    }
    let (mut table, mut bytes, mut separator) = (Table::default(), 0u128, "");
    let each = |member: &Member| {
        bytes += u128::from(member.size());
        if summary.is_none() {
            return table.row(&mut out, member);
        }
        out.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
        json(&mut out, member)
    };
    let report = (extractor(args, options).list(archive, each, |notice| show(&notice, source.name(), args)))
        .map_err(|error| Failure::blame(&error, source.name(), Path::new(STDOUT)))?;
    let (count, original, compressed) = (report.members, archive.original_size(), archive.compressed_size());
    let written = if summary.is_some() {
        writeln!(out, "],\"member_count\":{count},\"member_bytes\":{bytes}}}")
    } else {
        let (noun, ratio) = (if count == 1 { "member" } else { "members" }, percent(compressed, original));
        writeln!(out, "{count} {noun}, {bytes} bytes; {original} as tar, {compressed} compressed, ratio {ratio}")
    };
    written.and_then(|()| out.flush()).and_then(|()| check_close(&out.get_ref().0)).map_err(cannot_write())?;
    verdict(&report, source.name())
}

/// Tar's letter, and the JSON name.
fn kind_names(kind: MemberKind) -> (u8, &'static str) {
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

fn mode_letters(member: &Member) -> [u8; 10] {
    let (mode, mut letters) = (member.mode(), *b"?rwxrwxrwx");
    letters[0] = kind_names(member.kind()).0;
    (1..10).filter(|place| mode >> (9 - place) & 1 == 0).for_each(|place| letters[place] = b'-');
    for (bit, place, letter) in [(0o4000, 3, b's'), (0o2000, 6, b's'), (0o1000, 9, b't')] {
        if mode & bit != 0 {
            letters[place] = if letters[place] == b'x' { letter } else { letter.to_ascii_uppercase() };
        }
    }
    letters
}

fn owner(id: u32, name: Option<&OsStr>) -> String {
    name.map_or_else(|| id.to_string(), escape)
}

#[derive(Default)]
struct Table {
    /// Of the owners and the size together. As in tar, it grows as needed.
    width: usize,
    /// The last time shown, which the next member often shares.
    time: Option<(i64, String)>,
}

impl Table {
    fn row(&mut self, out: &mut impl Write, member: &Member) -> io::Result<()> {
        let (user, group) = (owner(member.uid(), member.user()), owner(member.gid(), member.group()));
        let (seconds, _) = member.modified();
        let size = member.device().map_or_else(|| member.size().to_string(), |(a, b)| format!("{a},{b}"));
        let owners = user.len() + group.len() + 2;
        self.width = self.width.max(owners + size.len()).max(19);
        self.time.take_if(|(shown, _)| *shown != seconds);
        let (_, time) = self.time.get_or_insert_with(|| (seconds, local_minute(seconds)));
        out.write_all(&mode_letters(member))?;
        write!(out, " {user}/{group} {size:>0$} {time} {1}", self.width - owners, escape(member.path()))?;
        match (member.kind(), member.link_target()) {
            (MemberKind::Directory, _) => writeln!(out, "/"),
            (MemberKind::HardLink, Some(target)) => writeln!(out, " link to {}", escape(target)),
            (_, Some(target)) => writeln!(out, " -> {}", escape(target)),
            _ => writeln!(out),
        }
    }
}

fn json(out: &mut impl Write, member: &Member) -> io::Result<()> {
    let text = |path: &Path| Value::from(escape(path));
    let (uid, gid, (seconds, nanoseconds)) = (member.uid(), member.gid(), member.modified());
    let [user, group] = [member.user(), member.group()].map(|name| text(name.unwrap_or_default().as_ref()));
    let path = text(member.path());
    let (kind, size, mode) = (kind_names(member.kind()).1, member.size(), member.mode());
    write!(out, r#"{{"path":{path},"type":"{kind}","size":{size},"mode":{mode},"uid":{uid},"gid":{gid},"#)?;
    write!(out, r#""user":{user},"group":{group},"mtime":{seconds},"mtime_nsec":{nanoseconds}"#)?;
    if let Some(target) = member.link_target() {
        write!(out, r#","target":{}"#, text(target))?;
    }
    if let Some((major, minor)) = member.device() {
        write!(out, r#","major":{major},"minor":{minor}"#)?;
    }
    out.write_all(b"}")
}
