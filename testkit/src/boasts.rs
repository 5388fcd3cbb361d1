//! Small archives that claim huge sizes and counts under valid checksums.

use crate::container::{Record, closed, footer, record, stored, stream, stream_header, varint};

/// The format's limit on a block and on a payload.
pub const LIMIT: u32 = 64 << 20;

/// Each archive with its name, and the name of the `ErrorKind` that a reader going forward must give.
pub fn boasts() -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let block = |method, size, payload: &[u8]| stream(0, &[Record { method, size, ..stored(payload) }]);
    let claiming = |kind, len| stream(0, &[Record { len, size: len, ..record(kind, b"x") }]);
    let with_footer = |stream_len, index_len| [&stream(0, &[])[..25], &footer(stream_len, index_len)].concat();
    let entry = [&[1, 1][..], &varint(u64::MAX), &[1, 0, 0, 0, 0, 0]].concat();
    let huge = varint(1 << 62);
    vec![
        ("block size", block(1, LIMIT + 1, b"x"), "Limit"),
        ("largest block size", block(1, u32::MAX, b"x"), "Limit"),
        ("payload length", claiming(1, LIMIT + 1), "Limit"),
        ("absent payload", claiming(1, LIMIT), "Truncated"),
        ("skippable length", claiming(0x99, u32::MAX), "Limit"),
        ("absent skippable payload", claiming(0x99, LIMIT), "Truncated"),
        ("index length", claiming(2, u32::MAX), "Limit"),
        ("index length in the footer", with_footer(44, u32::MAX), "Corrupt"),
        ("stream length", with_footer(u64::MAX, 0), "Corrupt"),
        ("size in the index", closed(stream_header(0), &entry), "Corrupt"),
        ("entries", closed(stream_header(0), &[0x99, 0, 0, 0, 0, 0].repeat(9999)), "Corrupt"),
        ("lane stream length", block(2, 999, &[&[0x7b][..], &huge].concat()), "Corrupt"),
        ("adaptive part length", block(3, 999, &huge), "Corrupt"),
        ("lz sequences", block(4, LIMIT, &huge), "Corrupt"),
        ("lz literals", block(4, LIMIT, &[&[0; 3][..], &huge].concat()), "Corrupt"),
        ("bwt text length", block(5, 999, &huge), "Corrupt"),
    ]
}
