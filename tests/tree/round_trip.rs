//! What a tree archive keeps, and that tar reads the same tree from it.

use rustix::fs::{XattrFlags, getxattr, setxattr};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::{ffi::OsStrExt, fs::FileExt, fs::MetadataExt};
use std::time::{Duration, UNIX_EPOCH};
use testkit::{Sandbox, random, text};
use testkit::{has_root, picture};

/// `in/t` has one of everything that every tar keeps.
fn varied() -> Sandbox {
    let sandbox = Sandbox::after(
        r"mkdir -p in/t/{empty,locked/inner}; cd in/t; echo hello > a; : > nothing; echo deep > locked/inner/f
        ln a hard; ln a locked/hard; ln -s a soft; ln -s nowhere dangling; ln -s locked to-folder; mkfifo -m 662 fifo
        long=$(printf 'n%.0s' {1..200}); mkdir -p $long/$long; echo far > $long/$long/$long; ln -s $long/$long far
        ln $long/$long/$long z-far; echo x > $'new\nline'; echo y > $'\e[31m'; chmod 600 nothing; chmod 1777 empty",
    );
    sandbox.write("in/t/words", text(100_000));
    sandbox.write("in/t/noise", random(70_001));
    for (name, time) in [
        ("words", UNIX_EPOCH - Duration::from_secs(86_400)),
        ("noise", UNIX_EPOCH + Duration::new(1 << 33, 123_456_789)),
        ("locked/inner", UNIX_EPOCH + Duration::new(1_000_000, 1)),
    ] {
        File::open(sandbox.path("in/t").join(name)).unwrap().set_modified(time).unwrap();
    }
    let holes = File::create(sandbox.path("in/t/holes")).unwrap();
    holes.write_all_at(&text(40_000), 1 << 20).unwrap();
    holes.write_all_at(b"middle", 3 << 20).unwrap();
    holes.set_len(5 << 20).unwrap();
    File::create(sandbox.path("in/t/void")).unwrap().set_len(1 << 20).unwrap();
    sandbox
}

#[test]
fn a_tree_comes_back_whole_from_a_file_and_from_a_pipe() {
    let sandbox = varied();
    let before_1970 = UNIX_EPOCH - Duration::new(1, 250_000_000);
    File::open(sandbox.path("in/t/a")).unwrap().set_modified(before_1970).unwrap();
    for (number, flags) in ["", "-B16K", "-B16385 -T1", "-B16K -T5 -1"].iter().enumerate() {
        let script = format!(
            "arcz -f {flags} -C in -o t.arcz t; arcz -t t.arcz; arcz -d {flags} t.arcz -C {number}/file
            cat t.arcz | arcz -d {flags} -C {number}/pipe; arcz --recover t.arcz -C {number}/recovered
            arcz --only t t.arcz -C {number}/picked"
        );
        sandbox.shell(&script).succeeds();
        for way in ["file", "pipe", "recovered", "picked"] {
            assert_eq!(picture(sandbox.path(format!("{number}/{way}"))), picture(sandbox.path("in")), "{flags} {way}");
        }
    }
    let allocated = |name: &str| sandbox.metadata(name).blocks();
    assert!(allocated("1/file/t/holes") <= allocated("in/t/holes") && allocated("1/file/t/void") == 0);
    assert!(sandbox.run("-dc t.arcz").succeeds().len() < 1 << 20, "the holes are not stored");
    assert!(sandbox.run("-dc --only t/holes t.arcz").succeeds() == sandbox.read("in/t/holes"));
}

#[test]
fn tar_reads_the_same_tree() {
    let sandbox = varied();
    sandbox.run("-C in -o t.arcz t").succeeds();
    let mut ways = vec!["arcz -dc t.arcz | tar -xpf - -C out", "tar --use-compress-program arcz -xpf t.arcz -C out"];
    if testkit::has_program("bsdtar") {
        ways.push("arcz -dc t.arcz | bsdtar -xpf - -C out");
    }
    for way in ways {
        sandbox.shell(&format!("rm -rf out; mkdir out; {way}")).exits(0, "");
        assert_eq!(picture(sandbox.path("out")), picture(sandbox.path("in")), "{way}");
    }
}

#[test]
fn one_tree_gives_one_archive() {
    let sandbox = varied();
    let first = sandbox.run("-c -B16K -T1 -C in t").succeeds();
    for script in
        ["arcz -c -B16K -T7 -C in t/", "ulimit -n 32; cd in; find t -print0 | arcz -c -B16K --files-from - --null"]
    {
        assert!(sandbox.shell(script).succeeds() == first, "{script}");
    }
    sandbox
        .shell("mkdir -p s/b; touch s/b.txt s/c s/b/z s/B s/a; arcz -o s.arcz s/c s/b.txt s/b s/B s/a s/c")
        .succeeds();
    assert_eq!(sandbox.members("s.arcz"), ["s/B", "s/a", "s/b", "s/b/z", "s/b.txt", "s/c"]);
}

#[test]
#[cfg(target_os = "linux")]
fn odd_names_are_kept_exactly_and_shown_escaped() {
    let sandbox = Sandbox::after("mkdir t");
    let long = [&b"t/"[..], &[0xfe; 200]].concat();
    for name in [&b"t/\xff"[..], b"t/a\nb", b"t/\x1b[2J", b"t/back\\slash", "t/é".as_bytes(), &long] {
        sandbox.write(OsStr::from_bytes(name), name);
    }
    sandbox.shell("arcz t; arcz -d t.arcz -C out; mkdir tar; arcz -dc t.arcz | tar -xpf - -C tar").exits(0, "");
    assert_eq!(picture(sandbox.path("out/t")), picture(sandbox.path("t")));
    assert_eq!(picture(sandbox.path("tar/t")), picture(sandbox.path("t")));
    let (listing, conflicts) = (sandbox.run("-l t.arcz").succeeds(), sandbox.run("-d t.arcz").fails("-f").stderr);
    let (listing, members) = (String::from_utf8(listing).unwrap(), sandbox.members("t.arcz"));
    for shown in [r"t/\xff", r"t/a\nb", r"t/\x1b[2J", r"t/back\\slash", "t/é"] {
        assert!(
            listing.contains(shown) && conflicts.contains(shown) && members.iter().any(|it| it == shown),
            "{shown}"
        );
    }
    assert_eq!(sandbox.shell(r"arcz -dc --only $'t/\xff' t.arcz").succeeds(), b"t/\xff");
}

#[test]
fn extended_attributes_are_kept() {
    let sandbox = Sandbox::after("mkdir t; touch t/f; head -c 50000 /dev/zero > t/big");
    let attributes = [("t", "user.a", &b""[..]), ("t/f", "user.b=%3D", b"\n\0\xff"), ("t/big", "user.c", b"c")];
    for (path, name, value) in attributes {
        setxattr(sandbox.path(path), name, value, XattrFlags::empty()).unwrap();
    }
    sandbox.shell("chmod 444 t/f; arcz -B16K t; arcz -d t.arcz -C out").succeeds();
    sandbox.unprivileged("./arcz -d t.arcz -C plain").succeeds();
    let gnu = sandbox.shell("tar --version | grep GNU").status.success();
    sandbox.shell("mkdir tar; arcz -dc t.arcz | tar --xattrs -xf - -C tar").succeeds();
    for copy in ["out", "plain"].into_iter().chain(gnu.then_some("tar")) {
        for (path, name, value) in attributes {
            let mut found = [0; 8];
            let len = getxattr(sandbox.path(copy).join(path), name, &mut found[..]).unwrap();
            assert_eq!(&found[..len], value, "{copy} {name}");
        }
    }
}

#[test]
fn read_only_folders_get_their_modes_and_times_last() {
    let sandbox = Sandbox::new();
    let script =
        "mkdir -p t/a/b; echo x > t/a/b/f; ln t/a/b/f t/a/z; ln -s f t/a/b/l; touch -t 200102030405 t/a/b t/a t
        chmod 555 t/a/b t; chmod 500 t/a; ./arcz t; cat t.arcz t.arcz | ./arcz -d -C out";
    sandbox.unprivileged(script).succeeds();
    assert_eq!(picture(sandbox.path("out/t")), picture(sandbox.path("t")));
    assert_eq!((sandbox.mode("out/t"), sandbox.metadata("out/t").mtime()), (0o555, sandbox.metadata("t").mtime()));
    sandbox.shell("chmod -R u+w t out").succeeds();
}

#[test]
fn owners_set_id_bits_and_devices_are_for_root() {
    let sandbox = Sandbox::after("mkdir t; echo x > t/f; ln -s f t/l; chmod 6755 t/f");
    if has_root() {
        sandbox.shell("chown -h 3000000:4321 t/f t/l; chmod 6755 t/f; mkdir d; mknod -m 640 d/null c 1 3").succeeds();
        sandbox.shell("arcz -o r.arcz t d; arcz -d r.arcz -C root").succeeds();
        assert_eq!(picture(sandbox.path("root/t")), picture(sandbox.path("t")));
        assert_eq!(picture(sandbox.path("root/d")), picture(sandbox.path("d")));
        assert_eq!((sandbox.mode("root/t/f"), sandbox.metadata("root/t/f").uid()), (0o6755, 3_000_000));
        sandbox.unprivileged("./arcz -d r.arcz -C denied").fails("d/null: cannot create");
    }
    sandbox.run("t").succeeds();
    sandbox.unprivileged("./arcz -d t.arcz -C plain").succeeds();
    assert_eq!(sandbox.mode("plain/t/f"), 0o755);
    assert_eq!(sandbox.metadata("plain/t/f").uid(), sandbox.metadata("plain").uid());
}

fn round_trip_with_64_descriptors(sandbox: &Sandbox, members: usize) {
    sandbox.shell("ulimit -n 64; arcz -T16 t; arcz -T16 -d t.arcz -C out; arcz -c -C out t | cmp - t.arcz").succeeds();
    let listing = sandbox.shell("arcz -l t.arcz | tail -1").succeeds();
    assert!(listing.starts_with(format!("{members} members").as_bytes()), "{}", listing.escape_ascii());
}

#[test]
fn wide_deep_and_sparse_trees_need_few_descriptors() {
    let sandbox = Sandbox::after(
        "mkdir -p t/wide; (cd t; for i in {1..120}; do mkdir a-long-name-that-adds-up-past-the-limit
        echo $i > z; cd a-*; done)",
    );
    (0..8500)
        .for_each(|number| sandbox.write(format!("t/wide/{number}"), vec![1; if number < 200 { 40_000 } else { 1 }]));
    (0..100).for_each(|number| File::create(sandbox.path(format!("t/{number}"))).unwrap().set_len(1 << 16).unwrap());
    round_trip_with_64_descriptors(&sandbox, 2 + 240 + 8500 + 100);
}

#[test]
#[ignore = "takes a minute"]
fn a_million_files_need_few_descriptors() {
    let sandbox = Sandbox::after("mkdir t");
    (0..1_000_000).for_each(|number| fs::write(sandbox.path(format!("t/{number}")), "").unwrap());
    round_trip_with_64_descriptors(&sandbox, 1_000_001);
}
