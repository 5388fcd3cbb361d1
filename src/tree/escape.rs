//! Names made safe to print.

use std::fmt::Write;
use std::path::Path;

/// Returns `name` on one line, with nothing that a terminal would act on, as arcz's own messages show it.
///
/// A backslash, newline, carriage return or tab becomes `\\`, `\n`, `\r` or `\t`. Other control characters, Unicode's
/// line separators and direction marks, and bytes that are not UTF-8 become `\xNN`. Different names stay different.
///
/// ```
/// assert_eq!(arcz::tree::escape("café\n\x1b[2J"), r"café\n\x1b[2J");
/// ```
#[must_use]
pub fn escape_path(name: impl AsRef<Path>) -> String {
    escape(name.as_ref().as_os_str().as_encoded_bytes())
}

/// Does the work of [`escape_path`], for a name held as bytes.
pub(super) fn escape(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\\' | '\n' | '\r' | '\t' => text.extend(c.escape_default()),
                _ if c.is_control() || steers_text(c) => escape_bytes(c.encode_utf8(&mut [0; 4]).as_bytes(), &mut text),
                _ => text.push(c),
            }
        }
        escape_bytes(chunk.invalid(), &mut text);
    }
    text
}

/// Whether `c` is one of Unicode's line separators and direction marks, which can make one name look like another.
fn steers_text(c: char) -> bool {
    matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_bytes(bytes: &[u8], text: &mut String) {
    for byte in bytes {
        let _ = write!(text, "\\x{byte:02x}");
    }
}
