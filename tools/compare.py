#!/usr/bin/env python3
"""Compares arcz with the installed compressors: whole process, file to file, round trips verified.

Prints a Markdown table for each file and one of the totals, and draws the totals with --svg.
"""

import argparse
import filecmp
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from compare_plot import Point, draw


class Tool(NamedTuple):
    name: str
    suffix: str
    settings: Sequence[str]
    # For both directions, with {} for the number of threads.
    flags: str


TOOLS = [
    Tool("arcz", "arcz", ["-m static", "-m adaptive", "-0", "-1", "-3", "-5", "-6", "-7", "-9"], "-T{}"),
    Tool("zstd", "zst", ["-1", "-3", "-6", "-9", "-19"], "-q -T{}"),
    Tool("pzstd", "zst", ["-1", "-3", "-9"], "-q -p {}"),
    Tool("xz", "xz", ["-1", "-6"], "-T{}"),
    Tool("lz4", "lz4", ["-1", "-9"], "-q"),
    Tool("pigz", "gz", ["-1", "-6"], "-p {}"),
    Tool("lbzip2", "bz2", ["-9"], "-n {}"),
    Tool("bzip3", "bz3", [""], "-j {}"),
]
MOST_RUNS = 25


class Entrant(NamedTuple):
    tool: Tool
    setting: str
    command: list[str]

    @property
    def label(self) -> str:
        return f"{self.tool.name} {self.setting}".strip()


class Result(NamedTuple):
    original: int
    compressed: int
    compress_seconds: float
    decompress_seconds: float

    def point(self, entrant: Entrant) -> Point:
        return Point(
            tool=entrant.tool.name,
            label=entrant.setting.removeprefix("-m "),
            percent=100 * self.compressed / self.original,
            compress_speed=self.original / self.compress_seconds / 1e6,
            decompress_speed=self.original / self.decompress_seconds / 1e6,
        )


def total(results: Sequence[Result]) -> Result:
    return Result(
        sum(result.original for result in results),
        sum(result.compressed for result in results),
        sum(result.compress_seconds for result in results),
        sum(result.decompress_seconds for result in results),
    )


def find_entrants(arcz: str, threads: int, pattern: re.Pattern[str]) -> Iterator[Entrant]:
    for tool in TOOLS:
        program = shutil.which(arcz if tool.name == "arcz" else tool.name)
        if program is None and tool.name == "arcz":
            sys.exit(f"cannot run {arcz}; build it with `cargo build --release`, or name it with --arcz")
        if program is None:
            print(f"{tool.name} is not installed, and is left out", file=sys.stderr)
            continue
        command = [program, *tool.flags.format(threads).split(), "-c"]
        entrants = (Entrant(tool, setting, command) for setting in tool.settings)
        yield from (entrant for entrant in entrants if pattern.search(entrant.label))


def best_seconds(command: list[str], output: Path, budget: float) -> float:
    """The quickest of the runs that fit in `budget` seconds; there is always one."""
    times: list[float] = []
    while not times or (sum(times) + min(times) < budget and len(times) < MOST_RUNS):
        # Freeing the last run's output is no part of this one.
        output.unlink(missing_ok=True)
        with output.open("wb") as file:
            started = time.perf_counter()
            run = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.PIPE, check=False)
            times.append(time.perf_counter() - started)
        if run.returncode != 0:
            sys.exit(f"`{' '.join(command)}` failed: {run.stderr.decode(errors='replace').strip()}")
    return min(times)


def measure(entrant: Entrant, source: Path, scratch: Path, budget: float) -> Result:
    archive, restored = scratch / f"archive.{entrant.tool.suffix}", scratch / "restored"
    compress = best_seconds([*entrant.command, *entrant.setting.split(), str(source)], archive, budget)
    decompress = best_seconds([*entrant.command, "-d", str(archive)], restored, budget)
    filecmp.clear_cache()
    if not filecmp.cmp(source, restored, shallow=False):
        sys.exit(f"{source}: {entrant.label} does not round-trip")
    result = Result(source.stat().st_size, archive.stat().st_size, compress, decompress)
    archive.unlink()
    restored.unlink()
    return result


def print_heading(title: str) -> None:
    print(f"\n{title}\n\n| command | bytes | size | compress MB/s | decompress MB/s |\n|---|--:|--:|--:|--:|")


def print_row(entrant: Entrant, result: Result) -> None:
    point = result.point(entrant)
    speeds = (f"{speed:,.{0 if speed >= 10 else 1}f}" for speed in (point.compress_speed, point.decompress_speed))
    print(f"| `{entrant.label}` | {result.compressed:,} | {point.percent:.2f}% | {' | '.join(speeds)} |", flush=True)


def regular_file(name: str) -> Path:
    path = Path(name).resolve()
    if not path.is_file() or path.stat().st_size == 0 or not os.access(path, os.R_OK):
        raise argparse.ArgumentTypeError(f"{name} is not a readable file with something in it")
    return path


def regex(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def parse_arguments() -> argparse.Namespace:
    built = Path(__file__).resolve().parent.parent / "target/release/arcz"
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else tempfile.gettempdir()
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=regular_file)
    add("--svg", type=Path, help="draw size against speed in this file")
    add("--only", metavar="REGEX", type=regex, default="", help="run the commands that match, as in 'arcz|^zstd -3'")
    add("--arcz", default=str(built) if built.exists() else "arcz", help="the binary (default: %(default)s)")
    add("--threads", type=int, default=cores, help="for each tool that has threads (default: %(default)s)")
    add("--seconds", type=float, default=1, help="repeat each run for this long, and keep the best (default: 1)")
    add("--scratch", type=Path, default=memory, help="the folder for the outputs (default: %(default)s)")
    arguments = parser.parse_args()
    if arguments.threads < 1:
        parser.error("--threads must be at least 1")
    for folder in (arguments.scratch, arguments.svg and arguments.svg.parent):
        if folder and not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    files: list[Path] = arguments.files
    entrants = list(find_entrants(arguments.arcz, arguments.threads, arguments.only))
    if not entrants:
        sys.exit("no command matches --only")
    threads = f"{arguments.threads} thread{'s' * (arguments.threads > 1)}"
    results: list[list[Result]] = [[] for _ in entrants]
    with tempfile.TemporaryDirectory(dir=arguments.scratch.resolve()) as scratch:
        for source in files:
            # So that the first command does not pay for the disk.
            with source.open("rb") as file:
                while file.read(1 << 20):
                    pass
            print_heading(f"{source.name}: {source.stat().st_size:,} bytes, {threads}")
            for entrant, its_results in zip(entrants, results, strict=True):
                its_results.append(measure(entrant, source, Path(scratch), arguments.seconds))
                print_row(entrant, its_results[-1])
    totals = [(entrant, total(its_results)) for entrant, its_results in zip(entrants, results, strict=True)]
    names = ", ".join(source.name for source in files) if len(files) <= 3 else f"{len(files)} files"
    title = f"{names}: {totals[0][1].original:,} bytes, {threads}"
    if len(files) > 1:
        print_heading(title)
        for entrant, result in totals:
            print_row(entrant, result)
    if arguments.svg:
        arguments.svg.write_text(draw([result.point(entrant) for entrant, result in totals], title), encoding="utf-8")


if __name__ == "__main__":
    main()
