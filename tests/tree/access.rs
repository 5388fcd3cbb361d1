//! Access never widens, and attributes come back whole.

use rustix::fs::{XattrFlags, lgetxattr, lsetxattr};
use std::os::unix::fs::MetadataExt;
use testkit::faults::{ALWAYS, Faults};
use testkit::has_root;
use testkit::{Ran, Sandbox, random};

const ACCESS: &str = "system.posix_acl_access";
const DEFAULT: &str = "system.posix_acl_default";

/// A list that gives the owner these rights, lets user 4001 read and write, and closes it to everyone else.
fn shared_with_one(owner: u64) -> Vec<u8> {
    let nobody = u64::from(u32::MAX);
    let entries = [(1, owner, nobody), (2, 6, 4001), (4, 0, nobody), (0x10, 6, nobody), (0x20, 0, nobody)];
    let entries = entries.into_iter().flat_map(|(tag, rights, id)| (id << 32 | rights << 16 | tag).to_le_bytes());
    2u32.to_le_bytes().into_iter().chain(entries).collect()
}

trait WithXattrs {
    fn set(&self, path: &str, name: &str, value: &[u8]);
    fn get(&self, path: &str, name: &str) -> Option<Vec<u8>>;
    fn run_without_acls(&self, arguments: &str) -> Ran;
}

impl WithXattrs for Sandbox {
    fn set(&self, path: &str, name: &str, value: &[u8]) {
        lsetxattr(self.path(path), name, value, XattrFlags::empty()).unwrap();
    }

    fn get(&self, path: &str, name: &str) -> Option<Vec<u8>> {
        let mut value = [0; 256];
        lgetxattr(self.path(path), name, &mut value).ok().map(|len| value[..len].to_vec())
    }

    fn run_without_acls(&self, arguments: &str) -> Ran {
        Ran::of(self.command(arguments.split(' ')).failing(libc::SYS_fsetxattr, ALWAYS, libc::EOPNOTSUPP))
    }
}

#[test]
fn a_single_file_keeps_its_acl_or_loses_the_mask_with_it() {
    let sandbox = Sandbox::after("echo secret >f; echo plain >g; chmod 640 g; mkdir heir");
    sandbox.set("f", ACCESS, &shared_with_one(6));
    sandbox.shell("arcz f; arcz -d f.arcz -o back").succeeds();
    assert_eq!((sandbox.get("back", ACCESS), sandbox.mode("back")), (Some(shared_with_one(6)), 0o660));
    sandbox.run_without_acls("f -o bare").succeeds();
    assert_eq!((sandbox.get("bare", ACCESS), sandbox.mode("bare")), (None, 0o600));
    sandbox.set("heir", DEFAULT, &shared_with_one(7));
    sandbox.run("g -o heir/g").succeeds();
    assert_eq!((sandbox.get("heir/g", ACCESS), sandbox.mode("heir/g")), (None, 0o640));
}

#[test]
fn a_member_keeps_its_acl_or_loses_the_mask_with_it() {
    let sandbox = Sandbox::after("mkdir -p t/d; echo secret >t/d/f");
    sandbox.set("t/d/f", ACCESS, &shared_with_one(6));
    sandbox.set("t/d", ACCESS, &shared_with_one(7));
    sandbox.set("t/d", DEFAULT, &shared_with_one(5));
    sandbox.shell("arcz t; arcz -d t.arcz -C all; arcz -d --only t/d/f t.arcz -C one").succeeds();
    let mut copies = vec!["all", "one"];
    if sandbox.shell("tar --version | grep -q GNU").status.success() {
        sandbox.shell("mkdir tar; tar -p --acls -I arcz -xf t.arcz -C tar").succeeds();
        copies.push("tar");
    }
    for copy in copies {
        for (path, list) in [("t/d/f", ACCESS), ("t/d", ACCESS), ("t/d", DEFAULT)] {
            assert_eq!(sandbox.get(&format!("{copy}/{path}"), list), sandbox.get(path, list), "{copy}/{path} {list}");
        }
    }
    sandbox.run_without_acls("-d t.arcz -C bare").exits(0, "t/d/f: warning: cannot set its ACL, so its mode is 600");
    assert_eq!((sandbox.mode("bare/t/d"), sandbox.mode("bare/t/d/f")), (0o700, 0o600));
}

#[test]
fn a_member_without_an_acl_inherits_none_and_an_old_folder_keeps_its_own() {
    let sandbox = Sandbox::after("umask 002; mkdir -p t/d o/t; echo a >t/f; mkfifo t/p; arcz t");
    sandbox.set("o/t", DEFAULT, &shared_with_one(7));
    sandbox.set("o/t", ACCESS, &shared_with_one(7));
    sandbox.run("-d t.arcz -C o").succeeds();
    for path in ["t/d", "t/f", "t/p"] {
        let copy = format!("o/{path}");
        assert_eq!((sandbox.get(&copy, ACCESS), sandbox.get(&copy, DEFAULT)), (None, None), "{path}");
        assert_eq!(sandbox.mode(&copy), sandbox.mode(path));
    }
    assert_eq!((sandbox.get("o/t", DEFAULT), sandbox.mode("o/t")), (Some(shared_with_one(7)), 0o765));
}

#[test]
fn folders_that_only_makes_take_their_archived_attributes() {
    let sandbox = Sandbox::after("mkdir -p t/{a,b/c}; echo x >t/a/f; ln t/a/f t/b/c/g; chmod 700 t/b; chmod 771 t/b/c");
    sandbox.write("t/a/filler", random(100_000));
    if has_root() {
        sandbox.shell("chown 4001:4002 t/b").succeeds();
    }
    let script = "arcz -B16K t; arcz -d --only t/b/c/g t.arcz -C new; arcz --recover --only t/b/c t.arcz -C rescued
        mkdir -p -m 755 old/t/b; arcz -df --only t/b/c/g t.arcz -C old";
    sandbox.shell(script).succeeds();
    let describe =
        |path: String| Some(sandbox.metadata(path)).map(|it| (it.mode(), it.uid(), it.gid(), it.mtime_nsec()));
    for (copy, path) in [("new", "t"), ("new", "t/b"), ("new", "t/b/c"), ("rescued", "t/b"), ("old", "t/b/c")] {
        assert_eq!(describe(format!("{copy}/{path}")), describe(path.into()), "{copy}/{path}");
    }
    assert_eq!((sandbox.mode("old/t/b"), sandbox.paths("new").len()), (0o755, 4));
}

#[test]
fn a_large_owner_does_not_read_as_root_without_its_extended_header() {
    if has_root() {
        let stream = Sandbox::after("echo x >f; chown 3000000:3000001 f").shell("arcz -ac f | arcz -d").succeeds();
        let header = tar::Header::from_byte_slice(&stream[1024..1536]);
        assert_eq!((header.uid().unwrap(), header.gid().unwrap()), (65_534, 65_534));
        assert!(String::from_utf8_lossy(&stream[512..1024]).contains(" uid=3000000\n"));
    }
}

#[test]
fn links_fifos_and_devices_keep_their_attributes() {
    if has_root() {
        let (sandbox, nodes) =
            (Sandbox::after("mkdir t; ln -s no t/l; mkfifo t/p; mknod t/c c 1 3"), ["t/l", "t/p", "t/c"]);
        nodes.iter().for_each(|path| sandbox.set(path, "trusted.label", path.as_bytes()));
        sandbox.shell("arcz t; arcz -d t.arcz -C o; arcz -c t/{l,p,c} -a | arcz -d -C named").succeeds();
        for (copy, path) in ["o", "named"].into_iter().flat_map(|copy| nodes.map(|path| (copy, path))) {
            assert_eq!(sandbox.get(&format!("{copy}/{path}"), "trusted.label"), Some(path.into()));
        }
    }
}

#[test]
fn an_ordinary_user_gets_every_attribute_under_any_umask() {
    let sandbox = Sandbox::after("mkdir -p t/d; echo a >t/d/f");
    for (path, owner) in [("t/d/f", 4), ("t/d", 5)] {
        sandbox.set(path, "user.note", b"kept");
        sandbox.set(path, ACCESS, &shared_with_one(owner));
    }
    sandbox.shell("arcz t; chmod 644 t.arcz").succeeds();
    for umask in ["022", "277", "777"] {
        sandbox.unprivileged(&format!("umask {umask}; ./arcz -d t.arcz -C {umask}/new")).succeeds();
        for path in ["t/d/f", "t/d"] {
            let copy = format!("{umask}/new/{path}");
            assert_eq!(sandbox.get(&copy, "user.note"), Some(b"kept".into()), "{copy}");
            assert_eq!(
                (sandbox.get(&copy, ACCESS), sandbox.mode(&copy)),
                (sandbox.get(path, ACCESS), sandbox.mode(path))
            );
        }
    }
    sandbox.shell("chmod -R u+rwx .").succeeds();
}

#[test]
fn folders_go_on_handing_their_group_down() {
    let sandbox = Sandbox::new();
    sandbox.unprivileged("umask 022; mkdir -p t/d o; ./arcz t; chmod 2775 o; ./arcz -d t.arcz -C o").succeeds();
    assert_eq!(sandbox.mode("o/t/d"), 0o2755);
}

#[test]
fn a_hard_link_that_cannot_be_made_becomes_a_copy() {
    let script = "mkdir t; truncate -s 1M t/a; echo end >>t/a; chmod 604 t/a; ln t/a t/b; ln -s a t/l; ln -P t/l t/m";
    let sandbox = Sandbox::after(script);
    sandbox.set("t/a", "user.note", b"kept");
    sandbox.run("t").succeeds();
    let mut command = sandbox.command(["-d", "t.arcz", "-C", "o"]);
    Ran::of(command.failing(libc::SYS_linkat, (4, !0, 0), libc::EXDEV)).exits(0, "t/b: warning: made as a copy of t/a");
    let (copy, original) = (sandbox.metadata("o/t/b"), sandbox.metadata("t/a"));
    assert!(sandbox.read("o/t/b") == sandbox.read("t/a") && copy.blocks() < 100);
    assert_eq!((copy.mode(), copy.modified().unwrap()), (original.mode(), original.modified().unwrap()));
    assert_eq!(sandbox.get("o/t/b", "user.note"), Some(b"kept".into()));
    assert_eq!(sandbox.path("o/t/m").read_link().unwrap().to_str(), Some("a"));
}

#[test]
fn a_user_outside_the_group_keeps_set_gid_only_where_no_chmod_is_needed() {
    if has_root() {
        let script = "mkdir -p -m 755 t/open drop; mkdir -m 700 t/closed; touch t/open/f; arcz t; chmod 644 t.arcz
            chgrp 4005 drop; chmod 2777 drop";
        let sandbox = Sandbox::after(script);
        sandbox.unprivileged("umask 022; ./arcz -d t.arcz -C drop/a").succeeds();
        assert_eq!((sandbox.mode("drop/a/t/closed"), sandbox.mode("drop/a/t/open")), (0o2700, 0o755));
        assert_eq!(sandbox.metadata("drop/a/t/open/f").gid(), 4005);
    }
}

/// Saves `t` as `t.arcz`, with its first block damaged and without its last `cut` bytes.
fn archive_with_first_block_damaged(sandbox: &Sandbox, cut: usize) {
    let mut archive = sandbox.run("-B16K -c t").succeeds();
    archive[200] ^= 1;
    sandbox.write("t.arcz", &archive[..archive.len() - cut]);
}

#[test]
fn recovery_does_not_give_a_lost_acls_mask_to_the_group() {
    let sandbox = Sandbox::after("mkdir -p t/d; touch t/d/a; echo secret >t/d/z");
    sandbox.write("t/d/b", random(40_000));
    for (path, owner) in [("t/d", 7), ("t/d/a", 6), ("t/d/b", 6)] {
        sandbox.set(path, ACCESS, &shared_with_one(owner));
    }
    archive_with_first_block_damaged(&sandbox, 0);
    let said = sandbox.run("--recover t.arcz -C o").fails("").stderr;
    for (path, mode) in [("t/d", 0o700), ("t/d/a", 0o600), ("t/d/b", 0o600)] {
        assert_eq!(sandbox.mode(format!("o/{path}")), mode, "{path}");
        let names_mode = |line: &str| line.contains(&format!("{path}: ")) && line.contains(&format!("cut to {mode:o}"));
        assert!(said.lines().any(names_mode), "{said}");
    }
}

#[test]
fn recovery_keeps_a_folder_private_if_its_mode_is_lost() {
    let sandbox = Sandbox::after("mkdir -p t/d; echo secret >t/d/m; chmod 700 t/d");
    sandbox.write("t/d/a", random(40_000));
    sandbox.write("t/d/z", random(40_000));
    archive_with_first_block_damaged(&sandbox, 3000);
    sandbox.run("--recover t.arcz -C o").fails("t/d: warning: made with mode 700");
    assert_eq!(["o", "o/t", "o/t/d"].map(|path| sandbox.mode(path)), [0o700; 3]);
    assert_eq!(sandbox.read("o/t/d/m"), b"secret\n");
}

#[test]
fn recovering_only_a_hard_link_keeps_its_folder_private() {
    let sandbox = Sandbox::after("mkdir -p t/a t/b; seq 20000 >t/a/f; ln t/a/f t/b/g; chmod 700 t/b; arcz -B16K t");
    sandbox.run("--recover --only t/b/g t.arcz -C o").succeeds();
    assert_eq!((sandbox.mode("o/t/b"), sandbox.read("o/t/b/g")), (0o700, sandbox.read("t/a/f")));
}
