//! What is left of a tree after damage, and what is said of the rest.

use std::ops::Range;
use testkit::{Sandbox, random};

struct Damage {
    sandbox: Sandbox,
    archive: Vec<u8>,
    /// Where each block lies in the archive.
    blocks: Vec<Range<usize>>,
}

impl Damage {
    /// Files smaller and larger than a block, and among them a tar file whose members must never come out.
    fn new() -> Self {
        let sandbox = Sandbox::after("mkdir -p t/m-folder inner; ln -s a t/m-link; touch t/m-empty");
        for (number, len) in [10, 9000, 40_000, 300, 700, 20_000, 5, 6000].into_iter().enumerate() {
            sandbox.write(format!("t/f{number}"), random(len));
            sandbox.write(format!("t/z{number}"), random(len / 2 + 1));
            sandbox.write(format!("inner/{number}"), random(5000));
        }
        sandbox.shell("arcz -c inner | arcz -d > t/g.tar; arcz -B16K t").succeeds();
        let listing = sandbox.run("-lv --json t.arcz").json();
        let place = |block: &serde_json::Value| {
            let [start, len] = ["position", "compressed_size"].map(|key| block[key].as_u64().unwrap() as usize);
            start..start + len
        };
        let blocks = listing["blocks"].as_array().unwrap().iter().map(place).collect();
        Self { archive: sandbox.read("t.arcz"), sandbox, blocks }
    }

    /// Saves as `x.arcz` the first `len` bytes, with those at `flips` changed.
    fn save(&self, flips: &[usize], len: usize) {
        let mut bytes = self.archive[..len].to_vec();
        flips.iter().for_each(|&at| bytes[at] ^= 1);
        self.sandbox.write("x.arcz", bytes);
    }

    /// Runs a command that must fail. Returns what it said, and the members that are whole, altered and missing.
    fn outcome(&self, flags: &str) -> (String, [Vec<String>; 3]) {
        let sandbox = &self.sandbox;
        let said = sandbox.shell(&format!("rm -rf out; mkdir out; arcz {flags} x.arcz -C out")).fails("").stderr;
        let (found, all) = (sandbox.paths("out"), sandbox.members("t.arcz"));
        assert!(found.iter().all(|path| all.contains(path)), "{found:?}");
        let mut fates = [const { Vec::new() }; 3];
        for path in all {
            let contents = |top: &str| std::fs::read(sandbox.path(top).join(&path)).ok();
            let (old, new) = (contents("").unwrap_or_default(), contents("out").unwrap_or_default());
            let fate = if found.contains(&path) { usize::from(old != new) } else { 2 };
            assert!(fate != 1 || old.len() == new.len() && old.iter().zip(&new).all(|(a, b)| a == b || *b == 0));
            fates[fate].push(path);
        }
        (said, fates)
    }

    /// The members with a header or data in block `number`.
    fn hit_by(&self, number: usize) -> Vec<String> {
        let stream = self.sandbox.run("-dc t.arcz").succeeds();
        let (mut start, mut hit) = (0, Vec::new());
        for entry in tar::Archive::new(&stream[..]).entries().unwrap().map(Result::unwrap) {
            let end = (entry.raw_file_position() + entry.size()) as usize;
            if start < (number + 1) * testkit::BLOCK && end > number * testkit::BLOCK {
                hit.push(entry.path().unwrap().to_str().unwrap().trim_end_matches('/').to_owned());
            }
            start = end.next_multiple_of(512);
        }
        hit
    }
}

#[test]
fn one_damaged_block_costs_only_its_members_and_they_are_named() {
    let damage = Damage::new();
    for (number, block) in damage.blocks.iter().enumerate() {
        damage.save(&[block.end - 1], damage.archive.len());
        let hit = damage.hit_by(number);
        for flags in ["--recover", "--only t"] {
            let (said, [_, altered, missing]) = damage.outcome(flags);
            assert!(said.contains(&format!("block {number} ")), "{said}");
            assert!(flags == "--recover" || altered.is_empty());
            for path in altered.iter().chain(&missing) {
                assert!(hit.contains(path) && said.contains(&format!("{path}: ")), "{flags} {number} {path}: {said}");
            }
            if flags == "--recover" {
                assert!(altered.iter().all(|path| said.contains(&format!("{path}: damaged"))), "{said}");
                assert!(missing.iter().all(|path| !path.contains("m-") && !path.ends_with('2')), "{missing:?}");
            }
        }
        let (said, [_, altered, _]) = damage.outcome("-d");
        assert!(altered.is_empty() && said.contains("--recover"), "{said}");
        let spared = if hit.contains(&"t/z7".to_owned()) { "t/f0" } else { "t/z7" };
        assert!(damage.sandbox.run(&format!("-dc --only {spared} x.arcz")).succeeds() == damage.sandbox.read(spared));
    }
}

#[test]
fn recovery_needs_no_index_and_takes_nothing_from_a_stored_tar_file() {
    let damage = Damage::new();
    let last = damage.blocks.last().unwrap().end;
    for (number, block) in damage.blocks.iter().enumerate().rev().skip(1) {
        // In the block's header, so that it is not even found.
        damage.save(&[block.start + 4], last);
        let ((said, [_, altered, missing]), hit) = (damage.outcome("--recover"), damage.hit_by(number));
        assert!(altered.iter().chain(&missing).all(|path| hit.contains(path)), "{number}: {said}");
        assert!(altered.iter().all(|path| said.contains(&format!("{path}: damaged"))), "{said}");
        assert!(missing.is_empty() || said.contains("may be lost"), "{said}");
    }
}

#[test]
fn a_killed_writer_leaves_every_member_in_its_whole_blocks() {
    let damage = Damage::new();
    for (number, block) in damage.blocks.iter().enumerate().skip(1) {
        damage.save(&[], block.start + 100);
        let ((said, [whole, altered, _]), hit) = (damage.outcome("--recover"), damage.hit_by(number));
        let mut before = damage.sandbox.members("t.arcz").into_iter().take_while(|path| Some(path) != hit.first());
        assert!(before.all(|path| whole.contains(&path)), "{number}: {said}");
        assert!(altered.iter().all(|path| said.contains(&format!("{path}: damaged"))), "{said}");
        assert!(said.contains("may be lost") || hit.len() <= 1, "{said}");
        assert!(damage.outcome("-d").1[1].is_empty());
    }
}

#[test]
fn damage_outside_the_blocks_loses_nothing() {
    let damage = Damage::new();
    let (index, len) = (damage.blocks.last().unwrap().end, damage.archive.len());
    for at in [0, 5, index + 3, index + 30, len - 25, len - 1] {
        damage.save(&[at], len);
        damage.sandbox.run("-t x.arcz").fails("");
        let (said, [_, altered, missing]) = damage.outcome("--recover");
        assert!(altered.is_empty() && missing.is_empty() && !said.contains("may be lost"), "{at}: {said}");
    }
}

#[test]
fn a_joined_tree_that_is_wholly_destroyed_is_a_break() {
    let damage = Damage::new();
    damage.sandbox.write("x.arcz", [&damage.archive[..], &[0xee; 300], &damage.archive].concat());
    let (said, [_, altered, missing]) = damage.outcome("--recover");
    assert!(altered.is_empty() && missing.is_empty() && said.contains("breaks off after"), "{said}");
}

#[test]
fn a_joined_single_file_is_passed_over_and_named() {
    let damage = Damage::new();
    let (tree, file) = (&damage.archive[..], &crate::library::unindexed(&damage.sandbox.read("t/g.tar"))[..]);
    // The junk makes recovery search for the streams, where otherwise it follows the indexes.
    for (before, after) in [(tree, &b""[..]), (tree, tree), (tree, b"junk")] {
        damage.sandbox.write("x.arcz", [before, file, after].concat());
        let (said, [_, altered, missing]) = damage.outcome("--recover");
        let range = format!("passed over the stream at {}-{} ", before.len(), before.len() + file.len() - 1);
        assert!(altered.is_empty() && missing.is_empty() && said.contains(&range), "{said}");
        assert!(!said.contains("tar ") && !said.contains("may be lost") && !said.contains("member index"), "{said}");
    }
}
