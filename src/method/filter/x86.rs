//! The x86 filter: 32-bit displacements of calls and RIP-relative operands become their targets' indexes in the block.
//!
//! Jumps are left alone. Most stay inside a function, and converting them costs as much as it gains.

use crate::backend::Backend;
use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::observer::{OBSERVED_STRETCH, Observer};
use std::hint::select_unpredictable;

const CALL: u8 = 0xe8;
/// A displacement that needs more bits than this is taken for data and left alone. It is part of the format.
const REACH_BITS: u32 = 28;
/// The longest instruction that is converted: an opcode, a mode byte and a four-byte operand.
const LONGEST_INSTRUCTION: usize = 6;
/// How many bytes are tested for opcodes at once: one for each bit of a mask.
const CHUNK: usize = 64;
/// The opcodes in this many bytes are listed before any is converted. This is tuning.
pub(super) const BATCH: usize = 1024;
/// How many opcodes are listed between branches. This is tuning.
const GROUP: usize = 6;

/// Fills `out` with `block`, its displacements turned into targets.
pub(super) fn apply(backend: Backend, block: &[u8], out: &mut [u8]) {
    let mut copied = 0;
    let mut resume = 0;
    for start in (0..block.len()).step_by(OBSERVED_STRETCH) {
        // Each stretch is converted while the copy has it in cache.
        let end = block.len().min(start + OBSERVED_STRETCH + LONGEST_INSTRUCTION);
        out[copied..end].copy_from_slice(&block[copied..end]);
        copied = end;
        resume = convert::<true>(backend, &mut out[..end], start, resume);
    }
}

/// Turns targets back into displacements.
pub(super) fn undo(backend: Backend, block: &mut [u8], observe: Observer) {
    let mut resume = 0;
    for start in (0..block.len()).step_by(OBSERVED_STRETCH) {
        resume = convert::<false>(backend, block, start, resume);
        observe(&block[start..block.len().min(start + OBSERVED_STRETCH)]);
    }
}

/// Converts the operands whose opcodes lie in the stretch at `start`. Opcodes before `resume`, the end of the previous
/// operand, are skipped. Returns the `resume` for the next stretch.
fn convert<const FORWARD: bool>(backend: Backend, block: &mut [u8], start: usize, mut resume: u32) -> u32 {
    const _: () = assert!(OBSERVED_STRETCH.is_multiple_of(BATCH));
    backend.run(
        #[inline(always)]
        move || {
            let mut found = [0; _];
            for start in (start..block.len().min(start + OBSERVED_STRETCH)).step_by(BATCH) {
                for &at in find_opcodes(block, start, &mut found) {
                    let operand_at = operand_after(block, at);
                    // Bytes inside an operand are never taken for opcodes. Only operands change, so undoing the filter
                    // finds the same instructions.
                    let is_opcode = at >= resume;
                    let Some(operand) = block.get_mut(operand_at as usize..).and_then(<[u8]>::first_chunk_mut) else {
                        // The block ends inside this operand, and the format converts nothing after that.
                        resume = if is_opcode { u32::MAX } else { resume };
                        continue;
                    };
                    let value = i32::from_le_bytes(*operand);
                    let moved = wrap_to_reach(value.wrapping_add(if FORWARD {
                        operand_at as i32
                    } else {
                        -(operand_at as i32)
                    }));
                    *operand =
                        select_unpredictable(is_opcode & (wrap_to_reach(value) == value), moved, value).to_le_bytes();
                    resume = select_unpredictable(is_opcode, operand_at + 4, resume);
                }
            }
            resume
        },
    )
}

/// Calls `found` with the displacement and the target of each convertible operand in a window of one batch.
#[inline(always)]
pub(super) fn references(window: &[u8], window_start: usize, mut found: impl FnMut(u32, u32)) {
    for &at in find_opcodes(window, 0, &mut [0; _]) {
        let at = operand_after(window, at);
        let value = i32::from_le_bytes(padded(window, at as usize));
        if wrap_to_reach(value) == value {
            found(value as u32, (value as u32).wrapping_add(window_start as u32 + at));
        }
    }
}

/// Sign-extends the low `REACH_BITS` of `value`. A displacement is convertible if this leaves it unchanged.
#[inline(always)]
fn wrap_to_reach(value: i32) -> i32 {
    value << (32 - REACH_BITS) >> (32 - REACH_BITS)
}

/// The index of the operand of the opcode at `opcode_at`. Every opcode but `CALL` has a mode byte first.
#[inline(always)]
fn operand_after(bytes: &[u8], opcode_at: u32) -> u32 {
    opcode_at + 1 + u32::from(bytes[opcode_at as usize] != CALL)
}

/// Returns the indexes of the bytes that look like opcodes in the batch at `start`.
#[inline(always)]
fn find_opcodes<'a>(bytes: &[u8], start: usize, found: &'a mut [u32; BATCH + GROUP]) -> &'a [u32] {
    let mut count = 0;
    for chunk in (start..bytes.len().min(start + BATCH)).step_by(CHUNK) {
        let mut mask = match bytes[chunk..].first_chunk() {
            Some(whole) => opcodes(whole),
            None => opcodes(&padded(bytes, chunk)),
        };
        let end = count + mask.count_ones() as usize;
        // Writing a whole group, needed or not, keeps this loop's branch predictable.
        loop {
            for slot in &mut found[count..count + GROUP] {
                *slot = chunk as u32 + mask.trailing_zeros();
                mask &= mask.wrapping_sub(1);
            }
            if mask == 0 {
                break;
            }
            count += GROUP;
        }
        count = end;
    }
    &found[..count]
}

/// A bit for each `CALL`, and each `MOV`, `LEA`, indirect `CALL` or indirect `JMP` with a RIP-relative operand.
#[inline(always)]
fn opcodes(bytes: &[u8; CHUNK + 1]) -> u64 {
    mask_of(
        #[inline(always)]
        |index| {
            let (opcode, mode) = (bytes[index], bytes[index + 1]);
            let moves = ((opcode | 2 == 0x8b) | (opcode == 0x8d)) & (mode & 0xc7 == 0x05);
            let branches = (opcode == 0xff) & ((mode == 0x15) | (mode == 0x25));
            (opcode == CALL) | moves | branches
        },
    )
}
