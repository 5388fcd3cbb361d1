//! What goes into a tree archive, under which names, and what happens when the tree is not at rest.

use std::fs::{self, File};
use std::io::Read;
use testkit::{Ran, Sandbox, random};

#[test]
fn archives_and_members_get_sensible_names() {
    let sandbox = Sandbox::after("mkdir -p d.x/sub other; echo 1 > d.x/f; ln -s d.x link");
    let inside = |top: &str| vec![top.to_owned(), format!("{top}/f"), format!("{top}/sub")];
    let bare = vec![".".to_owned(), "f".into(), "sub".into()];
    for (script, archive, members) in [
        ("arcz d.x/", "d.x.arcz", inside("d.x")),
        ("arcz ./d.x/.", "d.x.arcz", inside("d.x")),
        ("arcz link", "link.arcz", inside("link")),
        ("arcz -qa link", "link.arcz", vec!["link".into()]),
        ("arcz -a d.x/f", "d.x/f.arcz", vec!["d.x/f".into()]),
        ("cd other; arcz ../d.x", "d.x.arcz", inside("d.x")),
        ("cd d.x; arcz .", "d.x/d.x.arcz", bare.clone()),
        ("arcz -o x.arcz -C d.x .", "x.arcz", bare),
        ("arcz $(pwd -P)/d.x", "d.x.arcz", inside(&sandbox.path("d.x").canonicalize().unwrap().to_str().unwrap()[1..])),
    ] {
        sandbox.shell(script).succeeds();
        assert_eq!(sandbox.members(archive), members, "{script}");
        fs::remove_file(sandbox.path(archive)).unwrap();
    }
    sandbox.run("-a d.x other").exits(2, "-o");
    sandbox.run("-a -o x.arcz").exits(2, "standard input");
}

#[test]
fn two_files_never_share_a_name() {
    let sandbox = Sandbox::after("mkdir in; echo inner > in/f; echo outer > f");
    sandbox.shell("cd in; arcz -o ../x.arcz . ../f").fails("../f: not archived: its name, f, is taken");
    assert_eq!(sandbox.run("-dc --only f x.arcz").succeeds(), b"inner\n");
}

#[test]
fn the_archive_is_not_its_own_member() {
    let sandbox = Sandbox::after("mkdir t; echo 1 > t/f");
    for script in
        ["arcz -o t/x.arcz t", "ln t/x.arcz t/alias; arcz -f -o t/x.arcz t; rm t/alias", "arcz -c t > t/x.arcz"]
    {
        sandbox.shell(script).succeeds();
        assert_eq!(sandbox.members("t/x.arcz"), ["t", "t/f"], "{script}");
    }
    sandbox.shell("cd t; arcz -f -o x.arcz *").exits(0, "x.arcz: warning: left out");
    assert_eq!(sandbox.members("t/x.arcz"), ["f"]);
    sandbox.run("-f -o t/f t/f t/x.arcz").fails("same file");
    sandbox.shell("arcz -ac t/f >> t/f").fails("same file");
    assert_eq!(sandbox.read("t/f"), b"1\n");
}

#[test]
fn fifos_are_stored_unopened_and_sockets_are_skipped() {
    let sandbox = Sandbox::after("mkdir t; mkfifo -m 0 t/fifo");
    std::os::unix::net::UnixListener::bind(sandbox.path("t/socket")).unwrap();
    sandbox.unprivileged("./arcz -o x.arcz t t/fifo").exits(0, "t/socket: warning: skipped");
    assert_eq!(sandbox.members("x.arcz"), ["t", "t/fifo"]);
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_archived() {
    let sandbox = Sandbox::new();
    let script = "mkdir -p t/shut; touch t/a t/secret t/z; chmod 0 t/secret t/shut; ./arcz -o x.arcz t missing";
    sandbox.unprivileged(script).fails("t/secret: cannot open").fails("t/shut: cannot open").fails("missing: cannot");
    sandbox.shell("arcz -t x.arcz; chmod 700 t/shut").succeeds();
    assert_eq!(sandbox.members("x.arcz"), ["t", "t/a", "t/shut", "t/z"]);
    sandbox.run("-f -a -o x.arcz missing").fails("nothing could be archived");
    assert_eq!(sandbox.members("x.arcz").len(), 4);
}

#[test]
fn files_that_change_or_vanish_are_named_and_the_archive_is_sound() {
    for (len, message) in [(10, "t/big: it shrank"), (9 << 20, "t/big: it changed")] {
        let sandbox = Sandbox::after("mkdir t; echo 2 > t/last");
        // A small file would be read ahead of its turn.
        sandbox.write("t/gone", random(1 << 20));
        sandbox.write("t/big", random(4 << 20));
        let mut child = sandbox.command(["-c", "-T1", "-B16K", "t"]).spawn().unwrap();
        // The full pipe holds it within the big file.
        let mut first = [0];
        child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
        File::options().write(true).open(sandbox.path("t/big")).unwrap().set_len(len).unwrap();
        fs::remove_file(sandbox.path("t/gone")).unwrap();
        let rest = Ran::wait(child).fails(message).fails("t/gone: cannot open").stdout;
        sandbox.write("x.arcz", [&first[..], &rest].concat());
        sandbox.run("-d x.arcz -C out").succeeds();
        assert_eq!(sandbox.paths("out/t"), ["big", "last"]);
        assert_eq!(sandbox.metadata("out/t/big").len(), 4 << 20);
    }
}

#[test]
fn exclude_works_when_archiving_listing_and_extracting() {
    let sandbox =
        Sandbox::after("mkdir -p t/{build,src/build}; touch t/build/a t/src/{b.c,b.o}; ln t/build/a t/z; arcz t");
    sandbox.run("-o x.arcz --exclude build --exclude *.o t").succeeds();
    assert_eq!(sandbox.members("x.arcz"), ["t", "t/src", "t/src/b.c", "t/z"]);
    assert_eq!(sandbox.members("t.arcz --exclude ./t/build --exclude b.?"), ["t", "t/src", "t/src/build", "t/z"]);
    sandbox.run("-d t.arcz -C out --exclude build --exclude *.o").succeeds();
    assert_eq!(sandbox.paths("out"), sandbox.members("x.arcz"));
}

#[test]
fn a_list_of_paths_works_however_it_was_saved() {
    let sandbox = Sandbox::after("touch a 'é b' 'c ' c");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for list in [
        "a\né b\n".into(),
        "\u{feff}a\r\n\r\n  \r\né b".into(),
        "a\ré b\r".into(),
        "\"a\"\n é b \n\x1a".into(),
        utf16("\u{feff}a\r\né b\r\n", u16::to_le_bytes),
        utf16("\u{feff}a\né b", u16::to_be_bytes),
        utf16("a\né b\n", u16::to_le_bytes),
        "\u{feff}a\né b".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ] {
        sandbox.write("list", &list);
        sandbox.run("-f -o x.arcz --files-from list").succeeds();
        assert_eq!(sandbox.members("x.arcz"), ["a", "é b"], "{}", list.escape_ascii());
    }
    sandbox.pipe("-f -o x.arcz --files-from -", b"c \nabsent\n").fails("absent: cannot read");
    assert_eq!(sandbox.members("x.arcz"), ["c "]);
    sandbox.pipe("-c --files-from -", b"a\n\xe9 b\n").fails("code page");
    sandbox.pipe("-c --files-from -", b"a\0c\0").fails("--null");
    sandbox.pipe("-c --files-from -", b"\xff\xfea\0b").fails("UTF-16");
    sandbox.pipe("-f -o x.arcz --files-from -", b"\n").exits(0, "no paths");
    sandbox.shell("arcz -t x.arcz; arcz -d x.arcz; arcz -l x.arcz | grep -q '^0 members'").succeeds();
}

#[test]
fn a_private_tree_gives_a_private_archive_and_is_never_removed() {
    let sandbox =
        Sandbox::after("umask 022; mkdir open; mkdir -m 700 shut; arcz open shut; arcz -o both.arcz open shut");
    assert_eq!(["open.arcz", "shut.arcz", "both.arcz"].map(|name| sandbox.mode(name)), [0o644, 0o600, 0o600]);
    sandbox.run("-f --rm open").exits(0, "does not remove");
    assert!(sandbox.path("open").is_dir());
}

#[test]
fn an_archive_takes_no_members_mode_or_time() {
    let sandbox = Sandbox::after("touch -d 2001-01-01 shared secret; chmod 750 shared; chmod 600 secret");
    sandbox.run("-o x.arcz shared secret").succeeds();
    assert_eq!(sandbox.mode("x.arcz"), 0o600);
    assert!(sandbox.metadata("x.arcz").modified().unwrap() > sandbox.metadata("shared").modified().unwrap());
}

#[test]
fn folders_and_files_on_standard_output_make_one_tree() {
    let sandbox = Sandbox::after("mkdir t u; touch f t/a u/b; arcz -c t f u > x.arcz; arcz -t x.arcz");
    assert_eq!(sandbox.shell("arcz -dc x.arcz | tar t").succeeds(), b"f\nt/\nt/a\nu/\nu/b\n");
}

#[test]
fn excluding_hidden_files_keeps_the_current_folder() {
    let sandbox =
        Sandbox::after("mkdir -p t/.git t/d; touch t/f t/d/.hidden; cd t; arcz --exclude '.*' -o ../x.arcz .");
    assert_eq!(sandbox.members("x.arcz"), [".", "d", "f"]);
}

#[test]
fn helpers_change_neither_the_bytes_nor_the_messages() {
    let script = "for a in 1 2 3 4 5; do for b in 1 2 3 4; do mkdir -p t$a/$b/{x,skip,z}
            for c in {1..12}; do seq $((c * c * c * a)) >t$a/$b/$c; done
            ln t$a/$b/3 t$a/$b/x/twin; ln -s 3 t$a/$b/link; : >t$a/$b/z/empty; truncate -s 9K t$a/$b/holey
        done; chmod 0 t$a/2/5 t$a/3/x; done
        for T in 1 2 16; do ./arcz -T$T -B64K -c --exclude skip t? t1/1/1 >$T.arcz 2>$T.said || true; done
        cmp 1.arcz 2.arcz; cmp 1.arcz 16.arcz; cmp 1.said 2.said; cmp 1.said 16.said; chmod -R u+rwx t?; cat 1.said";
    let sandbox = Sandbox::new();
    let said = String::from_utf8(sandbox.unprivileged(script).succeeds()).unwrap();
    assert_eq!(said.matches("cannot open: Permission denied").count(), 10);
    assert_eq!(sandbox.members("16.arcz").len(), 5 * (1 + 4 * 19 - 2));
}

#[test]
fn excludes_that_empty_a_named_folder_get_a_warning() {
    let sandbox = Sandbox::after("mkdir -p a/sub empty; touch a/f a/sub/g");
    for arguments in ["-C a --exclude * .", "-C a --exclude . .", "--exclude a/* a"] {
        sandbox.run(&format!("-f -o x.arcz {arguments}")).exits(0, "warning: stored empty");
    }
    for arguments in ["--exclude empty/* empty", "--exclude g a"] {
        sandbox.run(&format!("-f -o x.arcz {arguments}")).succeeds();
    }
}
