"""The serial coder and the adaptive model of formats/coders.md."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from errors import require
from fields import Fields

FLAT_PRIMER = bytes(range(255))


class SerialDecoder:
    def __init__(self, stream: bytes) -> None:
        self.stream, self.at = stream, 0
        self.code, self.range = self._next(8), 2**64 - 1

    def _next(self, count: int) -> int:
        word = self.stream[self.at : self.at + count].ljust(count, b"\0")
        self.at += count
        require(self.at <= len(self.stream) + 8, "a serial stream ends early")
        return int.from_bytes(word, "big")

    def symbol(self, bounds: Sequence[int], bits: int) -> int:
        """Symbol `s` is the interval from `bounds[s]` to `bounds[s + 1]`, out of `2^bits`."""
        unit = self.range >> bits
        symbol = bisect_right(bounds, min(self.code // unit, (1 << bits) - 1)) - 1
        self.code -= unit * bounds[symbol]
        self.range = unit * (bounds[symbol + 1] - bounds[symbol])
        if self.range < 2**32:
            self.code = (self.code << 32 | self._next(4)) % 2**64
            self.range <<= 32
        return symbol


def decode_adaptive(stream: bytes, length: int, primer: bytes) -> bytes:
    decoder, history = SerialDecoder(stream), bytearray(primer)
    weights = [256 - len(primer) + 256 * primer.count(byte) for byte in range(256)]
    for n in range(len(primer), len(primer) + length):
        symbol = decoder.symbol([0, *accumulate(weights)], 16)
        k = min((n // len(primer)).bit_length() - 1, 4)
        amount = 256 >> min(k + 1, 4)
        weights[history[n - (len(primer) << k)]] -= amount
        weights[symbol] += amount
        history.append(symbol)
    return bytes(history[len(primer) :])


def adaptive_method(payload: Fields, size: int) -> bytes:
    parts = [size // 4] * 4 + [size % 4] if size >= 262_144 else [size]
    return b"".join(decode_adaptive(payload.sized(), part, FLAT_PRIMER) for part in parts if part)
