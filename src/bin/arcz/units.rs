//! Sizes as people write and read them.

use std::ops::Range;

/// Parses a count of bytes, with an optional binary suffix: `4K`, `4k`, `4KB` and `4KiB` are all 4096.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, suffix) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match suffix.to_ascii_lowercase().as_str() {
        _ if digits.is_empty() => None,
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let shift = shift.ok_or("expected a whole number of bytes, which may end in K, M, G or T")?;
    let size = digits.parse::<u64>().ok().and_then(|count| count.checked_mul(1 << shift));
    size.ok_or_else(|| "the size does not fit in 64 bits".into())
}

/// Parses `OFFSET:LENGTH`, or `OFFSET:` for all the rest.
pub fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (offset, length) = text.split_once(':').ok_or("expected OFFSET:LENGTH, such as 1G:4K, or 1G: for the rest")?;
    let offset = parse_size(offset)?;
    let length = if length.is_empty() { u64::MAX } else { parse_size(length)? };
    Ok(offset..offset.saturating_add(length))
}

/// Shows a size in a form such as `999 B` or `1.5 MiB`.
pub fn human_size(bytes: u64) -> String {
    let mut size = bytes as f64;
    let mut unit = None;
    for larger in ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"] {
        // From here on, one decimal place would round up to "1024.0".
        if size >= 1023.95 {
            (size, unit) = (size / 1024.0, Some(larger));
        }
    }
    unit.map_or_else(|| format!("{bytes} B"), |unit| format!("{size:.1} {unit}"))
}

/// The compressed size as a share of the original, such as `25.31%`.
pub fn percent(compressed: u64, original: u64) -> String {
    if original == 0 { "-".into() } else { format!("{:.2}%", 100.0 * compressed as f64 / original as f64) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_suffixes() {
        for (text, size) in [("0", 0), ("7B", 7), ("4k", 4096), ("4KiB", 4096), ("3MB", 3 << 20), ("2T", 2 << 40)] {
            assert_eq!(parse_size(text), Ok(size));
        }
        for text in ["", "K", "-1", "+1", "1.5M", "4 K", "4X", "16777216T", "18446744073709551616"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn ranges_stop_at_the_largest_offset() {
        assert_eq!(parse_range("1K:2"), Ok(1024..1026));
        assert_eq!(parse_range("5:"), Ok(5..u64::MAX));
        assert_eq!(parse_range("5:18446744073709551615"), Ok(5..u64::MAX));
        assert!(["5", ":5", "1:2:3"].iter().all(|text| parse_range(text).is_err()));
    }

    #[test]
    fn shown_sizes_never_round_up_to_1024() {
        let shown = [0, 1023, 1024, (1 << 20) - 1, u64::MAX].map(human_size);
        assert_eq!(shown, ["0 B", "1023 B", "1.0 KiB", "1.0 MiB", "16.0 EiB"]);
    }
}
