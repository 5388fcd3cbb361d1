//! The AArch64 filter: `BL` names its target, and `ADRP` its page, counted from the start of the block.

use crate::backend::Backend;

/// The bits of a `BL` that hold its displacement, in instructions.
const CALL_FIELD: u32 = 0x03ff_ffff;
/// The bits of an `ADRP` that hold its displacement, in 4 KiB pages. Bits 29 and 30 are the lowest two.
const PAGE_FIELD: u32 = 0x60ff_ffe0;

#[inline(always)]
fn is_call(word: u32) -> bool {
    word & !CALL_FIELD == 0x9400_0000
}

#[inline(always)]
fn is_page(word: u32) -> bool {
    word & 0x9f00_0000 == 0x9000_0000
}

/// Adds `words` to the displacement of a `BL`, wrapping within its field.
#[inline(always)]
fn move_call(word: u32, words: u32) -> u32 {
    word & !CALL_FIELD | word.wrapping_add(words) & CALL_FIELD
}

/// Adds `pages` to the displacement of an `ADRP`, wrapping within its field.
#[inline(always)]
fn move_page(word: u32, pages: u32) -> u32 {
    let page = (word >> 29 & 3 | word >> 3 & 0x1f_fffc).wrapping_add(pages);
    word & !PAGE_FIELD | (page & 3) << 29 | (page & 0x1f_fffc) << 3
}

/// Turns displacements into targets, or back.
pub(super) fn convert<const FORWARD: bool>(backend: Backend, block: &mut [u8]) {
    let signed = |distance: u32| if FORWARD { distance } else { distance.wrapping_neg() };
    backend.run(
        #[inline(always)]
        || {
            for (index, bytes) in block.as_chunks_mut().0.iter_mut().enumerate() {
                let word = u32::from_le_bytes(*bytes);
                let index = index as u32;
                let other = if is_page(word) { move_page(word, signed(index >> 10)) } else { word };
                *bytes = if is_call(word) { move_call(word, signed(index)) } else { other }.to_le_bytes();
            }
        },
    );
}

/// Calls `found` with each `BL` in `window`, before and after conversion. `window_start` is the window's index in the
/// block, and is a multiple of four.
#[inline(always)]
pub(super) fn references(window: &[u8], window_start: usize, mut found: impl FnMut(u32, u32)) {
    let words = || window.as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes));
    // Most data has no `BL` at all, and a loop without branches finds that out faster.
    if words().fold(false, |any, word| any | is_call(word)) {
        for (index, word) in words().enumerate().filter(|&(_, word)| is_call(word)) {
            found(word, move_call(word, (window_start / 4 + index) as u32));
        }
    }
}
