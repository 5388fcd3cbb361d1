"""Lists the members of another program's tar, as formats/tar.md reads it."""

import re

from errors import Limit, Unsupported, require
from fields import Fields
from tar import (
    DEVICES,
    FILE,
    FOLDER,
    LINKS,
    MAX_EXTENDED,
    SECTOR,
    SPARSE,
    TYPES,
    Member,
    decimal,
    nanoseconds,
    split_records,
    verify_extents,
    verify_sparse_map,
)

GLOBAL_KEYS = (b"uid", b"gid", b"uname", b"gname", b"mtime")
NEVER_EMPTY = (b"path", b"linkpath", b"size", b"uid", b"gid", b"mtime")
MAP_KEYS = (b"GNU.sparse.offset", b"GNU.sparse.numbytes", b"GNU.sparse.map")
SIZE_KEYS = (b"GNU.sparse.size", b"GNU.sparse.realsize")
LONG_NAMES = {b"L": b"path", b"K": b"linkpath"}
Records = list[tuple[bytes, bytes]]


def text(field: bytes) -> bytes:
    return field.partition(b"\0")[0]


def octal(field: bytes) -> int:
    digits = text(field).strip()
    require(re.fullmatch(rb"[0-7]*", digits) is not None, "an octal number is invalid")
    return int(digits or b"0", 8)


def signed(field: bytes) -> int:
    if not field or field[0] < 0x80:
        return octal(field)
    sign = 1 << 8 * len(field) - 2
    return (int.from_bytes(field, "big") % (2 * sign) ^ sign) - sign


def unsigned(field: bytes) -> int:
    require(signed(field) >= 0, "a number is negative")
    return signed(field)


def verify_sum(sector: bytes) -> None:
    counted = sector[:148] + b" " * 8 + sector[156:]
    sums = sum(counted), sum((byte ^ 0x80) - 0x80 for byte in counted)
    require(octal(sector[148:156]) > 0 and octal(sector[148:156]) in sums, "a tar header is invalid")


def map_slots(slots: bytes) -> list[int]:
    numbers: list[int] = []
    while slots and slots[12]:
        numbers += unsigned(slots[:12]), unsigned(slots[12:24])
        slots = slots[24:]
    return numbers


def member_type(flag: bytes, path: bytes) -> bytes:
    if flag == b"D" or (flag in b"\x0007" and path.endswith(b"/")):
        return FOLDER
    require(flag in (*TYPES, b"\0", b"7", SPARSE), "a member's type is unknown", Unsupported)
    return flag if flag in TYPES else FILE


class OtherTar:
    """The members of a whole tar, and the bits of the keys that its global headers set."""

    def __init__(self, stream: bytes) -> None:
        self.tar, self.global_keys = Fields(stream), 0
        self.globals: dict[bytes, bytes] = {}
        self.members: list[Member] = []
        require(any(stream[:SECTOR]), "it does not start with a header")
        last_used = len(stream.rstrip(b"\0"))
        while self.tar.at < last_used:
            self.read_member(last_used)
        self.tar.take(SECTOR)

    def padded(self, length: int) -> bytes:
        return self.tar.take(length + -length % SECTOR)[:length]

    def set_globals(self, records: Records) -> None:
        for key, value in records:
            is_refused = key in (b"path", b"linkpath", b"size") or key.startswith(b"GNU.sparse.")
            require(not is_refused, "a global header sets what only a member may", Unsupported)
            if key in GLOBAL_KEYS and value:
                self.globals[key] = value
                self.global_keys |= 1 << GLOBAL_KEYS.index(key)
            else:
                self.globals.pop(key, None)

    def read_member(self, last_used: int) -> None:
        """Reads the next member, unless only headers of no member and zeros are left."""
        prelude: dict[bytes, bytes] = {}
        while prelude or self.tar.at < last_used:
            sector = self.tar.take(SECTOR)
            if not prelude and not any(sector):
                self.globals.clear()
                continue
            verify_sum(sector)
            flag = sector[156:157].replace(b"X", b"x")
            if flag not in b"xgLKV":
                self.members.append(self.member(sector, prelude))
                return
            length = unsigned(sector[124:136])
            require(length <= MAX_EXTENDED, "an extended header is too large", Limit)
            data = self.padded(length)
            if flag == b"g":
                self.set_globals(split_records(data))
            elif flag != b"V":
                prelude[flag] = data

    def old_map(self, sector: bytes) -> list[int]:
        part, is_continued = map_slots(sector[386:482]), sector[482]
        numbers = list(part)
        while is_continued:
            require(bool(part), "a sector of a sparse file's map is empty")
            sector = self.tar.take(SECTOR)
            part, is_continued = map_slots(sector[:504]), sector[504]
            numbers += part
        return numbers

    def member(self, sector: bytes, prelude: dict[bytes, bytes]) -> Member:
        records = split_records(prelude.get(b"x", b""))
        long_names = {key: text(prelude[flag]) for flag, key in LONG_NAMES.items() if flag in prelude}
        given = self.globals | long_names | {key: value for key, value in records if value or key not in NEVER_EMPTY}
        newer = sector if sector[257:262] == b"ustar" else b""

        def number(key: bytes, field: bytes) -> int:
            return decimal(given[key]) if key in given else unsigned(field)

        flag, name = sector[156:157], text(sector[:100])
        prefix = text(sector[345:500]) if sector[257:263] == b"ustar\0" else b""
        path = given.get(b"GNU.sparse.name", given.get(b"path", prefix + b"/" + name if prefix else name))
        kind = member_type(flag, path)
        stored = 0 if flag in b"123456" else number(b"size", sector[124:136])
        if kind == FOLDER:
            self.padded(stored)
            path, stored = path.rstrip(b"/") or path[:1], 0

        major = given.get(b"GNU.sparse.major", b"0")
        require(major in (b"0", b"1"), "a sparse file's format is unknown", Unsupported)
        sizes = [decimal(value) for key, value in records if key in SIZE_KEYS]
        numbers = [decimal(digits) for key, value in records if key in MAP_KEYS for digits in value.split(b",")]
        require(bool(sizes) or (major == b"0" and not numbers), "a sparse file has no size")
        if flag == SPARSE:
            major, sizes, numbers = b"0", [unsigned(sector[483:495])], self.old_map(sector)
        is_sparse = kind == FILE and bool(sizes)

        offset = self.members[-1].end() if self.members else 0
        member = Member(
            offset=offset,
            header_sectors=(self.tar.at - offset) // SECTOR,
            path=path,
            type=SPARSE if is_sparse else kind,
            mode=unsigned(sector[100:108]) % 2**12,
            owner=(
                number(b"uid", sector[108:116]),
                number(b"gid", sector[116:124]),
                given.get(b"uname", text(newer[265:297])),
                given.get(b"gname", text(newer[297:329])),
            ),
            nanoseconds=nanoseconds(given[b"mtime"]) if b"mtime" in given else signed(sector[136:148]) * 10**9,
            target=given.get(b"linkpath", text(sector[157:257])) if kind in LINKS else b"",
            device=(number(b"SCHILY.devmajor", newer[329:337]), number(b"SCHILY.devminor", newer[337:345]))
            if kind in DEVICES
            else (0, 0),
            size=sizes[-1] if is_sparse else stored,
            stored=stored,
        ).within_limits()
        contents = self.padded(stored)
        if is_sparse and major == b"1":
            verify_sparse_map(Fields(contents), member.size)
        elif is_sparse:
            require(verify_extents(numbers, member.size) == stored, "a sparse file's map does not fit its data")
        return member
