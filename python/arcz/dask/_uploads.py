"""A file that many workers write in parts, and that gets its name only when it is whole."""

import errno
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

from fsspec import AbstractFileSystem

from .._errors import warn
from .._members import error_at
from .._stored import Stored, Url, as_io_error, is_local, is_s3, locate

# S3's rules. Only the last part may be smaller than the least.
LEAST_PART = 5 << 20
LARGEST_PART = 5 << 30
MOST_PARTS = 10_000

Receipt = dict[str, Any]
Bytes = bytes | bytearray


class Upload(Protocol):
    """Parts are numbered from 1. Writing one again, with the same bytes, does no harm."""

    def least_part(self, number: int) -> int: ...
    def write(self, number: int, offset: int, data: Bytes) -> Receipt: ...
    def publish(self, receipts: Sequence[Receipt], size: int) -> None: ...
    def abort(self) -> None: ...


def locate_target(url: Url, options: Mapping[str, Any] | None) -> tuple[AbstractFileSystem, str]:
    fs, path = locate(url, options)
    if not is_local(fs) and not is_s3(fs):
        raise ValueError(f"{os.fspath(url)}: the target must be on a shared file system or on S3")
    return fs, os.path.realpath(path) if is_local(fs) else path


def refuse_folder(url: Url) -> None:
    """fsspec drops a slash at the end, which would give a file the name that was meant for its folder."""
    if os.fspath(url).endswith("/"):
        raise error_at(errno.EISDIR, os.fspath(url))


def refuse_same(source: Stored, fs: AbstractFileSystem, path: str) -> None:
    if is_local(fs) and is_local(source.fs):
        is_same = os.path.exists(path) and os.path.samefile(source.path, path)
    else:
        # The two may be reached with different options, and two stores may have the same path.
        is_same = is_s3(source.fs) and source.path == path and fs.isfile(path)
        is_same = is_same and Stored.at(fs, path).version == source.version
    if is_same:
        raise ValueError(f"{path}: the source and the target are the same file")


@contextmanager
def upload_to(fs: AbstractFileSystem, path: str, overwrite: bool, is_private: bool = False) -> Iterator[Upload]:
    """The caller publishes it within the context. On any exception, what was written is removed."""
    upload = LocalUpload.start(path, overwrite, is_private) if is_local(fs) else S3Upload.start(fs, path, overwrite)
    try:
        yield upload
    except BaseException:
        try:
            upload.abort()
        except OSError as error:
            warn(f"{path}: the parts that were written could not be removed: {error}")
        raise


def hidden_name(folder: str) -> str:
    return os.path.join(folder, f".arcz-{uuid.uuid4().hex}")


@contextmanager
def opened(path: str, flags: int, mode: int = 0o600, name: str | None = None) -> Iterator[int]:
    """A descriptor. Errors in using it name the file too, by `name` if that is given."""
    try:
        descriptor = os.open(path, flags, mode)
        try:
            yield descriptor
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno is not None and error.filename in (None, path):
            error.filename = name or path
        raise


@contextmanager
def opened_part(path: str, name: str | None = None) -> Iterator[int]:
    """Opens a file that the client has made, and that other machines write too."""
    if not os.path.exists(path):
        raise FileNotFoundError(errno.ENOENT, "a worker does not see the target; is the file system shared?", path)
    # With O_DSYNC, a part outlives its worker's machine, and NFS sends only these bytes and not whole pages.
    with opened(path, os.O_WRONLY | os.O_DSYNC, name=name) as descriptor:
        yield descriptor


def write_at(descriptor: int, data: Bytes, offset: int) -> None:
    view, done = memoryview(data), 0
    while done < len(view):
        done += os.pwrite(descriptor, view[done:], offset + done)


@dataclass(frozen=True, slots=True)
class LocalUpload:
    path: str
    hidden: str
    overwrite: bool

    @classmethod
    def start(cls, path: str, overwrite: bool, is_private: bool) -> "LocalUpload":
        if os.path.isdir(path):
            raise error_at(errno.EISDIR, path)
        if os.path.lexists(path) and not (overwrite and os.path.isfile(path)):
            raise error_at(errno.EEXIST, path)
        hidden = hidden_name(os.path.dirname(path))
        with opened(hidden, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if is_private else 0o666, path):
            return cls(path, hidden, overwrite)

    def least_part(self, number: int) -> int:
        return 1

    def write(self, number: int, offset: int, data: Bytes) -> Receipt:
        with opened_part(self.hidden, self.path) as descriptor:
            write_at(descriptor, data, offset)
        return {}

    def publish(self, receipts: Sequence[Receipt], size: int) -> None:
        with opened(self.hidden, os.O_RDONLY, name=self.path) as descriptor:
            if (found := os.fstat(descriptor).st_size) != size:
                raise OSError(errno.EIO, f"the workers wrote {size} bytes, but it has {found}")
        if not self.overwrite:
            # Unlike renaming, linking fails if the name has been taken meanwhile. Not every file system can link.
            try:
                os.link(self.hidden, self.path)
            except OSError:
                if os.path.lexists(self.path):
                    raise error_at(errno.EEXIST, self.path) from None
            else:
                os.unlink(self.hidden)
                return
        os.replace(self.hidden, self.path)

    def abort(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.hidden)


def call_s3(fs: AbstractFileSystem, method: str, path: str, **arguments: object) -> dict[str, Any]:
    """The key is taken as it is, where s3fs's own methods would see globs and versions in it."""
    bucket, _, key = path.partition("/")
    try:
        with as_io_error(path):
            return dict(fs.call_s3(method, Bucket=bucket, Key=key, **arguments))
    except OSError as error:
        if error.filename is None:
            error.add_note(f"while writing s3://{path}")
        raise


def refuse_existing(fs: AbstractFileSystem, path: str) -> None:
    with suppress(FileNotFoundError):
        call_s3(fs, "head_object", path)
        raise error_at(errno.EEXIST, path)


@dataclass(frozen=True, slots=True)
class S3Upload:
    fs: AbstractFileSystem
    path: str
    overwrite: bool
    upload_id: str
    receipt_keys: tuple[str, ...]

    @classmethod
    def start(cls, fs: AbstractFileSystem, path: str, overwrite: bool) -> "S3Upload":
        if not path.partition("/")[2]:
            raise error_at(errno.EISDIR, path)
        if not overwrite:
            refuse_existing(fs, path)
        reply = call_s3(fs, "create_multipart_upload", path)
        checksum = [f"Checksum{reply['ChecksumAlgorithm']}"] if reply.get("ChecksumAlgorithm") else []
        return cls(fs, path, overwrite, reply["UploadId"], ("ETag", *checksum))

    def least_part(self, number: int) -> int:
        """The total is not known ahead. Doubling after each tenth of the parts makes room for over 5 TB."""
        return LEAST_PART << (number - 1) * 10 // MOST_PARTS

    def write(self, number: int, offset: int, data: Bytes) -> Receipt:
        if number > MOST_PARTS or len(data) > LARGEST_PART:
            raise error_at(errno.EFBIG, self.path)
        reply = call_s3(self.fs, "upload_part", self.path, UploadId=self.upload_id, PartNumber=number, Body=data)
        return {"PartNumber": number} | {key: reply[key] for key in self.receipt_keys if key in reply}

    def publish(self, receipts: Sequence[Receipt], size: int) -> None:
        if not self.overwrite:
            refuse_existing(self.fs, self.path)
        parts = {"Parts": list(receipts)}
        call_s3(self.fs, "complete_multipart_upload", self.path, UploadId=self.upload_id, MultipartUpload=parts)
        self.fs.invalidate_cache()

    def abort(self) -> None:
        # It is unknown once it has been completed.
        with suppress(FileNotFoundError):
            call_s3(self.fs, "abort_multipart_upload", self.path, UploadId=self.upload_id)


def even_part_size(upload: Upload, size: int, part_size: int) -> int:
    """The size for the parts of a file whose `size` is known."""
    if isinstance(upload, LocalUpload):
        return part_size
    if size > MOST_PARTS * LARGEST_PART:
        raise OSError(errno.EFBIG, f"{size} bytes are too many for one object on S3")
    return max(part_size, LEAST_PART, -(-size // MOST_PARTS))
