"""The bundles and the static method of formats/coders.md."""

from collections.abc import Sequence

from errors import require
from fields import Bits, Fields
from lanes import LaneDecoder, Table
from serial import FLAT_PRIMER, decode_adaptive

RAW, CONSTANT, ADAPTIVE, TABLE, BESIDE, PREVIOUS = range(6)
LAST_IN_LANES = 8
SEGMENT = 131_072


def read_tables(payload: Fields, mode: int) -> list[Table]:
    """The table for each high nibble of a context."""
    bits = Bits(payload)
    numbers = [0] + [0 if mode == TABLE else bits.take(4) for _ in range(15)]
    tables = [Table(bits) for _ in range(max(numbers) + 1)]
    return [tables[number] for number in numbers]


def gather_stripes(run: bytearray, lanes: int) -> bytes:
    dealt = len(run) // lanes * lanes
    return b"".join(run[lane:dealt:lanes] for lane in range(lanes)) + run[dealt:]


def read_run(payload: Fields, coder: LaneDecoder, opening: int, length: int, before: bytes) -> bytes:
    mode, lanes = opening & 7, coder.lanes
    require(mode != BESIDE or len(before) >= length, "a stream is longer than its contexts")
    tables = read_tables(payload, mode)
    riding = min(length, 2 * lanes) if opening & LAST_IN_LANES else 0
    run = bytearray()
    for i in range(length - riding):
        context = before[i] if mode == BESIDE else run[i - lanes] if mode == PREVIOUS and i >= lanes else 0
        run.append(coder.symbol(i, tables[context >> 4]))
    if riding:
        riders = coder.riders()
        require(not any(riders[riding:]), "a spare rider is not zero")
        run += riders[:riding]
    return gather_stripes(run, lanes) if mode == PREVIOUS else bytes(run)


def read_plain(payload: Fields, opening: int, length: int, primer: bytes) -> bytes:
    if opening == RAW:
        return payload.take(length)
    if opening == CONSTANT:
        return payload.take(1) * length
    require(opening == ADAPTIVE, "a stream's mode is invalid")
    return decode_adaptive(payload.sized(), length, primer)


def read_bundle(payload: Fields, lengths: Sequence[int], primers: Sequence[bytes]) -> list[bytes]:
    streams: list[bytes] = []
    coder, ended = None, False
    for length, primer in zip(lengths, primers, strict=True):
        if length == 0:
            streams.append(b"")
            continue
        opening = payload.byte()
        if opening & 7 not in (TABLE, BESIDE, PREVIOUS):
            streams.append(read_plain(payload, opening, length, primer))
            continue
        if coder is None:
            require(opening >> 4 <= 7, "there are more than 128 lanes")
            coder = LaneDecoder(payload.sized(), 1 << (opening >> 4))
        else:
            require(opening >> 4 == 0 and not ended, "a bundle has a second lane coder")
        streams.append(read_run(payload, coder, opening, length, streams[-1] if streams else b""))
        ended = bool(opening & LAST_IN_LANES)
    require(coder is None or ended, "no stream is marked as the last in lanes")
    return streams


def static_method(payload: Fields, size: int) -> bytes:
    lengths = (min(SEGMENT, size - start) for start in range(0, size, SEGMENT))
    return b"".join(read_bundle(payload, [length], [FLAT_PRIMER])[0] for length in lengths)
