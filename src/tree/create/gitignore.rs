//! The rules of `.gitignore` files, applied as git applies them.

use super::git_pattern;
use crate::error::{Error, ErrorKind};
use crate::platform::{FileType, Folder};
use crate::tree::name::{self, as_path};
use crate::tree::notice::{Notice, reading};
use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use std::io::{self, Read};

pub(super) const RULES_FILE: &[u8] = b".gitignore";
/// A folder that holds this name is the top of a repository.
pub(super) const REPOSITORY: &[u8] = b".git";
/// A repository's rules that are not committed.
const PRIVATE_RULES_FILE: &[u8] = b".git/info/exclude";
/// Tuning: the longest file of rules that is read. Real ones have a few kilobytes.
const LONGEST_FILE: u64 = 1 << 20;

/// The rules that one folder sets for all that lies within it.
#[derive(Default)]
pub(super) struct Rules {
    matcher: Option<Box<Gitignore>>,
    /// No rule from above applies within a repository.
    is_repository: bool,
}

impl Rules {
    /// Reads the rules of `folder`, which messages call `disk_path`. Each rule that cannot be applied adds a remark.
    pub(super) fn read(folder: &Folder, disk_path: &[u8], remarks: &mut Vec<Notice>) -> Self {
        let is_repository = folder.own_status(REPOSITORY).is_ok();
        let mut builder = GitignoreBuilder::new(".");
        let mut remark = |file: &[u8], error: Error| {
            remarks.push(Notice::remark(error.in_file(as_path(disk_path).join(as_path(file)))));
        };
        // Of two rules that match, the later wins, so the file that has the last word comes last.
        for file in is_repository.then_some(PRIVATE_RULES_FILE).into_iter().chain([RULES_FILE]) {
            let text = read_text(folder, file).unwrap_or_else(|cause| {
                remark(file, reading("its rules are not applied")(cause));
                Vec::new()
            });
            let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
            for (line, number) in text.split(|&byte| byte == b'\n').zip(1..) {
                if let Err(problem) = add_rule(&mut builder, line) {
                    let message = format!("a rule is not applied, on line {number}: {problem}");
                    remark(file, Error::new(ErrorKind::InvalidArgument, message));
                }
            }
        }
        let matcher = builder.build().map_err(|problem| {
            remark(RULES_FILE, Error::new(ErrorKind::Limit, format!("its rules are not applied: {problem}")));
        });
        Self { matcher: matcher.ok().filter(|matcher| !matcher.is_empty()).map(Box::new), is_repository }
    }

    /// Whether `path`, which starts from this folder, is ignored. Returns `None` if the folders above are to decide.
    pub(super) fn ignores(&self, path: &[u8], is_folder: bool) -> Option<bool> {
        match self.matcher.as_ref().map_or(Match::None, |matcher| matcher.matched(as_path(path), is_folder)) {
            Match::Ignore(_) => Some(true),
            Match::Whitelist(_) => Some(false),
            Match::None => self.is_repository.then_some(false),
        }
    }
}

/// The rules of the folders above a named one, up to the top of its repository.
#[derive(Default)]
pub(super) struct OuterRules {
    /// The nearest folder's rules come first. Each has the path from its folder down to the named one.
    levels: Vec<(Vec<u8>, Rules)>,
}

impl OuterRules {
    /// Reads the rules above the folder at `disk_path`. Outside a repository there are none.
    pub(super) fn read(disk_path: &[u8], remarks: &mut Vec<Notice>) -> Self {
        let Ok(real) = as_path(disk_path).canonicalize() else { return Self::default() };
        let is_top = |folder: &std::path::Path| folder.join(as_path(REPOSITORY)).symlink_metadata().is_ok();
        let height = real.ancestors().position(is_top).unwrap_or(0);
        let levels = real.ancestors().skip(1).take(height).filter_map(|folder| {
            let way_down = real.strip_prefix(folder).ok()?.as_os_str().as_encoded_bytes().to_vec();
            let folder = folder.as_os_str().as_encoded_bytes();
            Some((way_down, Rules::read(&Folder::open(folder).ok()?, folder, remarks)))
        });
        Self { levels: levels.collect() }
    }

    /// Whether `path`, which starts from the named folder, is ignored.
    pub(super) fn ignores(&self, path: &[u8], is_folder: bool) -> bool {
        let verdict = |(way_down, rules): &(Vec<u8>, Rules)| {
            let mut whole = way_down.clone();
            name::push(&mut whole, path);
            rules.ignores(&whole, is_folder)
        };
        self.levels.iter().find_map(verdict).unwrap_or(false)
    }
}

/// The bytes of `file`, or none if it is missing. As in git, only a regular file counts, and not a link to one.
fn read_text(folder: &Folder, file: &[u8]) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    if folder.own_status(file).is_ok_and(|status| status.kind == FileType::RegularFile) {
        folder.open_file(file)?.take(LONGEST_FILE + 1).read_to_end(&mut text)?;
    }
    if text.len() as u64 > LONGEST_FILE { Err(io::Error::other("it is longer than 1 MiB")) } else { Ok(text) }
}

fn add_rule(builder: &mut GitignoreBuilder, line: &[u8]) -> Result<(), String> {
    if line.starts_with(b"#") {
        return Ok(());
    }
    let line = str::from_utf8(line.strip_suffix(b"\r").unwrap_or(line)).map_err(|_| "it is not UTF-8")?;
    let Some(rule) = git_pattern::translate(line) else { return Ok(()) };
    builder.add_line(None, &rule).map(drop).map_err(|_| "it is not a valid pattern".into())
}
