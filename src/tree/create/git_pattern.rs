//! Rewrites a line of a `.gitignore` file for the `ignore` crate, whose globs differ from git's in small ways.

use std::str::Chars;

/// Returns `None` for a line that git lets match nothing: one that ends within a set or an escape.
pub(super) fn translate(line: &str) -> Option<String> {
    let (pattern, folder_mark) = line.strip_suffix('/').map_or((line, ""), |pattern| (pattern, "/"));
    let mut rule = String::new();
    let mut rest = pattern.chars();
    while let Some(character) = rest.next() {
        match character {
            '\\' => rule.extend(['\\', rest.next()?]),
            // To git a brace is a plain character, where the crate would take `{a,b}` for a choice.
            '{' | '}' => rule.extend(['\\', character]),
            '[' => rule += &translate_set(&mut rest)?,
            _ => rule.push(character),
        }
    }
    // Any slash ties a pattern to its own folder, even one within a set, where it has been dropped.
    if pattern.contains('/') && !rule.contains('/') {
        rule.insert(usize::from(rule.starts_with('!')), '/');
    }
    Some(rule + folder_mark)
}

/// Reads a set after its `[`. The crate has no escapes within sets, so each character is put where it is plain.
fn translate_set(rest: &mut Chars) -> Option<String> {
    let negation = if rest.as_str().starts_with(['!', '^']) { rest.next().map(|_| "!")? } else { "" };
    let mut ranges: Vec<(char, char)> = Vec::new();
    let mut classes = String::new();
    loop {
        if let Some(class) = class_at(rest.as_str()) {
            classes += class;
            *rest = rest.as_str()[class.len()..].chars();
            continue;
        }
        if (!ranges.is_empty() || !classes.is_empty()) && rest.as_str().starts_with(']') {
            rest.next();
            break;
        }
        let first = unescaped(rest)?;
        ranges.push((first, first));
        if rest.as_str().starts_with('-') && !rest.as_str().starts_with("-]") {
            rest.next();
            ranges.push((first, unescaped(rest)?));
        }
    }
    let has = |character: &char| ranges.iter().any(|(first, last)| (first..=last).contains(&character));
    let mut set = format!("[{negation}");
    set.extend(Some(']').filter(has));
    // No name holds a NUL. It keeps `!` and `^` from coming first, and the set from being empty.
    set.push('\0');
    set.extend(('\u{1}'..='\u{7f}').filter(|character| has(character) && !matches!(character, ']' | '-' | '/')));
    for (first, last) in ranges.iter().map(|&(first, last)| (first.max('\u{80}'), last)).filter(|(a, b)| a <= b) {
        set.extend([first, '-', last]);
    }
    set += &classes;
    set.extend(Some('-').filter(has));
    Some(set + "]")
}

/// The class, such as `[:digit:]`, with which `text` starts.
fn class_at(text: &str) -> Option<&str> {
    let (name, _) = text.strip_prefix("[:")?.split_once(']')?;
    name.ends_with(':').then(|| &text[.."[:]".len() + name.len()])
}

fn unescaped(rest: &mut Chars) -> Option<char> {
    rest.next().and_then(|character| if character == '\\' { rest.next() } else { Some(character) })
}
