"""One job's tasks: a bounded number at a time, and none left running when it fails."""

import operator
import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar
from weakref import WeakSet

from dask.utils import parse_bytes
from distributed import Client, Future, LocalCluster, get_client

DEFAULT_PART_SIZE = 64 << 20
# A piece that does not shrink must still fit in one of S3's parts, together with others.
MOST_PART_SIZE = 2 << 30
# Tuning: tasks in flight for each thread of the cluster. Fewer leave workers idle behind one slow task.
TASKS_PER_THREAD = 4
RETRIES = 2
SECONDS_TO_STOP = 60

Result = TypeVar("Result")


def parse_part_size(part_size: int | str) -> int:
    size = parse_bytes(part_size) if isinstance(part_size, str) else operator.index(part_size)
    if not 0 < size <= MOST_PART_SIZE:
        raise ValueError(f"part_size must be from 1 byte to 2 GiB, not {part_size}")
    return size


class Tasks:
    def __init__(self, client: Client) -> None:
        self._job = uuid.uuid4().hex
        self._client = client
        self._futures: WeakSet[Future[Any]] = WeakSet()
        self._count = 0
        self._window = 0
        self._next_look = 0.0

    @property
    def window(self) -> int:
        """How many tasks to keep in flight. It follows a cluster that grows."""
        if time.monotonic() >= self._next_look:
            self._window = TASKS_PER_THREAD * max(sum(self._client.nthreads().values()), 2)
            self._next_look = time.monotonic() + 1
        return self._window

    def submit(self, call: "partial[Result]", *inputs: "Future[Any]") -> "Future[Result]":
        """`call` gets the results of `inputs`. Tasks with inputs go first, since they free the workers' memory."""
        self._count += 1
        future: Future[Result] = self._client.submit(
            # Inside a partial, Dask does not search the arguments for tasks and keys.
            partial(run, self._job, call),
            *inputs,
            key=(f"arcz-{call.func.__name__}-{self._job}", self._count),
            retries=RETRIES,
            priority=1 if inputs else -self._count,
        )
        self._futures.add(future)
        return future

    def ahead(self, submissions: Iterable[Result]) -> Iterator[Result]:
        """Passes on the items of a lazy iterable, once it has been advanced a window further."""
        queue: deque[Result] = deque()
        for submission in submissions:
            queue.append(submission)
            while len(queue) >= self.window:
                yield queue.popleft()
        while queue:
            yield queue.popleft()

    def map(self, calls: "Iterable[partial[Result]]") -> Iterator[Result]:
        """The results, in order."""
        return (future.result() for future in self.ahead(map(self.submit, calls)))

    def stop(self) -> None:
        """Dask cannot interrupt a task, and one that is still running could write after the clean-up."""
        deadline = time.monotonic() + SECONDS_TO_STOP
        # The cluster may be what failed, and the first error is the one to report.
        with suppress(Exception):
            self._client.cancel(list(self._futures))
            while any(self._client.run(bar, self._job, on_error="ignore").values()) and time.monotonic() < deadline:
                time.sleep(0.05)


@contextmanager
def tasks_on(client: Client | None) -> Iterator[Tasks]:
    with ExitStack() as stack:
        try:
            client = client or get_client()
        except ValueError:
            cluster = stack.enter_context(own_cluster())
            client = stack.enter_context(Client(cluster, set_as_default=False))
        tasks = Tasks(client)
        try:
            yield tasks
        except BaseException:
            tasks.stop()
            raise


def own_cluster() -> LocalCluster:
    """Threads in this process. Dask always serves its status pages, so those are kept to loopback."""
    pages = "127.0.0.1:0"
    return LocalCluster(
        processes=False, dashboard_address=pages, worker_dashboard_address=pages, scheduler_kwargs={"dashboard": False}
    )


# The rest runs on the workers.
_lock = threading.Lock()
_running: Counter[str] = Counter()
_barred: set[str] = set()


def run(job: str, call: Callable[..., Result], *inputs: object) -> Result:
    with _lock:
        if job in _barred:
            raise CancelledError
        _running[job] += 1
    try:
        return call(*inputs)
    finally:
        with _lock:
            _running[job] -= 1
            if not _running[job]:
                del _running[job]


def bar(job: str) -> bool:
    """Lets no more of the job's tasks start in this process. Returns whether any is still running."""
    with _lock:
        _barred.add(job)
        return job in _running
