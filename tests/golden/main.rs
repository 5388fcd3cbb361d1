//! The files in `formats/golden` decode, or fail, as their manifest says: on every back end, and by every route.

mod anatomy;
mod manifest;

use anatomy::features;
use arcz::classic::cacm87;
use arcz::tree::{self, Extractor};
use arcz::{Archive, Backend, Decoder, ErrorKind, Input, Options, Result};
use manifest::{Case, cases, folder};
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;
use std::io::Read;

type Route = fn(&Case, &Options) -> Result<Vec<u8>>;

const FORWARD: [(&str, Route); 3] = [
    ("decompress", |case, options| arcz::decompress(&case.bytes, options)),
    ("Decoder", |case, options| read_all(Decoder::new(&case.bytes[..], options))),
    ("decompress_stream", |case, options| {
        let mut original = Vec::new();
        arcz::decompress_stream(input(case), &mut original, options).map(|_| original)
    }),
];
const BY_INDEX: (&str, Route) =
    ("Archive", |case, options| read_all(Archive::from_bytes(case.bytes.clone(), options)?));

fn read_all(mut reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn input(case: &Case) -> Input {
    Input::open(folder().join(&case.name)).unwrap()
}

fn back_ends() -> impl Iterator<Item = Options> {
    Backend::available().into_iter().map(|backend| Options::new().backend(backend))
}

/// As the manifest would have it.
fn described(outcome: &Result<Vec<u8>>) -> String {
    match outcome {
        Ok(original) => format!("{} {:x}", original.len(), Sha256::digest(original)),
        Err(error) => format!("{:?} {error}", error.kind()),
    }
}

fn verify_tree(case: &Case, options: &Options) -> Result<Vec<u8>> {
    assert_eq!(tree::verify(input(case), options)?.failures, 0, "{}", case.name);
    arcz::decompress(&case.bytes, options)
}

#[test]
fn sound_archives_give_their_originals() {
    for case in cases("accept/", ".arcz") {
        let outcome = arcz::decompress(&case.bytes, &Options::new());
        assert_eq!(described(&outcome), case.expected, "{}", case.name);
        let original = outcome.unwrap();
        for options in back_ends() {
            for (route, decode) in FORWARD.into_iter().chain([BY_INDEX]) {
                let same = decode(&case, &options).map(|decoded| decoded == original);
                assert!(matches!(same, Ok(true)), "{} by {route} with {options:?}: {same:?}", case.name);
            }
        }
    }
}

#[test]
fn unsound_archives_give_their_errors() {
    let needs_members = |case: &Case| case.name.starts_with("reject/tree") || case.name.starts_with("reject/tar-");
    for case in cases("reject/", ".arcz").iter().filter(|case| !needs_members(case)) {
        for options in back_ends() {
            for (route, decode) in FORWARD {
                assert_eq!(described(&decode(case, &options)), case.expected, "{} by {route}", case.name);
            }
            // Reading from the end meets damage in another place, and never reads a skippable record.
            match (BY_INDEX.1)(case, &options) {
                Ok(_) => assert_eq!(case.name, "reject/damaged-skippable.arcz"),
                Err(error) => {
                    let kind = match error.kind() {
                        ErrorKind::Corrupt | ErrorKind::Truncated => vec![ErrorKind::Corrupt, ErrorKind::Truncated],
                        kind => vec![kind],
                    };
                    let fits = kind.iter().any(|kind| case.expected.starts_with(&format!("{kind:?} ")));
                    assert!(fits, "{} by Archive: {error:?}", case.name);
                }
            }
        }
    }
}

#[test]
fn trees_are_held_against_their_member_indexes() {
    for case in cases("accept/tree", "").into_iter().chain(cases("reject/tree", "")) {
        for options in back_ends() {
            assert_eq!(described(&verify_tree(&case, &options)), case.expected, "{}", case.name);
        }
    }
}

#[test]
fn tars_are_held_against_their_member_indexes() {
    for case in cases("accept/", ".arcz").into_iter().chain(cases("reject/tar-", "")) {
        let options = Options::new();
        let outcome = tree::verify_any(input(&case), &options).and_then(|_| arcz::decompress(&case.bytes, &options));
        assert_eq!(described(&outcome), case.expected, "{}", case.name);
    }
}

fn members_of(name: &str) -> Result<Vec<tree::Member>> {
    let (options, mut members) = (Options::new(), Vec::new());
    let archive = Archive::open(folder().join(format!("accept/{name}.arcz")), &options)?;
    let keep = |member: &tree::Member| {
        members.push(member.clone());
        Ok(())
    };
    Extractor::new(&options).list(&archive, keep, drop).map(|_| members)
}

#[test]
fn the_tars_list_what_their_headers_say() {
    let named =
        |tar: &str, name: &str| members_of(tar).unwrap().into_iter().find(|it| it.path().ends_with(name)).unwrap();
    assert_eq!((named("tar-gnu", "old").modified(), named("tar-gnu", "old").uid()), ((-86_400, 0), 3_000_000));
    assert_eq!(named("tar-gnu", "link").link_target().unwrap().as_os_str().len(), 120);
    assert_eq!(named("tar-v7", "folder").kind(), tree::MemberKind::Directory);
    assert_eq!(named("tar-pax-global", "inherits").user().unwrap(), "everyone");
    assert_eq!(named("tar-pax-global", "overrides").modified(), (7, 500_000_000));
    assert_eq!(named("tar-pax-global", "after").user().unwrap(), "root");
    let sizes: Vec<_> = members_of("tar-sparse").unwrap().iter().map(tree::Member::size).collect();
    assert_eq!(sizes, [1 << 20; 4]);
    assert_eq!(members_of("tar-unfinished-index").unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn the_tree_lists_every_kind_of_member() {
    let (options, mut members) = (Options::new(), Vec::new());
    let archive = Archive::open(folder().join("accept/tree.arcz"), &options).unwrap();
    let keep = |member: &tree::Member| {
        members.push(member.clone());
        Ok(())
    };
    assert_eq!(Extractor::new(&options).list(&archive, keep, drop).unwrap().failures, 0);
    let kinds: BTreeSet<_> = members.iter().map(|member| format!("{:?}", member.kind())).collect();
    assert_eq!(kinds.len(), 7, "{kinds:?}");
    let named = |name: &str| members.iter().find(|member| member.path().ends_with(name)).unwrap();
    assert!(named("sparse").size() > archive.original_size());
    assert_eq!(named("text").modified(), (-2, 750_000_000));
    assert_eq!((named("owned").uid(), named("owned").mode()), (3_000_000, 0o4750));
    assert_eq!(named("disk").device(), Some((4000, 70_000)));
    assert_eq!(named("link-far").link_target().unwrap().as_os_str().len(), 150);
    assert!(members.iter().any(|member| member.path().to_str().is_none()));
}

#[test]
fn the_1987_streams_give_their_originals_or_errors() {
    for case in cases("", ".cacm87") {
        assert_eq!(described(&cacm87::decompress(&case.bytes[..], Vec::new())), case.expected, "{}", case.name);
    }
}

#[test]
fn the_manifest_lists_every_file_on_its_own_side() {
    for (side, sound) in [("accept", true), ("reject", false)] {
        let files = std::fs::read_dir(folder().join(side)).unwrap();
        let found: BTreeSet<_> = files.map(|file| format!("{side}/{}", file.unwrap().file_name().display())).collect();
        let cases = cases(side, "");
        assert_eq!(found, cases.iter().map(|case| case.name.clone()).collect());
        assert!(cases.iter().all(|case| case.expected.starts_with(|first: char| first.is_ascii_digit()) == sound));
    }
}

fn assert_uses(name: &str, claims: impl IntoIterator<Item = impl AsRef<str>>) {
    let found = features(&std::fs::read(folder().join(format!("accept/{name}.arcz"))).unwrap());
    for claim in claims {
        assert!(found.contains(claim.as_ref()), "{name} has no {:?}, only {found:?}", claim.as_ref());
    }
}

#[test]
fn the_files_use_what_their_names_claim() {
    for (name, claims) in [
        ("empty", "blocks 0"),
        ("blocks", "blocks 4"),
        ("joined", "joined, blocks 0, blocks 2"),
        ("padded", "joined, padding"),
        ("skippable-records", "flags 0x00, record 128, record 129, record 255"),
        ("ignorable-flags", "flags 0xf0"),
        ("tree", "flags 0x01, member records 1"),
        ("tree-empty", "flags 0x01, member records 0"),
        ("tree-two-records", "flags 0x01, member records 2, record 200"),
        ("tree-joined", "flags 0x01, joined"),
        ("tar-gnu", "flags 0x00, record 130"),
        ("tar-pax-global", "flags 0x00, record 130"),
        ("tar-sparse", "flags 0x00, record 130"),
        ("tar-unfinished-index", "flags 0x00, record 130"),
        ("tar-v7", "flags 0x00, record 130"),
        ("stored", "method stored"),
        ("constant", "method constant"),
        ("static-segments", "method static, segment 3"),
        ("adaptive", "method adaptive"),
        ("adaptive-one-part", "adaptive parts 1, size 262143"),
        ("adaptive-four-parts", "adaptive parts 4, size 262144"),
        ("adaptive-five-parts", "adaptive parts 5"),
        ("bundle-plain-modes", "mode raw, mode constant, mode adaptive, method static, method lz"),
        ("bundle-plain-between-lanes", "mode raw, mode adaptive, mode table, mode beside"),
        ("bundle-sixteen-tables", "tables 16, previous in 8 lanes, previous in 64 lanes"),
        ("bundle-extreme-tables", "symbols 1, symbols 256, level 255, table in 2 lanes, table in 128 lanes"),
        ("lz-level-1", "method lz"),
        ("lz-level-3", "method lz"),
        ("lz-level-6", "method lz"),
        ("lz-pieces", "pieces 5, sequences 0, literals 0, run bits 0, run bits 3, match bits 0, match bits 3"),
        ("lz-fullest-piece", "sequences 65536, literals 262144"),
        ("lz-largest-block", "size 67108864, match bits 25"),
        ("bwt-fast", "model fast, repeats"),
        ("bwt-mixed", "model mixed, repeats"),
        ("bwt-parts", "bwt parts 3, model fast, model mixed, rows 3"),
        ("bwt-long-stride", "size 2097153, rows 17"),
        ("bwt-repeats", "model stored, repeats"),
        ("lz-level-9", "method lz"),
        ("table-csv", "method table, column 0, column 1, guess 15"),
        ("table-fastq", "method table, column 3, factor"),
        ("table-sorted", "method table-bwt, stream bwt"),
        ("table-forms", "text tables 2, column 2, optional digits, literal form, width 64, gaps"),
        ("long-versions", "flags 0x04, copies and lz, copies and stored"),
        ("long-sources", "sources 8, sources 2, copies and stored, copies and constant"),
        ("parity", "record 131, record 132"),
        ("parity-empty", "blocks 0, record 131, record 132"),
        ("parity-groups", "record 131, record 132"),
        ("parity-joined", "joined, record 131, record 132"),
        ("long-joined", "joined, flags 0x04, flags 0x00"),
        ("tree-long", "flags 0x05, copies and lz"),
        ("filter-x86", "filter 1"),
        ("filter-arm64", "filter 2"),
    ] {
        assert_uses(name, claims.split(", "));
    }
}

#[test]
fn the_files_use_every_lane_count_record_width_guess_and_kind_of_offset() {
    for lanes in (0..8).map(|log| 1 << log) {
        let claims = ["table", "beside", "previous"].map(|mode| format!("{mode} in {lanes} lanes"));
        assert_uses(&format!("lanes-{lanes:03}"), claims);
    }
    assert_uses("table-guesses", (0..16).map(|guess| format!("guess {guess}")));
    assert_uses("lanes-128", ["spare riders"]);
    let widths = [1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32];
    assert_uses("filter-planes", widths[1..].iter().map(|width| format!("filter {}", 0x40 + width)));
    assert_uses("filter-delta", widths.map(|width| format!("filter {}", 0x80 + width)));
    assert_uses("lz-pieces", (0..16).map(|symbol| format!("history {symbol}")));
    assert_uses("lz-largest-block", (0..24).map(|width| format!("offset bits {width}")));
}
