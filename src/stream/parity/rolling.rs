//! The CRC-32 of a window that slides a byte at a time, for finding shards that have moved.

/// Format: the polynomial of CRC-32, with its bits reversed.
const POLYNOMIAL: u32 = 0xedb8_8320;

pub(super) struct RollingCrc {
    /// What a byte adds as it enters the window, and what must be taken away as one leaves.
    entering: [u32; 256],
    leaving: [u32; 256],
}

impl RollingCrc {
    /// For a window of `len` bytes.
    pub(super) fn new(len: usize) -> Self {
        let shift = |crc: u32| (crc >> 1) ^ ((crc & 1) * POLYNOMIAL);
        let entering = std::array::from_fn(|byte| (0..8).fold(byte as u32, |crc, _| shift(crc)));
        // A CRC is linear, so what a leading byte does to it is the same whichever bytes follow.
        let mut bytes = vec![0; len + 1];
        let without = crc32fast::hash(&bytes[1..]);
        let leaving = std::array::from_fn(|byte| {
            bytes[0] = byte as u8;
            crc32fast::hash(&bytes) ^ without
        });
        Self { entering, leaving }
    }

    /// The CRC of the window one byte further on.
    #[inline]
    pub(super) fn slide(&self, crc: u32, leaving: u8, entering: u8) -> u32 {
        let state = !crc;
        !((state >> 8) ^ self.entering[usize::from(state as u8 ^ entering)]) ^ self.leaving[usize::from(leaving)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sliding_gives_the_crc_of_each_window() {
        let bytes = testkit::samples::random(1000, 1);
        let rolling = RollingCrc::new(64);
        for window in bytes.windows(65) {
            let slid = rolling.slide(crc32fast::hash(&window[..64]), window[0], window[64]);
            assert_eq!(slid, crc32fast::hash(&window[1..]));
        }
    }
}
