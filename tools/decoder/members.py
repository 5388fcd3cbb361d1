"""Reads the member index of formats/tree.md, and holds it against the tar stream."""

from collections.abc import Iterator

from errors import Limit, Unsupported, require
from fields import Fields
from methods import decode_payload
from tar import DEVICES, FILE, LINKS, SECTOR, SPARSE, TYPES, Member, read_members

MAX_MEMBERS, MAX_IN_RECORD, MAX_UNLISTED, MAX_COLUMN = 2**32, 65_536, 2**20, 4 << 20


def read_column(payload: Fields) -> Fields:
    length = payload.varint()
    require(length <= MAX_COLUMN, "a column is too large", Limit)
    method, filter_id, coded = payload.byte(), payload.byte(), payload.sized()
    require(min(length, 1) <= len(coded) <= length, "a column's coded bytes are empty, or too many")
    return Fields(decode_payload(coded, method, filter_id, length) if length else b"")


def read_record(payload: Fields) -> Iterator[Member]:
    require(payload.byte() == 1, "the member index's version is unknown", Unsupported)
    count, offset = payload.varint(), payload.varint() * SECTOR
    require(count > 0, "a record lists no members")
    require(count <= MAX_IN_RECORD, "a record lists too many members", Limit)
    paths, attributes, times, sizes = columns = [read_column(payload) for _ in range(4)]
    path, seconds = b"", 0
    for _ in range(count):
        kept = len(path) - paths.varint()
        require(kept >= 0, "a path drops more than the previous one has")
        path = path[:kept] + paths.until(b"\0")
        change, fraction = times.varint(), times.varint()
        require(fraction < 10**9, "a time has too many nanoseconds")
        seconds = (seconds + (change >> 1 ^ -(change & 1)) + 2**63) % 2**64 - 2**63
        kind = attributes.take(1)
        require(kind in (*TYPES, SPARSE), "a member's type is unknown", Unsupported)
        size = sizes.varint() if kind in (FILE, SPARSE) else 0
        member = Member(
            offset=offset,
            header_sectors=attributes.varint(),
            path=path,
            type=kind,
            mode=attributes.varint(),
            owner=(attributes.varint(), attributes.varint(), attributes.sized(), attributes.sized()),
            nanoseconds=seconds * 10**9 + fraction,
            target=attributes.sized() if kind in LINKS else b"",
            device=(attributes.varint(), attributes.varint()) if kind in DEVICES else (0, 0),
            size=size,
            stored=sizes.varint() if kind == SPARSE else size,
        )
        yield member.within_limits()
        offset = member.end()
    for fields in payload, *columns:
        fields.finish()


def verify_member_index(records: list[tuple[bytes, int]], stream: bytes) -> None:
    """Each record is its payload, and the number of original bytes in the blocks before it."""
    members = list(read_members(stream))
    require(len(members) <= MAX_MEMBERS, "a stream has too many members", Limit)
    listed: list[Member] = []
    for payload, reached in records:
        too_many = members[len(listed) + MAX_UNLISTED : len(listed) + MAX_UNLISTED + 1]
        require(not too_many or too_many[0].data_offset() > reached, "the member index lags too far", Limit)
        listed += read_record(Fields(payload))
        require(listed[-1].data_offset() <= reached, "a record comes before its members' headers")
    require(listed == members, "the member index differs from the tar headers")
