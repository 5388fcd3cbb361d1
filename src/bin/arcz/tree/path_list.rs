//! Reads the list of `--files-from`, whatever its encoding and line ends.

use crate::failure::{Failure, Outcome};
use crate::message::tell;
use crate::platform::path_from_bytes;
use crate::source::Source;
use arcz::Input;
use arcz::tree::escape;
use std::io::Read;
use std::path::{Path, PathBuf};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// DOS editors end a file with this byte.
const CONTROL_Z: &[u8] = b"\x1a";

/// Returns the paths in the file `list`. They are relative to `base`, and end in NUL if `null` is set.
pub fn read(list: &Path, null: bool, base: &Path) -> Outcome<Vec<PathBuf>> {
    let source = Source::open(list)?;
    let mut bytes = Vec::new();
    let file = source.file.try_clone().map_err(Failure::io(source.name(), "cannot read"))?;
    let mut input = Input::from_file(file).map_err(|error| source.failure(error))?;
    input.read_to_end(&mut bytes).map_err(Failure::io(source.name(), "cannot read"))?;
    let text = to_utf8(bytes, null).map_err(|problem| source.failure(problem))?;
    if null {
        let names = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&text).split(|&byte| byte == 0);
        return Ok(names.filter(|name| !name.is_empty()).map(|name| path_from_bytes(name).to_owned()).collect());
    }
    if text.contains(&0) {
        return Err(source.failure("it holds NUL bytes; if they end its paths, add --null"));
    }
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.strip_suffix(CONTROL_Z).unwrap_or(&text).split(|&byte| byte == line_end);
    let paths: Vec<_> = lines.filter_map(|line| path_on(line, base)).collect();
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

/// Returns the path on `line`, unless it is blank. Spaces and quotes around a path count as part of it only if there
/// is a file of that very name.
fn path_on(line: &[u8], base: &Path) -> Option<PathBuf> {
    // Lists that were joined have a byte-order mark on later lines too.
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    let trimmed = line.trim_ascii();
    let bare = trimmed.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(trimmed);
    let exact = bare != line && base.join(path_from_bytes(line)).symlink_metadata().is_ok();
    Some(if exact { line } else { bare }).filter(|name| !name.is_empty()).map(|name| path_from_bytes(name).to_owned())
}

/// Converts UTF-16 and UTF-32. Anything else is already the bytes of the names.
fn to_utf8(bytes: Vec<u8>, null: bool) -> Result<Vec<u8>, &'static str> {
    // Without a byte-order mark, a newline beside a NUL gives UTF-16 away, since a list of lines has no NULs otherwise.
    let has_unit = |unit: [u8; 2]| !null && bytes.len().is_multiple_of(2) && bytes.as_chunks().0.contains(&unit);
    let (width, big_endian) = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] => (4, true),
        [0xff, 0xfe, ..] => (2, false),
        [0xfe, 0xff, ..] => (2, true),
        _ if has_unit(*b"\n\0") => (2, false),
        _ if has_unit(*b"\0\n") => (2, true),
        _ => return Ok(bytes),
    };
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
