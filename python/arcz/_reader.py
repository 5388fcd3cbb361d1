"""An archive's original bytes as a raw file, to go under a BufferedReader."""

from __future__ import annotations

import io
import operator
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from . import _native
from ._guard import Guard

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Tuning: a read costs about a microsecond beyond the copy, which this much makes up for.
BUFFER_SIZE = 128 << 10
# Tuning: a read of this much is worth decoding in parallel by itself, without reading ahead.
LONG_READ = 32 << 20
# No archive holds more, and no offset up to it overflows in the native half.
FARTHEST = (1 << 63) - 1


class Content(Protocol):
    """Bytes that can be read at any offset."""

    @property
    def size(self) -> int: ...
    def read(self, start: int, end: int) -> bytes: ...
    def readinto(self, buffer: WriteableBuffer, offset: int) -> int: ...


class Indexed:
    """A whole archive. Reads that follow one another are decoded ahead, and any other takes only its own blocks."""

    def __init__(self, archive: _native.Archive) -> None:
        self.size = archive.size
        self._use(archive)

    def _use(self, archive: _native.Archive) -> None:
        self._archive = archive
        self._cursor = _native.Cursor(archive)
        self._last_end = -1
        self._process = os.getpid()

    def _follow_fork(self) -> None:
        """A forked child lacks the threads that were decoding ahead, and they may have locked cached blocks."""
        if self._process != os.getpid():
            self._use(self._archive.unshared())

    def read(self, start: int, end: int) -> bytes:
        self._follow_fork()
        return self._archive.read(start, end)

    def readinto(self, buffer: WriteableBuffer, offset: int) -> int:
        self._follow_fork()
        size = memoryview(buffer).nbytes
        is_alone = size >= LONG_READ or (size > BUFFER_SIZE and offset != self._last_end)
        count = (self._archive if is_alone else self._cursor).readinto(buffer, offset)
        self._last_end = offset + count
        return count


class Sequential:
    """An archive whose index is out of reach: it comes from a pipe, or its end is damaged.

    `start` returns a decoder that stands at the first byte. It is called again for each step backward.
    """

    def __init__(self, start: Callable[[], _native.Decoder]) -> None:
        self._start = start
        self._decoder = start()
        self._offset = 0

    @property
    def size(self) -> int:
        self._skip_to(FARTHEST)
        return self._offset

    def read(self, start: int, end: int) -> bytes:
        out, buffer = io.BytesIO(), memoryview(bytearray(BUFFER_SIZE))
        while count := self.readinto(buffer[: end - start], start):
            start += out.write(buffer[:count])
        return out.getvalue()

    def readinto(self, buffer: WriteableBuffer, offset: int) -> int:
        if offset != self._offset:
            self._skip_to(offset)
        count = self._decoder.readinto(buffer)
        self._offset += count
        return count

    def _skip_to(self, offset: int) -> None:
        if offset < self._offset:
            self._decoder, self._offset = self._start(), 0
        buffer = memoryview(bytearray(BUFFER_SIZE))
        while self._offset < offset and self.readinto(buffer[: offset - self._offset], self._offset):
            pass


class RawReader(io.RawIOBase):
    def __init__(self, content: Content, guard: Guard, is_seekable: bool = True) -> None:
        self._content = content
        self._guard = guard
        self._is_seekable = is_seekable
        self._offset = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._is_seekable

    def readinto(self, buffer: WriteableBuffer) -> int:
        with self._guard:
            count = self._content.readinto(buffer, self._offset)
        self._offset += count
        return count

    def readall(self) -> bytes:
        with self._guard:
            data = self._content.read(self._offset, FARTHEST)
        self._offset += len(data)
        return data

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        offset = operator.index(offset)
        if whence == os.SEEK_CUR:
            offset += self._offset
        elif whence == os.SEEK_END:
            with self._guard:
                offset += self._content.size
        elif whence != os.SEEK_SET:
            raise ValueError(f"whence cannot be {whence}")
        elif offset < 0:
            raise ValueError(f"cannot seek to {offset}")
        self._offset = min(max(offset, 0), FARTHEST)
        return self._offset

    def close(self) -> None:
        # This lets go of the archive's threads, blocks and file at once.
        self.__dict__.pop("_content", None)
        super().close()
