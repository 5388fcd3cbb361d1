//! Deals a stream into one stripe for each lane, so that a lane's previous symbol is the stream's previous byte.
//!
//! The bytes left over by the last whole row stay where they are.

use crate::backend::Backend;

/// The side of the square of bytes that is transposed in registers.
const TILE: usize = 16;

/// Fills `rows` with one byte of each stripe in turn, which is the order in which the lanes code them.
pub(super) fn deal(backend: Backend, lanes: usize, stream: &[u8], rows: &mut [u8]) {
    transpose(backend, lanes, stream.len() / lanes, stream, rows);
}

/// Undoes `deal`.
pub(super) fn collect(backend: Backend, lanes: usize, rows: &[u8], stream: &mut [u8]) {
    transpose(backend, rows.len() / lanes, lanes, rows, stream);
}

/// Transposes `height` rows of `width` bytes, and copies any bytes after them unchanged.
fn transpose(backend: Backend, height: usize, width: usize, from: &[u8], to: &mut [u8]) {
    to[height * width..].copy_from_slice(&from[height * width..]);
    if height < TILE || width < TILE {
        (0..height * width).for_each(|cell| to[cell % width * height + cell / width] = from[cell]);
        return;
    }
    // The last tile in each direction overlaps the one before.
    let corners = |len: usize| (0..len).step_by(TILE).map(move |corner| corner.min(len - TILE));
    backend.run(
        #[inline(always)]
        || {
            for top in corners(height) {
                for left in corners(width) {
                    let mut tile = [[0; TILE]; TILE];
                    for (row, line) in tile.iter_mut().enumerate() {
                        line.copy_from_slice(&from[(top + row) * width + left..][..TILE]);
                    }
                    for (column, line) in riffle(riffle(riffle(riffle(tile)))).iter().enumerate() {
                        to[(left + column) * height + top..][..TILE].copy_from_slice(line);
                    }
                }
            }
        },
    );
}

/// Interleaves the bytes of the two halves. Four times over, that transposes the tile.
#[inline(always)]
fn riffle(tile: [[u8; TILE]; TILE]) -> [[u8; TILE]; TILE] {
    let mut mixed = tile;
    for (row, pair) in mixed.as_chunks_mut().0.iter_mut().enumerate() {
        *pair = interleave(tile[row], tile[row + TILE / 2]);
    }
    mixed
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
fn interleave(a: [u8; TILE], b: [u8; TILE]) -> [[u8; TILE]; 2] {
    use std::arch::x86_64::{_mm_unpackhi_epi8, _mm_unpacklo_epi8};
    let (a, b) = (bytemuck::cast(a), bytemuck::cast(b));
    // SAFETY: every x86-64 has SSE2.
    bytemuck::cast(unsafe { [_mm_unpacklo_epi8(a, b), _mm_unpackhi_epi8(a, b)] })
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn interleave(a: [u8; TILE], b: [u8; TILE]) -> [[u8; TILE]; 2] {
    bytemuck::cast::<[[u8; 2]; TILE], _>(std::array::from_fn(|at| [a[at], b[at]]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_gets_one_stretch_of_the_stream() {
        for (lanes, len) in [(4, 3), (4, 103), (64, 64 * 15), (64, 64 * 16 + 9), (128, 128 * 37 + 127)] {
            let stream = testkit::samples::random(len, 8);
            let (mut rows, mut back, stripe) = (vec![0; len], vec![0; len], len / lanes);
            deal(Backend::default(), lanes, &stream, &mut rows);
            assert!((0..stripe * lanes).all(|at| rows[at] == stream[at % lanes * stripe + at / lanes]));
            collect(Backend::default(), lanes, &rows, &mut back);
            assert_eq!(back, stream);
        }
    }
}
