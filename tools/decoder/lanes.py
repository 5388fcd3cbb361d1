"""The tables and the lane coder of formats/coders.md."""

from itertools import accumulate

from errors import require
from fields import Bits, Fields


def read_levels(bits: Bits) -> list[int]:
    levels: list[int] = []
    a = b = 0
    while len(levels) < 256:
        a, b = b, bits.golomb(max((a + b) // 2, 1).bit_length() - 1)
        levels.append(b)
        if a == b == 0:
            levels += [0] * bits.golomb(1)
    require(len(levels) == 256 and 0 < max(levels) < 256, "a table's levels are invalid")
    return levels


def sizes_of(levels: list[int]) -> list[int]:
    weights = [level**2 for level in levels]
    least = -(-sum(weights) // 3840)
    rare = sum(0 < weight < least for weight in weights)
    scale = -(-((4096 - rare) << 32) // sum(weight for weight in weights if weight >= least))
    sizes, reach = [], 2**31
    for weight in weights:
        if weight >= least:
            sizes.append(((reach + weight * scale) >> 32) - (reach >> 32))
            reach += weight * scale
        else:
            sizes.append(min(weight, 1))
    return sizes


class Table:
    def __init__(self, bits: Bits) -> None:
        self.sizes = sizes_of(read_levels(bits))
        self.starts = [0, *accumulate(self.sizes)]
        self.symbol_at = [symbol for symbol, size in enumerate(self.sizes) for _ in range(size)]


class LaneDecoder:
    def __init__(self, stream: bytes, lanes: int) -> None:
        self.words, self.lanes = Fields(stream), lanes
        self.codes = [self.words.number(4) for _ in range(lanes)]
        self.ranges = [2**32 - 1] * lanes

    def symbol(self, place_in_run: int, table: Table) -> int:
        lane = place_in_run % self.lanes
        unit = self.ranges[lane] >> 12
        slot = self.codes[lane] // unit
        require(slot < 4096, "a lane's code is out of range")
        symbol = table.symbol_at[slot]
        self.codes[lane] -= unit * table.starts[symbol]
        self.ranges[lane] = unit * table.sizes[symbol]
        if self.ranges[lane] < 2**16:
            self.codes[lane] = self.codes[lane] << 16 | self.words.number(2)
            self.ranges[lane] <<= 16
        return symbol

    def riders(self) -> bytes:
        self.words.finish()
        require(max(self.codes) < 2**16, "a lane ends on too large a code")
        return b"".join(code.to_bytes(2, "little") for code in self.codes)
