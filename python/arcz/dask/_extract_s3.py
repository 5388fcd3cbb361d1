"""Extracts a tree's files as objects. S3 cannot rename, so each appears alone. A failure removes the new ones."""

import errno
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from fsspec import AbstractFileSystem

from .._errors import report, warn
from .._members import error_at
from .._remote import RemoteArchive
from .._stored import as_io_error
from ._plan import Plan
from ._source import Readers
from ._uploads import LEAST_PART, Receipt, Upload, call_s3, even_part_size, upload_to

# Tuning: a request for a small object is nearly all waiting.
REQUESTS_AT_ONCE = 10


def extract_s3(
    plan: Plan, readers: Readers, fs: AbstractFileSystem, target: str, overwrite: bool, cleanup: ExitStack
) -> None:
    files = {number: names for number, names in plan.links.items() if plan.members[number].type == "file"}
    paths = {number: [path_of(target, name) for name in names] for number, names in files.items()}
    fs.invalidate_cache()
    with as_io_error(target):
        existing = set(fs.find(target))
    wanted = {path for it in paths.values() for path in it}
    if not overwrite and (taken := wanted & existing):
        raise error_at(errno.EEXIST, min(taken))
    cleanup.enter_context(removed_on_failure(fs, target, wanted - existing))
    small = {number: it for number, it in paths.items() if plan.members[number].size <= max(plan.part_size, LEAST_PART)}
    readers.map(partial(put_batch, fs, [(number, small[number]) for number in it]) for it in plan.batches(small))
    uploads: list[tuple[Upload, int, range]] = []
    for number, path in ((number, path) for number, it in paths.items() if number not in small for path in it):
        upload, size = cleanup.enter_context(upload_to(fs, path, overwrite)), plan.members[number].size
        uploads.append((upload, number, range(0, size, even_part_size(upload, size, plan.part_size))))
    parts = (partial(put_part, upload, number, at, cuts.step) for upload, number, cuts in uploads for at in cuts)
    receipts = iter(readers.map(parts))
    for upload, _, cuts in uploads:
        upload.publish([next(receipts) for _ in cuts], cuts.stop)
    left_out = [name for name, number in plan.names.numbers.items() if number not in files]
    report(([], 0, [f"{it}: left out, as S3 holds only files" for it in left_out if not plan.names.folders.get(it)]))


def path_of(target: str, name: str) -> str:
    try:
        name.encode()
    except UnicodeError:
        raise OSError(errno.EILSEQ, "S3 takes only names in UTF-8", name) from None
    return f"{target.rstrip('/')}/{name}"


@contextmanager
def removed_on_failure(fs: AbstractFileSystem, target: str, paths: set[str]) -> Iterator[None]:
    try:
        yield
    except BaseException:
        fs.invalidate_cache()
        try:
            with as_io_error(target):
                run_at_once(partial(call_s3, fs, "delete_object", path) for path in paths & set(fs.find(target)))
        except OSError as error:
            warn(f"{target}: the objects that were written could not be removed: {error}")
        raise
    finally:
        fs.invalidate_cache()


def run_at_once(requests: Iterable[Callable[[], object]]) -> None:
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        for _ in pool.map(lambda request: request(), requests):
            pass


def put_batch(fs: AbstractFileSystem, members: list[tuple[int, list[str]]], remote: RemoteArchive) -> None:
    def put(number: int, paths: list[str]) -> None:
        file = remote.table().open(number)
        data = file.read(0, file.size)
        for path in paths:
            call_s3(fs, "put_object", path, Body=data)

    run_at_once(partial(put, *member) for member in members)


def put_part(upload: Upload, number: int, offset: int, size: int, remote: RemoteArchive) -> Receipt:
    return upload.write(offset // size + 1, offset, remote.table().open(number).read(offset, offset + size))
