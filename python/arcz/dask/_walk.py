"""Finds the members of a folder, in the order in which the command archives them."""

import errno
import grp
import os
import posixpath
import pwd
import stat
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any

from fsspec import AbstractFileSystem

from .._errors import warn
from .._members import Member, Xattrs, parent_of
from .._stored import Stored, as_io_error, is_s3

TYPES = {
    stat.S_IFREG: "file",
    stat.S_IFDIR: "directory",
    stat.S_IFLNK: "symlink",
    stat.S_IFIFO: "fifo",
    stat.S_IFCHR: "char",
    stat.S_IFBLK: "block",
}


@dataclass(frozen=True, slots=True)
class Found:
    member: Member
    xattrs: Xattrs
    file: Stored | None = None
    """Where its data is, if it is a file."""


def walk_local(fs: AbstractFileSystem, folder: str, skipped: Container[str]) -> Iterator[Found]:
    """Holds only the listings of the folders above the current member. `skipped` has paths without links."""
    first_names: dict[tuple[int, int], str] = {}
    ahead = [(os.path.realpath(folder), os.path.basename(folder))]
    while ahead:
        path, name = ahead.pop()
        if path in skipped:
            continue
        status = os.lstat(path)
        if stat.S_IFMT(status.st_mode) not in TYPES:
            warn(f"{path}: a socket cannot be archived, so it was left out")
            continue
        member = describe_local(path, name or ".", status)
        if member.type == "directory":
            within = sorted(os.listdir(path), key=os.fsencode, reverse=True)
            ahead += [(os.path.join(path, it), posixpath.join(name, it)) for it in within]
        elif status.st_nlink > 1 and (first := first_names.setdefault((status.st_dev, status.st_ino), name)) != name:
            yield Found(replace(member, type="hardlink", size=0, target=first, device=(0, 0)), [])
            continue
        yield Found(member, xattrs_of(path), Stored.from_stat(fs, path, status) if member.type == "file" else None)


def describe_local(path: str, name: str, status: os.stat_result) -> Member:
    kind = TYPES[stat.S_IFMT(status.st_mode)]
    return Member(
        path=name,
        type=kind,
        size=status.st_size if kind == "file" else 0,
        mode=stat.S_IMODE(status.st_mode),
        uid=status.st_uid,
        gid=status.st_gid,
        user=user_name(status.st_uid),
        group=group_name(status.st_gid),
        mtime_ns=status.st_mtime_ns,
        target=os.readlink(path) if kind == "symlink" else "",
        device=(os.major(status.st_rdev), os.minor(status.st_rdev)) if kind in ("char", "block") else (0, 0),
    )


@cache
def user_name(uid: int) -> str:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return ""


@cache
def group_name(gid: int) -> str:
    try:
        return grp.getgrgid(gid).gr_name
    except KeyError:
        return ""


def xattrs_of(path: str) -> Xattrs:
    """Python reads extended attributes only on Linux."""
    try:
        names = os.listxattr(path, follow_symlinks=False) if hasattr(os, "listxattr") else []
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return []
    return sorted((os.fsencode(name), os.getxattr(path, name, follow_symlinks=False)) for name in names)


def walk_remote(fs: AbstractFileSystem, folder: str, skipped: Container[str]) -> Iterator[Found]:
    """A store has no modes or owners, and no times for folders. Those get the time of the newest object."""
    folder = folder.rstrip("/")
    with as_io_error(folder):
        listing = {path: info for path, info in list_below(fs, folder) if path not in skipped}
    top = posixpath.basename(folder) or "."
    files: dict[str, Found] = {}
    folders = {top}
    for path, info in listing.items():
        name = f"{top}/{path.removeprefix(folder).removeprefix('/')}"
        if info.get("islink") and info.get("destination"):
            files[name] = Found(
                Member(name, "symlink", 0, 0o777, mtime_ns=time_of(info), target=info["destination"]), []
            )
        # Consoles stand for a folder by an empty object whose key ends in a slash.
        elif is_folder(info) or (name.endswith("/") and not info["size"]):
            name = name.removesuffix("/")
            folders.add(name)
        elif info["type"] != "file":
            raise OSError(errno.EINVAL, "it is no file or folder, and the store does not say what it holds", path)
        else:
            file = Stored.from_info(fs, path, info)
            files[name] = Found(Member(name, "file", file.size, 0o644, mtime_ns=time_of(info)), [], file)
        if {"", ".", ".."} & set(name.split("/")[1:]) or "\0" in name:
            raise OSError(errno.EINVAL, "no file can have this name, so it could not be extracted", path)
        while name := parent_of(name):
            folders.add(name)
    for name in sorted(folders & files.keys()):
        raise OSError(errno.ENOTDIR, "it is both an object and a folder, so it could not be extracted", name)
    newest = max(map(time_of, listing.values()), default=0)
    for name in sorted(folders | files.keys(), key=lambda it: os.fsencode(it).split(b"/")):
        yield files.get(name) or Found(Member(name, "directory", mode=0o755, mtime_ns=newest), [])


def list_below(fs: AbstractFileSystem, folder: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """S3 lists all depths at once. Elsewhere, fsspec's `find` would pass over a folder that cannot be listed."""
    if is_s3(fs):
        yield from fs.find(folder, detail=True).items()
        return
    ahead = [folder]
    while ahead:
        parent = ahead.pop()
        for info in fs.ls(parent, detail=True):
            path = info["name"].rstrip("/") if info["type"] == "directory" else info["name"]
            if path.rstrip("/") != parent:
                yield path, info
                if is_folder(info):
                    ahead.append(path)


def is_folder(info: Mapping[str, Any]) -> bool:
    return bool(info["type"] == "directory" and not info.get("islink"))


def time_of(info: Mapping[str, Any]) -> int:
    """In whole seconds, since a fraction costs each member a second header."""
    time = info.get("LastModified") or info.get("last_modified") or info.get("mtime")
    seconds = time.timestamp() if isinstance(time, datetime) else time if isinstance(time, int | float) else 0
    return int(seconds) * 10**9
