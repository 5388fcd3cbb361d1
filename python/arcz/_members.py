"""A tree's members, and how a name leads to one."""

import errno
import os
from collections.abc import Sequence
from dataclasses import dataclass

# Linux follows this many symbolic links in one path.
MOST_LINKS = 40

Fields = tuple[str, str, int, int, int, int, str, str, int, str, tuple[int, int]]
"""A Member, as the native half takes and gives it."""
Xattrs = list[tuple[bytes, bytes]]


@dataclass(frozen=True, slots=True)
class Member:
    """One entry of a tree. Names are decoded as `os.fsdecode` does, and what is unknown is empty."""

    path: str
    type: str
    """One of "file", "directory", "symlink", "hardlink", "fifo", "char" and "block"."""
    size: int = 0
    mode: int = 0
    uid: int = 0
    gid: int = 0
    user: str = ""
    group: str = ""
    mtime_ns: int = 0
    target: str = ""
    """Where a symbolic or hard link leads."""
    device: tuple[int, int] = (0, 0)
    """A device's major and minor numbers."""


def to_fields(it: Member) -> Fields:
    return it.path, it.type, it.size, it.mode, it.uid, it.gid, it.user, it.group, it.mtime_ns, it.target, it.device


def plain_name(path: str) -> str:
    """`path` without empty parts and dots. The top folder's name is empty."""
    return "/".join(part for part in path.split("/") if part not in ("", "."))


def parent_of(name: str) -> str:
    return name.rpartition("/")[0]


class Names:
    """The tree that extracting these members in order would leave."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = members
        self.numbers: dict[str, int] = {}
        """The last member of each name. For a hard link it is the member that has the data."""
        self.folders: dict[str, list[str]] = {"": []}
        """The names within each folder, even if that has no member of its own."""
        self.refusals: list[str] = []
        """Why members that cannot be part of the tree were left out."""
        for number, member in enumerate(members):
            self._add(number, member)
        for name in self.folders:
            if (found := self.member(name)) and found.type != "directory":
                self.refusals.append(f"{name or '.'}: other members lie below it, but it is no folder")

    def _add(self, number: int, member: Member) -> None:
        name = plain_name(member.path)
        if member.path.startswith("/") or ".." in name.split("/"):
            self.refusals.append(f"{member.path}: its name leads out of the destination")
            return
        if member.type == "hardlink":
            number = self.numbers.get(plain_name(member.target), -1)
            if number < 0 or self.members[number].type == "directory":
                self.refusals.append(f"{member.path}: it is a hard link to no earlier file")
                return
        self._list(name, [] if member.type == "directory" else None)
        self.numbers[name] = number

    def _list(self, name: str, within: list[str] | None) -> None:
        """Enters `name` in its folder, and so on upward. `within` is None unless it is a folder itself."""
        while True:
            is_listed = name in self.numbers or name in self.folders
            if within is not None:
                self.folders.setdefault(name, []).extend(within)
            if is_listed:
                return
            name, within = parent_of(name), [name]

    def member(self, name: str) -> Member | None:
        number = self.numbers.get(name)
        return None if number is None else self.members[number]

    def resolve(self, path: str) -> str:
        """The name that `path` leads to through symbolic links. None of them leads out of the archive."""
        name, ahead, links = "", path.split("/")[::-1], 0
        while ahead:
            part = ahead.pop()
            if part == ".." and name:
                name = parent_of(name)
            elif part not in ("", "."):
                folder, name = name, f"{name}/{part}" if name else part
                member = self.member(name)
                if member is None and name not in self.folders:
                    raise error_at(errno.ENOENT, path)
                if member and member.type == "symlink":
                    links += 1
                    if member.target.startswith("/") or links > MOST_LINKS:
                        raise error_at(errno.ELOOP if links > MOST_LINKS else errno.ENOENT, path)
                    name = folder
                    ahead += member.target.split("/")[::-1]
        return name


def error_at(code: int, path: str) -> OSError:
    """The system's error of this code. Python picks the subclass."""
    return OSError(code, os.strerror(code), path)
