//! The x86 filter: 32-bit displacements of calls and RIP-relative operands become positions in the block.
//!
//! Jumps are left alone. Most stay inside a function, and converting them costs as much as it gains.

use crate::backend::Backend;
use crate::bits::padded;
use std::hint::select_unpredictable;

const CALL: u8 = 0xe8;
/// A displacement that needs more bits than these is taken for data.
const REACH_BITS: u32 = 28;
const CHUNK: usize = 64;
pub(super) const BATCH: usize = 1024;
const GROUP: usize = 6;

/// Turns displacements into targets, or back.
pub(super) fn convert<const FORWARD: bool>(backend: Backend, block: &mut [u8]) {
    backend.run(
        #[inline(always)]
        || {
            let (mut found, mut resume) = ([0; _], 0);
            for start in (0..block.len()).step_by(BATCH) {
                for &at in find_opcodes(block, start, &mut found) {
                    // No opcode counts inside an operand, so the same ones count before and after conversion.
                    if at < resume {
                        continue;
                    }
                    let operand_at = operand_after(block, at);
                    let Some(operand) = block[operand_at as usize..].first_chunk_mut() else { return };
                    let value = i32::from_le_bytes(*operand);
                    let moved =
                        wrap(value.wrapping_add(if FORWARD { operand_at as i32 } else { -(operand_at as i32) }));
                    *operand = select_unpredictable(wrap(value) == value, moved, value).to_le_bytes();
                    resume = operand_at + 4;
                }
            }
        },
    );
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
    let mut flags = [0; CHUNK];
    for ((flag, &opcode), &mode) in flags.iter_mut().zip(bytes).zip(&bytes[1..]) {
        let moves = ((opcode | 2 == 0x8b) | (opcode == 0x8d)) & (mode & 0xc7 == 0x05);
        let branches = (opcode == 0xff) & ((mode == 0x15) | (mode == 0x25));
        *flag = if (opcode == CALL) | moves | branches { 0xff } else { 0 };
    }
    flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 16 | u64::from(top_bits(*flags)))
}

/// The top bit of each byte.
#[inline(always)]
#[allow(unsafe_code)]
fn top_bits(bytes: [u8; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE2.
    return unsafe { std::arch::x86_64::_mm_movemask_epi8(bytemuck::cast(bytes)) as u16 };
    // Each product gathers eight bits in its top byte.
    #[cfg(not(target_arch = "x86_64"))]
    bytes.as_chunks().0.iter().rev().fold(0, |bits, word| {
        bits << 8
            | ((u64::from_le_bytes(*word) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u16
    })
}
