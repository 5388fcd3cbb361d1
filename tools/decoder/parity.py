"""Checks that a sound stream's parity records are as formats/parity.md says, down to their Reed-Solomon values."""

import struct
import zlib
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from xxhash import xxh3_64_intdigest

from errors import require
from fields import Fields

PACKETS, ANNOUNCEMENT = 131, 132
TAG, FIELDS = b"\xa7\x5a\x00\x01", struct.Struct("<IQIBHIIQ")
HEADER_LEN, PACKETS_PER_RECORD = 15, 256
POLYNOMIAL, ORDER = 0x1002D, 65535
BASIS = (
    *(0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012),
    *(0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E),
)
# A code that would take more products than this is checked only at the ends of its first and last parity shards.
MOST_PRODUCTS = 5_000_000


class Group(NamedTuple):
    stream: int
    place: int
    length: int
    shard_bits: int
    packets: int
    distance: int
    trailer_len: int
    table_hash: int

    def shard_len(self) -> int:
        return 1 << self.shard_bits

    def shards(self) -> int:
        return -(-self.length // self.shard_len())

    def slices(self) -> int:
        return -(-self.packets // 5)

    def slice_len(self) -> int:
        return 4 * -(-self.shards() // self.slices())

    def is_within_limits(self) -> bool:
        return (
            1 <= self.length <= 96 << 20
            and 6 <= self.shard_bits <= 12
            and 1 <= self.packets <= 16384
            and self.shards() <= 24576
            and self.slice_len() <= 4096
            and self.packets * self.shard_len() <= self.length + 1024
            and self.trailer_len <= min(self.place + self.length, 64 << 20) + 1024
        )


class Packet(NamedTuple):
    group: Group
    number: int
    place: int
    table_parity: bytes
    parity: bytes


@cache
def logarithms() -> tuple[list[int], list[int]]:
    """The logarithm of each symbol, and the symbol for each logarithm."""
    elements = [0]
    for vector in BASIS:
        elements += [element ^ vector for element in elements]
    symbol_of = {element: symbol for symbol, element in enumerate(elements)}
    log, exp, element = [0] * (ORDER + 1), [], 1
    for power in range(ORDER):
        log[symbol_of[element]] = power
        exp.append(symbol_of[element])
        element = element << 1 ^ (POLYNOMIAL if element >> 15 else 0)
    return log, exp


def symbol(shard: bytes, number: int) -> int:
    """Each 64 bytes, or the fewer at the end, hold their symbols' low bytes and then their high bytes."""
    start, within = number // 32 * 64, number % 32
    half = min(64, len(shard) - start) // 2
    return shard[start + within] | shard[start + half + within] << 8


def verify_code(data: bytes, count: int, parities: Sequence[bytes]) -> None:
    """`data`, padded with zeros, makes `count` shards as long as the parity shards."""
    log, exp = logarithms()
    size, span = len(parities[0]), 1 << (len(parities) - 1).bit_length()
    shards = [data[size * i : size * (i + 1)].ljust(size, b"\0") for i in range(count)]
    numbers: Sequence[int] = range(len(parities))
    columns: Sequence[int] = range(size // 2)
    if count * len(numbers) * len(columns) > MOST_PRODUCTS:
        numbers, columns = (numbers[0], numbers[-1]), (columns[0], columns[-1])
    # The product over all v of (x + v) is the same for every x in one run of `span` symbols.
    divisor = sum(log[v] for v in range(1, span))
    products = [sum(log[x ^ v] for v in range(span)) - divisor for x in range(span, span + count, span)]
    for column in columns:
        symbols = (symbol(shard, column) for shard in shards)
        terms = [(span + i, log[value] + products[i // span]) for i, value in enumerate(symbols) if value]
        for j in numbers:
            total = 0
            for x, scaled in terms:
                total ^= exp[(scaled - log[x ^ j]) % ORDER]
            require(total == symbol(parities[j], column), "a parity shard has the wrong value")


def read_packets(place: int, payload: bytes) -> list[Packet]:
    """The packets of the record at `place`."""
    fields, packets = Fields(payload), []
    while fields.left():
        start = fields.at
        require(fields.take(4) == TAG, "a packet has no tag")
        group = Group(*FIELDS.unpack(fields.take(FIELDS.size)))
        require(group.is_within_limits(), "a group is past the limits")
        number, table_parity, parity = fields.number(2), fields.take(group.slice_len()), fields.take(group.shard_len())
        check = xxh3_64_intdigest(payload[start : fields.at]) % 2**32
        require(fields.number(4) == check, "a packet fails its check")
        packets.append(Packet(group, number, place + HEADER_LEN + start, table_parity, parity))
    require(bool(packets), "a record of packets is empty")
    return packets


def verify_group(stream: bytes, group: Group, packets: list[Packet]) -> int:
    """Returns the place at which the group's records end."""
    require([packet.number for packet in packets] == list(range(group.packets)), "a group's packets are out of order")
    place = group.place + group.length + group.distance
    for packet in packets:
        place += HEADER_LEN if packet.number % PACKETS_PER_RECORD == 0 else 0
        require(packet.place == place, "a packet is out of place")
        place += 45 + group.slice_len() + group.shard_len()
    data, size = stream[group.place : group.place + group.length], group.shard_len()
    table = b"".join(zlib.crc32(data[at : at + size]).to_bytes(4, "little") for at in range(0, len(data), size))
    require(xxh3_64_intdigest(table) == group.table_hash, "a group's table has the wrong hash")
    verify_code(table, group.slices(), [packet.table_parity for packet in packets])
    verify_code(data, group.shards(), [packet.parity for packet in packets])
    return place


def verify_parity(stream: bytes, records: Sequence[tuple[int, int, bytes]]) -> None:
    """`stream` runs from its header to its footer. `records` has the place, kind and payload of all but the index."""
    announced = [(place, payload) for place, kind, payload in records if kind == ANNOUNCEMENT]
    packets = [packet for place, kind, payload in records if kind == PACKETS for packet in read_packets(place, payload)]
    if not announced and not packets:
        return
    require([place for place, _ in announced] == [10] and bool(packets), "parity is not announced by the first record")
    require(b"\x01" <= announced[0][1][:1] <= b"\x32", "the percentage is not from 1 to 50")
    trailer_len = HEADER_LEN + int.from_bytes(stream[-11:-7], "little") + 19
    covered = 0
    for group, members in groupby(packets, key=lambda packet: packet.group):
        require(group.place == covered, "the groups do not lie end to end")
        require(group.stream == packets[0].group.table_hash % 2**32, "a packet names another stream")
        covered += group.length
        end = verify_group(stream, group, list(members))
        if group == packets[-1].group:
            found = group.distance, group.trailer_len, end + trailer_len
            require(found == (0, trailer_len, len(stream)), "the last group does not end the stream")
        else:
            require(group.trailer_len == 0, "a group claims to be the last")
