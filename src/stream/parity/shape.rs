//! How large a group's shards are, and how many packets it gets. All of this is the writer's choice, and so tuning.

use crate::container::parity::{Group, MAX_SHARD_LEN, MIN_SHARD_LEN};

/// Shares are counted in ten-thousandths.
const WHOLE: u64 = 10_000;
/// The share that pays for the table and the packets' own fields, on top of the percentage asked for.
const OVERHEAD_SHARE: u64 = 45;
/// Damage comes in sectors however small an archive is, so a stream's last group gets a bonus: this many bytes, and a
/// quarter of its length, up to `MAX_BONUS` in all.
const MIN_BONUS: u64 = 720;
const MAX_BONUS: u64 = 12 << 10;

/// A group of `len` bytes at `place`, with as many packets as `percent` pays for. The other fields are left as zeros.
pub(super) fn shape(place: u64, len: usize, percent: u8, is_last: bool) -> Group {
    let share = 100 * u64::from(percent) + OVERHEAD_SHARE;
    let bytes = len as u64;
    // The packets of any group but the last are covered by a later group, and so draw parity of their own. The smaller
    // share allows for that, and the stream as a whole then grows by `share`.
    let budget = match is_last {
        true => bytes * share / WHOLE + MAX_BONUS.min(MIN_BONUS + bytes / 4),
        false => bytes * share / (WHOLE + share),
    };
    // Small shards lose less to each fault, and large ones need a shorter table. The square root balances the two.
    let shard_len = (2 * len.isqrt()).next_power_of_two().clamp(MIN_SHARD_LEN, MAX_SHARD_LEN);
    let mut group = Group { place, len, shard_len, packets: budget as usize / shard_len, ..Group::default() };
    while group.parity_len() > budget {
        group.packets -= 1;
    }
    group
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::container::parity::{MAX_GROUP_LEN, PERCENTAGES, Packet};

    #[test]
    fn every_shape_is_within_the_limits_of_the_format_and_the_promised_size() {
        let lens = std::iter::successors(Some(26), |len| Some(len + len / 16)).take_while(|&len| len < MAX_GROUP_LEN);
        for len in lens.chain([MAX_GROUP_LEN]) {
            for percent in PERCENTAGES {
                let group = shape(0, len, percent, true);
                let (slice, shard) = (&vec![0; group.slice_len()], &vec![0; group.shard_len]);
                assert!(Packet::parse(&Packet { group, number: 0, slice, shard }.to_bytes()).is_some(), "{group:?}");
                assert!(group.packets >= 4, "{group:?}");
                assert!(group.parity_len() <= len as u64 * (2 * u64::from(percent) + 1) / 200 + (15 << 10));
            }
        }
    }
}
