#!/usr/bin/env python3
"""Measures the installed Python package. It needs what the tests need, and room for a copy of each input."""

import argparse
import logging
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import dask.dataframe
import psutil
import zstandard
from distributed import Client

import arcz
import arcz.dask

ROUNDS = 5
CSV_COPIES = 30


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def median_ratio(theirs: list[float], ours: list[float]) -> float:
    return statistics.median(their / our for their, our in zip(theirs, ours, strict=True))


@contextmanager
def workers(count: int) -> Iterator[Client]:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with Client(n_workers=count, threads_per_worker=1, silence_logs=logging.ERROR, **loopback) as client:
        yield client


def buffers(source: Path, scratch: Path) -> None:
    """arcz.compress and arcz.decompress beside the Rust library, on the first 100 MB of the file."""
    with source.open("rb") as file:
        data = file.read(100_000_000)
    (scratch / "data").write_bytes(data)
    example = ["--package", "arcz-python", "--example", "library_speed"]
    library = ["cargo", "run", "-q", "--release", *example, str(scratch / "data")]
    jobs = [partial(arcz.compress, data), partial(arcz.decompress, arcz.compress(data))]
    theirs, ours = [], []
    for _ in range(ROUNDS):
        theirs.append([float(it) for it in subprocess.check_output(library, cwd=Path(__file__).parent).split()])
        ours.append([min(seconds(job) for _ in range(ROUNDS)) for job in jobs])
    for side, name in enumerate(["compress", "decompress"]):
        times = [it[side] for it in ours]
        ratio = median_ratio([it[side] for it in theirs], times)
        print(f"{name}: {len(data) / min(times) / 1e6:,.0f} MB/s, {ratio:.2f} of the library's speed (target 0.90)")


def csv(source: Path, scratch: Path) -> None:
    """Two Dask workers parse the rows of a CSV file, 30 times over: plain, from .zst and from .arcz."""
    header, _, rows = source.read_bytes().partition(b"\n")
    data = header + b"\n" + rows * CSV_COPIES
    (scratch / "t.csv").write_bytes(data)
    (scratch / "t.csv.zst").write_bytes(zstandard.compress(data))
    (scratch / "t.csv.arcz").write_bytes(arcz.compress(data))
    del data
    urls = {"plain": f"{scratch}/t.csv", "zst": f"{scratch}/t.csv.zst", "arcz": f"arcz://t.csv::{scratch}/t.csv.arcz"}
    counts = set()

    def count(name: str) -> None:
        frame = dask.dataframe.read_csv(urls[name], blocksize=None if name == "zst" else "64MB", assume_missing=True)
        counts.add(tuple(frame.count().compute()))

    times: dict[str, list[float]] = {name: [] for name in urls}
    with workers(2):
        for _ in range(ROUNDS):
            for name in urls:
                times[name].append(seconds(partial(count, name)))
    if len(counts) != 1:
        raise SystemExit(f"the three forms gave different counts: {counts}")
    print(", ".join(f"{name} {statistics.median(it):.1f} s" for name, it in times.items()))
    for name, target in ("zst", 1.6), ("plain", 0.87):
        print(f"{median_ratio(times[name], times['arcz']):.2f} of the speed of {name} (target {target})")


def scaling(source: Path, scratch: Path) -> None:
    """arcz.dask.compress on one worker and on two, and what the client's process, with the scheduler, grows by."""
    times: dict[int, list[float]] = {1: [], 2: []}
    growth, process = 0, psutil.Process()
    (scratch / "small").write_bytes(b"This has each worker import the package." * 99)
    with workers(1) as one, workers(2) as two:
        for client in one, two:
            arcz.dask.compress(scratch / "small", scratch / "x.arcz", part_size=99, overwrite=True, client=client)
        before, done = process.memory_info().rss, threading.Event()

        def watch() -> None:
            nonlocal growth
            while not done.wait(0.05):
                growth = max(growth, process.memory_info().rss - before)

        threading.Thread(target=watch, daemon=True).start()
        for _ in range(ROUNDS):
            for count, client in (1, one), (2, two):
                (scratch / "x.arcz").unlink()
                times[count].append(seconds(partial(arcz.dask.compress, source, scratch / "x.arcz", client=client)))
        done.set()
        arcz.dask.verify(scratch / "x.arcz", client=two)
    print(", ".join(f"{count}: {statistics.median(it):.2f} s" for count, it in times.items()))
    print(f"two are {median_ratio(times[1], times[2]):.2f}x as fast (target 1.6)")
    print(f"the client grew by {growth >> 20} MiB")


def main() -> None:
    jobs = {job.__name__: job for job in (buffers, csv, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    for name, job in jobs.items():
        parser.add_argument(f"--{name}", metavar="FILE", type=Path, help=job.__doc__)
    parser.add_argument("--scratch", metavar="FOLDER", help="where the copies go; by default the temporary folder")
    arguments = parser.parse_args()
    chosen = {name: source for name in jobs if (source := getattr(arguments, name))}
    if not chosen:
        parser.error("choose at least one measurement")
    for name, source in chosen.items():
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
            jobs[name](source.resolve(), Path(scratch).resolve())


if __name__ == "__main__":
    main()
