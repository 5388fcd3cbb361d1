"""The streams, the adaptive distributions and the fast model of formats/bwt.md."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from fields import Bits, Fields
from serial import SerialDecoder

TOP = 32_752
LENGTH_WIDTHS = [0, 0, 0, 0, 1, 1, 2, 2, 4, 5, 6, 7, 8, 9, 10, 24]
RANK_WIDTHS = [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]
# Each class starts where the one before it ends.
LENGTH_FIRSTS = list(accumulate((1 << width for width in LENGTH_WIDTHS), initial=1))
RANK_FIRSTS = list(accumulate((1 << width for width in RANK_WIDTHS), initial=1))

Row = list[int]
Run = tuple[int, int]


class Streams:
    def __init__(self, payload: Fields) -> None:
        self.choices, self.lengths = SerialDecoder(payload.sized()), SerialDecoder(payload.sized())
        self.bits = Bits(Fields(payload.sized()))

    def length_of(self, length_class: int) -> int:
        return LENGTH_FIRSTS[length_class] + self.bits.take(LENGTH_WIDTHS[length_class])

    def rank_of(self, rank_class: int) -> int:
        return RANK_FIRSTS[rank_class] + self.bits.take(RANK_WIDTHS[rank_class])

    def finish(self) -> None:
        self.bits.fields.finish()


def symbol_by(decoder: SerialDecoder, starts: Sequence[int]) -> int:
    return decoder.symbol([starts[k] + k for k in range(16)] + [32_768], 15)


def scale(a: int, b: int) -> int:
    return (a * b + 16_384) >> 15


def new_cdf() -> Row:
    return [10_000] + [2047 * k for k in range(1, 16)]


def by_pair_of(decoder: SerialDecoder, a: Row, floor_a: int, b: Row, floor_b: int) -> int:
    symbol = symbol_by(decoder, [0] + [(a[k] + b[k] + 1) >> 1 for k in range(1, 16)])
    for cdf, floor in (a, floor_a), (b, floor_b):
        goal = [floor] + [0] * symbol + [TOP] * (15 - symbol)
        cdf[:] = [cdf[k] + scale(goal[k] - cdf[k], cdf[0]) for k in range(16)]
    return symbol


def moved(mean: int, value: int) -> int:
    return mean - (mean >> 2) + 4 * value


class ClassModel:
    def __init__(self, decoder: SerialDecoder, floor: int) -> None:
        self.decoder, self.floor, self.of_byte, self.of_all = decoder, floor, [0] * 256, 0
        self.by_byte: dict[int, Row] = defaultdict(new_cdf)
        self.by_means: dict[tuple[int, int, int], Row] = defaultdict(new_cdf)

    def read(self, byte: int, situation: int) -> int:
        by_means = self.by_means[self.of_byte[byte] >> 4, self.of_all >> 4, situation]
        symbol = by_pair_of(self.decoder, self.by_byte[byte], self.floor, by_means, 64)
        self.of_byte[byte], self.of_all = moved(self.of_byte[byte], symbol), moved(self.of_all, symbol)
        return symbol


def fast_runs(streams: Streams, listed: bytes) -> Iterator[Run]:
    """Each run's byte and length, for as long as they are asked for."""
    queue = [*listed, *(byte for byte in range(256) if byte not in listed)][:256]
    ranks, lengths, last_rank = ClassModel(streams.choices, 896), ClassModel(streams.lengths, 256), [0] * 256
    while True:
        byte = queue.pop(0)
        rank_class = ranks.read(byte, 0)
        length = streams.length_of(lengths.read(byte, last_rank[byte]))
        last_rank[byte] = min(rank_class, 7)
        queue.insert(streams.rank_of(rank_class) % 256, byte)
        yield byte, length
