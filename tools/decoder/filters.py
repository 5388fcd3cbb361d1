"""Undoes the filters of formats/filters.md."""

from collections.abc import Callable
from functools import partial

from errors import Unsupported

WIDTHS = (2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32)


def x86_operand(block: bytearray, i: int) -> int | None:
    opcode, after = block[i], block[i + 1] if i + 1 < len(block) else 0
    if opcode == 0xE8:
        return i + 1
    if (opcode in (0x89, 0x8B, 0x8D) and after & 0xC7 == 5) or (opcode == 0xFF and after in (0x15, 0x25)):
        return i + 2
    return None


def undo_x86(filtered: bytes) -> bytes:
    block, i = bytearray(filtered), 0
    while i < len(block):
        p = x86_operand(block, i)
        if p is None:
            i += 1
            continue
        if p + 4 > len(block):
            break
        value = int.from_bytes(block[p : p + 4], "little", signed=True)
        if -(2**27) <= value < 2**27:
            block[p : p + 4] = ((value - p + 2**27) % 2**28 - 2**27).to_bytes(4, "little", signed=True)
        i = p + 4
    return bytes(block)


def undo_arm64(filtered: bytes) -> bytes:
    block = bytearray(filtered)
    for p in range(0, len(block) - 3, 4):
        word = int.from_bytes(block[p : p + 4], "little")
        if word & 0xFC000000 == 0x94000000:
            word = 0x94000000 | (word - (p >> 2)) % 2**26
        elif word & 0x9F000000 == 0x90000000:
            page = (((word >> 5 & 0x7FFFF) << 2 | word >> 29 & 3) - (p >> 12)) % 2**21
            word = word & 0x9F00001F | (page & 3) << 29 | page >> 2 << 5
        block[p : p + 4] = word.to_bytes(4, "little")
    return bytes(block)


def undo_planes(width: int, filtered: bytes) -> bytes:
    block, records = bytearray(filtered), len(filtered) // width
    for k in range(width):
        block[k : records * width : width] = filtered[k * records : (k + 1) * records]
    return bytes(block)


def undo_delta(width: int, filtered: bytes) -> bytes:
    block = bytearray(undo_planes(width, filtered))
    for start in range(0, width, 8):
        length, word = min(8, width - start), 0
        bias = int.from_bytes(b"\x80" * length, "little")
        for p in range(start, len(block) // width * width, width):
            word = (word + int.from_bytes(block[p : p + length], "little") - bias) % 256**length
            block[p : p + length] = word.to_bytes(length, "little")
    return bytes(block)


FILTERS: dict[int, Callable[[bytes], bytes]] = {
    0: bytes,
    1: undo_x86,
    2: undo_arm64,
    **{0x40 + width: partial(undo_planes, width) for width in WIDTHS},
    **{0x80 + width: partial(undo_delta, width) for width in (1, *WIDTHS)},
}


def undoer(filter_id: int) -> Callable[[bytes], bytes]:
    if filter_id not in FILTERS:
        raise Unsupported(f"filter {filter_id} is unknown")
    return FILTERS[filter_id]
