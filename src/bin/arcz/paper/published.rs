//! The figures printed in the papers.

/// The machines and programs of the 1987 paper's Table II.
pub const MACHINES: [(&str, &str); 6] = [
    ("VAX-11/780", "C"),
    ("VAX-11/780", "assembly"),
    ("Macintosh", "C"),
    ("Macintosh", "assembly"),
    ("SUN-3/75", "C"),
    ("SUN-3/75", "assembly"),
];

/// The length of each of the files in Table II.
pub const FILE_BYTES: usize = 100_000;

/// One file's results in Tables II and IV. Times are microseconds a byte, to encode and to decode.
pub struct Published {
    pub name: &'static str,
    pub bytes: u64,
    /// The times on each of [`MACHINES`].
    pub times: [[u32; 2]; 6],
    /// The size from UNIX `compact`, an adaptive Huffman coder, on the VAX.
    pub huffman_bytes: u64,
    pub huffman_time: [u32; 2],
}

pub const FILES: [Published; 5] = [
    Published {
        name: "Text file",
        bytes: 57_718,
        times: [[214, 262], [104, 135], [687, 881], [194, 243], [98, 121], [46, 58]],
        huffman_bytes: 57_781,
        huffman_time: [550, 414],
    },
    Published {
        name: "C program",
        bytes: 62_991,
        times: [[230, 288], [109, 151], [729, 950], [208, 266], [105, 131], [51, 65]],
        huffman_bytes: 63_731,
        huffman_time: [596, 441],
    },
    Published {
        name: "VAX object program",
        // Table IV has 73,546 for the same run.
        bytes: 73_501,
        times: [[313, 406], [158, 241], [950, 1334], [280, 402], [145, 190], [75, 107]],
        huffman_bytes: 76_950,
        huffman_time: [822, 606],
    },
    Published {
        name: "Alphabet",
        bytes: 59_292,
        times: [[223, 277], [105, 145], [719, 942], [204, 264], [105, 130], [51, 65]],
        huffman_bytes: 60_127,
        huffman_time: [598, 411],
    },
    Published {
        name: "Skew statistics",
        bytes: 12_092,
        times: [[143, 170], [63, 81], [507, 645], [126, 160], [70, 85], [28, 36]],
        huffman_bytes: 16_257,
        huffman_time: [215, 132],
    },
];

/// The columns of Boncelet's Table I.
pub const BLOCK_CODES: [&str; 4] = ["entropy", "optimal", "heuristic", "runlength"];

/// The rows of Boncelet's Table I. Each has the percentage of ones, and the input bits that each of [`BLOCK_CODES`]
/// gets into a 16-bit codeword.
pub const BLOCK_CODE_ROWS: [(u32, [f64; 4]); 6] = [
    (80, [22.2, 21.9, 21.9, 5.0]),
    (85, [26.2, 25.8, 25.7, 6.7]),
    (90, [34.1, 33.2, 33.1, 10.0]),
    (95, [55.9, 53.5, 53.1, 20.0]),
    (98, [113.1, 103.4, 101.8, 50.0]),
    (99, [198.0, 184.9, 181.2, 100.0]),
];
