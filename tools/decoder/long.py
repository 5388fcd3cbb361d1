"""Puts a block together from its own bytes and its copies, as formats/long.md lays them out."""

from xxhash import xxh3_64_intdigest

from errors import Limit, require
from fields import Fields
from methods import METHODS, decode_payload

WITH_COPIES, MAX_SOURCES, MIN_COPY, LAST_COLUMN_METHOD = 16, 8, 32, 4

# A copy's index in its block, its length, the number of its source, and its index in that source's own bytes.
Copy = tuple[int, int, int, int]


def has_copies(method: int) -> bool:
    return method - WITH_COPIES in METHODS


def read_sources(payload: Fields, offset: int, earlier: dict[int, bytes]) -> list[bytes]:
    count = payload.byte()
    require(count <= MAX_SOURCES, "a block has too many sources", Limit)
    require(count > 0, "a block's copies have no source")
    sources = []
    for _ in range(count):
        start, check = offset - payload.varint(), payload.number(4)
        require(start in earlier, "a source is not an earlier block")
        require(xxh3_64_intdigest(earlier[start]) % 2**32 == check, "a source fails its check")
        sources.append(earlier[start])
    return sources


def read_numbers(payload: Fields, count: int) -> list[int]:
    length, method, filter_id, coded = payload.varint(), payload.byte(), payload.byte(), payload.sized()
    require(1 <= len(coded) <= length <= 5 * count, "a column has the wrong length")
    require(method <= LAST_COLUMN_METHOD, "a column has a method that it may not have")
    column = Fields(decode_payload(coded, method, filter_id, length))
    numbers = [column.varint() for _ in range(count)]
    column.finish()
    return numbers


def read_copies(payload: Fields, size: int, sources: list[bytes]) -> list[Copy]:
    count = payload.varint()
    require(count <= size // MIN_COPY, "a block has too many copies")
    gaps, lengths, shifts = (read_numbers(payload, count) for _ in range(3))
    displacements: dict[int, int] = {}
    copies, end = [], 0
    for gap, extra, shift in zip(gaps, lengths, shifts, strict=True):
        at, length, (change, source) = end + gap, MIN_COPY + extra, divmod(shift, MAX_SOURCES)
        displacements[source] = displacements.get(source, 0) + (change >> 1 ^ -(change & 1))
        start, end = at + displacements[source], at + length
        require(end <= size and source < len(sources), "a copy lies outside its block, or has no source")
        require(0 <= start <= len(sources[source]) - length, "a copy lies outside its source")
        copies.append((at, length, source, start))
    require(len(displacements) == len(sources), "a source has no copy")
    return copies


def decode_with_copies(
    coded: bytes, method: int, filter_id: int, size: int, offset: int, earlier: dict[int, bytes]
) -> tuple[bytes, bytes]:
    """The block and its own bytes. `earlier` has the own bytes of the stream's earlier blocks, by offset."""
    payload = Fields(coded)
    own_hash = payload.number(8)
    sources = read_sources(payload, offset, earlier)
    copies = read_copies(payload, size, sources)
    own_size, rest = size - sum(length for _, length, _, _ in copies), payload.take(payload.left())
    require(min(own_size, 1) <= len(rest) <= own_size, "the own bytes are coded in none, or in too many")
    require(own_size > 0 or (method, filter_id) == (WITH_COPIES, 0), "no own bytes are coded by a method")
    own = Fields(decode_payload(rest, method - WITH_COPIES, filter_id, own_size))
    require(xxh3_64_intdigest(own.data) == own_hash, "a block's own bytes fail their hash")
    block = bytearray()
    for at, length, source, start in copies:
        block += own.take(at - len(block)) + sources[source][start : start + length]
    return bytes(block + own.take(own.left())), own.data
