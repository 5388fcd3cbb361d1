"""Compresses and decompresses whole buffers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from . import _native
from ._options import Limits, Settings, for_reading, for_writing, one_level, warn_if_repaired

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def compress(
    data: ReadableBuffer, level: int | None = None, *, compresslevel: int | None = None, **settings: Unpack[Settings]
) -> bytes:
    """Returns the archive of `data`. `level` runs from 0, the fastest, to 9, the smallest, and is 3 by default."""
    return _native.compress(as_bytes(data), for_writing(one_level(level, compresslevel), settings))


def decompress(data: ReadableBuffer, **limits: Unpack[Limits]) -> bytes:
    """Returns the original bytes of an archive, or of several joined. They count against `memory_limit`, if given."""
    options = for_reading(limits)
    original = _native.decompress(as_bytes(data), options, limits.get("memory_limit") is not None)
    warn_if_repaired(options)
    return original


def as_bytes(data: ReadableBuffer) -> bytes | memoryview:
    """The bytes of any buffer, whatever its items and shape. They are copied only if they lie apart."""
    if type(data) is bytes:
        return data
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()
