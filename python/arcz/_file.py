"""An archive as a file object."""

from __future__ import annotations

import builtins
import io
import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from . import _native
from ._errors import BadArczFile
from ._guard import Guard
from ._memory import as_bytes
from ._options import Settings, for_reading, for_writing, one_level
from ._reader import BUFFER_SIZE, Indexed, RawReader, Sequential
from ._streams import Path, Readable, Writable, is_path, ranges_of, reader_of, writer_of
from ._unclosed import close_at_exit
from ._writer import RawWriter

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

BinaryMode = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode = Literal["rt", "wt", "xt", "at"]


class ArczFile(io.BufferedIOBase):
    """A binary file that compresses what is written to it, or decompresses what is read.

    `file` is a path, or a binary file object, which is left open. Mode "a" joins a new archive to those there.
    When reading, a seek decodes nothing, and a read only the blocks that it needs.
    """

    def __init__(
        self,
        file: Path | Readable | Writable,
        /,
        mode: str = "r",
        *,
        level: int | None = None,
        compresslevel: int | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        self._reader: io.BufferedReader[RawReader] | None = None
        self._writer: io.BufferedWriter[RawWriter] | None = None
        self._to_close = ExitStack()
        self._is_open = False
        self._process = os.getpid()
        if mode.removesuffix("b") not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        level = one_level(level, compresslevel)
        if mode[0] == "r" and level is not None:
            raise TypeError("a level is only for writing")
        options = for_reading(settings) if mode[0] == "r" else for_writing(level, settings)
        self.mode = "rb" if mode[0] == "r" else "wb"
        path = os.fsdecode(file) if is_path(file) else None
        with ExitStack() as stack:
            self._file: Any = file
            if path is not None:
                # A forked child would write the bytes in a buffer a second time.
                self._file = stack.enter_context(builtins.open(path, mode[0] + "b", -1 if mode[0] == "r" else 0))
            if mode[0] == "r":
                self._reader = stack.enter_context(
                    io.BufferedReader(raw_reader(self._file, path, options), BUFFER_SIZE)
                )
            else:
                raw = stack.enter_context(RawWriter(_native.Encoder(writer_of(self._file), options)))
                self._writer = io.BufferedWriter(raw, BUFFER_SIZE)
                close_at_exit(self)
            self._to_close = stack.pop_all()
        self._is_open = True

    @property
    def name(self) -> Any:
        return self._file.name

    @property
    def closed(self) -> bool:
        return not self._is_open

    def close(self) -> None:
        """Finishes the archive, if one is being written."""
        was_open, self._is_open = self._is_open, False
        with self._to_close:
            if was_open and self._writer and self._process == os.getpid():
                self._writer.flush()
                self._writer.raw.finish()

    def fileno(self) -> int:
        """The descriptor of the compressed file, as in gzip."""
        self._check_open()
        return int(self._file.fileno())

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(-1 if size is None or size < 0 else size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: WriteableBuffer) -> int:
        return self._reading().readinto(buffer)

    def readinto1(self, buffer: WriteableBuffer) -> int:
        return self._reading().readinto1(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        return (self._reading() if self.readable() else self._writing()).tell()

    def write(self, data: ReadableBuffer) -> int:
        return self._writing().write(as_bytes(data))

    def flush(self) -> None:
        """Ends the block, so that all that was written can be read back. Many short blocks compress badly."""
        if self.writable():
            self._writing().flush()
            self._writing().raw.end_block()
            if hasattr(self._file, "flush"):
                self._file.flush()

    def _check_open(self) -> None:
        if not self._is_open:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader[RawReader]:
        if self._reader is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def _writing(self) -> io.BufferedWriter[RawWriter]:
        if self._writer is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for writing")
        if self._process != os.getpid():
            raise OSError("the archive was opened before a fork, so only the parent can write to it")
        return self._writer


def raw_reader(file: Any, path: str | None, options: _native.Options) -> RawReader:
    name = getattr(file, "name", None)
    guard, ranges = Guard(name if isinstance(name, str) else None, options), ranges_of(file)
    if ranges is None:
        return RawReader(Sequential(lambda: _native.Decoder(reader_of(file), options)), guard, is_seekable=False)
    base = file.tell()

    def start() -> _native.Decoder:
        file.seek(base)
        return _native.Decoder(reader_of(file), options)

    try:
        return RawReader(Indexed(_native.Archive(path or ranges, options)), guard)
    except BadArczFile:
        # As in gzip, what lies before the damage can be read, and the read that meets it raises.
        return RawReader(Sequential(start), guard)


@overload
def open(
    file: Path | Readable | Writable,
    /,
    mode: BinaryMode = "rb",
    level: int | None = None,
    *,
    compresslevel: int | None = None,
    **settings: Unpack[Settings],
) -> ArczFile: ...
@overload
def open(
    file: Path | Readable | Writable,
    /,
    mode: TextMode,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    compresslevel: int | None = None,
    **settings: Unpack[Settings],
) -> io.TextIOWrapper: ...
@overload
def open(
    file: Path | Readable | Writable,
    /,
    mode: str,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    compresslevel: int | None = None,
    **settings: Unpack[Settings],
) -> ArczFile | io.TextIOWrapper: ...
def open(
    file: Path | Readable | Writable,
    /,
    mode: str = "rb",
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    compresslevel: int | None = None,
    **settings: Unpack[Settings],
) -> ArczFile | io.TextIOWrapper:
    """Opens an archive, as `gzip.open` does: in binary mode, unless `mode` holds a "t"."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are only for text mode")
        return ArczFile(file, mode, level=level, compresslevel=compresslevel, **settings)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    # A wrong encoding must be found before a file is emptied for writing.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary = ArczFile(file, mode.replace("t", "", 1), level=level, compresslevel=compresslevel, **settings)
    text = io.TextIOWrapper(binary, encoding, errors, newline)
    if binary.writable():
        close_at_exit(text)
    return text
