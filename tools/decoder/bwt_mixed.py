"""The mixed model of formats/bwt.md."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from bwt_models import TOP, ClassModel, Row, Run, Streams, moved, scale, symbol_by

DISTANCE = [10, 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7]
# The escape's rows are numbered by the high nibble; this one chooses that nibble.
HIGH = 16


def sat(x: int) -> int:
    return -32_768 if x < -32_768 else min(x, 32767)


def add(a: Row, b: Row) -> Row:
    return [sat(x + y) for x, y in zip(a, b, strict=True)]


def zeros() -> Row:
    return [0] * 16


class MixedModel:
    def __init__(self, streams: Streams) -> None:
        self.streams, self.lengths = streams, ClassModel(streams.lengths, 256)
        self.recent, self.excluded = list(range(16)), set(range(16))
        self.heat, self.heat_weights, self.by_lane = zeros(), [16_384] * 16, zeros()
        self.distances = self.dither = 0
        self.by_distances: dict[int, Row] = defaultdict(zeros)
        self.by_pair: dict[tuple[int, int], int] = defaultdict(int)
        self.escape: dict[int, Row] = defaultdict(zeros)
        self.escape_after: dict[tuple[int, int], Row] = defaultdict(zeros)

    def choose(self, scores: Row) -> tuple[int, Row]:
        best = max(scores)
        behind = [min(best - score, 24_576) for score in scores]
        weights = [(65_535 - 16 * (b % 2048)) >> (4 + b // 2048) for b in behind]
        factor = (TOP << 13) // sum(weights)
        symbol = symbol_by(self.streams.choices, [below * factor >> 13 for below in accumulate(weights, initial=0)])
        return symbol, [(TOP if k == symbol else 0) - (weights[k] * factor >> 13) for k in range(16)]

    def learn(self, row: Row, error: Row, shift: int) -> None:
        row[:] = add(row, [sat(e + (self.dither >> 15 - shift)) >> shift for e in error])

    def read_lane(self) -> int:
        last = self.recent[0]
        warmth = [0] + [min(h, (h >> 2) + 3072) - 3072 for h in self.heat[1:]]
        by_heat = list(map(scale, warmth, self.heat_weights))
        history, pairs = self.by_distances[self.distances >> 3], [self.by_pair[last, b] for b in self.recent]
        lane, error = self.choose(add(add(add(by_heat, self.by_lane), history), pairs))

        self.dither = (self.dither + 20_251) % 32_768
        self.learn(self.heat_weights, list(map(scale, error, warmth)), 4)
        self.learn(self.by_lane, error, 9)
        self.learn(history, error, 11)
        self.learn(pairs, error, 7)
        for byte, score in zip(self.recent, pairs, strict=True):
            self.by_pair[last, byte] = score
        return lane

    def read_nibble(self, row: int, penalties: Row, shift: int) -> int:
        alone, after = self.escape[row], self.escape_after[self.recent[0], row]
        nibble, error = self.choose(add(add(alone, after), penalties))
        self.learn(alone, error, shift)
        self.learn(after, error, 7)
        return nibble

    def read_escaped(self) -> int:
        high = self.read_nibble(HIGH, zeros(), 7)
        penalties = [-32_768 if 16 * high + k in self.excluded else 0 for k in range(16)]
        byte = 16 * high + self.read_nibble(high, penalties, 5)
        self.excluded.discard(self.recent[15])
        self.excluded.add(byte)
        return byte

    def runs(self) -> Iterator[Run]:
        """Each run's byte and length, for as long as they are asked for."""
        while True:
            lane = self.read_lane()
            byte, own_heat = (self.recent[lane], self.heat[lane]) if lane else (self.read_escaped(), 0)
            del self.recent[lane or 15], self.heat[lane or 15]
            self.distances = moved(self.distances, DISTANCE[lane])
            length_class = self.lengths.read(byte, min(DISTANCE[lane], 7))
            newest_heat = sat(own_heat + 1536 * (2 + min(length_class, 4)))
            self.recent, self.heat = [byte, *self.recent], [newest_heat, *(scale(h, 31_744) for h in self.heat)]
            yield byte, self.streams.length_of(length_class)
