"""Turns one payload into its original bytes, by the table of methods in formats/container.md."""

from collections.abc import Callable

from bundle import static_method
from bwt import bwt_method
from errors import Unsupported, require
from fields import Fields
from filters import undoer
from lz import lz_method
from serial import adaptive_method

METHODS: list[Callable[[Fields, int], bytes]] = [
    Fields.take,
    lambda payload, size: payload.take(1) * size,
    static_method,
    adaptive_method,
    lz_method,
    bwt_method,
]


def decode_payload(coded: bytes, method: int, filter_id: int, size: int) -> bytes:
    require(method < len(METHODS), f"method {method} is unknown", Unsupported)
    undo, payload = undoer(filter_id), Fields(coded)
    filtered = METHODS[method](payload, size)
    payload.finish()
    require(len(filtered) == size, "a payload decodes to the wrong size")
    return undo(filtered)
