//! The x86 filter: 32-bit displacements of calls and RIP-relative operands become positions in the block.
//!
//! Jumps are left alone. Most stay inside a function, and converting them costs as much as it gains.

use crate::backend::Backend;
use crate::bits::padded;
use std::hint::{black_box, select_unpredictable};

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
            let mut scan = Scan::new();
            for start in (0..block.len()).step_by(BATCH) {
                for &at in scan.operands(block, start) {
                    let Some(operand) = block[at as usize..].first_chunk_mut() else { break };
                    let value = i32::from_le_bytes(*operand);
                    let moved = wrap(value.wrapping_add(if FORWARD { at as i32 } else { -(at as i32) }));
                    *operand = select_unpredictable(wrap(value) == value, moved, value).to_le_bytes();
                }
            }
        },
    );
}

/// Calls `found` with the displacement and the target of each convertible operand in a window of one batch.
#[inline(always)]
pub(super) fn references(window: &[u8], position: usize, mut found: impl FnMut(u32, u32)) {
    for &at in Scan::new().operands(window, 0) {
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

/// Finds operands. It never looks for an opcode inside one, so it finds the same ones before and after conversion.
struct Scan {
    found: [u32; BATCH + GROUP],
    /// The end of the last operand.
    resume: u32,
}

impl Scan {
    #[inline(always)]
    fn new() -> Self {
        Self { found: [0; _], resume: 0 }
    }

    /// Where the operands of the batch at `start` begin. The last may be cut short by the end of `bytes`.
    #[inline(always)]
    fn operands(&mut self, bytes: &[u8], start: usize) -> &[u32] {
        let mut count = 0;
        for chunk in (start..bytes.len().min(start + BATCH)).step_by(CHUNK) {
            let mut mask = match bytes[chunk..].first_chunk() {
                Some(whole) => opcodes(whole),
                None => opcodes(&padded(bytes, chunk)),
            };
            let end = count + mask.count_ones() as usize;
            // Writing a whole group, needed or not, keeps this loop's branch predictable.
            loop {
                for slot in &mut self.found[count..count + GROUP] {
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
        let mut kept = 0;
        for index in 0..count {
            let at = self.found[index];
            if at >= self.resume {
                let operand = at + 1 + u32::from(bytes[at as usize] != CALL);
                (self.found[kept], self.resume) = (operand, operand + 4);
                kept += 1;
            }
        }
        &self.found[..kept]
    }
}

/// A bit for each `CALL`, and each `MOV`, `LEA`, indirect `CALL` or indirect `JMP` with a RIP-relative operand.
#[inline(always)]
fn opcodes(bytes: &[u8; CHUNK + 1]) -> u64 {
    let mut flags = [0; CHUNK];
    for ((flag, &opcode), &mode) in flags.iter_mut().zip(bytes).zip(&bytes[1..]) {
        let moves = ((opcode | 2 == 0x8b) | (opcode == 0x8d)) & (mode & 0xc7 == 0x05);
        let branches = (opcode == 0xff) & ((mode == 0x15) | (mode == 0x25));
        *flag = u8::from((opcode == CALL) | moves | branches);
    }
    // The barrier keeps the loop above in vectors. Each product then gathers eight flags in its top byte.
    let words = black_box(&flags).as_chunks().0.iter().rev();
    words.fold(0, |mask, word| mask << 8 | u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56)
}
