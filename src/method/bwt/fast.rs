//! The fast model. Each run says how many other bytes will appear before its own byte returns.
//!
//! These numbers are the move-to-front ranks. Each is sent with the previous run of its byte instead of the run that it
//! selects, because the byte is then already known and can serve as a context.

use super::classes::{Classes, LENGTHS};
use super::runs::{ClassModel, LAST_SITUATION, LengthModel};
use super::streams::{StreamsReader, StreamsWriter, SymbolCoder};
use super::unsort::Links;
use super::vector::{Queue, Row, Simd};
use crate::bits::Fields;
use crate::error::Result;

/// The least learning rate, in 32768ths, of a rank distribution that the run's byte chooses. It is part of the format.
const RANK_RATE: i16 = 896;
/// The format's classes of ranks.
static RANKS: Classes = Classes::new(1, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]);

struct FastModel {
    lengths: LengthModel,
    ranks: ClassModel<1, RANK_RATE>,
    /// The class of each byte's last rank, capped at `LAST_SITUATION`. It is the situation for that byte's next length.
    last_ranks: [u8; 256],
}

impl FastModel {
    #[inline(always)]
    fn new() -> Self {
        Self { lengths: LengthModel::new(), ranks: ClassModel::new(), last_ranks: [0; _] }
    }

    /// Codes the classes of a run's length and rank, and returns them. `coders` and `classes` are in that order too.
    /// Only an encoder looks at `classes`.
    #[inline(always)]
    fn code<C: SymbolCoder>(
        &mut self,
        simd: impl Simd,
        coders: [&mut C; 2],
        byte: u8,
        classes: [usize; 2],
    ) -> [usize; 2] {
        let rank = self.ranks.code(simd, coders[1], byte, 0, classes[1]);
        let last_rank =
            std::mem::replace(&mut self.last_ranks[usize::from(byte)], rank.min(LAST_SITUATION.into()) as u8);
        [self.lengths.code(simd, coders[0], byte, last_rank, classes[0]), rank]
    }
}

/// Codes the runs of `sorted`, and appends the queue's first order to `out`. `ends` holds the index of each run's last
/// byte, and is overwritten.
#[inline(always)]
pub(super) fn encode(simd: impl Simd, sorted: &[u8], ends: &mut [u32], writer: &mut StreamsWriter, out: &mut Vec<u8>) {
    let mut tail = [Row::ZERO; _];
    let mut queue = Queue::new(std::array::from_fn(|index| index as u8), &mut tail);
    // Move-to-front over the runs in reverse gives each run the rank at which its byte returns. The rank is packed
    // below the run's end. Only the last run can have rank 0, which has no class, and its rank is never used.
    for end in ends.iter_mut().rev() {
        *end = *end << 8 | u32::from(simd.promote(&mut queue, sorted[*end as usize]).max(1));
    }
    // Bytes that never appear are left at the back in rising order, and need not be listed.
    let order = queue.bytes();
    let listed = (1..256).rev().find(|&at| order[at - 1] > order[at]).unwrap_or(0);
    out.push(listed as u8);
    out.extend_from_slice(&order[..listed]);

    let mut model = FastModel::new();
    let mut start = 0;
    for &run in &*ends {
        let (length, length_bits, length_width) = LENGTHS.split((run >> 8) + 1 - start);
        let (rank, rank_bits, rank_width) = RANKS.split(run & 0xff);
        model.code(simd, [&mut writer.lengths, &mut writer.choices], sorted[start as usize], [length, rank]);
        writer.bits.put(length_bits | rank_bits << length_width, length_width + rank_width);
        start = (run >> 8) + 1;
    }
}

#[inline(always)]
pub(super) fn decode(simd: impl Simd, fields: &mut Fields, links: &mut Links) -> Result<()> {
    let mut tail = [Row::ZERO; _];
    let mut queue = Queue::new(read_order(fields)?, &mut tail);
    let mut reader = StreamsReader::new(fields)?;
    let mut model = FastModel::new();
    while !links.is_full() {
        let byte = queue.first();
        let [length, rank] = model.code(simd, [&mut reader.lengths, &mut reader.choices], byte, [0; 2]);
        let [length, rank] = Classes::join_two([(&LENGTHS, length), (&RANKS, rank)], &mut reader.bits);
        links.push(byte, length);
        simd.demote(&mut queue, rank as u8);
    }
    reader.finish()
}

/// Reads the queue's first order: the listed bytes, and then all others in rising order.
fn read_order(fields: &mut Fields) -> Result<[u8; 256]> {
    let count = fields.byte()?;
    let listed = fields.bytes(count.into())?;
    let mut bytes = listed.iter().copied().chain((0..=255).filter(|byte| !listed.contains(byte)));
    Ok(std::array::from_fn(|_| bytes.next().unwrap_or(0)))
}
