//! Catches `arcz -d TREE MEMBER`. With tar that takes one member, but here it would extract the whole tree.

use crate::args::{Args, confined};
use crate::failure::{Failure, Outcome};
use crate::output::Target;
use crate::platform::open_to_read;
use arcz::tree::{Extractor, Member, Notice, Report, escape};
use arcz::{Archive, Content, ErrorKind, Input, Options};
use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

/// A path on the command line.
struct Operand<'a> {
    path: &'a Path,
    kind: OperandKind,
}

#[derive(Clone, Copy, PartialEq)]
enum OperandKind {
    TreeArchive,
    FileArchive,
    /// Standard input, a pipe or a device. Looking into it would use it up, so it may hold anything.
    Stream,
    /// It is missing or unreadable, or holds something else.
    NoArchive,
}

/// The operands, under each name that they could have as members.
type Names<'a> = BTreeMap<PathBuf, &'a Operand<'a>>;

/// Fails, before anything is written, if one operand is a tree and another looks meant as a member of it.
pub fn refuse_member_operands(args: &Args, options: &Options) -> Outcome {
    if args.paths.len() < 2 || args.recursive || Target::from_flags(args).is_some() || args.range.is_some() {
        return Ok(());
    }
    let operands: Vec<_> = args.paths.iter().map(|path| Operand { path, kind: kind_of(path, args, options) }).collect();
    let trees: Vec<_> = operands.iter().filter(|operand| operand.kind == OperandKind::TreeArchive).collect();
    let names = if trees.is_empty() { Names::new() } else { member_names(&operands, args) };
    for tree in &trees {
        if let Some(name) = find_member(tree.path, &names, options) {
            return Err(refusal(tree.path, names[name], name));
        }
    }
    // With -f, a mistyped member would cost the user's edits just as a true one would.
    let is_filter = |operand: &Operand| operand.path == "-" && args.tree.directory.is_none();
    let stream = operands.iter().find(|operand| operand.kind == OperandKind::Stream && !is_filter(operand));
    if args.force
        && let Some(tree) = trees.first().copied().or(stream)
        && let Some(operand) = operands.iter().find(|operand| operand.kind == OperandKind::NoArchive)
    {
        return Err(refusal(tree.path, operand, operand.path));
    }
    Ok(())
}

fn refusal(tree: &Path, operand: &Operand, member: &Path) -> Failure {
    let tree = escape(tree);
    let problem = match operand.kind {
        OperandKind::NoArchive => "is not an archive".to_owned(),
        _ => format!("is a member of {tree}"),
    };
    Failure::usage(format_args!(
        "{} {problem}, so nothing was extracted; to take a member of {tree}, use --only {}, or -x in place of -d",
        escape(operand.path),
        escape(member)
    ))
}

fn kind_of(path: &Path, args: &Args, options: &Options) -> OperandKind {
    if path == "-" || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
        return OperandKind::Stream;
    }
    // `Input::open` would read a small file whole, where the header is enough.
    let Ok(file) = open_to_read(path) else { return OperandKind::NoArchive };
    match Input::from_reader(file).content() {
        Ok(Content::Tree) => OperandKind::TreeArchive,
        Ok(_) => OperandKind::FileArchive,
        Err(_) if !args.recover || path.is_dir() => OperandKind::NoArchive,
        // Recovery needs no header, so the rest of the file decides, or else its name.
        Err(_) if Input::open(path).is_ok_and(|input| Extractor::new(options).is_tree(input)) => {
            OperandKind::TreeArchive
        }
        Err(_) if args.has_suffix(path) => OperandKind::FileArchive,
        Err(_) => OperandKind::NoArchive,
    }
}

/// An operand may name a member as it is spelt, or by its real path from the current folder or the destination.
fn member_names<'a>(operands: &'a [Operand], args: &Args) -> Names<'a> {
    let bases = [Some(Path::new(".")), args.tree.directory.as_deref()];
    let bases: Vec<_> = bases.into_iter().flatten().filter_map(|base| fs::canonicalize(base).ok()).collect();
    let mut names = Names::new();
    for operand in operands.iter().filter(|operand| operand.path != "-") {
        names.insert(as_stored(operand.path), operand);
        // Only the folder is resolved, since the member itself may be a symbolic link.
        if let (Some(folder), Some(name)) = (operand.path.parent(), operand.path.file_name())
            && let Ok(folder) = fs::canonicalize(folder.join("."))
        {
            let inside = bases.iter().filter_map(|base| folder.strip_prefix(base).ok());
            names.extend(inside.map(|folder| (folder.join(name), operand)));
        }
    }
    names
}

/// The name that archiving gives to `path`.
fn as_stored(path: &Path) -> PathBuf {
    let name = confined(path);
    if name.as_os_str().is_empty() { path.to_owned() } else { name }
}

/// The name under which another operand is a member of `tree`, if one is.
fn find_member<'a>(tree: &Path, names: &'a Names, options: &Options) -> Option<&'a Path> {
    let others = || names.iter().filter(|(_, operand)| operand.path != tree);
    // Archives are looked up by their exact names. As globs, many of them would each be tried on every member.
    let mut found = None;
    let look_up = |member: &Member| {
        found = found.or(names.get_key_value(member.path()).filter(|(_, operand)| operand.path != tree));
        Ok(())
    };
    let listed = Archive::open(tree, options)
        .and_then(|archive| Extractor::new(options).list(&archive, look_up, drop).map(|_| archive));
    if let Some((name, _)) = found {
        return Some(name);
    }
    match listed {
        Ok(archive) => {
            let globs = others().filter(|(_, operand)| operand.kind == OperandKind::NoArchive).map(|(name, _)| &**name);
            first_match(globs.collect(), options, |extractor, notify| extractor.list(&archive, |_| Ok(()), notify))
        }
        // A damaged tree cannot be listed, but recovery can still say which names it holds.
        Err(_) => first_match(others().map(|(name, _)| &**name).collect(), options, |extractor, notify| {
            extractor.recover(true).concatenate(Input::open(tree)?, io::sink(), notify)
        }),
    }
}

/// The first of `globs` that matches a member, when `read` goes through a tree with an extractor that has them all.
fn first_match<'a>(
    globs: Vec<&'a Path>,
    options: &Options,
    read: impl FnOnce(Extractor, &mut dyn FnMut(Notice)) -> arcz::Result<Report>,
) -> Option<&'a Path> {
    if globs.is_empty() {
        return None;
    }
    // The extractor reports each glob that matches nothing as an invalid argument.
    let mut unmatched = HashSet::new();
    let mut note = |notice: Notice| {
        if notice.error().kind() == ErrorKind::InvalidArgument {
            unmatched.extend(notice.error().path().map(Path::to_owned));
        }
    };
    let _report = read(globs.iter().fold(Extractor::new(options), Extractor::only), &mut note).ok()?;
    globs.into_iter().find(|glob| !unmatched.contains(*glob))
}
