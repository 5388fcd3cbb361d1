"""A second decoder for arcz, which follows formats/ and shares nothing with the Rust one. It is slow.

With an archive, it writes the original bytes to standard output. Without one, it checks the golden files.
"""

import argparse
import hashlib
import sys
from pathlib import Path

from cacm87 import decode_cacm87
from container import read_streams
from errors import Refusal

GOLDEN = Path(__file__).resolve().parents[2] / "formats" / "golden"


def decode(path: Path) -> bytes:
    data = path.read_bytes()
    return decode_cacm87(data) if path.suffix == ".cacm87" else b"".join(read_streams(data))


def mismatch(name: str, size_or_kind: str, hash_or_message: str) -> str | None:
    """How a golden file's outcome differs from the manifest. The messages are the Rust library's alone."""
    try:
        original = decode(GOLDEN / name)
    except Refusal as refusal:
        kind = type(refusal).__name__
        return None if kind == size_or_kind else f"{kind}: {refusal}"
    outcome = str(len(original)), hashlib.sha256(original).hexdigest()
    return None if outcome == (size_or_kind, hash_or_message) else " ".join(outcome)


def check_golden_files() -> int:
    lines = (GOLDEN / "manifest.txt").read_text().splitlines()
    cases = [line.split(maxsplit=2) for line in lines if line and not line.startswith("#")]
    failed = 0
    for name, *expected in cases:
        if found := mismatch(name, *expected):
            print(f"FAILED {name}: expected {' '.join(expected)}, found {found}")
            failed += 1
    print(f"{len(cases) - failed} passed, {failed} failed")
    return int(failed > 0 or not cases)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 tools/decoder", description=__doc__)
    parser.add_argument("archive", nargs="?", type=Path, help="an archive, or a bare 1987 stream named *.cacm87")
    archive = parser.parse_args().archive
    if archive is None:
        return check_golden_files()
    try:
        sys.stdout.buffer.write(decode(archive))
    except (Refusal, OSError) as error:
        print(f"{archive}: {type(error).__name__}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
