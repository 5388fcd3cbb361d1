"""The payload, the transform and the repeats of formats/bwt.md."""

from itertools import accumulate

from bwt_mixed import MixedModel
from bwt_models import Streams, by_pair_of, fast_runs, new_cdf
from errors import require
from fields import Fields
from lz import copy_match

STORED, FAST, MIXED = range(3)


def unsort(sorted_bytes: bytearray, rows: list[int], stride: int) -> bytearray:
    """Restores each stretch from its own row, so that a wrong row cannot pass unnoticed."""
    reached = list(accumulate((sorted_bytes.count(value) for value in range(256)), initial=0))
    previous_row = []
    for byte in sorted_bytes:
        reached[byte] += 1
        previous_row.append(reached[byte])
    part = bytearray(len(sorted_bytes))
    for start, row in zip(range(0, len(part), stride), [*rows[1:], 0], strict=True):
        for position in reversed(range(start, min(start + stride, len(part)))):
            index = row - (row >= rows[0])
            part[position], row = sorted_bytes[index], previous_row[index]
    return part


def read_part(payload: Fields, lacking: int) -> bytes:
    n, model = payload.varint(), payload.byte()
    require(min(lacking, 65_536) <= n <= min(lacking, 2**24), "a part's length is invalid")
    if model == STORED:
        return payload.take(n)
    require(model in (FAST, MIXED), "a part's model is invalid")
    stride = max(65_536, 1 << ((n - 1) // 32).bit_length())
    rows = [payload.varint() for _ in range(0, n, stride)]
    require(all(1 <= row <= n for row in rows), "a row is outside its part")
    listed = payload.take(payload.byte()) if model == FAST else b""
    streams, sorted_bytes = Streams(payload), bytearray()
    runs = fast_runs(streams, listed) if model == FAST else MixedModel(streams).runs()
    while len(sorted_bytes) < n:
        byte, length = next(runs)
        require(len(sorted_bytes) + length <= n, "a run ends after its part")
        sorted_bytes += bytes([byte]) * length
    streams.finish()
    return bytes(unsort(sorted_bytes, rows, stride))


def read_text(payload: Fields, length: int) -> bytes:
    text = bytearray()
    while len(text) < length:
        text += read_part(payload, length - len(text))
    return bytes(text)


def expand_repeats(text: bytes, marker: int, streams: Streams, size: int) -> bytes:
    quick_length, slow_length, quick_distance, slow_distance = (new_cdf() for _ in range(4))
    first, *stretches = text.split(bytes([marker]))
    block, distance = bytearray(first), 1
    for stretch in stretches:
        code = streams.length_of(by_pair_of(streams.lengths, quick_length, 2048, slow_length, 128))
        if code == 1:
            block.append(marker)
        else:
            c = by_pair_of(streams.choices, quick_distance, 2048, slow_distance, 128)
            if c > 0:
                distance = streams.bits.take(12) if c == 1 else (1 << c + 10) + streams.bits.take(c + 10)
            copy_match(block, distance, code + 14, size)
        block += stretch
    streams.finish()
    return bytes(block)


def bwt_method(payload: Fields, size: int) -> bytes:
    length = payload.varint()
    require(length <= size, "the text is longer than its block")
    if length == size:
        return read_text(payload, length)
    marker, streams = payload.byte(), Streams(payload)
    return expand_repeats(read_text(payload, length), marker, streams, size)
