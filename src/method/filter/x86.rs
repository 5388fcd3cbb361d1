//! The x86 filter: 32-bit displacements of calls and RIP-relative operands become positions in the block.
//!
//! Jumps are left alone. Most stay inside a function, and converting them costs as much as it gains.

use crate::backend::Backend;
use crate::bits::padded;
use crate::mask::mask_of;
use crate::method::{OBSERVED_STRETCH, Observer};
use std::hint::select_unpredictable;

const CALL: u8 = 0xe8;
/// A displacement that needs more bits than these is taken for data.
const REACH_BITS: u32 = 28;
/// An opcode, a mode byte and an operand.
const LONGEST: usize = 6;
const CHUNK: usize = 64;
pub(super) const BATCH: usize = 1024;
const GROUP: usize = 6;

/// Fills `out` with `block`, its displacements turned into targets.
pub(super) fn apply(backend: Backend, block: &[u8], out: &mut [u8]) {
    let (mut copied, mut resume) = (0, 0);
    for start in (0..block.len()).step_by(OBSERVED_STRETCH) {
        // Each stretch is converted while the copy has it in cache.
        let end = block.len().min(start + OBSERVED_STRETCH + LONGEST);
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

/// Converts the operands whose opcodes lie in the stretch at `start`, and not before `resume`, where the last operand
/// ended. Returns where the last one ends now.
fn convert<const FORWARD: bool>(backend: Backend, block: &mut [u8], start: usize, mut resume: u32) -> u32 {
    const _: () = assert!(OBSERVED_STRETCH.is_multiple_of(BATCH));
    backend.run(
        #[inline(always)]
        move || {
            let mut found = [0; _];
            for start in (start..block.len().min(start + OBSERVED_STRETCH)).step_by(BATCH) {
                for &at in find_opcodes(block, start, &mut found) {
                    let operand_at = operand_after(block, at);
                    // No opcode counts inside an operand, so the same ones count before and after conversion.
                    let counts = at >= resume;
                    let Some(operand) = block.get_mut(operand_at as usize..).and_then(<[u8]>::first_chunk_mut) else {
                        resume = if counts { u32::MAX } else { resume };
                        continue;
                    };
                    let value = i32::from_le_bytes(*operand);
                    let moved =
                        wrap(value.wrapping_add(if FORWARD { operand_at as i32 } else { -(operand_at as i32) }));
                    *operand = select_unpredictable(counts & (wrap(value) == value), moved, value).to_le_bytes();
                    resume = select_unpredictable(counts, operand_at + 4, resume);
                }
            }
            resume
        },
    )
}

/// Calls `found` with the displacement and the target of each convertible operand in a window of one batch.
#[inline(always)]
pub(super) fn references(window: &[u8], position: usize, mut found: impl FnMut(u32, u32)) {
    for &at in find_opcodes(window, 0, &mut [0; _]) {
        let at = operand_after(window, at);
        let value = i32::from_le_bytes(padded(window, at as usize));
        if wrap(value) == value {
            found(value as u32, (value as u32).wrapping_add(position as u32 + at));
        }
    }
}

#[inline(always)]
fn wrap(value: i32) -> i32 {
    value << (32 - REACH_BITS) >> (32 - REACH_BITS)
}

#[inline(always)]
fn operand_after(bytes: &[u8], opcode_at: u32) -> u32 {
    opcode_at + 1 + u32::from(bytes[opcode_at as usize] != CALL)
}

/// The positions of the opcodes in the batch at `start`.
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
        |place| {
            let (opcode, mode) = (bytes[place], bytes[place + 1]);
            let moves = ((opcode | 2 == 0x8b) | (opcode == 0x8d)) & (mode & 0xc7 == 0x05);
            let branches = (opcode == 0xff) & ((mode == 0x15) | (mode == 0x25));
            (opcode == CALL) | moves | branches
        },
    )
}
