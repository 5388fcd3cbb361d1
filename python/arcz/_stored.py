"""One version of a file in any store that fsspec reaches."""

import errno
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import fsspec
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from ._members import error_at

# The keys by which stores tell versions apart, best first. Only one is used, since a listing and a look at one object
# may give the others differently.
VERSION_KEYS = (
    "ETag",
    "etag",
    "generation",
    "mtime",
    "LastModified",
    "Last-Modified",
    "last_modified",
    "modify",
    "created",
)

Url = str | os.PathLike[str]


def locate(url: Url, storage_options: Mapping[str, Any] | None) -> tuple[AbstractFileSystem, str]:
    text = os.fspath(url)
    if "://" not in text:
        return LocalFileSystem(), os.path.abspath(os.path.expanduser(text))
    fs, path = fsspec.core.url_to_fs(text, **(storage_options or {}))
    return fs, path


def is_local(fs: AbstractFileSystem) -> bool:
    return isinstance(fs, LocalFileSystem)


def is_s3(fs: AbstractFileSystem) -> bool:
    return hasattr(fs, "call_s3")


@contextmanager
def as_io_error(name: str) -> Iterator[None]:
    """The stores' libraries have exceptions of their own for a lost connection and the like."""
    try:
        yield
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise OSError(errno.EIO, f"{type(error).__name__}: {error}", name) from error


@dataclass(frozen=True, slots=True)
class Stored:
    fs: AbstractFileSystem
    path: str
    size: int
    version: str | None
    """It changes when the file does. It is None if the store has no such thing."""

    @classmethod
    def at(cls, fs: AbstractFileSystem, path: str) -> Self:
        """Takes one request."""
        if is_local(fs):
            return cls.from_stat(fs, path, os.stat(path))
        fs.invalidate_cache(path)
        with as_io_error(path):
            return cls.from_info(fs, path, fs.info(path))

    @classmethod
    def from_stat(cls, fs: AbstractFileSystem, path: str, status: os.stat_result) -> Self:
        if stat.S_ISDIR(status.st_mode):
            raise error_at(errno.EISDIR, path)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(errno.ESPIPE, "it is no regular file, so it cannot be read in pieces", path)
        return cls(fs, path, status.st_size, f"{status.st_mtime_ns} {status.st_ctime_ns}")

    @classmethod
    def from_info(cls, fs: AbstractFileSystem, path: str, info: Mapping[str, Any]) -> Self:
        if info["type"] == "directory":
            raise error_at(errno.EISDIR, path)
        if info.get("size") is None:
            raise OSError(errno.ESPIPE, "the store does not give its size, so it cannot be read in pieces", path)
        return cls(fs, path, int(info["size"]), next((str(info[key]) for key in VERSION_KEYS if info.get(key)), None))

    def changed(self) -> OSError:
        return OSError(errno.ESTALE, "it changed while it was being read", self.path)

    def check_unchanged(self) -> None:
        if self.at(self.fs, self.path) != self:
            raise self.changed()


def fetch(fs: AbstractFileSystem, ranges: Sequence[tuple[str, int, int]]) -> list[bytes]:
    """The bytes of each path from a start to an end, as the store gives them. The requests go side by side."""
    if not ranges:
        return []
    with as_io_error(ranges[0][0]):
        if len(ranges) == 1:
            path, start, end = ranges[0]
            return [fs.cat_file(path, start=start, end=end)]
        if fs.async_impl:
            results: list[Any] = fs.cat_ranges(*map(list, zip(*ranges, strict=True)))
        else:
            # Such a file system may have one connection or one open file, which threads cannot share.
            results = [fs.cat_file(path, start=start, end=end) for path, start, end in ranges]
    for (path, _, _), result in zip(ranges, results, strict=True):
        if isinstance(result, BaseException):
            with as_io_error(path):
                raise result
    return results
