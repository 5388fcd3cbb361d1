//! `--parity` and `--repair`, and what the other modes do with damage that parity covers.

use testkit::{Ran, Sandbox, picture, samples};

const REPAIRED: &str = "parity repaired damage on the way";

type Harm = fn(&mut Vec<u8>);

/// Each costs about 2% of an archive of 300 KB.
const HARMS: [Harm; 6] = [
    |bytes| bytes[..6000].fill(0),
    |bytes| bytes[100_000..106_000].fill(0xFF),
    |bytes| bytes.truncate(bytes.len() - 6000),
    |bytes| drop(bytes.drain(..6000)),
    |bytes| drop(bytes.drain(100_000..106_000)),
    |bytes| drop(bytes.splice(100_000..100_000, [7; 6000])),
];

/// `x.arcz` with parity, without `x`. Returns the data and the archive too.
fn protected() -> (Sandbox, Vec<u8>, Vec<u8>) {
    let sandbox = Sandbox::new();
    let data = samples::random(300_000, 1);
    sandbox.write("x", &data);
    sandbox.run("--parity -B16K --rm x").succeeds();
    let archive = sandbox.read("x.arcz");
    (sandbox, data, archive)
}

fn harmed(archive: &[u8], harm: Harm) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    harm(&mut damaged);
    damaged
}

fn repaired(ran: Ran) -> Vec<u8> {
    ran.exits(0, REPAIRED).stdout
}

#[test]
fn a_file_and_a_pipe_give_one_archive_whose_parity_is_listed() {
    let (sandbox, data, archive) = protected();
    assert!(sandbox.pipe("--parity=5% -B16K -T1", &data).succeeds() == archive);
    assert!(sandbox.pipe("-d --parity", &archive).succeeds() == data);
    sandbox.run("-t x.arcz").succeeds();
    assert!(String::from_utf8(sandbox.run("-l x.arcz").succeeds()).unwrap().contains("\nparity: 5%, in "));
    let parity = &sandbox.run("-l --json x.arcz").json()["parity"];
    assert_eq!((parity["percent"].as_u64(), parity["covers_all"].as_bool()), (Some(5), Some(true)));
    assert!((15_000..33_000).contains(&parity["size"].as_u64().unwrap()), "{parity}");
    let joined = sandbox.shell("echo | arcz | cat x.arcz - | arcz -l").succeeds();
    assert!(String::from_utf8(joined).unwrap().contains("some of the joined archives have none"));
    for wrong in ["0", "51", "300", "2.5", ""] {
        sandbox.run(&format!("--parity={wrong} x.arcz")).exits(2, "from 1");
    }
}

#[test]
fn every_reader_repairs_as_it_goes_and_leaves_the_archive_alone() {
    let (sandbox, data, archive) = protected();
    for harm in HARMS {
        let damaged = harmed(&archive, harm);
        sandbox.write("x.arcz", &damaged);
        for flags in ["-dc x.arcz", "-dcf x.arcz", "--recover -c x.arcz", "--range 0: x.arcz"] {
            assert!(repaired(sandbox.run(flags)) == data, "{flags}");
        }
        assert!(repaired(sandbox.shell("arcz -d <x.arcz")) == data);
        sandbox.run("-df --rm x.arcz").exits(0, "not removed, because it is damaged");
        repaired(sandbox.run("--diff x.arcz"));
        assert_eq!(sandbox.run("-lq --json x.arcz").json()["original_size"], data.len());
        assert!(sandbox.read("x") == data && sandbox.read("x.arcz") == damaged);
    }
}

#[test]
fn a_test_finds_what_a_repair_then_mends() {
    let (sandbox, _, archive) = protected();
    sandbox.shell("chmod 640 x.arcz; ln -s x.arcz link.arcz").succeeds();
    let in_parity: Harm = |bytes| *bytes.iter_mut().nth_back(3000).unwrap() ^= 1;
    for harm in HARMS.into_iter().chain([in_parity]) {
        sandbox.write("x.arcz", harmed(&archive, harm));
        sandbox.run("-t x.arcz").fails("--repair can mend it").fails("with a margin of");
        sandbox.shell("arcz -t <x.arcz").fails("--repair can mend it");
        assert!(sandbox.shell("cat x.arcz | arcz -q --repair").succeeds() == archive);
        sandbox.run("--repair x.arcz -fo y.arcz").exits(0, "x.arcz: repaired");
        assert!(sandbox.read("y.arcz") == archive && sandbox.read("x.arcz") != archive);
        sandbox.run("--repair link.arcz").exits(0, "link.arcz: repaired");
        assert!(sandbox.read("x.arcz") == archive && sandbox.path("link.arcz").is_symlink());
        assert_eq!(sandbox.mode("x.arcz"), 0o640);
    }
    sandbox.shell("ln x.arcz same && arcz --repair x.arcz && test x.arcz -ef same").exits(0, "not damaged");
    sandbox.write("x.arcz", harmed(&archive, in_parity));
    sandbox.run("--repair x.arcz").exits(0, "other hard links");
}

#[test]
fn damage_beyond_repair_changes_nothing() {
    let (sandbox, data, archive) = protected();
    let damaged = harmed(&archive, |bytes| bytes[100_000..200_000].fill(0));
    sandbox.write("x.arcz", &damaged);
    for flags in ["-t", "--repair", "--repair -o y.arcz"] {
        sandbox.run(&format!("{flags} x.arcz")).fails("cannot be repaired").fails("--recover");
    }
    sandbox.run("-d x.arcz").fails("--recover");
    assert!(sandbox.names() == ["x.arcz"] && sandbox.read("x.arcz") == damaged);
    let saved = sandbox.run("--recover -c x.arcz").fails("lost bytes").stdout;
    assert!(saved.len() == data.len() && saved[..80_000] == data[..80_000] && saved[220_000..] == data[220_000..]);
}

#[test]
fn what_has_no_parity_cannot_be_repaired() {
    let sandbox = Sandbox::new();
    sandbox.write("x.arcz", sandbox.pipe("-c", &samples::random(9000, 1)).succeeds());
    sandbox.run("--repair x.arcz").exits(0, "not damaged, and has no parity");
    sandbox.write("x.arcz", harmed(&sandbox.read("x.arcz"), |bytes| bytes[999] ^= 1));
    sandbox.run("--repair x.arcz").fails("no parity").fails("--recover");
    sandbox.write("plain", "some text");
    sandbox.run("--repair plain").fails("not an arcz archive");
}

#[test]
fn a_pipe_asks_for_a_file() {
    let (sandbox, _, archive) = protected();
    for flags in ["-d", "-t"] {
        sandbox.pipe(flags, &harmed(&archive, HARMS[1])).fails("saved to a file first");
    }
    for flags in ["-d", "-t", "-l", "-d --range 0:9"] {
        for harm in [|bytes: &mut Vec<u8>| bytes[5] ^= 1, |bytes: &mut Vec<u8>| bytes[..99].fill(7)] {
            sandbox.pipe(flags, &harmed(&archive, harm)).fails("saved to a file first");
        }
    }
}

#[test]
fn a_tree_with_copies_is_repaired_for_all_its_members_or_one() {
    let sandbox = Sandbox::after("mkdir t");
    for number in 0..6 {
        sandbox.write(format!("t/{number}"), samples::random(100_000, number % 3));
    }
    sandbox.run("--parity --long -B16K t").succeeds();
    let archive = sandbox.read("t.arcz");
    for (number, harm) in HARMS.into_iter().enumerate() {
        sandbox.write("t.arcz", harmed(&archive, harm));
        for (flags, folder) in [("-d --rm", "all"), ("--recover", "saved"), ("--only t", "chosen")] {
            repaired(sandbox.run(&format!("{flags} t.arcz -C {folder}{number}")));
            assert_eq!(picture(sandbox.path(format!("{folder}{number}/t"))), picture(sandbox.path("t")));
        }
        assert!(sandbox.run("-qc --only t/4 t.arcz").succeeds() == sandbox.read("t/4"));
        assert!(String::from_utf8(sandbox.run("-lq t.arcz").succeeds()).unwrap().contains("t/5"));
        sandbox.run("-t t.arcz").fails("--repair can mend it");
    }
}
