//! Bit masks over bytes. Acting on the set bits of a mask costs one mispredicted branch, where testing each byte
//! would cost many.

/// A mask with a bit for each index below 64 at which `test` holds. If the test is simple, the compiler turns this into
/// vector code.
#[inline(always)]
pub(crate) fn mask_of(test: impl Fn(usize) -> bool) -> u64 {
    let mut flags = [0; 64];
    for (index, flag) in flags.iter_mut().enumerate() {
        *flag = if test(index) { 0xff } else { 0 };
    }
    flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 16 | u64::from(top_bits(*flags)))
}

/// Calls `visit` with the index of each byte that passes `test`. The last chunk is padded with zeros, so a zero byte
/// must fail the test.
#[inline(always)]
pub(crate) fn for_each_passing(bytes: &[u8], test: impl Fn(u8) -> bool, mut visit: impl FnMut(usize)) {
    for start in (0..bytes.len()).step_by(64) {
        let chunk = crate::bits::padded::<64>(bytes, start);
        let mut mask = mask_of(|index| test(chunk[index]));
        while mask != 0 {
            visit(start + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}

/// The top bit of each byte.
#[inline(always)]
#[allow(unsafe_code)]
fn top_bits(bytes: [u8; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the intrinsic needs only SSE2, which every x86-64 CPU has.
    return unsafe { std::arch::x86_64::_mm_movemask_epi8(bytemuck::cast(bytes)) as u16 };
    // The multiplication shifts the top bit of each of eight bytes into the top byte of the product.
    #[cfg(not(target_arch = "x86_64"))]
    bytes.as_chunks().0.iter().rev().fold(0, |bits, word| {
        bits << 8
            | ((u64::from_le_bytes(*word) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u16
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_passing_bytes_are_visited() {
        for len in [0, 1, 63, 64, 65, 1000] {
            let (bytes, mut visited) = (testkit::samples::random(len, 1), Vec::new());
            for_each_passing(&bytes, |byte| byte > 200, |at| visited.push(at));
            assert_eq!(visited, (0..len).filter(|&at| bytes[at] > 200).collect::<Vec<_>>());
        }
    }
}
