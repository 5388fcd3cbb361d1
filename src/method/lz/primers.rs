//! What the adaptive model expects of each stream before it has seen any. Part of the format.

use crate::model::window::Primer;

/// Lays out spans of `(first, last, step, copies)`, in order.
macro_rules! primer {
    ($(($first:expr, $last:expr, $step:expr, $copies:expr)),+ $(,)?) => {{
        const SPANS: &[[usize; 4]] = &[$([$first as usize, $last as usize, $step, $copies]),+];
        const LAID_OUT: ([u8; 255], usize) = lay_out(SPANS);
        Primer(LAID_OUT.0.split_at(LAID_OUT.1).0)
    }};
}

const fn lay_out(spans: &[[usize; 4]]) -> ([u8; 255], usize) {
    let mut bytes = [0; 255];
    let mut len = 0;
    let mut span = 0;
    while span < spans.len() {
        let [first, last, step, copies] = spans[span];
        let mut index = 0;
        while first + index / copies * step <= last {
            bytes[len] = (first + index / copies * step) as u8;
            (len, index) = (len + 1, index + 1);
        }
        span += 1;
    }
    (bytes, len)
}

#[rustfmt::skip]
pub(super) const OFFSETS: Primer = primer![
    (0, 0, 1, 28), (1, 1, 1, 5), (2, 3, 1, 2), (4, 31, 1, 1), (32, 39, 1, 2), (40, 47, 1, 3), (48, 63, 1, 4),
    (64, 71, 1, 3), (72, 87, 1, 2), (88, 111, 1, 1),
];

#[rustfmt::skip]
pub(super) const TOKENS: Primer = primer![
    (1, 62, 1, 1), (8, 31, 1, 2), (8, 24, 8, 4), (32, 96, 8, 1), (15, 23, 8, 10), (31, 47, 8, 4), (55, 151, 8, 1),
    (248, 255, 1, 2),
];

#[rustfmt::skip]
pub(super) const LONG_RUNS: Primer = primer![
    (0, 1, 1, 24), (2, 3, 1, 18), (4, 6, 1, 13), (7, 10, 1, 8), (11, 15, 1, 4), (16, 27, 1, 2), (28, 55, 1, 1),
];

pub(super) const LONG_MATCHES: Primer = primer![(0, 15, 1, 5), (16, 47, 1, 2), (48, 111, 1, 1)];

#[rustfmt::skip]
pub(super) const LITERALS: Primer = primer![
    (0, 0, 1, 1), (b'\n', b'\n', 1, 4), (b' ', b' ', 1, 18), (b'"', b'"', 1, 2), (b'(', b'>', 1, 1), (b',', b'9', 1, 1),
    (b'A', b'U', 1, 1), (b'_', b'_', 1, 2), (b'a', b'y', 1, 1), (b'a', b'i', 1, 2), (b'l', b'p', 1, 3), (b'r', b'u', 1, 4),
    (b'a', b'i', 4, 7), (b'c', b'e', 1, 3), (b'n', b'o', 1, 4), (b'r', b't', 1, 4),
];
