"""The caller's paths and file objects, as the native half reads and writes them."""

import errno
import io
import os
import threading
from collections.abc import Callable
from typing import Any, Protocol, TypeGuard

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Ranges = tuple[int, Callable[[int, int], bytes]]
"""A size, and a function that returns the bytes from a start to an end."""


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


def is_path(file: object) -> TypeGuard[Path]:
    # Some file objects, such as fsspec's local ones, have a path too. The open file is what was meant.
    return isinstance(file, str | bytes | os.PathLike) and not (hasattr(file, "closed") and hasattr(file, "read"))


def require(file: object, method: str) -> Any:
    if not hasattr(file, method):
        raise TypeError(f"expected a path or a binary file with a {method} method, not {type(file).__name__}")
    return getattr(file, method)


def ranges_of(file: Any) -> Ranges | None:
    """What lies after the position of `file`, or None if it cannot seek."""
    read, lock = require(file, "read"), threading.Lock()
    if not (hasattr(file, "seekable") and file.seekable()):
        return None
    base = file.tell()
    file.seek(0, os.SEEK_END)
    size = max(file.tell() - base, 0)
    file.seek(base)

    def read_range(start: int, end: int) -> bytes:
        chunks = []
        with lock:
            file.seek(base + start)
            while start < end and (chunk := read(end - start)):
                chunks.append(chunk)
                start += len(chunk)
        return b"".join(chunks)

    return size, read_range


def reader_of(file: object) -> Callable[[int], bytes]:
    read: Callable[[int], bytes | None] = require(file, "read")

    def read_some(size: int) -> bytes:
        if (chunk := read(size)) is None:
            raise BlockingIOError(errno.EAGAIN, "the file is in non-blocking mode, and has nothing to read")
        return chunk

    return read_some


def writer_of(file: object) -> Callable[[bytes], None]:
    """A function that writes all that it is given, though a raw file may take a part at a time."""
    write, is_raw = require(file, "write"), isinstance(file, io.RawIOBase)

    def write_all(data: bytes) -> None:
        while data:
            count = write(data)
            if count == 0 or (count is None and is_raw):
                raise BlockingIOError(errno.EAGAIN, "the file takes no more bytes")
            # Many file-like objects take everything, and return nothing.
            data = data[count:] if isinstance(count, int) else b""

    return write_all


def is_private(path: str) -> bool:
    """Whether `path` is closed to its group or to others, or has an ACL. Its archive is then for its owner alone."""
    try:
        has_acl = hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except OSError:
        has_acl = False
    try:
        return has_acl or os.stat(path).st_mode & 0o044 != 0o044
    except OSError:
        # Whoever reads the path reports this.
        return False
