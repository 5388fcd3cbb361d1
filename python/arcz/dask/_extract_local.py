"""Extracts a tree to a shared file system.

All of it is built in a hidden folder, and moved into place once it is whole. Links are made last, so nothing is ever
written through one.
"""

import errno
import os
import shutil
import stat
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from .. import _native
from .._errors import Notices, report, warn
from .._members import Member, Xattrs, error_at
from .._remote import RemoteArchive
from ._plan import Plan
from ._source import Readers
from ._uploads import hidden_name, opened, opened_part, write_at

NODE_TYPES = {"fifo": stat.S_IFIFO, "char": stat.S_IFCHR, "block": stat.S_IFBLK}
NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL


@dataclass(slots=True)
class Outcome:
    """What a task tells the client of the members that it could not finish by itself."""

    notices: Notices = ((), 0, ())
    xattrs: dict[int, Xattrs] = field(default_factory=dict)
    parts: list[tuple[int, str, int]] = field(default_factory=list)
    """For each part of a large file that is not all a hole, the member's number, its path and the part's offset."""


def extract_local(plan: Plan, readers: Readers, target: str, overwrite: bool, cleanup: ExitStack) -> None:
    is_new = not os.path.lexists(target)
    if is_new:
        os.makedirs(os.path.dirname(target), exist_ok=True)
    elif not os.path.isdir(target):
        raise error_at(errno.ENOTDIR, target)
    merged = set() if is_new else merged_folders(plan, target, overwrite)
    hidden = hidden_name(os.path.dirname(target) if is_new else target)
    os.mkdir(hidden, 0o700)
    removal = cleanup.enter_context(ExitStack())
    removal.callback(remove, hidden)
    root = os.path.join(hidden, "tree")
    xattrs, notices = build(plan, readers, root)
    if is_new:
        os.rename(root, target)
    # An earlier extraction may have left folders read-only. They get their modes from the archive again below.
    for path in (os.path.join(target, name) for name in merged if name and plan.names.member(name)):
        if not os.access(path, os.W_OK):
            os.chmod(path, os.stat(path).st_mode | stat.S_IRWXU)
    for name in (name for folder in merged for name in plan.names.folders[folder] if name not in merged):
        if name in plan.names.folders and overwrite:
            with suppress(FileNotFoundError):
                os.unlink(os.path.join(target, name))
        os.replace(os.path.join(root, name), os.path.join(target, name))
    removal.close()
    # Deepest first, since a folder's mode may close it. The destination takes attributes only if it is new.
    folders = [name for name in sorted(plan.names.folders, reverse=True) if name or is_new]
    paths = [(plan.names.numbers[it], os.path.join(target, it).rstrip("/")) for it in folders if plan.names.member(it)]
    notices.append(plan.table.restore([(number, path, xattrs.get(number, [])) for number, path in paths]))
    failures, counts, remarks = zip(*notices, strict=True)
    report((list(chain(*failures)), sum(counts), list(chain(*remarks))))


def merged_folders(plan: Plan, target: str, overwrite: bool) -> set[str]:
    """The folders that both the tree and the target have. Raises if any other name is in the way."""
    merged, ahead = set(), [""]
    while ahead:
        merged.add(folder := ahead.pop())
        for name in plan.names.folders[folder]:
            path = os.path.join(target, name)
            if os.path.isdir(path) and not os.path.islink(path):
                if name not in plan.names.folders:
                    raise error_at(errno.EISDIR, path)
                ahead.append(name)
            elif os.path.lexists(path) and not overwrite:
                raise error_at(errno.EEXIST, path)
    return merged


def remove(hidden: str) -> None:
    try:
        shutil.rmtree(hidden)
    except OSError as error:
        warn(f"{hidden}: it could not be removed: {error}")


def build(plan: Plan, readers: Readers, root: str) -> tuple[dict[int, Xattrs], list[Notices]]:
    """Makes the tree at `root`, but for the attributes of its folders."""
    for name in sorted(plan.names.folders):
        os.mkdir(os.path.join(root, name), 0o700 if plan.names.member(name) else 0o777)
    paths = {number: os.path.join(root, names[0]) for number, names in plan.links.items()}
    sizes = {number: plan.members[number].size for number in paths if plan.members[number].type == "file"}
    small = {number for number, size in sizes.items() if size <= plan.part_size}
    outcomes = readers.map(
        partial(write_batch, [(number, paths[number], number in small) for number in batch], plan.part_size)
        for batch in plan.batches(paths)
    )
    large = [number for number in sizes if number not in small]
    for number in large:
        with opened(paths[number], NEW_FILE) as descriptor:
            os.ftruncate(descriptor, sizes[number])
    readers.map(partial(write_part, *part, plan.part_size) for it in outcomes for part in it.parts)
    others = [number for number in paths if plan.members[number].type not in ("file", "directory")]
    for number in others:
        make_node(plan.members[number], paths[number])
    for number, names in plan.links.items():
        for name in names[1:]:
            os.link(paths[number], os.path.join(root, name), follow_symlinks=False)
    for folder, names in plan.names.folders.items():
        if len(os.listdir(os.path.join(root, folder))) != len(names):
            raise OSError(errno.EEXIST, "the file system takes two of the names in this folder for the same", folder)
    xattrs = {number: pairs for it in outcomes for number, pairs in it.xattrs.items()}
    notices = plan.table.restore([(number, paths[number], xattrs.get(number, [])) for number in large + others])
    return xattrs, [*(it.notices for it in outcomes), notices]


def make_node(member: Member, path: str) -> None:
    try:
        if member.type == "symlink":
            os.symlink(member.target, path)
        else:
            os.mknod(path, NODE_TYPES[member.type] | 0o600, os.makedev(*member.device))
    except OSError as error:
        raise OSError(error.errno, error.strerror, member.path) from None


def write_batch(members: list[tuple[int, str, bool]], part_size: int, remote: RemoteArchive) -> Outcome:
    """Writes the members that are marked as small files, and reads the headers of the others."""
    outcome, written = Outcome(), []
    for number, path, is_small in members:
        file = remote.table().open(number)
        if is_small:
            # An earlier try may have left it, with a mode that forbids writing.
            with suppress(FileNotFoundError):
                os.unlink(path)
            with opened(path, NEW_FILE) as descriptor:
                write_extents(descriptor, file, 0, file.size)
                os.ftruncate(descriptor, file.size)
            written.append((number, path, file.xattrs()))
            continue
        if xattrs := file.xattrs():
            outcome.xattrs[number] = xattrs
        offsets = {at for start, end in file.extents() for at in range(start - start % part_size, end, part_size)}
        outcome.parts += [(number, path, offset) for offset in sorted(offsets)]
    outcome.notices = remote.table().restore(written)
    return outcome


def write_part(number: int, path: str, offset: int, size: int, remote: RemoteArchive) -> None:
    with opened_part(path) as descriptor:
        write_extents(descriptor, remote.table().open(number), offset, offset + size)


def write_extents(descriptor: int, file: _native.MemberFile, start: int, end: int) -> None:
    for first, last in file.extents():
        if (first := max(first, start)) < (last := min(last, end)):
            write_at(descriptor, file.read(first, last), first)
