//! Names made safe to print. The command includes this file too, so that a name reads alike in every message.

use std::fmt::Write;

/// `name` on one line, with nothing that a terminal would act on. Different names stay different.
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

/// Unicode's line separators and direction marks, which can make one name look like another.
fn steers_text(c: char) -> bool {
    matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_bytes(bytes: &[u8], text: &mut String) {
    for byte in bytes {
        let _ = write!(text, "\\x{byte:02x}");
    }
}
