//! Tar's options for extraction.

use crate::library::*;
use arcz::tree::Extractor;
use std::os::unix::fs::MetadataExt;
use std::sync::{Arc, Mutex};
use testkit::forge::{Item, extended, honest, item, tar};
use testkit::{Sandbox, has_root, picture, random};

#[test]
fn the_options_do_what_gnu_tars_do() {
    if !has_gnu_tar() {
        return;
    }
    let sandbox = Sandbox::after("mkdir -p t/a/b; echo 1 >t/top; echo 2 >t/a/f; ln t/a/f t/a/b/g; ln -s ../f t/a/b/l");
    sandbox.write("t/a/big", random(50_000));
    let old = "mkdir -p -m 711 t/a; echo old >t/a/f; echo old >t/a/big; ln -s x t/top; touch -hd @9 t/a/* t/top";
    let prepare =
        "chmod 1777 t/a/b; chmod 4777 t/top; tar -c --sort=name --owner=root:4001 --group=root:4002 ./t >x.tar";
    sandbox.shell(prepare).succeeds();
    let archive = indexed(&sandbox.read("x.tar"));
    for (flags, reader, before) in [
        ("-p --strip-components=2", extractor().strip_components(2), ""),
        ("-p --strip-components=3", extractor().strip_components(3), ""),
        ("-p --strip-components=3 ./t/a/b ./t/a/f", extractor().strip_components(3).only("t/a/[bf]"), ""),
        ("-p --strip-components=9", extractor().strip_components(9), ""),
        ("-p --numeric-owner", extractor().numeric_owner(true), ""),
        ("--no-same-permissions", extractor().same_permissions(false), ""),
        ("--no-same-permissions --no-same-owner", extractor().same_permissions(false).same_owner(false), ""),
        ("-p --skip-old-files", extractor().skip_old_files(true).overwrite(true), old),
    ] {
        let script = format!(
            "rm -rf gnu out; for d in gnu out; do (mkdir $d; cd $d; {before}\n); done; tar -xf x.tar -C gnu {flags}"
        );
        sandbox.shell(&script).succeeds();
        extract(&reader, pipe(&archive), &sandbox, "out");
        let [ours, theirs] = ["out", "gnu"].map(|folder| {
            let mut files = picture(sandbox.path(folder));
            // An old folder has the time at which it was last written to, and only root restores a set-id bit here.
            files
                .values_mut()
                .filter(|line| !before.is_empty() && line.starts_with("40"))
                .for_each(|it| it.truncate(5));
            files.retain(|path, _| testkit::is_root() || !path.ends_with("top"));
            files
        });
        assert_eq!(ours, theirs, "{flags}");
    }
}

#[test]
fn a_hard_link_whose_target_is_stripped_away_never_leads_to_another_member() {
    let sandbox = Sandbox::new();
    let archive = honest(&[item(b'0', "f", "top"), item(b'0', "d/f", "deep"), item(b'1', "d/link", "f")]);
    let (_, said) = attempt(&extractor().strip_components(1), pipe(&archive), &sandbox, "all");
    assert_eq!(said, "link: refused: it is a hard link to f, which was not extracted\n");
    extract(&extractor().strip_components(1).only("*"), pipe(&archive), &sandbox, "picked");
    assert_eq!(sandbox.read("picked/link"), b"top");
    assert_eq!(names(&extractor().strip_components(1), &archive), ["f", "d/f", "d/link"]);
}

#[test]
fn without_its_owner_a_member_gets_no_set_id_bit() {
    if has_root() {
        let sandbox = Sandbox::new();
        let archive =
            indexed(&[extended(&["uid=4001"]), tar(&[Item { mode: 0o6755, ..item(b'0', "f", "") }])].concat());
        for (same, out, expected) in [(true, "same", (4001, 0o6755)), (false, "mine", (0, 0o755))] {
            extract(&extractor().same_owner(same), pipe(&archive), &sandbox, out);
            assert_eq!((sandbox.metadata(format!("{out}/f")).uid(), sandbox.mode(format!("{out}/f"))), expected);
            assert_eq!(differences(&extractor().same_owner(same), &archive, &sandbox, out), [""; 0]);
        }
        assert_eq!(differences(&extractor(), &archive, &sandbox, "mine"), ["f Mode", "f Owner"]);
    }
}

#[test]
fn each_chosen_member_is_told_in_order() {
    fn shareable(extractor: impl Clone + std::fmt::Debug + Send + Sync + Into<Extractor>) -> Extractor {
        extractor.into()
    }
    let (sandbox, told) = (Sandbox::new(), Arc::new(Mutex::new(Vec::new())));
    let list = Arc::clone(&told);
    let reader = extractor().on_member(move |member| list.lock().unwrap().push(member.path().to_owned()));
    let items = [item(b'5', "d", ""), item(b'0', "d/z", ""), item(b'0', "other", ""), item(b'2', "d/a", "z")];
    extract(&shareable(reader.only("d/*").strip_components(1)), pipe(&honest(&items)), &sandbox, "out");
    assert_eq!(*told.lock().unwrap(), ["d/z", "d/a"].map(std::path::Path::new));
    assert_eq!(sandbox.paths("out"), ["a", "z"]);
}
