//! Tars that other programs write are indexed, and extract as their own programs extract them.

use crate::library::*;
use arcz::tree::{compress_indexed, has_members, verify, verify_any};
use std::os::unix::fs::MetadataExt;
use testkit::{Sandbox, has_program, picture, random};

/// A sandbox with the folder `t`, which even v7 can hold.
fn plain_tree() -> Sandbox {
    let sandbox = Sandbox::after("mkdir -p t/d/empty; echo one >t/a; ln t/a t/d/twin; ln -s ../a t/d/link; : >t/none");
    sandbox.write("t/d/big", random(300_000));
    sandbox.shell("chmod 750 t/d; chmod 600 t/d/big").succeeds();
    sandbox
}

/// The same, with long names, old times and holes.
fn awkward_tree() -> Sandbox {
    let sandbox = plain_tree();
    let script =
        "n=$(printf 'n%.0s' {1..150}); mkdir t/$n; echo far >t/$n/$n; ln t/$n/$n t/z; ln -s $n/$n t/y; mkfifo t/p
        echo x >t/$'\\xff\\n'; touch -d 1960-01-01 t/old; truncate -s 9M t/hole t/holes
        for i in {1..30}; do echo $i | dd of=t/holes bs=64K seek=$((i * 2)) conv=notrunc status=none; done";
    sandbox.shell(script).succeeds();
    sandbox
}

/// Checks all the ways of reading the tar that `script` prints, against what GNU tar makes of it.
#[track_caller]
fn check(sandbox: &Sandbox, script: &str) -> Vec<u8> {
    let tar = sandbox.shell(script).exits(0, "").stdout;
    sandbox.write("x.tar", &tar);
    let unpack =
        "rm -rf gnu out; mkdir gnu out; tar -xpf x.tar --delay-directory-restore -C gnu; tar -tf x.tar | wc -l";
    let count: usize = String::from_utf8(sandbox.shell(unpack).exits(0, "").stdout).unwrap().trim().parse().unwrap();
    let archive = indexed(&tar);
    let mut from_file = Vec::new();
    compress_indexed(file(sandbox, &tar), &mut from_file, &options().threads(1)).unwrap();
    assert!(from_file == archive && arcz::decompress(&archive, &options()).unwrap() == tar, "{script}");
    assert!(has_members(&open(&archive)), "{script}");
    assert_eq!(names(&extractor(), &archive).len(), count, "{script}");
    assert_eq!(verify(pipe(&archive), &options()).unwrap().members, count as u64);
    assert_eq!(verify_any(pipe(&archive), &options()).unwrap().members, count as u64);
    let expected = picture(sandbox.path("gnu"));
    for (kind, archive) in [("indexed", &archive), ("bare", &unindexed(&tar))] {
        let readers = [extractor(), extractor().only("*"), extractor().exclude("no"), extractor().recover(true)];
        for (number, reader) in readers.iter().enumerate() {
            let (folder, input) = (format!("out/{kind}{number}"), file(sandbox, archive));
            extract(reader, if number == 0 { pipe(archive) } else { input }, sandbox, &folder);
            assert_eq!(picture(sandbox.path(&folder)), expected, "{script}: {folder}");
        }
        assert_eq!(differences(&extractor(), archive, sandbox, "gnu"), [""; 0], "{script}");
    }
    archive
}

#[test]
fn gnu_tars_formats() {
    if has_gnu_tar() {
        let sandbox = plain_tree();
        for flags in ["-H v7", "-H ustar", "-H oldgnu -b1", "-b 200", "-H pax --pax-option=comment=all"] {
            check(&sandbox, &format!("tar -c {flags} t"));
        }
        check(&sandbox, "find t -depth | tar -c --no-recursion -T -");
        check(&sandbox, "find t | tar -cT -");
        let sandbox = awkward_tree();
        for flags in ["-H gnu --owner=x:3000000", "-H pax --group=:3000001"] {
            check(&sandbox, &format!("tar -c {flags} t"));
        }
    }
}

#[test]
fn every_form_of_sparse_file_keeps_its_holes() {
    if has_gnu_tar() {
        let sandbox = awkward_tree();
        for form in ["gnu", "oldgnu", "pax --sparse-version=0.0", "pax --sparse-version=0.1", "pax"] {
            let archive = check(&sandbox, &format!("tar -cS -H {form} t"));
            assert!(
                open(&archive).original_size() < 2 << 20 && sandbox.metadata("out/indexed1/t/holes").blocks() < 4096
            );
            assert!(contents(&extractor().only("t/holes"), &archive) == sandbox.read("t/holes"), "{form}");
        }
    }
}

#[test]
fn labels_and_incremental_listings_are_passed_over() {
    if has_gnu_tar() {
        let sandbox = plain_tree();
        for (flags, out) in [("-V label", "labelled"), ("-g snapshot", "incremental")] {
            let archive = indexed(&sandbox.shell(&format!("tar -c {flags} t")).succeeds());
            assert_eq!(names(&extractor(), &archive).len(), 8, "{flags}");
            extract(&extractor().only("t"), pipe(&archive), &sandbox, out);
            assert_eq!(differences(&extractor(), &archive, &sandbox, ""), [""; 0]);
            assert_eq!(sandbox.paths(&format!("{out}/t")), sandbox.paths("t"));
        }
    }
}

#[test]
fn global_headers_reach_members_that_are_read_alone() {
    if has_gnu_tar() {
        let sandbox = plain_tree();
        let archive = check(&sandbox, "touch -d @5 t/d/big; tar -c -H pax --pax-option=mtime=1234 t");
        extract(&extractor().only("t/d/big"), pipe(&archive), &sandbox, "one");
        assert_eq!(sandbox.metadata("one/t/d/big").mtime(), 1234);
    }
}

#[test]
fn bsdtars_formats() {
    if has_gnu_tar() && has_program("bsdtar") {
        for format in ["v7", "ustar"] {
            check(&plain_tree(), &format!("bsdtar -cf - --format {format} t"));
        }
        let sandbox = awkward_tree();
        for flags in ["", "--format pax", "--format gnutar --exclude old"] {
            check(&sandbox, &format!("bsdtar -cf - {flags} t 2>warnings"));
        }
    }
}

#[test]
fn pythons_formats() {
    if has_gnu_tar() && has_program("python3") {
        let sandbox = awkward_tree();
        for format in ["GNU", "PAX"] {
            let open = format!("tarfile.open(fileobj=sys.stdout.buffer, mode='w|', format=tarfile.{format}_FORMAT)");
            check(
                &sandbox,
                &format!("rm -f t/hole*; python3 -c \"import sys, tarfile; t = {open}; t.add('t'); t.close()\""),
            );
        }
    }
}

#[test]
fn what_git_writes() {
    if has_gnu_tar() && has_program("git") {
        let commit = "git init -q; git add .; git -c user.name=a -c user.email=a@b commit -qm c";
        let archive = check(&plain_tree(), &format!("cd t; {commit}; git archive --prefix=p/ HEAD"));
        assert_eq!(names(&extractor(), &archive)[..2], ["p", "p/a"]);
    }
}

#[test]
fn what_dpkg_writes_is_found_without_its_dots() {
    if has_gnu_tar() && has_program("dpkg-deb") {
        let control = "Package: p\\nVersion: 1\\nArchitecture: all\\nMaintainer: m\\nDescription: d\\n";
        let build = format!("mkdir -m 755 t/DEBIAN; printf '{control}' >t/DEBIAN/control; dpkg-deb -b t p.deb >&2");
        let archive = check(&plain_tree(), &format!("{build}; dpkg-deb --fsys-tarfile p.deb"));
        assert_eq!(names(&extractor(), &archive)[..2], [".", "./a"]);
        for glob in ["a", "./a", "d/twin"] {
            assert_eq!(contents(&extractor().only(glob), &archive), b"one\n", "{glob}");
        }
        assert_eq!(names(&extractor().exclude("./d"), &archive), [".", "./a", "./none"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_acl_that_comes_only_as_text_is_restored() {
    if has_gnu_tar() && has_program("bsdtar") {
        let sandbox = Sandbox::after("mkdir t; echo secret >t/f");
        let entries =
            [(1, 6, u32::MAX), (2, 6, 0), (2, 4, 4001), (4, 0, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
        let packed =
            entries.map(|(tag, rights, id): (u64, u64, u32)| (u64::from(id) << 32 | rights << 16 | tag).to_le_bytes());
        let acl = [&2u32.to_le_bytes(), packed.as_flattened()].concat();
        xattr::set(&sandbox, "t/f", "system.posix_acl_access", &acl);
        xattr::set(&sandbox, "t", "system.posix_acl_default", &acl);
        for program in ["tar", "bsdtar"] {
            let archive = indexed(&sandbox.shell(&format!("{program} --acls -cf - t")).succeeds());
            extract(&extractor(), pipe(&archive), &sandbox, program);
            assert_eq!(xattr::get(&sandbox, &format!("{program}/t/f"), "system.posix_acl_access"), Some(acl.clone()));
            assert_eq!(xattr::get(&sandbox, &format!("{program}/t"), "system.posix_acl_default"), Some(acl.clone()));
            assert_eq!(differences(&extractor(), &archive, &sandbox, ""), [""; 0], "{program}");
        }
    }
}
