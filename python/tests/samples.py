"""Seeded data and trees."""

import os
import random
import stat
from pathlib import Path

MIB = 1 << 20


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def table(rows, seed=1):
    pick = random.Random(seed)
    lines = (f"{row},{pick.choice(['oslo', 'lima', 'pune'])},{pick.randrange(1000)}\n" for row in range(rows))
    return ("row,city,count\n" + "".join(lines)).encode()


def flipped(data, at):
    data = bytearray(data)
    data[at] ^= 4
    return bytes(data)


def make_tree(name="tree"):
    top = Path(name)
    (top / "deep/er").mkdir(parents=True)
    (top / "empty").mkdir(0o750)
    (top / "table.csv").write_bytes(table(20_000))
    (top / "deep/er/noise").write_bytes(noise(70_001))
    (top / "deep.txt").write_bytes(b"it sorts after all that deep holds\n")
    (top / "nothing").touch(0o400)
    (top / ("long é " * 25)).write_bytes(b"x" * 512)
    (top / "link").symlink_to("deep/er/noise")
    (top / "twin").hardlink_to(top / "table.csv")
    os.utime(top / "deep", ns=(0, 1_234_567_890_123_456_789))
    return top


def snapshot(top):
    """Everything that extraction restores, by name."""
    found = {}
    for path in Path(top).rglob("*"):
        status = path.lstat()
        content = path.readlink() if path.is_symlink() else path.read_bytes() if path.is_file() else None
        links = None if stat.S_ISDIR(status.st_mode) else status.st_nlink
        found[str(path.relative_to(top))] = content, status.st_mode, status.st_mtime_ns, status.st_uid, links
    return found
