"""Cuts a file, or the tar stream of a folder, into pieces. The client plans them, and the workers fill them."""

import errno
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .. import _native
from .._members import Fields, Xattrs, to_fields
from .._stored import Stored, fetch, is_local
from ._uploads import opened
from ._walk import Found

SECTOR = 512
# Tuning: this keeps the plan of a piece to about 2 MB.
MOST_MEMBERS = 10_000


@dataclass(frozen=True, slots=True)
class Span:
    """The bytes of `file` from `start` to `end`, which go to the position `at` in their piece."""

    at: int
    file: Stored
    start: int
    end: int


@dataclass(slots=True)
class Piece:
    """The original bytes from `offset`. What is neither a header nor a span is zeros."""

    offset: int
    size: int = 0
    headers: list[tuple[int, Fields, Xattrs]] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.offset + self.size


def cut_file(file: Stored, part_size: int) -> Iterator[Piece]:
    for start in range(0, file.size, part_size):
        end = min(start + part_size, file.size)
        yield Piece(start, end - start, spans=[Span(0, file, start, end)])


def cut_tree(members: Iterable[Found], part_size: int) -> Iterator[Piece]:
    """No cut falls within headers, so a member is listed right after the blocks that hold them."""
    piece = Piece(0)
    for found in members:
        if piece.size >= part_size or len(piece.headers) == MOST_MEMBERS:
            yield piece
            piece = Piece(piece.end)
        fields, start = to_fields(found.member), 0
        piece.headers.append((piece.size, fields, found.xattrs))
        piece.size += len(_native.tar_headers(fields, found.xattrs, piece.end))
        while found.file and start < found.file.size:
            if piece.size >= part_size:
                yield piece
                piece = Piece(piece.end)
            end = min(start + part_size - piece.size, found.file.size)
            piece.spans.append(Span(piece.size, found.file, start, end))
            piece.size += end - start
            start = end
        piece.size += -piece.end % SECTOR
    piece.size += 2 * SECTOR
    yield piece


def fill(piece: Piece) -> tuple[bytearray, list[tuple[Fields, int, int]]]:
    """The piece's bytes, and its members with the offsets at which their headers start and end."""
    data, members = bytearray(piece.size), []
    with memoryview(data) as view:
        for at, fields, xattrs in piece.headers:
            start = piece.offset + at
            headers = _native.tar_headers(fields, xattrs, start)
            view[at : at + len(headers)] = headers
            members.append((fields, start, start + len(headers)))
        if piece.spans:
            (read_local if is_local(piece.spans[0].file.fs) else read_remote)(piece.spans, view)
    return data, members


def read_local(spans: list[Span], view: memoryview) -> None:
    for span in spans:
        file, out = span.file, view[span.at : span.at + span.end - span.start]
        # A FIFO that has taken the file's name must not make the task wait.
        with opened(file.path, os.O_RDONLY | os.O_NONBLOCK) as descriptor:
            while out and (count := os.preadv(descriptor, [out], span.end - len(out))):
                out = out[count:]
            if out or Stored.from_stat(file.fs, file.path, os.fstat(descriptor)) != file:
                raise file.changed()


def read_remote(spans: list[Span], view: memoryview) -> None:
    """One request gives one version of an object. Only an object that takes several is asked for its version too."""
    # The extra byte shows whether the object has grown since it was listed.
    ranges = [(span.file.path, span.start, span.end + (span.end == span.file.size)) for span in spans]
    for span, data in zip(spans, fetch(spans[0].file.fs, ranges), strict=True):
        size = span.end - span.start
        if size != span.file.size or len(data) != size:
            span.file.check_unchanged()
        if len(data) != size:
            raise OSError(errno.EIO, f"a read of {size} bytes gave {len(data)}", span.file.path)
        view[span.at : span.at + size] = data
