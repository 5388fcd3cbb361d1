"""Finishes the archives that a program leaves open. Once Python is shutting down, the native half cannot call it."""

import atexit
import io
import os
from contextlib import ExitStack, suppress
from weakref import WeakKeyDictionary

# Each with the process that opened it, since a forked child must not finish its parent's archives.
_files: WeakKeyDictionary[io.IOBase, int] = WeakKeyDictionary()


def close_at_exit(file: io.IOBase) -> None:
    _files[file] = os.getpid()


def _close_all() -> None:
    """The latest goes first, as it may write to an earlier one."""
    with ExitStack() as stack:
        for file, process in list(_files.items()):
            # A text file that has been detached cannot even say whether it is closed.
            with suppress(ValueError):
                if process == os.getpid() and not file.closed:
                    stack.callback(file.close)


class _AfterExitHandlers:
    """Python lets go of its exit handlers once all have run. One of them, such as logging's, may still write."""

    def __call__(self) -> None:
        pass

    def __del__(self) -> None:
        _close_all()


atexit.register(_AfterExitHandlers())
