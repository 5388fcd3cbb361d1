"""The archive that a job reads, as the client and the workers each open it."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from .. import _native
from .._remote import RemoteArchive, RemoteGuard, open_archive
from .._stored import Stored, Url, locate
from ._tasks import Result, Tasks


@dataclass(frozen=True, slots=True)
class Source:
    file: Stored
    threads: int
    job: str
    """It keeps a worker from using blocks that an earlier job decoded, which may have been damaged since."""

    @classmethod
    def at(cls, url: Url, storage_options: Mapping[str, Any] | None, threads: int) -> Self:
        return cls(Stored.at(*locate(url, storage_options)), threads, uuid.uuid4().hex)

    @contextmanager
    def opened(self) -> Iterator[RemoteArchive]:
        # These options see no repair, so that a worker gives no warning. The client is the one to tell the user.
        with RemoteGuard(self.file, _native.Options()):
            yield open_archive(self.file, self.threads, self.job)


class Readers:
    """Runs tasks that take the opened archive as their last argument, and notes any repair that they needed."""

    def __init__(self, tasks: Tasks, source: Source, remote: RemoteArchive) -> None:
        self._tasks = tasks
        self._source = source
        self._remote = remote
        self._damage: str | None = None

    @property
    def damage(self) -> str | None:
        return self._damage or self._remote.options.repaired

    def map(self, calls: "Iterator[partial[Result]]") -> list[Result]:
        """Fails if the archive has changed by the end, since the results might then be of two versions."""
        results = []
        for result, damage in self._tasks.map(partial(read, self._source, call) for call in calls):
            results.append(result)
            self._damage = self._damage or damage
        self._source.file.check_unchanged()
        return results


def read(source: Source, call: Callable[[RemoteArchive], Result]) -> tuple[Result, str | None]:
    with source.opened() as remote:
        return call(remote), remote.options.repaired


def block_ranges(archive: _native.Archive, least: int) -> Iterator[tuple[int, int]]:
    """Runs of whole blocks, each but the last of at least `least` bytes. An empty archive has one empty run."""
    start = 0
    for end in archive.block_ends():
        if end - start >= least and end < archive.size:
            yield start, end
            start = end
    yield start, archive.size
