//! Recovery against a model that follows each byte of joined and nested archives through random damage.

use crate::support::{Sample, flushed, open, reader};
use arcz::{Options, Recovery};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use testkit::container;

const BLOCK_HEADER: usize = 41;

#[derive(Clone, Debug)]
enum Shape {
    Coded {
        blocks: usize,
    },
    /// Noise with archives in it, in stored blocks of one size.
    Stored {
        size: usize,
        noise: usize,
        inner: Vec<Shape>,
    },
}

#[derive(Clone, Debug)]
enum Edit {
    Flip,
    Wipe {
        len: usize,
        with: u8,
    },
    Cut {
        len: usize,
    },
    Insert {
        len: usize,
        with: u8,
    },
    /// Cuts off the rest of a stream, as a killed writer does.
    Kill,
}

fn shapes() -> impl Strategy<Value = Shape> {
    let stored = |inner| {
        let size = prop_oneof![Just(200), 60..900usize];
        (size, 20..500usize, inner).prop_map(|(size, noise, inner)| Shape::Stored { size, noise, inner })
    };
    let flat = prop_oneof![(0..5usize).prop_map(|blocks| Shape::Coded { blocks }), stored(Just(Vec::new()).boxed())];
    flat.prop_recursive(2, 6, 2, move |inner| stored(vec(inner, 1..3).boxed()))
}

fn edits() -> impl Strategy<Value = Edit> {
    let (len, with) = (|| prop_oneof![1..60usize, 1..700usize, Just(100)], || prop_oneof![Just(0u8), Just(0xee)]);
    prop_oneof![
        Just(Edit::Flip),
        (len(), with()).prop_map(|(len, with)| Edit::Wipe { len, with }),
        len().prop_map(|len| Edit::Cut { len }),
        (len(), with()).prop_map(|(len, with)| Edit::Insert { len, with }),
        Just(Edit::Kill),
    ]
}

/// A block as it was written. Its data tells it from all others, but for a stored block that fills a later one.
struct Block {
    data: Vec<u8>,
    stream: usize,
    offset: usize,
    /// Where it lies in the undamaged file, unless it belongs to a stored archive.
    record: Option<Range<usize>>,
}

#[derive(Default)]
struct Model {
    blocks: Vec<Block>,
    /// The original size of each stream, stored ones too.
    sizes: Vec<usize>,
    /// Where the joined streams lie in the undamaged file.
    joined: Vec<Range<usize>>,
    sound: Vec<u8>,
    /// The damaged file, with the position that each byte had before, unless it is new.
    file: Vec<(u8, Option<usize>)>,
}

impl Model {
    /// Makes a stream, which is to lie at `position` in the file unless it is a stored one.
    fn make(&mut self, shape: &Shape, position: Option<usize>, rng: &mut fastrand::Rng) -> Vec<u8> {
        let archive = match shape {
            Shape::Coded { blocks } => {
                flushed((0..*blocks).map(|_| rng.u128(..).to_string().repeat(rng.usize(9..20))), &Options::new())
            }
            Shape::Stored { size, noise, inner } => {
                let mut data: Vec<_> = (0..noise % 50 * 4).map(|_| rng.u8(..)).collect();
                inner.iter().for_each(|shape| data.extend(self.make(shape, None, rng)));
                data.extend((0..*noise).map(|_| rng.u8(..)));
                // A very short last block could equal another.
                data.extend((0..8usize.saturating_sub(data.len() % size)).map(|_| rng.u8(..)));
                container::stream(0, &data.chunks(*size).map(container::stored).collect::<Vec<_>>())
            }
        };
        let sample = Sample::new(archive);
        self.blocks.extend(sample.blocks.iter().map(|block| Block {
            data: sample.data[block.original.clone()].to_vec(),
            stream: self.sizes.len(),
            offset: block.original.start,
            record: position.map(|start| start + block.record.start..start + block.record.end),
        }));
        self.sizes.push(sample.data.len());
        sample.archive
    }

    fn new(streams: &[(Shape, usize)], edits: &[(Index, Edit)], seed: u64) -> Self {
        let (mut model, mut rng) = (Self::default(), fastrand::Rng::with_seed(seed));
        for (shape, padding) in streams {
            let start = model.sound.len();
            let archive = model.make(shape, Some(start), &mut rng);
            model.joined.push(start..start + archive.len());
            model.sound.extend([archive, vec![0; *padding]].concat());
        }
        model.file = model.sound.iter().zip(0..).map(|(&byte, position)| (byte, Some(position))).collect();
        edits.iter().for_each(|(at, edit)| model.damage(at.index(model.file.len() + 1), edit));
        model
    }

    fn damage(&mut self, at: usize, edit: &Edit) {
        let file_len = self.file.len();
        let span = |len: usize| at..file_len.min(at + len);
        match *edit {
            Edit::Flip => self.file[span(1)].iter_mut().for_each(|byte| *byte = (byte.0 ^ 1 << (at % 8), None)),
            Edit::Wipe { len, with } => self.file[span(len)].fill((with, None)),
            Edit::Cut { len } => drop(self.file.drain(span(len))),
            Edit::Insert { len, with } => drop(self.file.splice(at..at, vec![(with, None); len])),
            Edit::Kill => {
                let Some(&(_, Some(from))) = self.file.get(at) else { return };
                let end = self.joined.iter().find(|stream| stream.contains(&from)).map_or(0, |stream| stream.end);
                self.file.retain(|(_, position)| position.is_none_or(|position| !(from..end).contains(&position)));
            }
        }
    }

    /// Where these bytes of the undamaged file lie now, if no damage touched them.
    fn find(&self, bytes: Range<usize>) -> Option<Range<u64>> {
        let start = self.file.iter().position(|byte| byte.1 == Some(bytes.start))?;
        let now = self.file.get(start..start + bytes.len())?;
        now.iter().map(|byte| byte.1).eq(bytes.map(Some)).then(|| start as u64..(start + now.len()) as u64)
    }

    /// Whether every stream that holds another keeps its header and its index, which tell its blocks from all others.
    fn nesting_is_known(&self, streams: &[(Shape, usize)]) -> bool {
        streams.iter().zip(&self.joined).all(|((shape, _), stream)| {
            let records = self.blocks.iter().filter_map(|block| block.record.clone());
            let own: Vec<_> = records.filter(|record| stream.contains(&record.start)).collect();
            !matches!(shape, Shape::Stored { inner, .. } if !inner.is_empty())
                || self.find(stream.start..own[0].start + BLOCK_HEADER).is_some()
                    && self.find(own[own.len() - 1].end..stream.end).is_some()
        })
    }

    /// The blocks that recovery gave as good, with their offsets in the output. All other bytes must be named zeros.
    fn recover(&self, file: &[u8]) -> (Vec<(usize, &Block)>, usize, Option<Recovery>) {
        let (mut output, ends) = (Vec::new(), Arc::new(Mutex::new(vec![0])));
        let seen = Arc::clone(&ends);
        let options = Options::new().threads(1).on_progress(move |totals| seen.lock().unwrap().push(totals.original));
        let recovery = arcz::recover(reader(file), &mut output, &options).ok();
        let mut given = Vec::new();
        for pair in ends.lock().unwrap().windows(2) {
            let data = &output[pair[0] as usize..pair[1] as usize];
            if recovery.as_ref().unwrap().lost.iter().any(|loss| loss.bytes == (pair[0]..pair[1])) {
                assert!(data.iter().all(|&byte| byte == 0));
            } else {
                given.push((
                    pair[0] as usize,
                    self.blocks.iter().rfind(|block| block.data == data).expect("no such block"),
                ));
            }
        }
        (given, output.len(), recovery)
    }
}

fn config() -> Config {
    Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn each_intact_block_is_returned_or_named_and_none_is_misplaced(
        streams in vec((shapes(), prop_oneof![Just(0), 0..80usize]), 1..5),
        edits in vec((any::<Index>(), edits()), 0..5),
        seed in any::<u64>().no_shrink(),
    ) {
        let model = Model::new(&streams, &edits, seed);
        let file: Vec<_> = model.file.iter().map(|byte| byte.0).collect();
        let (given, len, recovery) = model.recover(&file);
        let is_intact = recovery.as_ref().is_some_and(Recovery::is_intact);
        prop_assert_eq!(is_intact, arcz::decompress(&file, &Options::new().threads(1)).is_ok());
        let recovery = recovery.unwrap_or_default();

        // An index names the original bytes of a block that has moved, even where nothing says where it went.
        let listed = open(&file).map_or(Vec::new(), |archive| archive.blocks().collect());
        let is_listed_as_lost = |block: &Block| listed.iter().any(|info| {
            info.original.end - info.original.start == block.data.len() as u64
                && recovery.lost.iter().any(|loss| loss.bytes == info.original)
        });
        for block in &model.blocks {
            let Some(now) = block.record.clone().and_then(|record| model.find(record)) else { continue };
            let is_given = given.iter().any(|(_, other)| std::ptr::eq(*other, block));
            let is_named = recovery.passed_over.iter().any(|bytes| bytes.start <= now.start && now.end <= bytes.end);
            prop_assert!(is_given != is_named || is_listed_as_lost(block), "block at {:?}: {:?}", now, recovery);
        }

        if model.nesting_is_known(&streams) {
            prop_assert!(given.iter().all(|(_, block)| block.record.is_some()), "a stored block: {:?}", recovery);
        }
        // Between two breaks, the blocks of a stream keep their distances, and no other stream comes between them.
        for pair in given.windows(2) {
            let [(at, block), (next_at, next)] = *pair else { unreachable!() };
            let end = at + block.data.len();
            if recovery.breaks.iter().any(|&offset| (end..=next_at).contains(&(offset as usize))) {
                continue;
            }
            let is_placed = match next.stream == block.stream {
                true => next_at - at + block.offset == next.offset,
                false => next_at - at + block.offset >= model.sizes[block.stream] + next.offset,
            };
            prop_assert!(is_placed, "bytes from {} of {}: {:?}", next_at, len, recovery);
        }
    }

    #[test]
    fn damage_between_joined_archives_costs_none_of_them(
        streams in vec((shapes(), vec(any::<u8>(), 0..120), 0..12usize), 1..6),
        seed in any::<u64>().no_shrink(),
    ) {
        let (mut model, mut rng) = (Model::default(), fastrand::Rng::with_seed(seed));
        let (mut file, mut expected) = (Vec::new(), Vec::new());
        for (shape, junk, flipped) in &streams {
            let mut sample = Sample::new(model.make(shape, None, &mut rng));
            sample.archive[..10].get_mut(*flipped).into_iter().for_each(|byte| *byte ^= 0x40);
            file.extend([&junk[..], &sample.archive].concat());
            expected.extend(sample.data);
        }
        let output = crate::support::recovered(&file).map_or(Vec::new(), |(output, _)| output);
        prop_assert!(output == expected);
    }
}
