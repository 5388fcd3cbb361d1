//! tar's flags for making a tree archive, and `--gitignore` and `--reproducible`.

use testkit::{Sandbox, has_program, has_root, require};

/// The members that `arguments` choose, without a word on standard error, on one thread or several.
#[track_caller]
fn chosen(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    sandbox.shell(&format!("arcz -T1 -ac {arguments} >one; arcz -T4 -ac {arguments} >many; cmp one many")).succeeds();
    sandbox.members("one")
}

#[test]
fn no_recursion_stores_the_named_paths_alone() {
    let sandbox = Sandbox::after("mkdir -p t/s; touch t/s/{a,key} t/b; ln -s s t/link; find t ! -name key >list");
    assert_eq!(chosen(&sandbox, "--no-recursion --files-from list t t/s"), ["t", "t/b", "t/link", "t/s", "t/s/a"]);
    assert_eq!(chosen(&sandbox, "--no-recursion t t/link/a"), ["t", "t/link/a"]);
    sandbox.run("--no-recursion -o x.arcz t/link t/link/a").fails("leads through a link");
    sandbox.unprivileged("mkdir -m 0 shut; trap 'chmod 700 shut' EXIT; ./arcz -a --no-recursion shut").succeeds();
}

#[test]
fn one_file_system_stores_a_mount_point_and_enters_it_only_if_it_is_named() {
    let sandbox = Sandbox::after("mkdir -p t/mount t/plain; touch t/plain/a t/z");
    if !require(sandbox.shell("unshare -Urm mount -t tmpfs none t/mount").status.success(), "a mount namespace") {
        return;
    }
    let script = "mount -t tmpfs none t/mount; mkdir t/mount/d; touch t/mount/d/b t/mount/c; flag=--one-file-system
        arcz $flag -o 1.arcz t; arcz $flag -o 2.arcz t t/mount t/plain; arcz $flag -o 3.arcz t t/mount/d; arcz t";
    sandbox.shell(&format!("unshare -Urm bash -ec '{script}'")).succeeds();
    let sorted = |archive| {
        let mut members = sandbox.members(archive);
        members.sort();
        members
    };
    assert_eq!(sorted("1.arcz"), ["t", "t/mount", "t/plain", "t/plain/a", "t/z"]);
    assert_eq!(sorted("2.arcz"), sorted("t.arcz"));
    assert_eq!(sorted("3.arcz"), ["t", "t/mount", "t/mount/d", "t/mount/d/b", "t/plain", "t/plain/a", "t/z"]);
    sandbox.shell("arcz -x 2.arcz -C o; arcz --diff 2.arcz -C o; test -f o/t/mount/d/b").succeeds();
}

#[test]
fn dereference_stores_what_links_lead_to() {
    let script = "mkdir -p t real/sub; echo a >real/sub/a; seq 50000 >big; ln -s ../real t/folder; ln -s ../big t/file
        ln -s ../../big real/sub/again; ln -s t named";
    let sandbox = Sandbox::after(script);
    let members = ["", "/file", "/folder", "/folder/sub", "/folder/sub/a", "/folder/sub/again"];
    assert_eq!(chosen(&sandbox, "--dereference named named/folder/sub"), members.map(|rest| format!("named{rest}")));
    sandbox.shell("arcz -x one -C o; diff -r t/ o/named; test -z \"$(find o -type l)\"").succeeds();
}

#[test]
fn dereference_keeps_the_links_that_it_cannot_follow() {
    let sandbox = Sandbox::after("mkdir -p t/s; touch t/s/a; ln -s .. t/s/up; ln -s . t/self");
    sandbox.run("--dereference t").exits(0, "t/s/up: warning: stored as a symbolic link, because following it would");
    assert_eq!(sandbox.members("t.arcz"), ["t", "t/s", "t/s/a", "t/s/up", "t/self"]);
    sandbox.run("--dereference t/s").exits(0, "t/s/up/s: warning: stored empty");

    sandbox.shell("mkdir u; ln -s nowhere u/dangling; ln -s ring u/ring; touch u/z").succeeds();
    for threads in [1, 4] {
        let ran =
            sandbox.run(&format!("-f -T{threads} --dereference u")).fails("u/dangling: stored as a symbolic link");
        ran.fails("u/ring: stored as a symbolic link");
        assert_eq!(sandbox.members("u.arcz"), ["u", "u/dangling", "u/ring", "u/z"]);
    }
}

#[test]
fn a_followed_link_to_a_private_file_gives_a_private_archive() {
    let sandbox = Sandbox::after("umask 022; touch secret; chmod 600 secret; ln -s secret l; arcz -a --dereference l");
    assert_eq!(sandbox.mode("l.arcz"), 0o600);
    sandbox.run("-af --dereference l -o secret").fails("same file");
}

#[test]
fn exclude_vcs_works_when_archiving_and_extracting() {
    let script = "mkdir -p t/{.git,s/.svn,arch,'{arch}'}; touch t/.git/HEAD t/.git{ignore,keep} t/s/{CVS,a}; arcz t";
    let sandbox = Sandbox::after(script);
    let kept = ["t", "t/.gitkeep", "t/arch", "t/s", "t/s/a"];
    assert_eq!(chosen(&sandbox, "--exclude-vcs t"), kept);
    sandbox.run("-x t.arcz --exclude-vcs -C o").succeeds();
    assert_eq!(sandbox.paths("o"), kept);
}

#[test]
fn a_list_of_patterns_works_however_it_was_saved() {
    let sandbox = Sandbox::after("mkdir t; touch t/{a.o,keep,'é b'}; arcz t; printf 't\\0' >paths");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for list in [
        "*.o\né b\n".into(),
        "\u{feff}*.o\r\n\r\n  \r\né b".into(),
        "*.o\ré b\r".into(),
        "\"*.o\"\n é b \n\x1a".into(),
        utf16("\u{feff}*.o\r\né b\r\n"),
        utf16("*.o\né b\n"),
    ] {
        sandbox.write("list", &list);
        assert_eq!(chosen(&sandbox, "--exclude-from list t"), ["t", "t/keep"], "{}", list.escape_ascii());
        assert_eq!(chosen(&sandbox, "-X list --null --files-from paths"), ["t", "t/keep"], "{}", list.escape_ascii());
        assert_eq!(sandbox.members("t.arcz -X list"), ["t", "t/keep"]);
    }
    sandbox.pipe("-f -X - -X list t", b"keep\n").exits(0, "stored empty");
    sandbox.pipe("-f -X - t", b"\xe9 b\n").exits(0, "code page");
    sandbox.pipe("-f -X - t", b"a\0b\0").fails("--null");
    sandbox.run("-f -X missing t").fails("missing: cannot open");
    sandbox.run("-f -X /dev/zero t").fails("too long");
}

#[test]
fn a_null_list_is_taken_exactly() {
    let sandbox = Sandbox::new();
    ["a", "\u{feff}a", " b\r"].iter().for_each(|name| sandbox.write(name, ""));
    sandbox.write("list", "\u{feff}a\0 b\r\0");
    assert_eq!(chosen(&sandbox, "--null --files-from list"), [" b\\r", "\u{feff}a"]);
    sandbox.run("-qo x.arcz --null -X list a \u{feff}a").succeeds();
    assert_eq!(sandbox.members("x.arcz"), ["a"]);
    sandbox.write("unended", "\u{feff}a");
    sandbox.run("-qfo x.arcz --null -X unended a \u{feff}a").succeeds();
    assert_eq!(sandbox.members("x.arcz"), ["a"]);
    #[cfg(target_os = "linux")]
    sandbox.shell(r"touch $'\xff\xfe'; printf '\xff\xfe\0a\0' | arcz -o y.arcz --null --files-from -").succeeds();
}

#[test]
fn gitignore_leaves_out_what_git_does() {
    if !has_program("git") {
        return;
    }
    let script = r"git init -q r; cd r; mkdir -p src/{build,gen/deep} build logs doc
        printf '\xef\xbb\xbf*.o\r\n/build\n# a.c\nlogs/\n!keep.o\nsrc/gen/**/*.c\n*.{x,y}\n\\#hash\n' >.gitignore
        printf '!b.o\n/local\n' >src/.gitignore; echo private >.git/info/exclude
        touch a.{c,o,x} 'a.{x,y}' '#hash' {b,keep}.o local private build/x logs/keep.o doc/logs
        touch src/{a.o,b.o,local,private,build/x,gen/g.c,gen/g.h,gen/deep/g.c}";
    let sandbox = Sandbox::after(script);
    for folder in [".", "src", "src/gen"] {
        let script = format!(
            "cd r; arcz -c --gitignore --exclude .git {folder} | arcz -x -C ../o; cd ../o
            diff <(find . -type f | cut -c3- | sort) <(git -C ../r ls-files -o --exclude-standard {folder} | sort)
            cd ..; rm -r o"
        );
        let ran = sandbox.shell(&script);
        assert_eq!((String::from_utf8_lossy(&ran.stdout), ran.status.code()), ("".into(), Some(0)), "{}", ran.stderr);
    }
}

#[test]
fn gitignore_reads_sets_and_escapes_as_git_does() {
    let script = r"mkdir -p t/d; cd t; touch 'a[' 'b{' 'b\' c- cA 'c]' 'e!' ez 'f-' f. g.log d/g.log
        printf '%s\n' 'a[' 'b[{}]' 'c[+\-a\]]' 'e[\!a]' 'd\/' 'f[+-0]' '[^/]*.log' >.gitignore";
    let kept = ["t", "t/.gitignore", "t/a[", r"t/b\\", "t/cA", "t/d", "t/d/g.log", "t/ez"];
    assert_eq!(chosen(&Sandbox::after(script), "--gitignore t"), kept);
}

#[test]
fn gitignore_spares_named_paths_and_inner_repositories_and_reports_bad_rules() {
    let sandbox =
        Sandbox::after("mkdir -p t/inner/.git t/out; echo '*.o\nout' >t/.gitignore; touch t/{,inner/,out/}a.o");
    let usual = ["t", "t/.gitignore", "t/inner", "t/inner/.git", "t/inner/a.o"];
    assert_eq!(chosen(&sandbox, "--gitignore t"), usual);
    assert_eq!(chosen(&sandbox, "--gitignore t t/a.o t/out/a.o"), [&usual[..], &["t/a.o", "t/out/a.o"]].concat());
    sandbox.write("t/.gitignore", b"\xe9\n*.o\nout\n");
    sandbox.run("--gitignore t").exits(0, "t/.gitignore: warning: a rule is not applied, on line 1");
    assert_eq!(sandbox.members("t.arcz"), usual);
    sandbox.shell("rm t/.gitignore; mkfifo t/.gitignore; timeout 60 arcz -f --gitignore t").succeeds();
}

#[test]
fn numeric_owner_stores_and_lists_no_names() {
    let sandbox = Sandbox::after("touch f; arcz -a f -o named.arcz; arcz -a --numeric-owner f");
    let member = &sandbox.run("-l --json f.arcz").json()["members"][0];
    assert!(member["user"] == "" && member["group"] == "", "{member}");
    let listing = String::from_utf8(sandbox.run("-l --numeric-owner named.arcz").succeeds()).unwrap();
    assert!(listing.contains(&format!(" {}/{} ", member["uid"], member["gid"])), "{listing}");
}

#[test]
fn reproducible_archives_depend_on_contents_alone() {
    let script = "mkdir -p a/t b/t; truncate -s 1M a/t/zeros; head -c 1M /dev/zero >b/t/zeros
        for d in a b; do ln -s zeros $d/t/link; touch -d @500.25 $d/t/old; done
        touch -h -d @2000.5 a/t/{.,zeros,link}";
    let sandbox = Sandbox::after(script);
    if has_root() {
        sandbox.shell("chown -hR 4001:4001 b/t").succeeds();
    }
    let build = "for d in a b; do arcz -f --reproducible -C $d t -o $d.arcz; done; cmp a.arcz b.arcz";
    for (setting, expected) in
        [("export SOURCE_DATE_EPOCH=2000", [2000, 2000, 500, 2000]), ("unset SOURCE_DATE_EPOCH", [0; 4])]
    {
        sandbox.shell(&format!("{setting}; {build}")).succeeds();
        let listing = sandbox.run("-l --json b.arcz").json();
        for (member, time) in listing["members"].as_array().unwrap().iter().zip(expected) {
            assert!(member["mtime"] == time && member["uid"] == 0 && member["user"] == "", "{member}");
        }
    }
    sandbox.shell("SOURCE_DATE_EPOCH=today arcz --reproducible a -o x.arcz").fails("SOURCE_DATE_EPOCH: expected");
    assert!(!sandbox.path("x.arcz").exists());
    sandbox.shell("chmod u+s b/t/old; arcz -f --reproducible b").exits(0, "b/t/old: warning: it is set-id");
}

#[test]
fn the_archive_goes_where_the_manual_says() {
    let sandbox = Sandbox::after("mkdir -p d/t; arcz -C d t; arcz -C d t -o here.arcz; arcz -C d .");
    assert_eq!(sandbox.paths(""), ["d", "d/t", "d/t.arcz", "d.arcz", "here.arcz"]);
}

#[test]
fn members_are_named_where_the_data_does_not_go() {
    let sandbox = Sandbox::after("mkdir t; touch t/a $'t/new\\nline'; ln t/a t/b");
    let names = "t/\nt/a\nt/b\nt/new\\nline\n";
    assert_eq!(sandbox.run("-vv t").exits(0, "MB/s").stdout, names.as_bytes());
    assert_eq!(sandbox.run("-cvv t").exits(0, names).stdout, sandbox.read("t.arcz"));
    assert!(sandbox.run("-fv t").exits(0, "MB/s").stdout.is_empty());
}
