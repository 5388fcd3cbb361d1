"""Archives, lists and extracts trees on this machine."""

import errno
import os
from collections.abc import Iterable
from typing import Unpack

from . import _native
from ._errors import report
from ._members import Member, error_at
from ._options import Limits, Settings, for_reading, for_writing, warn_if_repaired
from ._streams import Path, Readable, Writable, is_path, is_private, ranges_of, reader_of, writer_of

Paths = Path | Iterable[Path]


def create_tree(
    paths: Paths,
    archive: Path | Writable,
    *,
    root: Path = ".",
    exclude: Paths = (),
    gitignore: bool = False,
    dereference: bool = False,
    overwrite: bool = False,
    level: int | None = None,
    **settings: Unpack[Settings],
) -> None:
    """Archives one path or several, which start from the folder `root`, without what the globs in `exclude` match.

    The archive appears only when it is finished. If some paths cannot be read, it holds the others, and MemberError
    names those.
    """
    options, names, root = for_writing(level, settings), listed(paths), os.fsdecode(root)
    if not names:
        raise ValueError("there are no paths to archive")
    sources = [os.path.join(root, name) for name in names]
    # A mistyped path must not cost the archive that is there.
    for source in sources:
        os.lstat(source)
    how = {"root": root, "exclude": listed(exclude), "gitignore": gitignore, "dereference": dereference}
    if is_path(archive):
        path = os.fsdecode(archive)
        if os.path.lexists(path) and not overwrite:
            raise error_at(errno.EEXIST, path)
        if os.path.exists(path) and any(os.path.exists(it) and os.path.samefile(it, path) for it in sources):
            raise ValueError(f"{path}: the archive would replace a file that it is to hold")
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a FIFO is written to, and never replaced.
            with open(path, "wb") as file:
                report(_native.create_tree(names, (writer_of(file), path), how, options))
        else:
            path = os.path.realpath(path) if os.path.islink(path) else path
            report(_native.create_tree(names, (path, overwrite, any(map(is_private, sources))), how, options))
    else:
        name = getattr(archive, "name", None)
        report(_native.create_tree(names, (writer_of(archive), name if isinstance(name, str) else None), how, options))


def list_tree(archive: Path | Readable, **limits: Unpack[Limits]) -> list[Member]:
    """The members of a tree or of an indexed tar, in order, from the index alone."""
    options = for_reading(limits)
    source = os.fsdecode(archive) if is_path(archive) else ranges_of(archive) or reader_of(archive)

    def fetch(ranges: list[tuple[int, int]]) -> list[bytes]:
        assert isinstance(source, tuple), "only ranges count as remote"
        return [source[1](start, end) for start, end in ranges]

    members = _native.MemberTable(_native.Archive(source, options), fetch).members()
    warn_if_repaired(options)
    return [Member(*fields) for fields in members]


def extract_tree(
    archive: Path | Readable,
    folder: Path = ".",
    *,
    only: Paths | None = None,
    exclude: Paths = (),
    strip_components: int = 0,
    overwrite: bool = False,
    recover: bool = False,
    **limits: Unpack[Limits],
) -> None:
    """Extracts a tree or a tar into `folder`, and never touches anything outside it.

    `only` and `exclude` are globs. Members that are refused, or whose names are taken, are named by a MemberError once
    the others have been extracted. With `recover`, so are those that damage has cost.
    """
    options, chosen = for_reading(limits), None if only is None else listed(only)
    if chosen == []:
        return
    source = os.fsdecode(archive) if is_path(archive) else ranges_of(archive) or reader_of(archive)
    how = {
        "only": chosen or [],
        "exclude": listed(exclude),
        "strip_components": strip_components,
        "overwrite": overwrite,
        "recover": recover,
    }
    notices = _native.extract_tree(source, os.fsdecode(folder), how, options)
    warn_if_repaired(options)
    report(notices)


def listed(paths: Paths) -> list[str]:
    return [os.fsdecode(path) for path in ([paths] if isinstance(paths, str | bytes | os.PathLike) else paths)]
