"""Reads the member index of formats/tree.md and formats/tar.md, and holds it against the tar stream."""

from collections.abc import Callable, Iterator

from errors import Corrupt, Limit, Refusal, Unsupported, require
from fields import Fields
from methods import decode_payload
from other_tars import GLOBAL_KEYS, OtherTar
from tar import DEVICES, FILE, LINKS, SECTOR, SPARSE, TYPES, Member, read_members

MAX_MEMBERS, MAX_IN_RECORD, MAX_UNLISTED, MAX_COLUMN = 2**32, 65_536, 2**20, 4 << 20
MAX_CLOSING = 16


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


def verify_tree_index(records: list[tuple[bytes, int]], stream: bytes) -> None:
    verify_records(records, list(read_members(stream)))


def verify_tar_index(records: list[tuple[bytes, int]], stream: bytes) -> None:
    """Records without a closing one are an index that was given up, and say nothing."""
    if all(len(payload) > MAX_CLOSING for payload, _ in records):
        return
    payload, reached = records[-1]
    require(len(payload) <= MAX_CLOSING and reached == len(stream), "something follows the closing record")
    closing = Fields(payload)
    require(closing.byte() == 1, "the member index's version is unknown", Unsupported)
    count, end, keys = closing.byte(), closing.varint() * SECTOR, closing.byte()
    require(count == 0 and end > 0 and keys >> len(GLOBAL_KEYS) == 0, "the closing record is invalid")
    closing.finish()
    try:
        tar = OtherTar(stream)
    except Refusal as refusal:
        raise Corrupt(f"the member index lists what is not a whole tar: {refusal}") from refusal
    # A folder's list of names may reach past the record, so only a member's first header must come before it.
    verify_records(records[:-1], tar.members, lambda member: member.offset + SECTOR)
    require(bool(tar.members), "the tar has no members")
    require((end, keys) == (tar.members[-1].end(), tar.global_keys), "the closing record is untrue")


def verify_records(
    records: list[tuple[bytes, int]], members: list[Member], headers_end: Callable[[Member], int] = Member.data_offset
) -> None:
    """Each record is its payload, and the number of original bytes in the blocks before it."""
    require(len(members) <= MAX_MEMBERS, "a stream has too many members", Limit)
    listed: list[Member] = []
    for payload, reached in records:
        too_many = members[len(listed) + MAX_UNLISTED : len(listed) + MAX_UNLISTED + 1]
        require(not too_many or too_many[0].data_offset() > reached, "the member index lags too far", Limit)
        listed += read_record(Fields(payload))
        require(headers_end(listed[-1]) <= reached, "a record comes before its members' headers")
    require(listed == members, "the member index differs from the tar headers")
