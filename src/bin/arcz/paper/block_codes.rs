//! Boncelet's Table I, computed afresh.

use super::published::BLOCK_CODE_ROWS;
use arcz::classic::boncelet::{BlockCode, Split};

/// The table's codewords are this long.
const CODEWORD_BITS: u8 = 16;

/// A row of the table. Its figures are the input bits in a codeword, for each of `BLOCK_CODES`.
pub struct BlockCodeRow {
    /// The probability of a one.
    pub p: f64,
    pub published: [f64; 4],
    pub computed: [f64; 4],
}

pub fn block_code_rows() -> arcz::Result<Vec<BlockCodeRow>> {
    let row = |(percent, published): (u32, [f64; 4])| {
        let (p, q) = (f64::from(percent) / 100.0, f64::from(100 - percent) / 100.0);
        let block_code =
            |split| BlockCode::new(&[100 - percent, percent], CODEWORD_BITS.into(), split)?.expected_symbols();
        let entropy = -f64::from(CODEWORD_BITS) / (p * p.log2() + q * q.log2());
        // A run-length codeword stands for a run of ones, up to the longest that it can count.
        let runlength = (1.0 - p.powi((1 << CODEWORD_BITS) - 1)) / q;
        Ok(BlockCodeRow {
            p,
            published,
            computed: [entropy, block_code(Split::Optimal)?, block_code(Split::Good)?, runlength],
        })
    };
    BLOCK_CODE_ROWS.into_iter().map(row).collect()
}
