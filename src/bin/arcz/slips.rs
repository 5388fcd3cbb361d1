//! Catches a member named after its archive, as tar would have it, before everything is extracted instead.

use crate::args::Args;
use crate::message::{Failure, Outcome, escape};
use crate::output::Target;
use arcz::tree::Extractor;
use arcz::{Archive, Content, Input, Options};
use std::path::Path;

/// Refuses a path among archives to extract that is no archive, but looks meant as a member of one.
pub fn refuse_member_operands(args: &Args, options: &Options) -> Outcome {
    if args.paths.len() < 2 || Target::asked(args).is_some() {
        return Ok(());
    }
    let has_suffix = |path: &Path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(args.format.suffix()));
    // Looking into a pipe or a device would use it up, so they count as archives.
    let is_stream = |path: &Path| path == "-" || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    let content = |path: &Path| Input::open(path).and_then(|mut input| input.content()).ok();
    let (archives, strays): (Vec<&Path>, Vec<&Path>) = args
        .paths
        .iter()
        .map(Path::new)
        .partition(|path| has_suffix(path) || is_stream(path) || content(path).is_some());
    if strays.is_empty() {
        return Ok(());
    }
    for archive in archives {
        let meant = match is_stream(archive) {
            true => strays.first().filter(|_| args.force && (archive != "-" || args.directory.is_some())),
            false if content(archive) == Some(Content::Tree) => meant_as_member(archive, &strays, args, options),
            false => None,
        };
        if let Some(member) = meant {
            let (archive, member) = (escape(archive), escape(member));
            return Err(Failure::usage(format_args!(
                "{member} is not an archive, so nothing was extracted; to take a member of {archive}, use --only {member}"
            )));
        }
    }
    Ok(())
}

fn meant_as_member<'a>(archive: &Path, strays: &'a [&Path], args: &Args, options: &Options) -> Option<&'a &'a Path> {
    let chooser = strays.iter().fold(Extractor::new(options), Extractor::only);
    let mut unmatched = Vec::new();
    let note = |notice: arcz::tree::Notice| unmatched.extend(notice.error().path().map(Path::to_owned));
    let listed = Archive::open(archive, options).and_then(|archive| chooser.list(&archive, |_| Ok(()), note)).is_ok();
    // With -f, a mistyped member would cost as much as a true one.
    let is_member = |stray: &Path| listed && !unmatched.iter().any(|path| path == stray);
    strays.iter().find(|stray| is_member(stray) || args.force && (!listed || !stray.exists()))
}
