import array
import os
import signal
import threading
import time

import pytest

import arcz
from samples import MIB, flipped, noise, table

DATA = table(30_000)


@pytest.mark.parametrize("level", range(10))
def test_each_level_gives_the_commands_bytes(level, command):
    archive = arcz.compress(DATA, level)
    assert archive == command(f"-{level}", input=DATA)
    assert arcz.decompress(archive) == DATA


def test_settings_mean_what_the_flags_do(command):
    archive = arcz.compress(DATA * 3, long=True, parity=10, method="lz", block_size=65536, threads=2)
    assert archive == command("--long", "--parity=10", "-m", "lz", "-B64K", input=DATA * 3)
    assert arcz.compress(DATA, parity=True, compresslevel=1) == command("--parity", "-1", input=DATA)


@pytest.mark.parametrize("data", [b"", bytearray(DATA), memoryview(DATA)[::2], array.array("d", range(999))], ids=type)
def test_any_buffer_round_trips(data):
    assert arcz.decompress(bytearray(arcz.compress(data))) == bytes(data)


def test_joined_archives_are_one():
    assert arcz.decompress(arcz.compress(b"ab") + arcz.compress(b"cd")) == b"abcd"


@pytest.mark.parametrize(
    "settings", [{"level": 10}, {"level": -1}, {"parity": 51}, {"threads": -1}, {"method": "zip"}, {"block_size": 1}]
)
def test_a_wrong_value_is_a_value_error(settings):
    with pytest.raises(ValueError):
        arcz.compress(b"", **settings)


def test_a_wrong_type_or_name_is_a_type_error():
    for call in lambda: arcz.compress("text"), lambda: arcz.compress(b"", levl=1), lambda: arcz.decompress(b"", long=1):
        with pytest.raises(TypeError):
            call()


@pytest.mark.parametrize("kind", [bytes, bytearray])
def test_damage_is_an_os_error_and_a_cut_an_eof_error(kind):
    archive = arcz.compress(DATA)
    with pytest.raises(arcz.BadArczFile):
        arcz.decompress(kind(flipped(archive, 5000)))
    with pytest.raises(EOFError):
        arcz.decompress(kind(archive[:-3]))
    with pytest.raises(OSError, match="gzip"):
        arcz.decompress(kind(b"\x1f\x8b\x08" + bytes(99)))


@pytest.mark.parametrize("at", [0, 5000, -1])
@pytest.mark.parametrize("kind", [bytes, bytearray])
def test_parity_repairs_with_a_warning(at, kind):
    with pytest.warns(arcz.ArczWarning, match="damaged") as caught:
        assert arcz.decompress(kind(flipped(arcz.compress(DATA, parity=5), at))) == DATA
    assert caught[0].filename == __file__


def test_the_memory_limit_bounds_the_result():
    with pytest.raises(MemoryError):
        arcz.decompress(arcz.compress(bytes(64 * MIB)), memory_limit=32 * MIB)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_job_while_other_threads_run(threads):
    # Uninterrupted, this takes minutes. The timer can send its signal only if the GIL is free.
    data = noise(MIB).hex().encode() * 200
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    before, began = signal.signal(signal.SIGINT, signal.default_int_handler), time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            arcz.compress(data, 9, threads=threads, block_size=MIB)
    finally:
        signal.signal(signal.SIGINT, before)
    assert time.process_time() - began < 10
