//! Finds where the zeros between and after streams end, as fast as they can be read.

use super::positional::Source;
use crate::error::Result;

/// Tuning: most padding is short, so reads start at the first length and double up to the second.
const FIRST_READ: usize = 256;
pub(super) const LONGEST_READ: usize = 128 << 10;
/// Zeros are compared this many at a time.
const STRIDE: usize = 64;

/// How many zeros `bytes` begin with.
pub(crate) fn leading_zeros(bytes: &[u8]) -> usize {
    let whole = STRIDE * bytes.as_chunks().0.iter().take_while(|&chunk| *chunk == [0; STRIDE]).count();
    whole + bytes[whole..].iter().take_while(|&&byte| byte == 0).count()
}

fn trailing_zeros(bytes: &[u8]) -> usize {
    let whole = STRIDE * bytes.as_rchunks().1.iter().rev().take_while(|&chunk| *chunk == [0; STRIDE]).count();
    whole + bytes[..bytes.len() - whole].iter().rev().take_while(|&&byte| byte == 0).count()
}

/// The first position from `start` that holds no zero, or the end of `source`.
pub(crate) fn after_padding(source: &Source, mut start: u64) -> Result<u64> {
    let mut buffer = vec![0; FIRST_READ];
    loop {
        let zeros = leading_zeros(source.read(start, &mut buffer)?);
        start += zeros as u64;
        if zeros < buffer.len() {
            return Ok(start);
        }
        buffer.resize(LONGEST_READ.min(2 * buffer.len()), 0);
    }
}

/// Where the zeros that lead up to `end` begin.
pub(crate) fn before_padding(source: &Source, mut end: u64) -> Result<u64> {
    let mut buffer = vec![0; FIRST_READ];
    loop {
        let len = end.min(buffer.len() as u64) as usize;
        source.read_exact(end - len as u64, &mut buffer[..len])?;
        let zeros = trailing_zeros(&buffer[..len]);
        end -= zeros as u64;
        if zeros < buffer.len() {
            return Ok(end);
        }
        buffer.resize(LONGEST_READ.min(2 * buffer.len()), 0);
    }
}
