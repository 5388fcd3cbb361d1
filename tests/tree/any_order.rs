//! Members that come before their folders, or in no order at all.

use crate::library::*;
use std::os::unix::fs::MetadataExt;
use std::sync::{Arc, Mutex};
use testkit::forge::{END, Item, extended, honest, item, tar};
use testkit::{Sandbox, picture};

fn folder(path: &str, mode: u64) -> Item {
    Item { mode, ..item(b'5', path, "") }
}

#[test]
fn any_order_gives_the_same_tree() {
    let sandbox = Sandbox::new();
    let mut items = vec![folder(".", 0o750)];
    for top in 0..8 {
        items.extend([folder(&format!("{top}"), 0o711), folder(&format!("{top}/sub"), 0o755)]);
        items.extend((0..60).map(|n| item(b'0', &format!("{top}/{}{n}", ["", "sub/"][n % 2]), &"x".repeat(n * n * 7))));
        items.push(item(b'2', &format!("{top}/link"), "sub"));
    }
    extract(&extractor(), pipe(&honest(&items)), &sandbox, "sorted");
    extract(&extractor().only("3/sub/1"), pipe(&honest(&items)), &sandbox, "one");
    for seed in 0..4 {
        fastrand::Rng::with_seed(seed).shuffle(&mut items);
        for archive in [honest(&items), indexed(&tar(&items)), unindexed(&tar(&items))] {
            sandbox.shell("rm -rf out").succeeds();
            for (reader, out, like) in [
                (extractor(), "out/all", "sorted"),
                (extractor().only("3/sub/1"), "out/picked", "one"),
                (extractor().only("3/sub/1").recover(true), "out/recovered", "one"),
            ] {
                extract(&reader, pipe(&archive), &sandbox, out);
                assert_eq!((picture(sandbox.path(out)), sandbox.mode(out)), (picture(sandbox.path(like)), 0o750));
            }
        }
    }
    assert_eq!((sandbox.mode("one/3"), sandbox.metadata("one/3/sub").mtime()), (0o711, 0));
}

#[test]
fn colliding_members_end_as_if_written_one_by_one() {
    let sandbox = Sandbox::new();
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let name = |rng: &mut fastrand::Rng| ["a", "b", "a/a", "a/b", "b/a", "a/a/a", "c"][rng.usize(..7)];
        let mut items = Vec::new();
        for number in 0..14 {
            let (flag, path) = (b"000125"[rng.usize(..6)], name(&mut rng));
            let data = format!("{number:x}").repeat([1, 1, 20_000][rng.usize(..3)]);
            items.push(item(flag, path, if flag == b'0' { &data } else { name(&mut rng) }));
        }
        // A link to itself is passed over while its name is being written, so it may spare a second notice.
        items.retain(|it| it.flag != b'1' || it.text != it.path);
        // A member that replaces itself makes the extraction wait for all before it.
        let barrier = [item(b'0', "z", ""), item(b'0', "z", "")];
        let slow: Vec<_> = items.iter().flat_map(|it| [it, &barrier[0], &barrier[1]]).cloned().collect();
        items.extend(barrier);
        let listing: Vec<_> =
            items.iter().map(|it| format!("{} {} {:.5}", it.flag as char, it.path, it.text)).collect();
        let [quick, slow] = [(items, "quick"), (slow, "slow")].map(|(items, out)| {
            let out = format!("{out}{seed}");
            let failures = attempt(&extractor(), pipe(&indexed(&tar(&items))), &sandbox, &out).0.unwrap().failures;
            let mut files = picture(sandbox.path(&out));
            // A folder without an entry has the time of the extraction.
            files.values_mut().filter(|line| line.starts_with("40")).for_each(|line| line.truncate(5));
            (failures, files)
        });
        assert_eq!(quick, slow, "{listing:?}");
    }
}

#[test]
fn a_folder_is_closed_until_its_entry_comes_and_is_usual_if_none_does() {
    let sandbox = Sandbox::after("mkdir usual");
    let items = [item(b'0', "late/a", ""), item(b'0', "never/deep/b", ""), folder("late", 0o751)];
    let (seen, out) = (Arc::new(Mutex::new(Vec::new())), sandbox.path("out"));
    let modes = Arc::clone(&seen);
    let watcher = extractor().on_member(move |member| {
        if member.path().ends_with("late") {
            let mode = |path| out.join(path).metadata().unwrap().mode() & 0o777;
            modes.lock().unwrap().extend(["", "late", "never", "never/deep"].map(mode));
        }
    });
    extract(&watcher, pipe(&honest(&items)), &sandbox, "out");
    assert_eq!(*seen.lock().unwrap(), [0o700; 4]);
    assert_eq!((sandbox.mode("out/late"), sandbox.metadata("out/late").mtime()), (0o751, 0));
    assert_eq!(["out", "out/never", "out/never/deep"].map(|path| sandbox.mode(path)), [sandbox.mode("usual"); 3]);

    let (outcome, said) = attempt(&extractor(), pipe(&unindexed(&tar(&items)[..1024])), &sandbox, "cut");
    assert!(
        outcome.is_err() && said.contains("late: made with mode 700") && sandbox.mode("cut/late") == 0o700,
        "{said}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn an_early_folder_inherits_an_acl_only_if_it_has_no_entry() {
    let (sandbox, lists) = (Sandbox::after("mkdir out"), ["system.posix_acl_access", "system.posix_acl_default"]);
    let entries = [(1, 7), (4001 << 32 | 2, 7), (4, 0), (16, 7), (32, 1)];
    let packed = entries.map(|(who, rights): (u64, u64)| (who | rights << 16).to_le_bytes());
    xattr::set(&sandbox, "out", lists[1], &[&2u32.to_le_bytes(), packed.as_flattened()].concat());
    sandbox.shell("mkdir out/usual").succeeds();
    let items = [item(b'0', "late/a", ""), item(b'0', "never/b", ""), folder("late", 0o750)];
    extract(&extractor(), pipe(&honest(&items)), &sandbox, "out");
    let access = |path| (sandbox.mode(path), lists.map(|list| xattr::get(&sandbox, path, list)));
    assert_eq!((access("out/late"), access("out/never")), ((0o750, [None, None]), access("out/usual")));
}

#[test]
fn a_late_entry_replaces_what_is_in_its_way_before_its_members_need_it() {
    let sandbox = Sandbox::after("mkdir world out; ln -s ../world out/link; touch out/file");
    let items = [item(b'0', "link/a", ""), item(b'0', "file/b", ""), folder("file", 0o755), folder("link", 0o755)];
    let (outcome, said) = attempt(&extractor(), file(&sandbox, &honest(&items)), &sandbox, "out");
    assert_eq!(outcome.unwrap().failures, 4, "{said}");
    let (outcome, said) = attempt(&extractor().overwrite(true), file(&sandbox, &honest(&items)), &sandbox, "out");
    assert!(outcome.unwrap().failures == 0 && said.starts_with("link: replaced a symbolic link"), "{said}");
    assert!(sandbox.paths("out") == ["file", "file/b", "link", "link/a"] && sandbox.paths("world").is_empty());
}

#[test]
fn force_writes_into_a_read_only_folder_whose_entry_comes_late() {
    let sandbox = Sandbox::new();
    sandbox.write("x.arcz", honest(&[item(b'0', "t/shut/f", "1"), folder("t/shut", 0o500), folder("t", 0o555)]));
    sandbox.unprivileged("./arcz -d x.arcz; echo 2 >t/shut/f; ./arcz -df x.arcz").succeeds();
    assert_eq!((sandbox.read("t/shut/f"), sandbox.mode("t/shut"), sandbox.mode("t")), (b"1".to_vec(), 0o500, 0o555));
    sandbox.shell("chmod -R u+w t").succeeds();
}

#[test]
fn a_folder_that_got_its_attributes_early_keeps_them_when_more_is_put_into_it() {
    let sandbox = Sandbox::new();
    let members = |items: &[Item]| tar(items).strip_suffix(&END).unwrap().to_vec();
    let mut stream = members(&[item(b'0', "early/f", ""), folder("shut", 0o400), folder("shut/in", 0o500)]);
    stream.extend(members(&[item(b'0', "shut/in/first", "1"), item(b'0', "shut/implied/f", "")]));
    // These fill the memory for waiting folders. No file system takes such an attribute, which is only a remark.
    let ballast = extended(&[&format!("SCHILY.xattr.user.a={}", "x".repeat(7 << 20))]);
    (0..13)
        .for_each(|number| stream.extend([&ballast[..], &members(&[folder(&format!("b{number}"), 0o755)])].concat()));
    stream.extend(tar(&[item(b'1', "link", "shut/in/first"), item(b'0', "shut/in/late", "2"), folder("early", 0o710)]));
    let (outcome, said) = attempt(&extractor(), pipe(&indexed(&stream)), &sandbox, "out");
    assert_eq!(outcome.unwrap().failures, 0, "{said}");
    for (path, mode) in [("out/early", 0o710), ("out/shut", 0o400), ("out/shut/in", 0o500)] {
        assert_eq!((sandbox.mode(path), sandbox.metadata(path).mtime()), (mode, 0), "{path}");
        sandbox.shell(&format!("chmod 700 {path}")).succeeds();
    }
    assert_eq!([sandbox.read("out/link"), sandbox.read("out/shut/in/late")], [b"1", b"2"]);
    assert_eq!(sandbox.mode("out/shut/implied"), sandbox.mode("out"));
}
