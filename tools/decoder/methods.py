"""Turns one payload into its original bytes, by the table of methods in formats/container.md."""

from collections.abc import Callable

from bundle import static_method
from bwt import bwt_method
from errors import Unsupported, require
from fields import Fields
from filters import undoer
from lz import lz_method
from serial import adaptive_method
from table import table_method

BWT, TABLE, SORTED_TABLE = 5, 7, 8


def decode_stream(coded: bytes, method: int, filter_id: int, size: int) -> bytes:
    """A stream of a table that may be sorted."""
    require(method not in (TABLE, SORTED_TABLE), "a table lies within another")
    return decode_payload(coded, method, filter_id, size)


def decode_unsorted_stream(coded: bytes, method: int, filter_id: int, size: int) -> bytes:
    require(method != BWT, "a stream is sorted where none may be")
    return decode_stream(coded, method, filter_id, size)


METHODS: dict[int, Callable[[Fields, int], bytes]] = {
    0: Fields.take,
    1: lambda payload, size: payload.take(1) * size,
    2: static_method,
    3: adaptive_method,
    4: lz_method,
    BWT: bwt_method,
    TABLE: lambda payload, size: table_method(payload, size, decode_unsorted_stream),
    SORTED_TABLE: lambda payload, size: table_method(payload, size, decode_stream),
}


def decode_payload(coded: bytes, method: int, filter_id: int, size: int) -> bytes:
    require(method in METHODS, f"method {method} is unknown", Unsupported)
    undo, payload = undoer(filter_id), Fields(coded)
    require(method not in (TABLE, SORTED_TABLE) or filter_id == 0, "a table is filtered")
    filtered = METHODS[method](payload, size)
    payload.finish()
    require(len(filtered) == size, "a payload decodes to the wrong size")
    return undo(filtered)
