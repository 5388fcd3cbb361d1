"""Readers of the bytes, varints and bits that all the specifications are written in."""

from errors import Corrupt, Refusal, require


class Fields:
    """Takes fields from the front of some bytes, and raises `short` if they run out."""

    def __init__(self, data: bytes, short: type[Refusal] = Corrupt) -> None:
        self.data, self.at, self.short = data, 0, short

    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, count: int) -> bytes:
        require(count <= self.left(), "the data ends early", self.short)
        self.at += count
        return self.data[self.at - count : self.at]

    def number(self, width: int) -> int:
        return int.from_bytes(self.take(width), "little")

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.byte()
            value |= (byte & 127) << shift
            if byte < 128 and value < 2**64:
                return value
        raise Corrupt("a varint has more than 64 bits")

    def sized(self) -> bytes:
        return self.take(self.varint())

    def until(self, end: bytes) -> bytes:
        found = self.data.find(end, self.at)
        require(found >= 0, "a field has no end")
        return self.take(found + 1 - self.at)[:-1]

    def finish(self) -> None:
        require(self.left() == 0, "bytes are left over")


class Bits:
    """A run of bits, which takes each byte from `fields` only when it is needed."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.held, self.count = fields, 0, 0

    def take(self, width: int) -> int:
        while self.count < width:
            self.held |= self.fields.byte() << self.count
            self.count += 8
        value = self.held & ((1 << width) - 1)
        self.held >>= width
        self.count -= width
        return value

    def golomb(self, k: int) -> int:
        zeros = 0
        while self.take(1) == 0:
            zeros += 1
            require(zeros <= 15, "an Exp-Golomb code is too long")
        return (1 << zeros + k) + self.take(zeros + k) - (1 << k)


def varint_bytes(value: int) -> bytes:
    """The shortest varint for a value."""
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint_bytes(value >> 7)
