"""An archive in a store, opened once in each process."""

import errno
import os
import threading
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from types import TracebackType

from . import _native
from ._errors import BadArczFile
from ._guard import Guard
from ._members import Member, Names
from ._options import for_reading
from ._stored import Stored, fetch, is_local

# Tuning: each holds its indexes and a few decoded blocks.
MOST_KEPT = 4


class RemoteGuard(Guard):
    """An archive that is replaced while it is read looks damaged, so the store is asked before that is said."""

    def __init__(self, file: Stored, options: _native.Options) -> None:
        super().__init__(file.path, options)
        self._file = file

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, BadArczFile):
            self._file.check_unchanged()
        super().__exit__(kind, error, traceback)


class Fetcher:
    """Reads ranges of a file, and fails unless each comes whole."""

    def __init__(self, file: Stored) -> None:
        self._file = file
        self._whole: bytes | None = None
        # The library's threads read at once, which only an asynchronous file system is sure to allow.
        self._lock: AbstractContextManager[object] = nullcontext() if file.fs.async_impl else threading.Lock()

    def read(self, start: int, end: int) -> bytes:
        return self.read_many([(start, end)])[0] if start < end else b""

    def read_many(self, ranges: list[tuple[int, int]]) -> list[bytes]:
        if self._whole is not None:
            return [self._whole[start:end] for start, end in ranges]
        with self._lock:
            results = fetch(self._file.fs, [(self._file.path, start, end) for start, end in ranges])
        for (start, end), data in zip(ranges, results, strict=True):
            if len(data) == end - start:
                continue
            if len(data) != self._file.size:
                raise OSError(errno.EIO, f"a read of {end - start} bytes gave {len(data)}", self._file.path)
            # Some web servers know no ranges, and send everything. Once is enough.
            self._whole = data
            return self.read_many(ranges)
        return results


class RemoteArchive:
    """The block index is read at once, and the member index when it is first needed."""

    def __init__(self, file: Stored, threads: int | None) -> None:
        self.file = file
        self.options = for_reading({"threads": threads})
        self._fetcher = Fetcher(file)
        self._lock = threading.RLock()
        self._table: _native.MemberTable | None = None
        self._names: Names | None = None
        self._starts: list[int] | None = None
        with RemoteGuard(file, _native.Options()):
            source = file.path if is_local(file.fs) else (file.size, self._fetcher.read)
            self.archive = _native.Archive(source, self.options)

    def guard(self) -> Guard:
        return RemoteGuard(self.file, self.options)

    def table(self) -> _native.MemberTable:
        """Raises UnsupportedArczFile if the archive has no members."""
        with self._lock:
            if self._table is None:
                self._table = _native.MemberTable(self.archive, self._fetcher.read_many)
            return self._table

    def names(self) -> Names:
        with self._lock:
            if self._names is None:
                self._names = Names([Member(*fields) for fields in self.table().members()])
            return self._names

    def member_starts(self) -> list[int]:
        """Where each member's headers start. A single file has none, unless it is an indexed tar."""
        with self._lock:
            if self._starts is None:
                self._starts = self.table().starts() if self.archive.has_members else []
            return self._starts


_kept: OrderedDict[Hashable, RemoteArchive] = OrderedDict()
_kept_lock = threading.Lock()


def open_archive(file: Stored, threads: int | None, job: str | None = None) -> RemoteArchive:
    """Shares the archive with the process's other tasks, so long as it is the same version or the same `job`."""
    if file.version is None and job is None:
        return RemoteArchive(file, threads)
    key = file, threads, job
    with _kept_lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    opened = RemoteArchive(file, threads)
    with _kept_lock:
        opened = _kept.setdefault(key, opened)
        while len(_kept) > MOST_KEPT:
            _kept.popitem(last=False)
    return opened


def _start_afresh() -> None:
    """A forked child has none of the threads that may have held these."""
    global _kept, _kept_lock
    _inherited.append(_kept)
    _kept, _kept_lock = OrderedDict(), threading.Lock()


# Dropping an archive may wait for its threads, so a child never does.
_inherited: list[object] = []
os.register_at_fork(after_in_child=_start_afresh)
