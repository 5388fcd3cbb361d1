#!/usr/bin/env python3
"""Fills corpus/ with seeds cut from the golden files and from archives of FILEs. Usage: seed.py ARCZ FILE..."""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CORPUS = Path(__file__).parent / "corpus"
GOLDEN = Path(__file__).parent / "../../formats/golden"
METHODS = {2: "static", 3: "adaptive", 4: "lz", 5: "bwt"}
FLAGS = ["-mstatic", "-madaptive", "-1", "-3", "-6", "-7", "-9", "-mtable"]
LARGEST_SEED = 48_000


def arcz(*arguments, data=b""):
    return subprocess.run([sys.argv[1], *arguments], input=data, stdout=subprocess.PIPE, check=True).stdout


def save(target, seed):
    if len(seed) <= LARGEST_SEED:
        (CORPUS / target).mkdir(parents=True, exist_ok=True)
        (CORPUS / target / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


def records(archive):
    """The header and payload of each record before the index."""
    at = 10
    while archive[at + 2] != 2:
        start = at + (41 if archive[at + 2] == 1 else 15)
        end = start + int.from_bytes(archive[at + 3 : at + 7], "little")
        yield archive[at:start], archive[start:end]
        at = end


def save_blocks(archive):
    for header, payload in records(archive):
        if header[2] == 1 and header[11] in METHODS:
            save(METHODS[header[11]], header[12:16] + payload)
        elif header[2] == 1 and header[11] in (7, 8):
            save("table", bytes([header[11] - 7]) + header[13:16] + payload)
        elif header[2] == 1 and header[11] >= 16:
            save("long", bytes([1 + 4 * (header[11] - 16)]) + header[13:15] + payload)


def seed_methods(data):
    sparse = bytes(byte if at % 97 == 0 else 0 for at, byte in enumerate(data))
    for sample in [data[:length] for length in (40, 300, 2500, 14_000, 45_000, 140_000)] + [sparse, data[:900] * 20]:
        for flag in FLAGS:
            save_blocks(arcz(flag, data=sample))


def seed_others(data):
    for number, flag in enumerate(FLAGS):
        one = arcz(flag, "-B16K", data=bytes(16384) + data[:40] * 410 + data[:200])
        for archive in (one, one + bytes(5) + arcz(data=data[:30]), arcz(data=arcz(data=data[:9])) + one[:-30]):
            save("container", bytes([number]) + archive)
    for length in (0, 1, 50, 2000):
        save("cacm87", arcz("--format", "cacm87", data=data[:length]))
    for length in (100, 400, 2500):
        save("table_round_trip", bytes([length % 7, 200, 0x38, 1]) + data[data.find(b"\n") + 1 :][:length])
    for mode in (0, 2, 3, 6):
        save("long", bytes([mode]) + hashlib.sha512(data[: 99 + mode]).digest())
    for level in range(15):
        save("round_trip", bytes([level]) + hashlib.sha1(data[: 99 + level]).digest()[:7] + data[:1500])


def seed_trees(data):
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        steps = [
            lambda: (root / "a").write_bytes(data[:700]),
            lambda: (root / "b").symlink_to("a"),
            lambda: os.link(root / "a", root / "c"),
            lambda: (root / ("long" * 40)).mkdir(),
            lambda: os.mkfifo(root / "fifo"),
            lambda: os.truncate(root / "a", 1 << 19),
        ]
        for number, step in enumerate(steps):
            step()
            archive = arcz("-c", "-a", scratch)
            index = b"".join(payload for header, payload in records(archive) if header[2] == 0x80)
            for mode in (0, 8, 16, 4 + 32 * (2 + number)):
                save("tree", bytes([mode]) + len(index).to_bytes(2, "little") + index + arcz("-dc", data=archive))
    save("tree", b"\x03\x2a\x08\x00\x90\x00\xff\x019000=1,100,64,\n\x07\x00\x00\x01\x00\xff\x01-1.25")
    for mode in range(1, 24, 2):
        save("tree", bytes([mode]) + b"\n".join(hashlib.sha1(data[: mode + n]).digest()[:7] for n in range(8)))


def seed_tars():
    """The golden files hold every dialect. Each is cut to its first few members too, which mutate more usefully."""
    for golden in GOLDEN.glob("accept/tar-*.arcz"):
        archive = golden.read_bytes()
        tar = arcz("-dc", data=archive)
        index = next((payload for header, payload in records(archive) if header[2] == 0x82), b"")
        for length in (1024, 2560, 6144, len(tar)):
            for mode in (0, 2, 4):
                save("tar", bytes([mode, 0, 0]) + tar[:length])
        save("tar", b"\x01" + len(index).to_bytes(2, "little") + index + tar)


seed_tars()
for golden in GOLDEN.glob("accept/*.arcz"):
    save_blocks(golden.read_bytes())
for golden in GOLDEN.glob("*/*.arcz"):
    save("container", b"\x01" + golden.read_bytes())
for golden in GOLDEN.glob("*/parity*.arcz"):
    for mode in (1, 3):
        save("parity", bytes([mode, 0]) + golden.read_bytes())
for mode in range(0, 256, 6):
    save("parity", bytes([mode, mode]) + hashlib.sha1(bytes([mode])).digest()[: 4 + 4 * (mode % 5)])
for name in sys.argv[2:]:
    with open(name, "rb") as file:
        file.seek(os.path.getsize(name) // 2)
        middle = file.read(280_000)
    seed_methods(middle)
    seed_others(middle)
    seed_trees(middle)
