"""Decompresses an archive on many workers."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from distributed import Client

from .._errors import warn
from .._options import repair_warning
from .._remote import RemoteArchive
from .._stored import Url, is_local
from .._streams import is_private
from ._extract_local import extract_local
from ._extract_s3 import extract_s3
from ._plan import Plan
from ._source import Readers, Source, block_ranges
from ._tasks import DEFAULT_PART_SIZE, parse_part_size, tasks_on
from ._uploads import Receipt, Upload, even_part_size, locate_target, refuse_folder, refuse_same, upload_to


def decompress(
    source: Url,
    target: Url,
    *,
    part_size: int | str = DEFAULT_PART_SIZE,
    threads: int = 1,
    overwrite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    target_options: Mapping[str, Any] | None = None,
    client: Client | None = None,
) -> None:
    """Writes a single file's archive to the file `target`, or extracts a tree into the folder `target`."""
    part_size, archive = parse_part_size(part_size), Source.at(source, storage_options, threads)
    fs, path = locate_target(target, storage_options if target_options is None else target_options)
    refuse_same(archive.file, fs, path)
    # The clean-up is outermost, so that it comes after the tasks have stopped.
    with archive.opened() as remote, ExitStack() as cleanup, tasks_on(client) as tasks:
        readers, size = Readers(tasks, archive, remote), remote.archive.size
        if not remote.archive.is_tree:
            refuse_folder(target)
            private = is_local(archive.file.fs) and is_private(archive.file.path)
            upload = cleanup.enter_context(upload_to(fs, path, overwrite, private))
            ranges = enumerate(block_ranges(remote.archive, even_part_size(upload, size, part_size)), 1)
            upload.publish(readers.map(partial(copy, upload, number, *it) for number, it in ranges), size)
        elif is_local(fs):
            extract_local(Plan(remote, part_size), readers, path, overwrite, cleanup)
        else:
            extract_s3(Plan(remote, part_size), readers, fs, path, overwrite, cleanup)
    if readers.damage is not None:
        warn(repair_warning(archive.file.path, readers.damage))


def copy(upload: Upload, number: int, start: int, end: int, remote: RemoteArchive) -> Receipt:
    return upload.write(number, start, remote.archive.read(start, end))
