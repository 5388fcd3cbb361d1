"""Checks an archive on many workers."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

from distributed import Client

from .._errors import BadArczFile
from .._remote import RemoteArchive
from .._stored import Url
from ._source import Readers, Source, block_ranges
from ._tasks import DEFAULT_PART_SIZE, parse_part_size, tasks_on


def verify(
    url: Url,
    *,
    part_size: int | str = DEFAULT_PART_SIZE,
    threads: int = 1,
    storage_options: Mapping[str, Any] | None = None,
    client: Client | None = None,
) -> None:
    """Decodes and checks all of the archive. Raises BadArczFile for any damage, even if its parity can repair that."""
    part_size, source = parse_part_size(part_size), Source.at(url, storage_options, threads)
    with source.opened() as remote, tasks_on(client) as tasks:
        readers, ends = Readers(tasks, source, remote), remote.archive.block_ends()
        readers.map(
            partial(check, [start, *ends[bisect_right(ends, start) : bisect_left(ends, end)], end])
            for start, end in block_ranges(remote.archive, part_size)
        )
    if readers.damage is not None:
        raise BadArczFile(f"{source.file.path}: it is damaged, but `arcz --repair` may mend it: {readers.damage}")


def check(bounds: list[int], remote: RemoteArchive) -> None:
    """Checks the blocks between these offsets, the records among them, and the members whose headers start there."""
    archive, starts = remote.archive, remote.member_starts()
    for start, end in pairwise(bounds):
        # This leaves the block in the cache, so it is fetched and decoded once.
        for number in range(bisect_left(starts, start), bisect_left(starts, end)):
            remote.table().open(number)
        archive.read(start, end)
    archive.verify_skippable(bounds[0], bounds[-1] + (bounds[-1] == archive.size))
