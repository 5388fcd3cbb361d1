//! Tars that are broken, hostile or damaged, and indexes that lie about them. Every path is within the scratch folder.

use crate::library::*;
use arcz::ErrorKind;
use arcz::tree::{has_members, verify, verify_any};
use testkit::forge::{END, Item, closing, extended, header, index, indexed_tar, item, padded, tar};
use testkit::{BLOCK, Sandbox, picture, random};

fn numbered(count: usize) -> Vec<Item> {
    (0..count).map(|number| item(b'0', &format!("f{number}"), &number.to_string().repeat(700))).collect()
}

#[test]
fn what_does_not_parse_is_compressed_as_before() {
    let (sandbox, whole) = (Sandbox::new(), tar(&numbered(40)));
    let mut altered = whole.clone();
    altered[30 * 512] ^= 1;
    let global_path = [header(&item(b'g', "g", ""), 10), padded("10 path=a\n"), whole.clone()].concat();
    let cuts = [1, 511, 512, 1536, 20_000, whole.len() - END.len(), whole.len() - 513].map(|len| whole[..len].to_vec());
    let others = [
        Vec::new(),
        random(50_000),
        vec![0; 50_000],
        altered,
        global_path,
        [&END[..], &whole].concat(),
        [&whole[..], b"more"].concat(),
        [&whole[..], &whole[..2000]].concat(),
        [header(&item(b'M', "part", ""), 0), END.to_vec()].concat(),
        [header(&item(b'L', "long", ""), 1 << 32), whole.clone()].concat(),
        [extended(&["GNU.sparse.size=9", "GNU.sparse.map=0,4"]), tar(&[item(b'0', "s", "abc")])].concat(),
    ];
    for (number, bytes) in cuts.iter().chain(&others).enumerate() {
        let archive = indexed(bytes);
        assert!(archive == unindexed(bytes) && !has_members(&open(&archive)), "{number}");
        assert!(extractor().list(&open(&archive), |_| Ok(()), drop).is_err(), "{number}");
        assert_eq!(verify_any(pipe(&archive), &options()).unwrap().totals.original, bytes.len() as u64);
        assert!(attempt(&extractor(), pipe(&archive), &sandbox, &number.to_string()).0.is_err(), "{number}");
    }
    let error = attempt(&extractor(), pipe(&indexed(&random(999))), &sandbox, "none").0.unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && !sandbox.path("none").exists(), "{error}");
    extract(&extractor(), pipe(&indexed(&[0; 10_240])), &sandbox, "empty");
}

#[test]
fn a_huge_tar_that_breaks_off_is_never_listed() {
    // The index of so many members cannot be held back until the end.
    let member = header(&item(b'0', "a", ""), 0);
    let options = arcz::Options::new().level(0);
    for (end, is_whole) in [(&END[..], true), (&[][..], false)] {
        let mut archive = Vec::new();
        let tar = std::io::Cursor::new([&member.repeat(540_000)[..], end].concat());
        arcz::tree::compress_indexed(arcz::Input::from_reader(tar), &mut archive, &options).unwrap();
        assert!(archive.windows(3).any(|bytes| bytes == b"\xa7\x5a\x82"));
        assert_eq!(has_members(&open(&archive)), is_whole);
        assert_eq!(verify_any(pipe(&archive), &options).unwrap().members, 540_000);
    }
}

#[test]
fn joined_tars_and_archives_count_as_one() {
    let sandbox = Sandbox::new();
    let (first, second) = (tar(&[item(b'0', "a", "old"), item(b'0', "b", "1")]), tar(&[item(b'0', "./a", "new")]));
    let both = [&first[..], &second].concat();
    let listed = [indexed(&both), [indexed(&first), indexed(b""), indexed(&second)].concat()];
    let pieces = [indexed(&both[..700]), indexed(&both[700..])].concat();
    for (number, archive) in listed.iter().chain([&pieces]).enumerate() {
        extract(&extractor(), pipe(archive), &sandbox, &number.to_string());
        assert_eq!([sandbox.read(format!("{number}/a")), sandbox.read(format!("{number}/b"))].concat(), b"new1");
        assert_eq!(contents(&extractor().only("a"), archive), b"oldnew");
    }
    assert!(listed.iter().all(|archive| names(&extractor(), archive) == ["a", "b", "./a"]));
    assert!(!has_members(&open(&pieces)) && !has_members(&open(&[indexed(&first), indexed(b"x")].concat())));
}

#[test]
fn a_hard_link_has_the_data_that_its_target_had_at_the_time() {
    let sandbox = Sandbox::new();
    let link = |path, target| item(b'1', path, target);
    let items = [item(b'0', "a", "1"), link("a", "./a"), link("b", "a"), item(b'0', "./a", "2"), link("c", "a")];
    let archive = indexed(&tar(&[&items[..], &[link("d", "./a"), link("e", "gone")]].concat()));
    for (reader, out) in [(extractor(), "all"), (extractor().only("[b-e]"), "some")] {
        let (_, said) = attempt(&reader, pipe(&archive), &sandbox, out);
        assert_eq!(said, "e: refused: it is a hard link to gone, which was not extracted\n");
        assert_eq!(["b", "c", "d"].map(|name| sandbox.read(format!("{out}/{name}"))).concat(), b"122");
    }
    assert_eq!(sandbox.paths("some"), ["b", "c", "d"]);
}

#[test]
fn nothing_outside_the_destination_is_created_or_changed() {
    let sandbox = Sandbox::after("mkdir world; echo kept >world/file");
    let absolute = sandbox.path("world/new").to_str().unwrap().to_owned();
    let before = picture(sandbox.path("world"));
    for items in [
        vec![item(b'0', "./../world/new", "x")],
        vec![item(b'0', &absolute, "x")],
        vec![item(b'2', "./door", "../world"), item(b'0', "./zz", ""), item(b'0', "./door/new", "x")],
        vec![item(b'1', "./link", "./../world/file")],
    ] {
        let tar = tar(&items);
        let readers = [extractor(), extractor().only("*"), extractor().recover(true), extractor().strip_components(1)];
        for (reader, archive) in readers.iter().flat_map(|it| [(it, indexed(&tar)), (it, unindexed(&tar))]) {
            sandbox.shell("rm -rf out").succeeds();
            let (outcome, said) = attempt(&reader.clone().overwrite(true), file(&sandbox, &archive), &sandbox, "out");
            assert!(outcome.unwrap().failures == 1 && said.contains("refused"), "{said}");
            assert_eq!(picture(sandbox.path("world")), before);
        }
    }
}

#[test]
fn an_index_that_disagrees_with_the_headers_is_an_error() {
    let items = [item(b'0', "a", "one"), item(b'0', "b", "two")];
    let stream = tar(&items);
    let honest = indexed_tar(&stream, &[index(&items), closing(4, 0)]);
    assert_eq!(verify_any(pipe(&honest), &options()).unwrap().members, 2);
    for (records, shows_in_part) in [
        (vec![index(&[items[0].clone(), item(b'0', "c", "two")]), closing(4, 0)], true),
        (vec![index(&[items[0].clone(), item(b'0', "b", "tw")]), closing(4, 0)], true),
        (vec![index(&items[..1]), closing(4, 0)], true),
        (vec![index(&items), closing(4, 0), closing(4, 0)], true),
        (vec![closing(4, 0)], true),
        (vec![index(&items[..1]), closing(2, 0)], false),
        (vec![index(&items), closing(4, 1)], false),
    ] {
        let archive = indexed_tar(&stream, &records);
        for check in [verify, verify_any] {
            assert!(check(pipe(&archive), &options()).unwrap_err().to_string().contains("member index disagrees"));
        }
        let picked = extractor().only("*").concatenate(pipe(&archive), Vec::new(), drop);
        assert_eq!(!picked.is_ok_and(|report| report.failures == 0), shows_in_part);
    }
    assert!(verify_any(pipe(&indexed_tar(&random(4096), &[closing(4, 0)])), &options()).is_err());
}

#[test]
fn damage_costs_only_the_members_in_its_block() {
    let sandbox = Sandbox::new();
    // The stored tar's headers are as good as any, and only the index tells them from the true ones.
    let stored = tar(&(0..40).map(|number| item(b'0', &format!("inner{number}"), "x")).collect::<Vec<_>>());
    let global = [header(&item(b'g', "g", ""), 14), padded("14 mtime=1234\n")].concat();
    let items = numbered(30);
    let stream = [global, header(&item(b'0', "in.tar", ""), stored.len() as u64), stored, tar(&items)].concat();
    let archive = indexed(&stream);
    let blocks: Vec<_> = open(&archive).blocks().collect();
    for (number, block) in blocks.iter().enumerate() {
        let mut damaged = archive.clone();
        damaged[block.compressed.end as usize - 1] ^= 1;
        for (reader, out) in
            [(extractor().recover(true), format!("r{number}")), (extractor().only("*"), format!("o{number}"))]
        {
            let (outcome, said) = attempt(&reader, pipe(&damaged), &sandbox, &out);
            assert!(
                outcome.unwrap().failures > 0 && !said.contains("disagrees") && !said.contains("members "),
                "{said}"
            );
            assert!(sandbox.paths(&out).iter().all(|path| !path.starts_with("inner")), "{out}");
            let is_whole = |it: &&Item| {
                std::fs::read(sandbox.path(&out).join(&it.path)).is_ok_and(|bytes| bytes == it.text.as_bytes())
            };
            let hurt: Vec<_> = items.iter().filter(|it| !is_whole(it)).collect();
            assert!(
                hurt.len() <= BLOCK / 1536 + 2 && hurt.iter().all(|it| said.contains(&format!("{}: ", it.path))),
                "{said}"
            );
        }
    }
    // A killed writer leaves no index, so after a loss there is only the search.
    let mut cut = archive[..blocks[4].compressed.start as usize].to_vec();
    let (_, said) = attempt(&extractor().recover(true), pipe(&cut), &sandbox, "cut");
    assert!(sandbox.read("cut/f3") == items[3].text.as_bytes() && !said.contains("stored within"), "{said}");
    cut[blocks[0].compressed.end as usize - 1] ^= 1;
    let (_, said) = attempt(&extractor().recover(true), pipe(&cut), &sandbox, "both");
    assert!(sandbox.read("both/f3") == items[3].text.as_bytes() && said.contains("stored within"), "{said}");
}
