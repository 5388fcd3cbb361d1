"""Writes one archive from many workers.

A worker codes a piece and keeps it. The client learns only its size, and so where it belongs. Then the worker moves the
piece's blocks to that place and stores them. The last part ends in the index of them all.
"""

import errno
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from distributed import Client, Future
from fsspec import AbstractFileSystem

from .. import _native
from .._options import Settings, for_writing, make
from .._stored import Stored, Url, is_local, locate
from .._streams import is_private
from ._pieces import Piece, cut_file, cut_tree, fill
from ._tasks import DEFAULT_PART_SIZE, Tasks, parse_part_size, tasks_on
from ._uploads import LocalUpload, Receipt, Upload, locate_target, refuse_folder, refuse_same, upload_to
from ._walk import walk_local, walk_remote


def compress(
    source: Url,
    target: Url,
    *,
    part_size: int | str = DEFAULT_PART_SIZE,
    level: int | None = None,
    long: bool = False,
    method: str | None = None,
    block_size: int | None = None,
    threads: int = 1,
    overwrite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    target_options: Mapping[str, Any] | None = None,
    client: Client | None = None,
) -> None:
    """Archives the file or the folder `source` as `target`, which appears only when it is whole.

    The job fails if any of the source cannot be read, or changes meanwhile. `long` finds repeats within each part.
    """
    part_size = parse_part_size(part_size)
    settings = Settings(long=long, method=method, block_size=block_size, threads=threads)
    options = for_writing(level, settings)
    refuse_folder(target)
    source_fs, source_path = locate(source, storage_options)
    fs, path = locate_target(target, storage_options if target_options is None else target_options)
    if file := file_at(source_fs, source_path):
        refuse_same(file, fs, path)
    with upload_to(fs, path, overwrite, is_local(source_fs) and is_private(source_path)) as upload:
        if file:
            pieces = cut_file(file, part_size)
        elif is_local(source_fs):
            own = (upload.path, upload.hidden) if isinstance(upload, LocalUpload) else ()
            pieces = cut_tree(walk_local(source_fs, source_path, own), part_size)
        else:
            pieces = cut_tree(walk_remote(source_fs, source_path, [path] if fs == source_fs else []), part_size)
        with tasks_on(client) as tasks:
            start = _native.stream_start(file is None, options)
            receipts, size = write_parts(tasks, upload, start, pieces, partial(code, level, settings))
        upload.publish(receipts, size)


def file_at(fs: AbstractFileSystem, path: str) -> Stored | None:
    """None for a folder."""
    try:
        file = Stored.at(fs, path)
    except IsADirectoryError:
        return None
    if is_local(fs) and not file.size:
        with open(path, "rb") as empty:
            if empty.read(1):
                raise OSError(errno.ESPIPE, "its size is not known ahead, so it cannot be read in pieces", path)
    return file


@dataclass(slots=True)
class Part:
    """Consecutive pieces that are stored by one write, at the position `place` in the archive."""

    number: int
    place: int
    prefix: bytes = b""
    pieces: list[tuple[int, int]] = field(default_factory=list)
    """The offset of each among the original bytes, and its coded size."""
    size: int = 0
    earlier_headers: bytes | None = None
    """For the last part, the headers of all the records before it."""


def write_parts(
    tasks: Tasks, upload: Upload, start: bytes, pieces: Iterable[Piece], coder: "partial[bytes]"
) -> tuple[list[Receipt], int]:
    """Returns the parts' receipts, and the archive's size."""
    receipts: list[Receipt] = []
    headers = bytearray()
    storing: deque[Future[tuple[Receipt, bytes, int]]] = deque()

    def submit(piece: Piece) -> "tuple[int, Future[bytes], Future[int]]":
        coded = tasks.submit(partial(coder, piece))
        return piece.offset, coded, tasks.submit(partial(len), coded)

    def collect(most_left: int) -> None:
        while len(storing) > most_left:
            receipt, more_headers, _ = storing.popleft().result()
            receipts.append(receipt)
            headers.extend(more_headers)

    part, inputs = Part(1, 0, start, size=len(start)), []
    for offset, coded, measured in tasks.ahead(map(submit, pieces)):
        size = measured.result()
        part.pieces.append((offset, size))
        part.size += size
        inputs.append(coded)
        if part.size >= upload.least_part(part.number):
            storing.append(tasks.submit(partial(store, upload, part), *inputs))
            part, inputs = Part(part.number + 1, part.place + part.size), []
            collect(tasks.window)
    collect(0)
    part.earlier_headers = bytes(headers)
    receipt, _, size = tasks.submit(partial(store, upload, part), *inputs).result()
    return [*receipts, receipt], part.place + size


def code(level: int | None, settings: Settings, piece: Piece) -> bytes:
    return _native.code_piece(*fill(piece), make(level, settings))


def store(upload: Upload, part: Part, *pieces: bytes) -> tuple[Receipt, bytes, int]:
    """Returns the receipt, the headers of the part's records, and its size."""
    data, headers, at = bytearray().join([part.prefix, *pieces]), bytearray(), len(part.prefix)
    for piece, (offset, size) in zip(pieces, part.pieces, strict=True):
        if len(piece) != size:
            raise OSError(
                errno.EIO, "a lost piece came out differently when it was coded again; do the workers differ?"
            )
        with memoryview(data)[at : at + size] as view:
            headers += _native.place_piece(view, offset, part.place + at)
        at += size
    if part.earlier_headers is not None:
        data += _native.stream_end(part.earlier_headers + headers)
    return upload.write(part.number, part.place, data), bytes(headers), len(data)
