//! Comparing an archive with the disk.

use crate::library::*;
use arcz::tree::diff_file;
use testkit::forge::{honest, item, tar};
use testkit::{Sandbox, random};

/// A sandbox with the folder `t` and its archive.
fn archived() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::after(
        "mkdir -p t/d; echo abc >t/a; ln t/a t/d/twin; echo x >t/d/f; ln -s a t/link; mkfifo t/p; : >t/empty
        truncate -s 20M t/holes; echo data | dd of=t/holes bs=1M seek=9 conv=notrunc status=none",
    );
    sandbox.write("t/big", random(100_000));
    let archive = sandbox.run("-B16K -c t").succeeds();
    (sandbox, archive)
}

#[test]
fn each_difference_is_named_and_nothing_else() {
    let (sandbox, archive) = archived();
    assert_eq!(differences(&extractor(), &archive, &sandbox, ""), [""; 0]);
    let poke = "poke() { printf ! | dd of=$1 bs=1 seek=$2 conv=notrunc status=none; touch -r ../../t/$1 $1; }";
    for (change, expected) in [
        ("poke d/f 0", "t/d/f Contents"),
        ("poke big 99999", "t/big Contents"),
        ("poke big 5; poke big 70000", "t/big Contents"),
        ("poke holes 5000000", "t/holes Contents"),
        ("poke holes 20971519", "t/holes Contents"),
        ("poke big 100000", "t/big Size"),
        ("poke empty 0", "t/empty Size"),
        ("rm big", "t/big Missing"),
        ("touch big", "t/big Modified"),
        ("chmod 1700 d", "t/d Mode"),
        ("rm big; mkfifo big", "t/big Kind"),
        ("rm p; touch p", "t/p Kind"),
        ("ln -sf b link; touch -hr ../../t/link link", "t/link Link"),
        ("rm d/twin; cp -p a d/twin", "t/d/twin Link"),
        ("rm big; ln -s ../../t/big big", "t/big Kind"),
        ("rm -r d; ln -s ../../t/d d", "t/d Kind, t/d/f Missing, t/d/twin Missing"),
        ("mkdir d/new; touch d/new/x", "t/d/new Extra"),
        ("cp -p --sparse=never holes full; mv full holes", ""),
    ] {
        sandbox.shell("rm -rf out").succeeds();
        extract(&extractor(), pipe(&archive), &sandbox, "out");
        sandbox.shell(&format!("cd out/t; {poke}; {change}")).succeeds();
        assert_eq!(differences(&extractor(), &archive, &sandbox, "out").join(", "), expected, "{change}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn extended_attributes_count_both_ways_in_a_tree() {
    let sandbox = Sandbox::after("mkdir t; touch t/changed; echo x >t/gained");
    xattr::set(&sandbox, "t/changed", "user.a", b"1");
    let archive = sandbox.run("-c t").succeeds();
    xattr::set(&sandbox, "t/changed", "user.a", b"2");
    xattr::set(&sandbox, "t/gained", "user.a", b"1");
    assert_eq!(differences(&extractor(), &archive, &sandbox, ""), ["t/changed Xattrs", "t/gained Xattrs"]);
}

#[test]
fn only_the_chosen_members_and_the_last_of_a_name_are_compared() {
    let (sandbox, first) = archived();
    sandbox.shell("echo new >t/big; touch t/d/new.o").succeeds();
    assert_eq!(differences(&extractor().only("t/d"), &first, &sandbox, ""), ["t/d/new.o Extra"]);
    assert_eq!(differences(&extractor().exclude("big").exclude("*.o"), &first, &sandbox, ""), [""; 0]);
    assert_eq!(differences(&extractor().strip_components(1).only("t/d/f"), &first, &sandbox, "t"), [""; 0]);
    let second = sandbox.run("-c t").succeeds();
    assert_eq!(differences(&extractor(), &[&first[..], &second].concat(), &sandbox, ""), [""; 0]);
    assert_eq!(differences(&extractor(), &[second, first].concat(), &sandbox, ""), ["t/big Size", "t/big Modified"]);
}

#[test]
fn a_name_outside_the_folder_is_refused_and_damage_is_an_error() {
    let sandbox = Sandbox::after("mkdir in; printf x >f");
    let items = [item(b'0', "../f", "x")];
    for archive in [honest(&items), indexed(&tar(&items))] {
        let report = extractor().diff(pipe(&archive), sandbox.path("in"), |it| panic!("{it}"), drop).unwrap();
        assert_eq!(report.failures, 1);
        assert!(extractor().diff(pipe(&archive[..archive.len() - 1]), sandbox.path("in"), drop, drop).is_err());
    }
}

#[test]
fn a_single_file_is_compared_byte_for_byte() {
    let (sandbox, data) = (Sandbox::after("mkfifo pipe"), random(100_000));
    let archive = unindexed(&data);
    let compare = |name: &str| {
        let mut found = Vec::new();
        let report = diff_file(pipe(&archive), sandbox.path(name), &options(), |it| found.push(it.detail().to_owned()));
        assert_eq!(report.unwrap().differences, found.len() as u64);
        found.join("; ")
    };
    let mut altered = data.clone();
    altered[70_001] ^= 1;
    altered[99_999] ^= 1;
    for (bytes, expected) in [
        (&data[..], ""),
        (&altered, "contents differ from byte 70001"),
        (&data[..50_000], "size differs: 100000 in the archive, 50000 on the disk"),
        (&[&data[..], b"\0"].concat(), "size differs: 100000 in the archive, 100001 on the disk"),
    ] {
        sandbox.write("x", bytes);
        assert_eq!(compare("x"), expected);
    }
    assert_eq!(compare("none"), "missing from the disk");
    assert_eq!(compare("pipe"), "type differs: a file in the archive, a FIFO on the disk");
    assert!(diff_file(pipe(&archive[..90_000]), sandbox.path("x"), &options(), drop).is_err());
}
