"""Reads streams and their records from front to back, as formats/container.md lays them out."""

import struct
from collections.abc import Iterator

from xxhash import xxh3_64_intdigest

from errors import Corrupt, Limit, NotAnArchive, Truncated, Unsupported, require
from fields import Fields, varint_bytes
from long import decode_with_copies, has_copies
from members import verify_tar_index, verify_tree_index
from methods import decode_payload
from parity import verify_parity

MAGIC, MARKER, END_MARK = b"\x89ARZ", b"\xa7\x5a", b"ZRA"
TREE_FLAG, LONG_FLAG, REQUIRED_FLAGS = 0b0001, 0b0100, 0b1010
BLOCK, INDEX, MEMBERS, TAR_MEMBERS, FIRST_SKIPPABLE = 1, 2, 128, 130, 128
MAX_BYTES, MAX_RECORDS = 64 << 20, 4_194_304


def check(data: bytes) -> bytes:
    return (xxh3_64_intdigest(data) % 2**32).to_bytes(4, "little")


def is_ours(header: bytes) -> bool:
    """A stream's header counts even if it is cut short, or if only its magic is damaged."""
    return MAGIC.startswith(header[:4]) or check(MAGIC + header[4:6]) == header[6:]


def read_flags(file: Fields) -> int:
    header = file.take(10)
    require(check(header[:6]) == header[6:], "a stream's header fails its check")
    require(header[4] == 1, f"version {header[4]} is unknown", Unsupported)
    require(not header[5] & REQUIRED_FLAGS, "a required flag is unknown", Unsupported)
    return header[5]


class Record:
    """The next record of the file, with both of its checks verified."""

    def __init__(self, file: Fields) -> None:
        header = file.take(15)
        self.kind = header[2]
        if self.kind == BLOCK:
            header += file.take(26)
        self.check = header[-4:]
        require(header[:2] == MARKER and check(header[:-4]) == self.check, "a record's header fails its check")
        readable = self.kind in (BLOCK, INDEX) or self.kind >= FIRST_SKIPPABLE
        require(readable, f"kind {self.kind} is unknown", Unsupported)
        length = int.from_bytes(header[3:7], "little")
        require(length <= MAX_BYTES, "a record is too large", Limit)
        self.entry = bytes([self.kind]) + varint_bytes(length)
        if self.kind == BLOCK:
            self.method, self.filter, self.size, self.offset, self.hash, self.place = struct.unpack_from(
                "<BBIQQI", header, 11
            )
            require(self.size <= MAX_BYTES, "a block is too large", Limit)
            require(1 <= length <= self.size, "a block's payload is empty, or longer than its size")
            self.entry += varint_bytes(self.size - length) + bytes([self.method, self.filter])
        self.entry += self.check
        self.payload = file.take(length)
        require(check(self.payload) == header[7:11], "a record's payload fails its check")

    def decode(self, offset: int, place: int, own_bytes: dict[int, bytes] | None) -> bytes:
        """If the stream allows copies, `own_bytes` has those of its earlier blocks by offset, and gains this one's."""
        require((self.offset, self.place) == (offset, place % 2**32), "a block is out of place")
        if has_copies(self.method):
            require(own_bytes is not None, "a block has copies where none may")
            block, own = decode_with_copies(self.payload, self.method, self.filter, self.size, offset, own_bytes or {})
        else:
            block = own = decode_payload(self.payload, self.method, self.filter, self.size)
        if own_bytes is not None:
            own_bytes[offset] = own
        require(xxh3_64_intdigest(block) == self.hash, "a block fails its hash")
        return block


def read_footer(file: Fields, start: int, index: bytes) -> None:
    footer = file.take(19)
    lengths = struct.pack("<QI", file.at - start, len(index))
    require(footer == lengths + check(lengths) + END_MARK, "the footer is not its stream's")


def read_stream(file: Fields) -> bytes:
    start = file.at
    flags = read_flags(file)
    original = bytearray()
    own_bytes: dict[int, bytes] | None = {} if flags & LONG_FLAG else None
    entries: list[bytes] = []
    member_records: list[tuple[bytes, int]] = []
    records: list[tuple[int, int, bytes]] = []
    while True:
        place = file.at - start
        record = Record(file)
        if record.kind == INDEX:
            break
        entries.append(record.entry)
        records.append((place, record.kind, record.payload))
        require(len(entries) <= MAX_RECORDS, "a stream has too many records", Limit)
        if record.kind == BLOCK:
            original += record.decode(len(original), place, own_bytes)
        elif record.kind == (MEMBERS if flags & TREE_FLAG else TAR_MEMBERS):
            member_records.append((record.payload, len(original)))
    require(record.payload == b"".join(entries), "the index does not list the stream's records")
    read_footer(file, start, record.payload)
    verify_parity(file.data[start : file.at], records)
    verify_index = verify_tree_index if flags & TREE_FLAG else verify_tar_index
    verify_index(member_records, bytes(original))
    return bytes(original)


def read_streams(archive: bytes) -> Iterator[bytes]:
    """The original bytes of each stream, once the whole of that stream is verified."""
    require(bool(archive), "the file is empty", NotAnArchive)
    file = Fields(archive, short=Truncated)
    while file.left():
        if not is_ours(archive[file.at : file.at + 10]):
            raise Corrupt("other data follows the archive") if file.at else NotAnArchive("it has no magic")
        yield read_stream(file)
        while file.left() and archive[file.at] == 0:
            file.byte()
