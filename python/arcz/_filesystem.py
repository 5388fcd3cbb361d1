"""The fsspec file system `arcz://MEMBER::URL`."""

import errno
import io
import posixpath
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import fsspec
from fsspec.utils import stringify_path, tokenize

from ._errors import report
from ._members import Member, Names, error_at, plain_name
from ._reader import BUFFER_SIZE, Content, Indexed, RawReader
from ._remote import RemoteArchive, open_archive
from ._stored import Stored, is_local, locate

Info = dict[str, Any]
TYPES = {"file": "file", "directory": "directory", "symlink": "link"}


class MemberReader(io.BufferedReader):
    """Users of fsspec expect an open file to know its size."""

    size: int


class ArczFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]  # fsspec has no annotations.
    """The members of the archive at the URL `fo`, read-only. Other options go to the file system that holds it."""

    protocol = "arcz"
    root_marker = ""
    # An instance keeps to the version of the archive that it opened, so a new URL must give a new instance.
    cachable = False

    def __init__(
        self,
        fo: Any = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        if not fo:
            raise ValueError("no archive is named: the URL is arcz://MEMBER::ARCHIVE")
        options |= target_options or {}
        if target_protocol is None:
            self._fs, self._path = locate(fo, options)
        else:
            self._fs = fsspec.filesystem(target_protocol, **options)
            self._path = self._fs._strip_protocol(fo)
        self._threads = threads
        self._opened: RemoteArchive | None = None
        if is_local(self._fs):
            # These are what is pickled, and a worker may stand in another folder.
            self.storage_args, self.storage_options = (), {"fo": self._path, "threads": threads}

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(it) for it in path]
        return plain_name(stringify_path(path).removeprefix("arcz://"))

    def invalidate_cache(self, path: str | None = None) -> None:
        self._opened = None

    def ukey(self, path: str) -> str:
        """Asks the store afresh, so that it changes with the archive."""
        file = Stored.at(self._fs, self._path)
        if self._opened is None or self._opened.file != file or file.version is None:
            self._opened = open_archive(file, self._threads)
        return str(tokenize(self._fs.protocol, file.path, file.size, file.version, self.info(path)))

    def checksum(self, path: str) -> int:
        return int(self.ukey(path), 16)

    def info(self, path: str, **_: Any) -> Info:
        name = self._strip_protocol(path)
        return describe(self._names_for(name), name)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Info] | list[str]:
        name = self._strip_protocol(path)
        names = self._names_for(name)
        within = names.folders.get(names.resolve(name))
        found = [name] if within is None else sorted(posixpath.join(name, posixpath.basename(it)) for it in within)
        if not name and names.refusals:
            report(([], 0, [f"{self._path}: left out: {refusal}" for refusal in names.refusals]))
        return [describe(names, it) for it in found] if detail else found

    # fsspec's own versions of the next four take any failure for a missing member, so the indexes are read first.
    def exists(self, path: str, **options: Any) -> bool:
        self._members()
        return bool(super().exists(path, **options))

    def isdir(self, path: str) -> bool:
        self._members()
        return bool(super().isdir(path))

    def isfile(self, path: str) -> bool:
        self._members()
        return bool(super().isfile(path))

    def walk(self, path: str, *arguments: Any, **options: Any) -> Any:
        self._members()
        return super().walk(path, *arguments, **options)

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self.info(path).get("mtime", 0), UTC)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        content = self._content(path)
        first, last, _step = slice(start, end).indices(content.size)
        with self._remote().guard():
            return content.read(first, last)

    def _open(self, path: str, mode: str = "rb", **_: Any) -> MemberReader:
        if mode != "rb":
            raise error_at(errno.EROFS, path)
        content = self._content(path)
        reader = MemberReader(RawReader(content, self._remote().guard()), BUFFER_SIZE)
        reader.size = content.size
        return reader

    def _refuse(self, path: str, *_: Any, **__: Any) -> None:
        raise error_at(errno.EROFS, path)

    # Unless they are overridden, some of these do nothing and report success.
    mkdir = makedirs = rmdir = rm_file = _rm = cp_file = _refuse

    def _remote(self) -> RemoteArchive:
        if self._opened is None:
            self._opened = open_archive(Stored.at(self._fs, self._path), self._threads)
        return self._opened

    def _single_name(self) -> str:
        name = posixpath.basename(self._path.partition("?")[0] if "://" in self._path else self._path)
        return plain_name(name.removesuffix(".arcz")) or name

    def _members(self) -> Names | None:
        """None for a single file, unless it is an indexed tar."""
        remote = self._remote()
        if not (remote.archive.is_tree or remote.archive.has_members):
            return None
        with remote.guard():
            return remote.names()

    def _is_whole(self, name: str) -> bool:
        """Whether `name` stands for all of a single file's data. A tar's member of that name goes first."""
        if self._remote().archive.is_tree or name != self._single_name():
            return False
        members = self._members()
        return members is None or not (name in members.numbers or name in members.folders)

    def _names_for(self, name: str) -> Names:
        members = self._members()
        if self._is_whole(name) or (members is None and not name):
            return Names([Member(self._single_name(), "file", self._remote().archive.size, 0o444)])
        if members is None:
            raise FileNotFoundError(errno.ENOENT, f"the archive holds only {self._single_name()!r}", name)
        return members

    def _content(self, path: str) -> Content:
        remote, name = self._remote(), self._strip_protocol(path)
        if self._is_whole(name) or not (name or remote.archive.is_tree):
            return Indexed(remote.archive)
        names = self._names_for(name)
        found = names.resolve(name)
        if found in names.folders:
            raise error_at(errno.EISDIR, name)
        if names.members[names.numbers[found]].type != "file":
            raise OSError(errno.EINVAL, "it is a FIFO or a device, which has no data", name)
        with remote.guard():
            return remote.table().open(names.numbers[found])


def describe(names: Names, name: str) -> Info:
    """Follows a symbolic link to a file. One to a folder stays a link, so that walking the tree comes to an end."""
    folder, _, last = name.rpartition("/")
    own_name = posixpath.join(names.resolve(folder), last)
    member = names.member(own_name)
    if member is None:
        # This raises unless it is a folder without a member of its own.
        names.resolve(name)
        return {"name": name, "size": 0, "type": "directory"}
    link = {}
    if member.type == "symlink":
        link = {"islink": True, "destination": member.target}
        with suppress(OSError):
            if (target := names.member(names.resolve(own_name))) and target.type == "file":
                member = target
    attributes = {"mode": member.mode, "uid": member.uid, "gid": member.gid, "mtime": member.mtime_ns / 1e9}
    return {"name": name, "size": member.size, "type": TYPES.get(member.type, "other"), **attributes, **link}
