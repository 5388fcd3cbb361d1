//! Sixteen 16-bit lanes.

pub(in crate::method::bwt) const LANES: usize = 16;
/// A mask that is zero in lane 0 and all ones in the other lanes.
pub(in crate::method::bwt) const ALL_BUT_FIRST: Row = Row::steps(0, 0, -1)[0];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub(in crate::method::bwt) struct Row(pub(in crate::method::bwt) [i16; LANES]);

impl Row {
    pub(in crate::method::bwt) const ZERO: Self = Self::all(0);

    pub(in crate::method::bwt) const fn all(value: i16) -> Self {
        Self([value; LANES])
    }

    /// Lane `k` holds `k * step`.
    pub(in crate::method::bwt) const fn ramp(step: i16) -> Self {
        let mut row = Self::ZERO;
        let mut lane = 0;
        while lane < LANES {
            row.0[lane] = lane as i16 * step;
            lane += 1;
        }
        row
    }

    /// For each `k`, a row with `before` below lane `k`, `at` in it, and `after` above it.
    pub(in crate::method::bwt) const fn steps(before: i16, at: i16, after: i16) -> [Self; LANES] {
        let mut rows = [Self::all(before); LANES];
        let mut index = 0;
        while index < LANES * LANES {
            let (row, lane) = (index / LANES, index % LANES);
            if lane >= row {
                rows[row].0[lane] = if lane == row { at } else { after };
            }
            index += 1;
        }
        rows
    }

    #[inline(always)]
    pub(super) fn zip(self, other: Self, combine: impl Fn(i16, i16) -> i16) -> Self {
        let mut row = self;
        for (lane, other) in row.0.iter_mut().zip(other.0) {
            *lane = combine(*lane, other);
        }
        row
    }
}
