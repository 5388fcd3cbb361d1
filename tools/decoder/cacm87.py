"""The bare 1987 stream of formats/cacm87.md."""

from errors import Truncated, require

EOF_SYMBOL, QUARTER, HALF, MAX_TOTAL = 256, 16_384, 32_768, 16_383


class Model:
    def __init__(self) -> None:
        self.symbols, self.counts = list(range(257)), [1] * 257

    def find(self, target: int) -> tuple[int, int, int]:
        """The rank whose interval holds the target, and that interval."""
        rank, end = 0, sum(self.counts)
        while end - self.counts[rank] > target:
            rank, end = rank + 1, end - self.counts[rank]
        return rank, end - self.counts[rank], end

    def update(self, rank: int) -> None:
        if sum(self.counts) == MAX_TOTAL:
            self.counts = [(count + 1) // 2 for count in self.counts]
        lowest = self.counts.index(self.counts[rank])
        self.symbols[rank], self.symbols[lowest] = self.symbols[lowest], self.symbols[rank]
        self.counts[lowest] += 1


def next_base(low: int, high: int) -> int | None:
    if high < HALF:
        return 0
    if low >= HALF:
        return HALF
    return QUARTER if low >= QUARTER and high < HALF + QUARTER else None


def decode_cacm87(stream: bytes) -> bytes:
    bits = [byte >> k & 1 for byte in stream + bytes(2) for k in range(8)]
    model, original = Model(), bytearray()
    low, high, steps = 0, 65_535, 0
    value = sum(bit << 15 - k for k, bit in enumerate(bits[:16]))
    while True:
        width, total = high - low + 1, sum(model.counts)
        rank, start, end = model.find(((value - low + 1) * total - 1) // width)
        low, high = low + width * start // total, low + width * end // total - 1
        while (base := next_base(low, high)) is not None:
            require((steps + 3) // 8 + 1 <= len(stream), "the stream ends early", Truncated)
            low, high, value = 2 * (low - base), 2 * (high - base) + 1, 2 * (value - base) + bits[16 + steps]
            steps += 1
        if model.symbols[rank] == EOF_SYMBOL:
            break
        original.append(model.symbols[rank])
        model.update(rank)
    require(len(stream) == (steps + 2) // 8 + 1, "bytes follow the stream")
    require(value == (QUARTER if low < QUARTER else HALF), "the stream does not end as the encoder ends one")
    return bytes(original)
