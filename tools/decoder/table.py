"""The table methods of formats/table.md."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from errors import require
from fields import Bits, Fields

DICTIONARY, NUMBERS, DELIMITED, COUNTED = range(4)
INPUTS = [0, 0, 0, 1, 1, 2, 2, 2]
LITERAL = 255

DecodeStream = Callable[[bytes, int, int, int], bytes]


def wrapped(value: int) -> int:
    return (value + 2**63) % 2**64 - 2**63


@dataclass
class Reader:
    """The payload, and what is left of the block's limits."""

    payload: Fields
    decode_stream: DecodeStream
    size: int
    weight: int
    cells: int

    def weigh(self, weight: int) -> None:
        self.weight -= weight
        require(self.weight >= 0, "the tables weigh too much")

    def count(self, most: int) -> int:
        count = self.payload.varint()
        require(count <= most, "a count is too large")
        return count

    def stream(self, length: int) -> bytes:
        if length == 0:
            return b""
        require(length <= self.size, "a stream is longer than the block")
        self.weigh(length)
        method, filter_id, factor = self.payload.take(3)
        decoded = self.decode_stream(self.payload.sized(), method, filter_id, length)
        return decoded.translate(bytes(byte * factor % 256 for byte in range(256)))

    def text(self) -> Fields:
        return Fields(self.stream(self.payload.varint()))


def take_delimited(text: Fields, ending: int) -> bytes:
    cell = bytearray()
    while (byte := text.byte()) not in (0, 2):
        cell.append(byte)
    return bytes(cell) + (bytes([ending]) if byte == 0 else b"")


def number_writer(template: bytes, optional: int) -> Callable[[int], bytes]:
    parts = re.split(b"(0+)", template)
    places, groups = template.count(b"0"), len(parts) // 2
    require(len(template) <= 32 and 1 <= places <= 19, "a template is invalid")
    require(optional <= (len(parts[-2]) if groups > 1 else 0), "too many digits are optional")

    def write(value: int) -> bytes:
        digits, filled = b"%0*d" % (places, abs(value)), list(parts)
        for group in reversed(range(1, len(parts), 2)):
            digits, filled[group] = digits[: -len(parts[group])], digits[-len(parts[group]) :]
        filled[1] = (b"-" if value < 0 else b"") + digits + filled[1]
        kept = max(len(filled[-2].rstrip(b"0")), len(filled[-2]) - optional)
        filled[-2] = filled[-2][:kept]
        if kept == 0:
            filled[-3] = filled[-3][:-1]
        return b"".join(filled)

    return write


def read_residuals(reader: Reader, stated: int, count: int) -> Iterator[int]:
    bins, base = [], 0
    for _ in range(reader.payload.byte() + 1):
        zigzagged = reader.payload.varint()
        base += zigzagged // 2 if zigzagged % 2 == 0 else -(zigzagged + 1) // 2
        bins.append((base, reader.count(64)))
    symbols = reader.stream(stated) if len(bins) > 1 else bytes(count)
    require(len(symbols) == count and max(symbols, default=0) < len(bins), "a column's symbols are invalid")
    extra = Bits(Fields(reader.payload.sized()))
    residuals = [wrapped(bins[symbol][0] + extra.take(bins[symbol][1])) for symbol in symbols]
    extra.fields.finish()
    return iter(residuals)


def read_values(reader: Reader, earlier: list[list[int]], has_number: list[bool], stated: int) -> list[int]:
    has_choices, kind = divmod(reader.payload.byte(), 8)
    require(has_choices <= 1, "a guess is unknown")
    inputs = reader.payload.take(INPUTS[kind])
    require(all(column < len(earlier) for column in inputs), "an input is not an earlier column")
    rows = len(has_number)
    a, b = [*(earlier[column] for column in inputs), [0] * rows, [0] * rows][:2]
    slot_bits = 0
    if kind in (2, 7):
        slot_bits = reader.payload.byte()
        require(1 <= slot_bits <= 16, "a number of slots is invalid")
        reader.weigh(8 << slot_bits)
    residuals = read_residuals(reader, stated, sum(has_number))

    slots: dict[int, int] = {}
    values, above, fresh = [], 0, 0
    for row in range(rows):
        x, y = (above, above) if kind == 2 else (a[row], b[row])
        slot = (x * 0x9E3779B97F4A7C15 + (x - y) * 0xC2B2AE3D27D4EB4F) % 2**64 >> 64 - slot_bits
        below = a[row if row + 1 == rows or (row + 1) % 128 == 0 else row + 1]
        guess = [0, above, slots.get(slot, 0), x, below, x + y, x - y, slots.get(slot, 0)][kind]
        if has_number[row]:
            residual = next(residuals)
            if not has_choices or residual == 0:
                above = wrapped(guess + residual)
            elif residual == 1:
                above, fresh = fresh, fresh + 1
            else:
                above = residual - 2 if residual > 0 else residual
        slots[slot] = above
        values.append(above)
    return values


def read_numbers(
    reader: Reader, take_words: Callable[[int], list[bytes]], earlier: list[list[int]], rows: int
) -> tuple[list[int], list[bytes]]:
    optional = reader.payload.take(reader.payload.byte() + 1)
    reader.weigh(1024 * len(optional))
    words = take_words(len(optional))
    writers = {form: number_writer(words[form], count) for form, count in enumerate(optional) if count != LITERAL}
    forms = reader.stream(rows) if len(words) > 1 else bytes(rows)
    require(max(forms) < len(words), "a form does not exist")
    values = read_values(reader, earlier, [form in writers for form in forms], reader.count(rows))
    pairs = zip(forms, values, strict=True)
    return values, [writers[form](value) if form in writers else words[form] for form, value in pairs]


def read_column(reader: Reader, words: Fields, earlier: list[list[int]], rows: int) -> tuple[list[int], list[bytes]]:
    """A column's values and its cells."""
    kind, ending = reader.payload.take(2)

    def take_words(count: int) -> list[bytes]:
        reader.weigh(8 * count)
        return [take_delimited(words, ending) for _ in range(count)]

    if kind == DICTIONARY:
        dictionary = take_words(reader.count(rows))
        values = read_values(reader, earlier, [True] * rows, rows)
        require(all(0 <= value < len(dictionary) for value in values), "a word does not exist")
        return values, [dictionary[value] for value in values]
    if kind == NUMBERS:
        return read_numbers(reader, take_words, earlier, rows)
    require(kind in (DELIMITED, COUNTED), "a column's kind is unknown")
    text = reader.text()
    if kind == DELIMITED:
        values, cells = [0] * rows, [take_delimited(text, ending) for _ in range(rows)]
    else:
        values = read_values(reader, earlier, [True] * rows, rows)
        require(min(values) >= 0, "a cell's length is negative")
        cells = [text.take(length) for length in values]
    text.finish()
    return values, cells


def read_table(reader: Reader, rest: Fields, block: bytearray) -> None:
    count, rows = reader.payload.byte() + 1, reader.payload.varint()
    reader.cells -= rows * count
    require(rows > 0 and reader.cells >= 0, "a table has no rows, or too many cells")
    gaps, words = reader.text(), reader.text()
    earlier: list[list[int]] = []
    columns: dict[int, list[bytes]] = {}
    for _ in range(count):
        index = reader.payload.byte()
        require(index < count and index not in columns, "a column's index is invalid")
        values, columns[index] = read_column(reader, words, earlier, rows)
        earlier.append(values)
    words.finish()

    before: dict[int, bytes] = {}
    row = 0
    while gaps.left():
        row += gaps.varint()
        require(row < rows, "a gap follows the last row")
        before[row] = before.get(row, b"") + rest.take(gaps.varint())
    for row in range(rows):
        block += before.get(row, b"") + b"".join(columns[index][row] for index in range(count))
        require(len(block) <= reader.size, "the tables are longer than the block")


def table_method(payload: Fields, size: int, decode_stream: DecodeStream) -> bytes:
    reader = Reader(payload, decode_stream, size, weight=3 * size + 262_144, cells=size)
    rest, block = reader.text(), bytearray()
    while payload.left():
        read_table(reader, rest, block)
    return bytes(block) + rest.take(rest.left())
