//! Archives that are sound as containers, but lie or ask for too much. Every path here is within the scratch folder.

use testkit::Sandbox;
use testkit::forge::{END, archive, extended, header, honest, index, item, padded, tar, varint};
use testkit::picture;

#[test]
fn nothing_outside_the_destination_is_created_or_changed() {
    let sandbox = Sandbox::after("mkdir -p world/outside; echo kept > world/outside/file");
    let absolute = sandbox.path("world/outside/new").to_str().unwrap().to_owned();
    let escape = || item(b'2', "door", "../world/outside");
    let before = picture(sandbox.path("world"));
    for (items, message) in [
        (vec![item(b'0', "../world/outside/new", "x")], "refused"),
        (vec![item(b'0', "a/../../world/outside/file", "x")], "refused"),
        (vec![item(b'5', "../world/outside", "")], "refused"),
        (vec![item(b'0', &absolute, "x")], "refused"),
        (vec![item(b'2', ".", "../world/outside")], "refused"),
        (vec![escape(), item(b'0', "door/new", "x")], "through a symbolic link"),
        (vec![escape(), item(b'0', "other", ""), item(b'5', "./door//new", "")], "through a symbolic link"),
        (vec![item(b'5', "door", ""), escape(), item(b'0', "door/file", "x")], "through a symbolic link"),
        (vec![item(b'0', "planted/file", "x")], "through a symbolic link"),
        (vec![item(b'1', "link", "../world/outside/file")], "hard link"),
        (vec![item(b'1', "link", &absolute.replace("/new", "/file"))], "hard link"),
        (vec![escape(), item(b'1', "link", "door/file")], "hard link"),
        (vec![item(b'1', "link", "planted/file")], "hard link"),
    ] {
        sandbox.write("x.arcz", honest(&[items, vec![item(b'0', "zz", "fine")]].concat()));
        for flags in ["-df", "-f --only '*'", "-f --recover"] {
            let script =
                format!("rm -rf out; mkdir out; ln -s ../world/outside out/planted; arcz {flags} x.arcz -C out");
            sandbox.shell(&script).fails(message);
            assert_eq!(picture(sandbox.path("world")), before);
            assert_eq!(sandbox.read("out/zz"), b"fine");
        }
    }
}

#[test]
fn a_symbolic_link_in_the_way_is_replaced_and_never_followed() {
    let sandbox = Sandbox::after("mkdir -p world/folder; echo kept > world/file");
    let before = picture(sandbox.path("world"));
    let links =
        ["a", "b", "c"].map(|name| item(b'2', name, if name == "b" { "../world/folder" } else { "../world/file" }));
    let later = [item(b'0', "a", "x"), item(b'5', "b", ""), item(b'0', "b/new", "y"), item(b'6', "c", "")];
    sandbox.write("x.arcz", honest(&[&links[..], &later].concat()));
    sandbox.run("-d x.arcz -C out").succeeds();
    assert_eq!([sandbox.read("out/a"), sandbox.read("out/b/new")], [b"x", b"y"]);
    assert_eq!(picture(sandbox.path("world")), before);
}

#[test]
fn an_index_that_disagrees_with_the_headers_is_an_error() {
    let sandbox = Sandbox::new();
    let items = [item(b'0', "a", "one"), item(b'0', "b", "two")];
    let with = |second| vec![index(&[items[0].clone(), second])];
    let mut remoded = items[1].clone();
    remoded.mode = 0o600;
    sandbox.write("x.arcz", honest(&items));
    sandbox.run("-t x.arcz").succeeds();
    for records in [
        with(item(b'0', "c", "two")),
        with(item(b'0', "b", "tw")),
        with(remoded),
        with(item(b'2', "b", "a")),
        vec![index(&items[..1])],
        vec![index(&items), index(&items)],
        vec![],
    ] {
        sandbox.write("x.arcz", archive(&tar(&items), &records));
        for flags in ["-t", "-df -C out", "-dc --only *", "-f --recover -C out"] {
            sandbox.run(&format!("{flags} x.arcz")).fails("member index disagrees");
        }
    }
}

#[test]
fn what_exceeds_a_limit_is_refused_within_256_mib() {
    let sandbox = Sandbox::new();
    let refuses = |bytes: Vec<u8>, flags: &[&str], message: &str| {
        sandbox.write("x.arcz", bytes);
        for flags in flags {
            sandbox.shell(&format!("ulimit -v 262144 2>/dev/null || :; arcz {flags} x.arcz")).fails(message);
        }
    };
    let (file, long) = (item(b'0', "a", ""), "p".repeat(16_385));
    let sparse =
        |map: &str| [extended(&["GNU.sparse.realsize=9"]), header(&file, 513), padded(map), padded("x")].concat();
    for (members, message) in [
        (header(&item(b'x', "x", ""), (1 << 33) - 1), "an extended header of 8589934591 bytes exceeds"),
        ([extended(&[&format!("path={long}")]), header(&file, 0)].concat(), "a path of 16385 bytes exceeds"),
        ([extended(&["size=18446744073709551615"]), header(&file, 0)].concat(), "exceeds the format's limit"),
        (sparse("99999999999\n"), "99999999999 extents"),
        (sparse("1\n18446744073709551615\n1\n"), "malformed"),
        (sparse("1\n0\n2\n"), "malformed"),
        (header(&file, 1 << 32), "does not end"),
        (header(&item(b'L', "a", ""), 0), "newer arcz"),
    ] {
        refuses(archive(&[&members[..], &END].concat(), &[]), &["-t", "-df -C out"], message);
    }
    assert!(sandbox.paths("out").is_empty());
    for (record, message) in [
        ([&[1][..], &varint(1 << 40), &[0]].concat(), "1099511627776 members in one record exceed"),
        ([&[1, 1, 0][..], &varint(1 << 40)].concat(), "a column of 1099511627776 bytes exceeds"),
        (index(&[item(b'0', &long, "")]), "a path of 16385 bytes exceeds"),
        (vec![2], "newer arcz"),
    ] {
        refuses(archive(&tar(std::slice::from_ref(&file)), &[record]), &["-l", "-t", "-dc --only a"], message);
    }
}

#[test]
fn a_path_past_the_limit_is_named_and_left_out() {
    let sandbox = Sandbox::after(
        "mkdir t; touch t/z; n=$(printf 'n%.0s' {1..250}); cd t; for _ in {1..67}; do mkdir $n; cd $n; done",
    );
    sandbox.run("t").fails("exceeds the format's limit of 16384");
    assert_eq!(sandbox.members("t.arcz").len(), 2 + 65);
    sandbox.run("-d t.arcz -C out").succeeds();
}

#[test]
fn an_altered_index_never_changes_what_is_read() {
    let items = [item(b'5', "d", ""), item(b'0', "d/a", "one"), item(b'1', "d/b", "d/a"), item(b'0', "e", "two")];
    let (stream, options, mut rng) = (tar(&items), arcz::Options::new().threads(1), fastrand::Rng::with_seed(1));
    let extractor = arcz::tree::Extractor::new(&options);
    for _ in 0..1000 {
        let mut record = index(&items);
        let at = rng.usize(..record.len());
        record[at] ^= 1 << rng.u8(..8);
        let bytes = archive(&stream, &[record]);
        let input = || arcz::Input::from_reader(std::io::Cursor::new(bytes.clone()));
        let sound = arcz::tree::verify(input(), &options).is_ok();
        for reader in [extractor.clone().only("*"), extractor.clone().recover(true)] {
            let mut contents = Vec::new();
            let clean = reader.concatenate(input(), &mut contents, drop).is_ok_and(|report| report.failures == 0);
            assert_eq!(clean, sound, "byte {at}");
            assert!(!clean || contents == b"onetwo", "byte {at}");
        }
    }
}
