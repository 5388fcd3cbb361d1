//! Shell wildcards as tar matches them: by character, where a byte that is not UTF-8 counts as one. The glob crates
//! match either bytes or only valid text, and `fnmatch` depends on the process's locale.

/// A character's code point, or `NOT_UTF8` plus the value of a byte that is not UTF-8.
type Unit = u32;
const NOT_UTF8: Unit = 0x11_0000;
const SLASH: Unit = '/' as Unit;

pub(super) fn units(bytes: &[u8]) -> Vec<Unit> {
    let mut units = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        units.extend(chunk.valid().chars().map(Unit::from));
        units.extend(chunk.invalid().iter().map(|&byte| NOT_UTF8 + Unit::from(byte)));
    }
    units
}

#[derive(Clone, Debug)]
enum Token {
    Star,
    /// One unit that is among these, or with `negated`, among none of them.
    Set {
        negated: bool,
        items: Vec<SetItem>,
    },
    Literal(Unit),
}

#[derive(Clone, Debug)]
enum SetItem {
    Range(Unit, Unit),
    Class(fn(char) -> bool),
}

#[derive(Clone, Debug)]
pub(super) struct Glob(Vec<Token>);

impl Glob {
    /// Parses `pattern`, which cannot fail: a `[` that opens no valid set, and a final `\`, stand for themselves.
    pub(super) fn new(pattern: &[u8]) -> Self {
        let pattern = units(pattern);
        let mut tokens = Vec::new();
        let mut rest = &pattern[..];
        while let Some((&first, after)) = rest.split_first() {
            let (token, after) = match char::from_u32(first) {
                Some('*') => (Token::Star, after),
                Some('?') => (Token::Set { negated: true, items: Vec::new() }, after),
                Some('[') => parse_set(after).unwrap_or((Token::Literal(first), after)),
                _ => unescaped(rest)
                    .map_or((Token::Literal(first), after), |(unit, after)| (Token::Literal(unit), after)),
            };
            tokens.push(token);
            rest = after;
        }
        Self(tokens)
    }

    /// Whether it matches all of `name`, or all of a folder that leads to it. A wildcard matches `/` too.
    pub(super) fn matches(&self, name: &[Unit]) -> bool {
        // After a mismatch only the last star needs to take more, so the time is at most the product of the lengths.
        let (mut token, mut at) = (0, 0);
        // The token after the last star, and the unit at which that star's match ends for now.
        let mut last_star = None;
        loop {
            match (self.0.get(token), name.get(at)) {
                (None, None | Some(&SLASH)) => return true,
                (Some(Token::Star), _) => (token, last_star) = (token + 1, Some((token + 1, at))),
                (Some(wanted), Some(&unit)) if wanted.accepts(unit) => (token, at) = (token + 1, at + 1),
                _ => match last_star {
                    Some((after, from)) if from < name.len() => {
                        (token, at, last_star) = (after, from + 1, Some((after, from + 1)));
                    }
                    _ => return false,
                },
            }
        }
    }
}

impl Token {
    fn accepts(&self, unit: Unit) -> bool {
        let holds = |item: &SetItem| match *item {
            SetItem::Range(first, last) => (first..=last).contains(&unit),
            SetItem::Class(test) => char::from_u32(unit).is_some_and(test),
        };
        match self {
            Self::Star => true,
            Self::Set { negated, items } => items.iter().any(holds) != *negated,
            Self::Literal(literal) => *literal == unit,
        }
    }
}

fn strip<'a>(units: &'a [Unit], prefix: &str) -> Option<&'a [Unit]> {
    prefix.chars().try_fold(units, |rest, expected| rest.strip_prefix(&[expected.into()]))
}

/// The first unit, or the one after a backslash, and the rest.
fn unescaped(units: &[Unit]) -> Option<(Unit, &[Unit])> {
    strip(units, "\\").unwrap_or(units).split_first().map(|(&unit, rest)| (unit, rest))
}

/// The set whose `[` came just before `units`, and what follows it.
fn parse_set(units: &[Unit]) -> Option<(Token, &[Unit])> {
    let after_negation = strip(units, "!").or(strip(units, "^"));
    let mut rest = after_negation.unwrap_or(units);
    let mut items = Vec::new();
    loop {
        if let Some(after) = strip(rest, "]").filter(|_| !items.is_empty()) {
            return Some((Token::Set { negated: after_negation.is_some(), items }, after));
        }
        let item;
        (item, rest) = parse_class(rest).or_else(|| parse_range(rest))?;
        items.push(item);
    }
}

fn parse_range(units: &[Unit]) -> Option<(SetItem, &[Unit])> {
    let (first, rest) = unescaped(units)?;
    let last = strip(rest, "-").filter(|after| strip(after, "]").is_none()).and_then(unescaped);
    Some(last.map_or((SetItem::Range(first, first), rest), |(last, rest)| (SetItem::Range(first, last), rest)))
}

fn parse_class(units: &[Unit]) -> Option<(SetItem, &[Unit])> {
    type Test = fn(char) -> bool;
    const CLASSES: [(&str, Test); 12] = [
        ("[:alnum:]", char::is_alphanumeric),
        ("[:alpha:]", char::is_alphabetic),
        ("[:blank:]", |it| it == ' ' || it == '\t'),
        ("[:cntrl:]", char::is_control),
        ("[:digit:]", |it| it.is_ascii_digit()),
        ("[:graph:]", |it| !it.is_control() && !it.is_whitespace()),
        ("[:lower:]", char::is_lowercase),
        ("[:print:]", |it| !it.is_control()),
        ("[:punct:]", |it| !it.is_control() && !it.is_whitespace() && !it.is_alphanumeric()),
        ("[:space:]", char::is_whitespace),
        ("[:upper:]", char::is_uppercase),
        ("[:xdigit:]", |it| it.is_ascii_hexdigit()),
    ];
    CLASSES.into_iter().find_map(|(name, test)| Some((SetItem::Class(test), strip(units, name)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_characters_and_stray_bytes() {
        let cases: [(&[u8], &[u8], bool); _] = [
            (b"caf?", "café".as_bytes(), true),
            (b"caf??", "café".as_bytes(), false),
            (b"caf?", b"caf\xe9", true),
            (b"*\xe9*", b"caf\xe9s", true),
            (b"*\xa9", "café".as_bytes(), false),
            ("[à-ÿ]t[!é]".as_bytes(), "été".as_bytes(), false),
            ("[à-ÿ]t[^e]".as_bytes(), "été".as_bytes(), true),
            (b"[[:digit:][:upper:]]*", "État".as_bytes(), true),
            (b"[]a-]x", b"-x", true),
            (b"*{*", b"a{b", true),
            (b"*[*", b"a[b", true),
            (b"*\\", b"a\\", true),
            (b"a\\*", b"ab", false),
            (b"a*b*c", b"a/bb/cd/bc/e", true),
            (b"a*b", b"abc", false),
        ];
        for (pattern, name, expected) in cases {
            let matches = Glob::new(pattern).matches(&units(name));
            assert_eq!(matches, expected, "{} on {}", pattern.escape_ascii(), name.escape_ascii());
        }
    }
}
