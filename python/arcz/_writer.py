"""An encoder as a raw file, to go under a BufferedWriter."""

from __future__ import annotations

import io
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from . import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class RawWriter(io.RawIOBase):
    """After a failure it is not known how much was taken. So nothing more is, and the archive is left unfinished."""

    def __init__(self, encoder: _native.Encoder) -> None:
        self._encoder = encoder
        self._failure: BaseException | None = None
        self._offset = 0
        # The BufferedWriter's own lock covers `write`, but not `end_block` or `finish`.
        self._lock = threading.RLock()

    def writable(self) -> bool:
        return True

    def write(self, data: ReadableBuffer) -> int:
        with self._step():
            count = self._encoder.write(data)
        self._offset += count
        return count

    def tell(self) -> int:
        return self._offset

    def end_block(self) -> None:
        with self._step():
            self._encoder.flush()

    def finish(self) -> None:
        with self._step():
            self._encoder.finish()

    @contextmanager
    def _step(self) -> Iterator[None]:
        if self._failure is not None:
            # While the failure is on its way out of a `with` block, a different exception would hide it.
            if sys.exception() is self._failure:
                raise self._failure
            raise OSError("the archive is unfinished, since an earlier write failed") from self._failure
        try:
            with self._lock:
                yield
        except BaseException as failure:
            self._failure = failure
            raise
