//! Reads the lists of `--files-from` and `--exclude-from`, whatever their encoding and line ends.

use crate::args::Args;
use crate::failure::{Failure, Outcome};
use crate::message::tell;
use crate::platform::path_from_bytes;
use crate::source::Source;
use arcz::Input;
use arcz::tree::escape;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// DOS editors end a file with this byte.
const CONTROL_Z: &[u8] = b"\x1a";
/// The longest list of patterns. Each pattern is tried on every name, so a longer file is surely something else.
const LONGEST_PATTERN_LIST: u64 = 16 << 20;

/// Returns the patterns in all the lists of `--exclude-from`.
pub fn listed_patterns(args: &Args) -> Outcome<Vec<OsString>> {
    let mut patterns = Vec::new();
    let mut add = |pattern: &[u8]| patterns.push(path_from_bytes(pattern).into());
    for list in &args.tree.exclude_from {
        let source = Source::open(list)?;
        let bytes = read(&source, LONGEST_PATTERN_LIST)?;
        // As in GNU tar, `--null` may be meant for the list of paths alone, so this one may still be made of lines.
        let is_for_paths_alone = args.tree.files_from.is_some() && wide_encoding(&bytes).is_some();
        let is_one_entry = args.tree.files_from.is_none() && !bytes.contains(&b'\n');
        if args.tree.null && (bytes.contains(&0) && !is_for_paths_alone || is_one_entry) {
            null_ended(&bytes).for_each(&mut add);
            continue;
        }
        let text = to_text(bytes).map_err(|problem| source.failure(problem))?;
        if let Some(line) = lines(&text).find(|line| str::from_utf8(line).is_err()) {
            let pattern = escape(path_from_bytes(line));
            let hint = "if the list uses a code page, save it as UTF-8";
            args.warn(source.name(), format_args!("a pattern is not UTF-8, and may match nothing: {pattern}; {hint}"));
        }
        // Spaces or quotes around a pattern may be part of a name, so such a pattern counts both ways.
        for line in lines(&text).filter(|line| !bare(line).is_empty()) {
            add(bare(line));
            if bare(line) != line {
                add(line);
            }
        }
    }
    Ok(patterns)
}

/// Returns the paths in the file `list`. They are relative to `base`, and end in NUL if `null` is set.
pub fn listed_paths(list: &Path, null: bool, base: &Path) -> Outcome<Vec<PathBuf>> {
    let source = Source::open(list)?;
    let bytes = read(&source, u64::MAX)?;
    if null {
        return Ok(null_ended(&bytes).map(|name| path_from_bytes(name).to_owned()).collect());
    }
    let text = to_text(bytes).map_err(|problem| source.failure(problem))?;
    let paths: Vec<_> = lines(&text).filter_map(|line| path_on(line, base)).collect();
    // A list in a legacy code page gets a hint. It is not converted, because a wrong guess might name another file.
    if let Some(path) = paths.iter().find(|path| path.to_str().is_none() && base.join(path).symlink_metadata().is_err())
    {
        let path = escape(path);
        tell(
            source.name(),
            format_args!("{path} is not found, and not UTF-8; if the list uses a code page, save it as UTF-8"),
        );
    }
    Ok(paths)
}

/// All the bytes of a list, which may have at most `most`.
fn read(source: &Source, most: u64) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = source.file.try_clone().map_err(Failure::io(source.name(), "cannot read"))?;
    let input = Input::from_file(file).map_err(|error| source.failure(error))?;
    input.take(most.saturating_add(1)).read_to_end(&mut bytes).map_err(Failure::io(source.name(), "cannot read"))?;
    if bytes.len() as u64 > most { Err(source.failure("it is too long to be a list")) } else { Ok(bytes) }
}

fn null_ended(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|&byte| byte == 0).filter(|entry| !entry.is_empty())
}

/// The lines of `text`, without their ends and byte-order marks.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    text.strip_suffix(CONTROL_Z).unwrap_or(text).split(move |&byte| byte == line_end).map(|mut line| {
        // Lists that were joined have a byte-order mark on later lines too, and one that was converted may have two.
        while let Some(rest) = line.strip_prefix(BYTE_ORDER_MARK).or(line.strip_suffix(b"\r")) {
            line = rest;
        }
        line
    })
}

/// `line` without the spaces and the quotes around it.
fn bare(line: &[u8]) -> &[u8] {
    let trimmed = line.trim_ascii();
    trimmed.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(trimmed)
}

/// Returns the path on `line`, unless it is blank. Spaces and quotes around a path count as part of it only if there
/// is a file of that very name.
fn path_on(line: &[u8], base: &Path) -> Option<PathBuf> {
    let bare = bare(line);
    let exact = bare != line && base.join(path_from_bytes(line)).symlink_metadata().is_ok();
    Some(if exact { line } else { bare }).filter(|name| !name.is_empty()).map(|name| path_from_bytes(name).to_owned())
}

/// For UTF-16 and UTF-32, returns the width of a unit in bytes and whether it is big-endian.
fn wide_encoding(bytes: &[u8]) -> Option<(usize, bool)> {
    // Without a byte-order mark, a newline beside a NUL gives UTF-16 away, since a list of lines has no NULs otherwise.
    let has_unit = |unit: [u8; 2]| bytes.len().is_multiple_of(2) && bytes.as_chunks().0.contains(&unit);
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] => Some((4, true)),
        [0xff, 0xfe, ..] => Some((2, false)),
        [0xfe, 0xff, ..] => Some((2, true)),
        _ if has_unit(*b"\n\0") => Some((2, false)),
        _ if has_unit(*b"\0\n") => Some((2, true)),
        _ => None,
    }
}

/// The text of a list of lines.
fn to_text(bytes: Vec<u8>) -> Result<Vec<u8>, &'static str> {
    let text = to_utf8(bytes)?;
    if text.contains(&0) { Err("it holds NUL bytes; if they end its entries, add --null") } else { Ok(text) }
}

/// Converts UTF-16 and UTF-32. Anything else is already the bytes of the names.
fn to_utf8(bytes: Vec<u8>) -> Result<Vec<u8>, &'static str> {
    let Some((width, big_endian)) = wide_encoding(&bytes) else { return Ok(bytes) };
    let add = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
    let units =
        bytes.chunks(width).map(|unit| if big_endian { unit.iter().fold(0, add) } else { unit.iter().rfold(0, add) });
    let text: Option<String> = match width {
        _ if !bytes.len().is_multiple_of(width) => None,
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
        _ => units.map(char::from_u32).collect(),
    };
    text.map(String::into_bytes).ok_or("it starts as UTF-16 or UTF-32, but does not go on so; save it as UTF-8")
}
