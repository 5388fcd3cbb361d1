import errno
import io
import os
import pickle
import random
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import arcz
from samples import flipped, noise, table

DATA = table(60_000)
ARCHIVE = arcz.compress(DATA, block_size=16384)


class Pipe:
    """It can only read, and gives little at a time."""

    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 1000))


def test_modes_write_append_and_refuse(command):
    for mode, data in ("w", b"lost"), ("wb", DATA), ("a", b"more"):
        with arcz.open(Path("x.arcz"), mode) as file:
            assert (file.write(data), file.tell(), file.name) == (len(data), len(data), "x.arcz")
    with pytest.raises(FileExistsError):
        arcz.open("x.arcz", "x")
    assert command("-dc", "x.arcz") == DATA + b"more"
    with pytest.raises(FileNotFoundError):
        arcz.open("missing.arcz")


def test_text_modes():
    with arcz.open(b"x.arcz", "wt", encoding="latin-1", newline="\r\n") as file:
        file.write("é\nz")
    assert arcz.decompress(Path("x.arcz").read_bytes()) == b"\xe9\r\nz"
    with arcz.open("x.arcz", "rt", encoding="latin-1") as file:
        assert list(file) == ["é\n", "z"]


@pytest.mark.parametrize("arguments", [{"mode": "w", "level": 99}, {"mode": "wt", "encoding": "none"}, {"mode": "w+"}])
def test_a_wrong_argument_leaves_the_file_alone(arguments):
    Path("x.arcz").write_bytes(ARCHIVE)
    with pytest.raises((ValueError, LookupError)):
        arcz.open("x.arcz", **arguments)
    assert Path("x.arcz").read_bytes() == ARCHIVE


@pytest.mark.parametrize("settings", [{}, {"long": True}, {"parity": 5}])
@pytest.mark.parametrize("is_path", [True, False])
def test_seeks_and_reads_agree_with_a_plain_file(is_path, settings):
    archive = arcz.compress(DATA * 2, block_size=16384, **settings)
    Path("x.arcz").write_bytes(archive)
    source = io.BytesIO(b"before" + archive)
    source.seek(6)
    plain, pick = io.BytesIO(DATA * 2), random.Random(1)
    with arcz.open("x.arcz" if is_path else source) as file:
        for _ in range(200):
            offset, size = pick.randrange(2 * len(DATA)), pick.choice([0, 1, 5000, 300_000, -1])
            seek = pick.choice([(offset, os.SEEK_SET), (-offset, os.SEEK_END), (0, os.SEEK_CUR)])
            assert file.seek(*seek) == plain.seek(*seek)
            assert (file.read(size), file.readline()) == (plain.read(size), plain.readline())
    assert not source.closed


@pytest.mark.parametrize("settings", [{}, {"long": True}])
def test_a_pipe_is_read_in_order(settings):
    with arcz.open(Pipe(arcz.compress(DATA * 2, block_size=16384, **settings))) as file:
        assert not file.seekable()
        assert file.read(7) + file.read() == DATA * 2


def test_what_is_flushed_can_be_read():
    out = io.BytesIO()
    with arcz.open(out, "wb") as file:
        file.write(b"first\n")
        file.flush()
        reader = arcz.open(io.BytesIO(out.getvalue()))
        assert reader.readline() == b"first\n"
        with pytest.raises(EOFError):
            reader.read()


def test_damage_names_the_file_and_spares_other_blocks():
    Path("x.arcz").write_bytes(flipped(ARCHIVE, 500))
    with arcz.open("x.arcz") as file:
        for _ in range(2):
            with pytest.raises(arcz.BadArczFile, match="x.arcz") as caught:
                file.read()
        file.seek(100_000)
        assert file.read() == DATA[100_000:]
    assert type(pickle.loads(pickle.dumps(caught.value))) is arcz.BadArczFile


def test_a_repair_is_one_warning():
    Path("x.arcz").write_bytes(flipped(arcz.compress(DATA, parity=5), 500))
    with pytest.warns(arcz.ArczWarning, match="x.arcz") as caught, arcz.open("x.arcz") as file:
        assert b"".join(file) == DATA
    assert len(caught) == 1


def test_the_error_of_a_file_object_comes_through():
    class Failing(io.BytesIO):
        def read(self, size=-1):
            raise ConnectionResetError(errno.ECONNRESET, "gone")

    with pytest.raises(ConnectionResetError), arcz.open(Failing(ARCHIVE)) as file:
        file.read()


@pytest.mark.parametrize("size", [1, 20 << 20])
def test_a_full_disk_is_an_error(size):
    with pytest.raises(OSError) as caught, arcz.open("/dev/full", "wb") as file:
        file.write(noise(size))
    assert caught.value.errno == errno.ENOSPC


def test_misuse_raises_as_for_any_file():
    with arcz.open(io.BytesIO(ARCHIVE)) as reader, arcz.open(io.BytesIO(), "w") as writer:
        for call in lambda: reader.write(b""), writer.read, lambda: writer.seek(0):
            with pytest.raises(io.UnsupportedOperation):
                call()
    for call in reader.read, lambda: writer.write(b"x"), writer.flush:
        with pytest.raises(ValueError, match="closed"):
            call()


@pytest.mark.parametrize("mode, data", [("wb", "b'kept'"), ("wt", "'kept'")])
def test_a_file_left_open_is_finished_at_exit(mode, data):
    script = f"import arcz; file = arcz.open('x.arcz', '{mode}'); file.write({data})"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert arcz.decompress(Path("x.arcz").read_bytes()) == b"kept"


def test_an_exit_handler_that_came_first_can_still_write():
    script = "import atexit; atexit.register(lambda: file.write('late')); import arcz; file = arcz.open('x.arcz', 'wt')"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert arcz.decompress(Path("x.arcz").read_bytes()) == b"late"


FORKS = """
import os, sys, arcz
data = open("data", "rb").read()
reader, writer = arcz.open("in.arcz", threads=2), arcz.open("out.arcz", "w", threads=2, block_size=16384)
writer.write(reader.read(300_000))
writer.write(reader.read(9))
if not os.fork():
    assert b"".join(iter(lambda: reader.read(999), b"")) == data[300_009:]
    try:
        writer.write(b"child")
    except OSError:
        writer.close()
        sys.exit(0)
    sys.exit(1)
assert os.wait()[1] == 0
writer.write(reader.read())
"""


@pytest.mark.parametrize("long", [False, True])
def test_a_forked_child_reads_on_and_leaves_the_writing_to_its_parent(long):
    Path("data").write_bytes(DATA * 2)
    Path("in.arcz").write_bytes(arcz.compress(DATA * 2, block_size=16384, long=long))
    subprocess.run([sys.executable, "-c", FORKS], check=True, timeout=60)
    assert arcz.decompress(Path("out.arcz").read_bytes()) == DATA * 2


def test_one_thread_flushes_while_another_writes():
    with arcz.open("x.arcz", "w") as file, ThreadPoolExecutor(1) as pool:
        writing = pool.submit(lambda: [file.write(DATA) for _ in range(20)])
        while not writing.done():
            file.flush()
        writing.result()
    assert arcz.decompress(Path("x.arcz").read_bytes()) == DATA * 20


def test_the_standard_library_takes_it_for_a_file():
    Path("data").write_bytes(DATA)
    with arcz.open("x.arcz", "w") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add("data")
    with arcz.open("x.arcz") as file, tarfile.open(fileobj=file) as tar:
        shutil.copyfileobj(tar.extractfile("data"), out := io.BytesIO())
    assert out.getvalue() == DATA
