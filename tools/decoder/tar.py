"""Lists the members of the tar stream of formats/tree.md."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from errors import Limit, Unsupported, require
from fields import Fields

SECTOR = 512
MAX_PATH, MAX_OWNER, MAX_EXTENDED, MAX_EXTENTS, MAX_SIZE = 16_384, 256, 8 << 20, 2**20, 2**62
FILE, SPARSE, FOLDER, LINKS, DEVICES = b"0", b"S", b"5", (b"1", b"2"), (b"3", b"4")
TYPES = (FILE, FOLDER, *LINKS, *DEVICES, b"6")
SPARSE_VERSION = {b"GNU.sparse.major": b"1", b"GNU.sparse.minor": b"0"}


class Member(NamedTuple):
    """All that both the headers and the index say of a member."""

    offset: int
    header_sectors: int
    path: bytes
    type: bytes
    mode: int
    owner: tuple[int, int, bytes, bytes]
    nanoseconds: int
    target: bytes
    device: tuple[int, int]
    size: int
    stored: int

    def data_offset(self) -> int:
        return self.offset + self.header_sectors * SECTOR

    def end(self) -> int:
        return self.data_offset() + self.stored + -self.stored % SECTOR

    def within_limits(self) -> "Member":
        require(max(len(self.path), len(self.target)) <= MAX_PATH, "a path is too long", Limit)
        require(max(map(len, self.owner[2:])) <= MAX_OWNER, "an owner's name is too long", Limit)
        require(max(self.size, self.end()) <= MAX_SIZE, "a file is too large", Limit)
        require(bool(self.path) and 0 not in self.path + self.target, "a path is empty, or holds a NUL")
        require(self.mode < 2**12 and max(*self.owner[:2], *self.device) < 2**32, "a member's number is too large")
        return self


def decimal(digits: bytes) -> int:
    require(digits.isdigit() and len(digits.lstrip(b"0")) <= 20, "a decimal number is invalid")
    return int(digits[-20:])


def nanoseconds(time: bytes) -> int:
    seconds, _, fraction = time.removeprefix(b"-").partition(b".")
    magnitude = decimal(seconds) * 10**9 + decimal(fraction.ljust(9, b"0")[:9])
    return -magnitude if time.startswith(b"-") else magnitude


def map_number(stored: Fields) -> int:
    digits = stored.until(b"\n")
    require(len(digits) <= 20, "a number in a sparse file's map is too long")
    return decimal(digits)


class Header:
    """One sector, and the extended records that replace its fields."""

    def __init__(self, sector: bytes, extended: dict[bytes, bytes]) -> None:
        self.sector, self.extended, self.type = sector, extended, sector[156:157]
        total = sum(sector[:148] + b" " * 8 + sector[156:])
        require(sector[257:265] == b"ustar\x0000" and self.number(148, 8) == total, "a tar header is invalid")

    def text(self, at: int, width: int, key: bytes | None = None) -> bytes:
        return self.extended[key] if key in self.extended else self.sector[at : at + width].partition(b"\0")[0]

    def number(self, at: int, width: int, key: bytes | None = None) -> int:
        if key in self.extended:
            return decimal(self.extended[key])
        digits = self.text(at, width).strip(b" ")
        require(re.fullmatch(rb"[0-7]*", digits) is not None, "an octal number is invalid")
        return int(digits or b"0", 8)

    def path(self) -> bytes:
        prefix, name = self.text(345, 155), self.text(0, 100)
        path = self.extended.get(b"path", prefix + b"/" + name if prefix else name)
        path = self.extended.get(b"GNU.sparse.name", path)
        return path.removesuffix(b"/") if self.type == FOLDER and path != b"/" else path

    def nanoseconds(self) -> int:
        return nanoseconds(self.extended[b"mtime"]) if b"mtime" in self.extended else self.number(136, 12) * 10**9


def split_records(data: bytes) -> list[tuple[bytes, bytes]]:
    records, pairs = Fields(data), []
    while records.left():
        digits = records.until(b" ")
        key, equals, value = records.take(max(decimal(digits) - len(digits) - 1, 0)).partition(b"=")
        require(bool(equals) and value.endswith(b"\n"), "an extended record is invalid")
        pairs.append((key, value[:-1]))
    return pairs


def read_extended(tar: Fields, length: int) -> dict[bytes, bytes]:
    require(length <= MAX_EXTENDED, "a member's extended records are too large", Limit)
    records = split_records(tar.take(length))
    tar.take(-length % SECTOR)
    for key, value in records:
        if key.startswith(b"GNU.sparse.") and key not in (b"GNU.sparse.name", b"GNU.sparse.realsize"):
            require(SPARSE_VERSION.get(key) == value, "a sparse file's format is unknown", Unsupported)
    return dict(records)


def verify_extents(numbers: list[int], size: int) -> int:
    """The numbers are each extent's start and length in turn. Returns the sum of the lengths."""
    require(len(numbers) <= 2 * MAX_EXTENTS, "a sparse file has too many extents", Limit)
    require(len(numbers) % 2 == 0, "an extent has no length")
    reached = 0
    for offset, length in zip(numbers[::2], numbers[1::2], strict=True):
        require(reached <= offset <= size - length, "a sparse file's extents overlap, or pass its end")
        reached = offset + length
    return sum(numbers[1::2])


def verify_sparse_map(stored: Fields, size: int) -> None:
    count = map_number(stored)
    require(count <= MAX_EXTENTS, "a sparse file has too many extents", Limit)
    total = verify_extents([map_number(stored) for _ in range(2 * count)], size)
    stored.take(-stored.at % SECTOR + total)
    stored.finish()


def read_member(tar: Fields) -> Member:
    offset = tar.at
    header = Header(tar.take(SECTOR), {})
    if header.type == b"x":
        extended = read_extended(tar, header.number(124, 12))
        header = Header(tar.take(SECTOR), extended)
    require(header.type in TYPES, "a member's type is unknown", Unsupported)
    stored = header.number(124, 12, b"size")
    real_size = header.extended.get(b"GNU.sparse.realsize")
    require(header.type == FILE or (stored == 0 and real_size is None), "a member that is no file has data")
    numbers = header.number(108, 8, b"uid"), header.number(116, 8, b"gid")
    device = header.number(329, 8, b"SCHILY.devmajor"), header.number(337, 8, b"SCHILY.devminor")
    member = Member(
        offset=offset,
        header_sectors=(tar.at - offset) // SECTOR,
        path=header.path(),
        type=header.type if real_size is None else SPARSE,
        mode=header.number(100, 8),
        owner=(*numbers, header.text(265, 32, b"uname"), header.text(297, 32, b"gname")),
        nanoseconds=header.nanoseconds(),
        target=header.text(157, 100, b"linkpath") if header.type in LINKS else b"",
        device=device if header.type in DEVICES else (0, 0),
        size=stored if real_size is None else decimal(real_size),
        stored=stored,
    ).within_limits()
    contents = tar.take(member.end() - tar.at)[:stored]
    if member.type == SPARSE:
        verify_sparse_map(Fields(contents), member.size)
    return member


def read_members(stream: bytes) -> Iterator[Member]:
    tar = Fields(stream)
    while any(stream[tar.at : tar.at + SECTOR]):
        yield read_member(tar)
    require(stream[tar.at :] == bytes(2 * SECTOR), "the tar stream does not end in two sectors of zeros")
