use super::records::RecordWidth;
use super::*;
use crate::backend::Backend;
use crate::error::Error;
use crate::platform::Buffer;
use fastrand::Rng;
use std::io::Write;
use testkit::samples;

fn filters() -> impl Iterator<Item = Filter> {
    (0..=255).filter_map(Filter::from_id)
}

fn applied(filter: Filter, block: &[u8]) -> Vec<u8> {
    let mut out = vec![7; block.len()];
    filter.apply(Backend::PORTABLE, block, &mut out);
    out
}

/// Bytes so thick with opcodes that they overlap one another's operands.
fn opcodes(len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(len as u64);
    (0..len).map(|_| [0xe8, 0xff, 0x15, 0x8b, 0x05, 0x00, 0x07, 0xf8, 0x94, 0x90][rng.usize(..10)]).collect()
}

/// Filler between calls to a few functions.
fn program(len: usize, call: impl Fn(i32) -> Vec<u8>) -> Vec<u8> {
    let (mut rng, mut bytes) = (Rng::with_seed(1), Vec::new());
    while bytes.len() < len {
        bytes.extend((0..4 * rng.usize(1..12)).map(|_| rng.u8(..0x60)));
        bytes.extend(call(rng.i32(..20).rem_euclid(20) * 4096 - bytes.len() as i32));
    }
    bytes
}

#[test]
fn ids_come_back() {
    for id in 0..=255 {
        assert!(Filter::from_id(id).is_none_or(|filter| filter.id() == id));
    }
    assert_eq!(filters().count(), 26);
}

#[test]
fn every_filter_is_undone_on_every_back_end() {
    let mut scratch = Buffer::default();
    for len in (0..200).chain([511, 512, 513, 1025, 16_383, 16_384, 32_770, 40_001]) {
        for block in [opcodes(len), samples::random(len, 1)] {
            for filter in filters() {
                let expected = applied(filter, &block);
                for backend in Backend::available() {
                    let mut out = vec![7; len];
                    filter.apply(backend, &block, &mut out);
                    assert!(out == expected, "{filter} differs on {backend} at {len} bytes");
                    out.fill(7);
                    let (decode, mut seen) =
                        (|mut out: &mut [u8]| out.write_all(&expected).map_err(Error::write), Vec::<u8>::new());
                    filter.undo(backend, decode, &mut out, &mut scratch, &mut |bytes| seen.extend(bytes)).unwrap();
                    assert!(out == block && seen == block, "{filter} is not undone on {backend} at {len} bytes");
                }
            }
        }
    }
}

#[test]
fn the_x86_filter_follows_its_specification() {
    for len in (0..300).chain([10_000, 32_767, 32_769, 32_772, 200_000]) {
        let (block, mut at) = (opcodes(len), 0);
        let mut expected = block.clone();
        while at < len {
            at += match block[at..] {
                [0xe8, ..] => 1,
                [0x89 | 0x8b | 0x8d, mode, ..] if mode & 0xc7 == 5 => 2,
                [0xff, 0x15 | 0x25, ..] => 2,
                _ => {
                    at += 1;
                    continue;
                }
            };
            let Some(operand) = expected[at..].first_chunk_mut() else { break };
            let value = i32::from_le_bytes(*operand);
            if (-1 << 27..1 << 27).contains(&value) {
                *operand = ((value + at as i32 + (1 << 27)) % (1 << 28) - (1 << 27)).to_le_bytes();
            }
            at += 4;
        }
        assert!(applied(Filter::X86, &block) == expected, "{len} bytes");
    }
}

#[test]
fn the_other_filters_give_the_specified_bytes() {
    let two = RecordWidth::new(2).unwrap();
    assert_eq!(applied(Filter::Planes(two), &[1, 2, 3, 4, 5]), [1, 3, 2, 4, 5]);
    assert_eq!(applied(Filter::DeltaPlanes(two), &[0xff, 0, 1, 1, 5]), [0x7f, 0x82, 0x81, 0x80, 5]);
    let code = |words: [u32; 2]| [&[0; 20_480], words.map(u32::to_le_bytes).as_flattened()].concat();
    assert!(applied(Filter::Arm64, &code([0x97ff_ffff, 0xf000_0003])) == code([0x9400_13ff, 0x9000_0043]));
}

#[test]
fn code_and_numbers_are_recognised() {
    for len in [8000, 300_000] {
        let x86 = program(len, |distance| [&[0xe8], &distance.to_le_bytes()[..]].concat());
        let arm64 = program(len, |distance| (0x9400_0000 | (distance >> 2) as u32 & 0x03ff_ffff).to_le_bytes().into());
        for purpose in [Purpose::Lz, Purpose::Bwt] {
            assert_eq!(choose(&x86, purpose).filter, Filter::X86);
            assert_eq!(choose(&arm64, purpose).filter, Filter::Arm64);
            assert_eq!(choose(&samples::numbers(len, 1), purpose).filter.to_string(), "delta4");
        }
    }
}

#[test]
fn other_data_is_left_alone() {
    for len in [0, 1, 1023, 1024, 1025, 2048, 5000, 300_000] {
        for (name, block) in samples::all(len).into_iter().filter(|(name, _)| !["numbers", "mixed"].contains(name)) {
            for purpose in [Purpose::Order0, Purpose::Lz, Purpose::ThoroughLz, Purpose::Bwt] {
                assert_eq!(choose(&block, purpose).filter, Filter::None, "{name}, {len} bytes, {purpose:?}");
            }
        }
    }
}
