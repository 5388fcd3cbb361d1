//! Damaged archives of single files.

use std::ops::Range;
use testkit::{BLOCK, Sandbox, random, text};

/// The positions that each block takes up in the archive `name`.
fn blocks(sandbox: &Sandbox, name: &str) -> Vec<Range<usize>> {
    let listing = sandbox.run(&format!("-lv --json {name}")).json();
    let positions = |block: &serde_json::Value| {
        let [position, size] = ["position", "compressed_size"].map(|key| block[key].as_u64().unwrap() as usize);
        position..position + size
    };
    listing["blocks"].as_array().unwrap().iter().map(positions).collect()
}

#[test]
fn every_flipped_bit_and_every_cut_fails() {
    let sandbox = Sandbox::with_archive(&[vec![7; BLOCK], text(60)].concat());
    let (archive, mut names) = (sandbox.read("a.arcz"), Vec::new());
    let flips = (0..8 * archive.len()).map(|bit| {
        let mut damaged = archive.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        damaged
    });
    for (number, damaged) in flips.chain((0..archive.len()).map(|len| archive[..len].to_vec())).enumerate() {
        names.push(format!("{number}.arcz"));
        sandbox.write(&names[number], damaged);
    }
    let before = sandbox.names();
    for flags in ["-t", "-d --rm", "-qdc --recover --rm"] {
        let said = sandbox.run(&format!("{flags} {}", names.join(" "))).fails("").stderr;
        let mut blamed: Vec<_> = said.lines().map(|line| line.split(": ").nth(1).unwrap()).collect();
        blamed.dedup();
        assert_eq!(blamed, names, "{flags}");
        assert_eq!(sandbox.names(), before);
    }
}

#[test]
fn damage_is_located_and_no_unverified_byte_is_written() {
    let data = text(4 * BLOCK);
    let sandbox = Sandbox::with_archive(&data);
    let (mut archive, third) = (sandbox.read("a.arcz"), blocks(&sandbox, "a.arcz")[2].clone());
    archive[third.end - 1] ^= 1;
    let location = format!("block 2 (bytes 32768-49151, at {}-{} in the archive)", third.start, third.end - 1);
    for (damaged, location) in
        [(&archive[..], &*location), (&archive[..third.end - 1], &location), (&archive[..third.start], "block 2")]
    {
        sandbox.write("b.arcz", damaged);
        sandbox.run("-t b.arcz").fails(location);
        for ran in [sandbox.run("-dc b.arcz"), sandbox.run("-dcf b.arcz"), sandbox.pipe("-d", damaged)] {
            assert!(ran.fails(location).stdout == data[..2 * BLOCK]);
        }
    }
}

#[test]
fn one_damaged_block_costs_no_other() {
    let mut data = text(4 * BLOCK);
    let sandbox = Sandbox::with_archive(&data);
    let (archive, second) = (sandbox.read("a.arcz"), blocks(&sandbox, "a.arcz")[1].clone());
    data[BLOCK..2 * BLOCK].fill(0);
    for position in [second.start, second.start + 9, second.end - 1] {
        let mut damaged = archive.clone();
        damaged[position] ^= 0x10;
        sandbox.write("b.arcz", &damaged);
        assert!(sandbox.run("-d --range 0:16K b.arcz").succeeds() == data[..BLOCK]);
        assert!(sandbox.run("-d --range 32K: b.arcz").succeeds() == data[2 * BLOCK..]);
        sandbox.run("-d --range 16K:1 b.arcz -o part").fails("block 1 (bytes 16384-32767");
        sandbox.run("-df --recover --rm b.arcz").fails("lost bytes 16384-32767").fails("16384 lost bytes");
        assert!(sandbox.read("b") == data);
        assert!(sandbox.pipe("--recover", &damaged).fails("lost bytes 16384-32767").stdout == data);
        assert_eq!(sandbox.names(), ["a.arcz", "b", "b.arcz", "x"]);
    }
}

#[test]
fn a_killed_writers_whole_blocks_are_recovered() {
    let data = text(4 * BLOCK);
    let sandbox = Sandbox::with_archive(&data);
    let archive = sandbox.read("a.arcz");
    for (number, block) in blocks(&sandbox, "a.arcz").into_iter().enumerate() {
        let whole = (number + 1) * BLOCK;
        for cut in [block.end, block.end + 5] {
            sandbox.write("b.arcz", &archive[..cut]);
            sandbox.run("-l b.arcz").fails("b.arcz");
            sandbox.run("-df --recover b.arcz").fails(&format!("breaks off after {whole} bytes"));
            assert!(sandbox.read("b") == data[..whole]);
        }
    }
}

#[test]
fn damage_that_costs_no_data_is_still_a_failure() {
    let data = text(2 * BLOCK);
    let sandbox = Sandbox::with_archive(&data);
    let mut archive = sandbox.read("a.arcz");
    assert!(sandbox.pipe("--recover", &archive).succeeds() == data);
    archive[0] ^= 1;
    assert!(sandbox.pipe("--recover", &archive).fails("all the data was recovered").stdout == data);
}

#[test]
fn a_stored_archives_blocks_are_not_taken_for_ours() {
    let inner = Sandbox::with_archive(&random(3 * BLOCK)).read("a.arcz");
    let (sandbox, mut data) = (Sandbox::new(), [inner, random(9 * BLOCK)].concat());
    sandbox.write("a.arcz", sandbox.pipe("-qB64K", &data).succeeds());
    assert_eq!(sandbox.run("-l --json a.arcz").json()["methods"], serde_json::json!(["stored"]));
    let (mut archive, blocks) = (sandbox.read("a.arcz"), blocks(&sandbox, "a.arcz"));
    archive.truncate(blocks.last().unwrap().end);
    archive[blocks[0].start] ^= 1;
    data[..4 * BLOCK].fill(0);
    assert!(sandbox.pipe("--recover", &archive).fails("lost bytes 0-65535").stdout == data);
}

#[test]
fn huge_sizes_under_valid_checksums_are_refused() {
    let sandbox = Sandbox::with_archive(&[7; 100]);
    let (archive, block) = (sandbox.read("a.arcz"), blocks(&sandbox, "a.arcz")[0].clone());
    // The block is constant, so its payload is one byte. Its header ends in a check of the rest.
    let fields = block.start..block.end - 1 - 4;
    let forge = |size: u32| {
        let mut forged = archive.clone();
        let at = fields.clone().find(|&at| archive[at..].starts_with(&100u32.to_le_bytes())).unwrap();
        forged[at..at + 4].copy_from_slice(&size.to_le_bytes());
        let check = twox_hash::XxHash3_64::oneshot(&forged[fields.clone()]) as u32;
        forged[fields.end..fields.end + 4].copy_from_slice(&check.to_le_bytes());
        forged
    };
    assert_eq!(forge(100), archive);
    sandbox.write("b.arcz", forge(u32::MAX));
    for flags in ["-t", "-d", "--range 0:"] {
        sandbox.run(&format!("{flags} b.arcz")).fails("limit");
    }
}

#[test]
fn blocks_that_are_passed_over_are_named() {
    let inner = Sandbox::with_archive(&random(9000)[8900..]).read("a.arcz");
    let sandbox = Sandbox::with_archive(&[random(5000), inner, random(20_000).split_off(15_000)].concat());
    let stored = sandbox.run("-c -mstatic x").succeeds();
    let ran = sandbox.pipe("--recover", &stored[..6000]).fails("passed over the blocks at 5061-5201");
    assert!(ran.stdout.is_empty() && !ran.stderr.contains("every whole block"), "{}", ran.stderr);
}

#[test]
fn long_padding_is_skipped_on_every_route() {
    let sandbox = Sandbox::with_archive(b"data");
    let script = "cp a.arcz b.arcz; truncate -s +100M b.arcz; cat a.arcz >>b.arcz; truncate -s +100M b.arcz
        for flags in -dc '--range 0:' '--recover -c'; do arcz $flags b.arcz; done; cat b.arcz | arcz -d";
    let start = std::time::Instant::now();
    assert_eq!(sandbox.shell(script).succeeds(), b"data".repeat(8));
    assert!(start.elapsed().as_secs() < 20);
}

#[cfg(target_os = "linux")]
#[test]
fn only_a_bad_sector_is_taken_for_damage() {
    use testkit::{Ran, faults::Faults};
    let mut data = random(40 * BLOCK);
    let sandbox = Sandbox::with_archive(&data);
    let (archive, second) = (sandbox.read("a.arcz"), blocks(&sandbox, "a.arcz")[1].clone());
    sandbox.write("cut.arcz", &archive[..archive.len() - 1]);
    let recover = |name, errno| {
        let payload = (3, u32::MAX, second.start as u32 + 41);
        Ran::of(sandbox.command(["-c", "--recover", name]).failing(libc::SYS_pread64, payload, errno))
    };
    data[BLOCK..2 * BLOCK].fill(0);
    assert!(recover("a.arcz", libc::EIO).fails("partly unreadable; zeros stand in for 16384").stdout == data);
    for name in ["a.arcz", "cut.arcz"] {
        assert!(recover(name, libc::EIO).fails("lost bytes 16384-32767").fails("cannot read").stdout == data);
        for errno in [libc::ESTALE, libc::ENOMEM, libc::EACCES] {
            let ran = recover(name, errno).fails("cannot read");
            assert!(ran.stdout == data[..BLOCK] && !ran.stderr.contains("lost"), "{}", ran.stderr);
        }
    }
    // The search reads from 0x10000 when it has jumped to a header in the page that starts there.
    let search = |errno| {
        let page = (3, u32::MAX, 0x10000);
        Ran::of(sandbox.command(["-c", "--recover", "cut.arcz"]).failing(libc::SYS_pread64, page, errno))
    };
    assert_eq!(search(libc::EIO).fails("at 65536-69631 in the archive: cannot read").stdout.len(), data.len());
    assert!(search(libc::ESTALE).fails("cannot read").stdout.is_empty());
}
