"""The LZ method of formats/lz.md."""

from collections import deque

from bundle import read_bundle
from errors import require
from fields import Bits, Fields

SPANS = [
    # Offsets
    [(0, 0, 1, 28), (1, 1, 1, 5), (2, 3, 1, 2), (4, 31, 1, 1), (32, 39, 1, 2),
     (40, 47, 1, 3), (48, 63, 1, 4), (64, 71, 1, 3), (72, 87, 1, 2), (88, 111, 1, 1)],
    # Tokens
    [(1, 62, 1, 1), (8, 31, 1, 2), (8, 24, 8, 4), (32, 96, 8, 1), (15, 23, 8, 10),
     (31, 47, 8, 4), (55, 151, 8, 1), (248, 255, 1, 2)],
    # Long runs
    [(0, 1, 1, 24), (2, 3, 1, 18), (4, 6, 1, 13), (7, 10, 1, 8), (11, 15, 1, 4),
     (16, 27, 1, 2), (28, 55, 1, 1)],
    # Long matches
    [(0, 15, 1, 5), (16, 47, 1, 2), (48, 111, 1, 1)],
    # Literals
    [(0, 0, 1, 1), (10, 10, 1, 4), (32, 32, 1, 18), (34, 34, 1, 2), (40, 62, 1, 1),
     (44, 57, 1, 1), (65, 85, 1, 1), (95, 95, 1, 2), (97, 121, 1, 1), (97, 105, 1, 2),
     (108, 112, 1, 3), (114, 117, 1, 4), (97, 105, 4, 7), (99, 101, 1, 3), (110, 111, 1, 4),
     (114, 116, 1, 4)],
]  # fmt: skip
PRIMERS = [
    bytes(byte for first, last, step, copies in spans for byte in range(first, last + 1, step) for _ in range(copies))
    for spans in SPANS
]


def copy_match(block: bytearray, offset: int, length: int, size: int) -> None:
    require(1 <= offset <= len(block), "a match starts before the block")
    require(len(block) + length <= size, "a match ends after the block")
    start = len(block) - offset
    block += (block[start : start + length] * (length // offset + 1))[:length]


def long_values(stream: bytes, bits: Bits) -> deque[int]:
    return deque(byte if byte < 232 else 224 + (1 << byte - 229) + bits.take(byte - 229) for byte in stream)


def lengthen(short: int, escape: int, values: deque[int]) -> int:
    if short != escape:
        return short
    require(bool(values), "a piece has too few long lengths")
    return short + values.popleft()


def read_offset(symbol: int, bits: Bits, history: deque[int]) -> int:
    if symbol < 16:
        return history[symbol]
    require(symbol < 208, "an offset's symbol is invalid")
    width = (symbol - 16) >> 3
    return (((1 << width) + bits.take(width)) << 3 | symbol & 7) - 7


def read_piece(payload: Fields, block: bytearray, size: int, history: deque[int]) -> None:
    sequences, run_count, match_count, literal_count = (payload.varint() for _ in range(4))
    require(max(run_count, match_count) <= sequences <= 65_536, "a piece has too many sequences or lengths")
    require(literal_count <= 262_144, "a piece has too many literals")
    require(sequences + literal_count > 0, "a piece is empty")
    counts = [sequences, sequences, run_count, match_count, literal_count]
    offsets, tokens, run_bytes, match_bytes, literal_bytes = read_bundle(payload, counts, PRIMERS)
    length_bits, offset_bits = Bits(Fields(payload.sized())), Bits(Fields(payload.sized()))
    long_runs, long_matches = long_values(run_bytes, length_bits), long_values(match_bytes, length_bits)
    literals = Fields(literal_bytes)

    for symbol, token in zip(offsets, tokens, strict=True):
        block += literals.take(lengthen(token & 7, 7, long_runs))
        history.appendleft(read_offset(symbol, offset_bits, history))
        copy_match(block, history[0], lengthen((token >> 3) + 3, 34, long_matches), size)
    block += literals.take(literals.left())

    require(not long_runs and not long_matches, "long lengths are left over")
    length_bits.fields.finish()
    offset_bits.fields.finish()


def lz_method(payload: Fields, size: int) -> bytes:
    block, history = bytearray(), deque(range(1, 17), maxlen=16)
    while len(block) < size:
        read_piece(payload, block, size, history)
    return bytes(block)
