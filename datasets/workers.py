"""Where work runs: here, in local processes, or on a Dask cluster."""

import atexit
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple, TypeVar

from ..core.support import drafts, tasks
from ..core.support.errors import ArbormorphError, Cancelled

_PATIENCE = 5  # seconds for a scheduler to answer, and again for it to have a worker
_RESTART_PATIENCE = 30  # seconds for a worker to come back, once all are lost
_GLANCE, _HEADCOUNT = 0.1, 1.0  # seconds between two checkpoints while waiting, and between two counts of the workers
_AHEAD = 3  # items for each worker, so that none waits for its next
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there
_RESUME = "Run the same command again to go on."
Item = TypeVar("Item")
Result = TypeVar("Result")
_log = logging.getLogger(__name__)


class Pool(NamedTuple):
    executor: Executor
    width: int
    check: Callable[[], None] = lambda: None  # called while no result comes; it raises if none ever will


def _settle_in(lifeline: Connection) -> None:
    """A worker says nothing, ends when its parent lets go, and ends without waiting for Blender to shut down."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process of a terminal
    atexit.register(os._exit, 0)
    # A parent that has loaded bpy hands down a path on which Blender's scripts hide the module itself.
    sys.path[:] = [folder for folder in sys.path if not os.path.isfile(os.path.join(folder, "bpy", "__init__.py"))]

    def follow() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        drafts.abandon()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def processes(count: int) -> Iterator[Pool]:
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    lifeline, held = multiprocessing.Pipe(duplex=False)
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _settle_in, (lifeline,))
    with lifeline, held:
        try:
            yield Pool(executor, count)
        except BrokenProcessPool:
            raise ArbormorphError(f"a worker died, perhaps for want of memory. {_RESUME}") from None
        except (Cancelled, KeyboardInterrupt):
            held.close()
            raise
        finally:
            executor.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """The workers of the scheduler at that address."""
    try:
        import distributed
    except ImportError:
        raise ArbormorphError('a scheduler needs Dask. Install the extra "cluster": pip install ".[cluster]"') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    answers: list[distributed.Client] = []

    def connect() -> None:
        with suppress(Exception):
            answers.append(distributed.Client(address, timeout=_PATIENCE, set_as_default=False))

    # Dask's own timeout does not cover a port that accepts and then stays silent.
    attempt = threading.Thread(target=connect, daemon=True)
    attempt.start()
    with tasks.stage("Waiting for the Dask scheduler", 0, 0):
        attempt.join(_PATIENCE + 1)
    if not answers:
        raise ArbormorphError(f"no Dask scheduler answers at {address}. Start one with 'dask scheduler'.")
    with answers[0] as client:

        def count_threads() -> int:
            return sum(client.nthreads().values())

        def check() -> None:
            if not count_threads():
                _log.warning("The scheduler has no workers left. Waiting %s s for one.", _RESTART_PATIENCE)
                _wait_for_workers(count_threads, _RESTART_PATIENCE, address)

        try:
            width = _wait_for_workers(count_threads, _PATIENCE, address)
            yield Pool(client.get_executor(pure=False), width, check)
        except (distributed.KilledWorker, OSError, CancelledError) as error:
            raise ArbormorphError(f"the cluster failed ({type(error).__name__}). {_RESUME}") from None


def _wait_for_workers(count_threads: Callable[[], int], patience: float, address: str) -> int:
    deadline = time.monotonic() + patience
    while not (count := count_threads()):
        if time.monotonic() > deadline:
            raise ArbormorphError(f"the scheduler has no workers. Start some with 'dask worker {address}'.")
        with tasks.stage("Waiting for a Dask worker", 0, 0):
            time.sleep(_GLANCE)
    return count


def unordered(
    pool: Pool, function: Callable[[Item], Result], items: Iterable[Item], idle: Callable[[], None]
) -> Iterator[Result]:
    """Results as they come. Only a few items are handed out ahead, so memory does not grow with their number.

    `idle` is called while none comes, to report progress and give the chance to cancel.
    """
    running: set[Future[Result]] = set()
    for item in items:
        running.add(pool.executor.submit(function, item))
        if len(running) >= _AHEAD * pool.width:
            yield from _next_results(pool, running, idle)
    while running:
        yield from _next_results(pool, running, idle)


def _next_results(pool: Pool, running: set[Future[Result]], idle: Callable[[], None]) -> list[Result]:
    """Of those that finish first, which are taken out of `running`."""
    due = time.monotonic() + _HEADCOUNT
    while not (done := wait(running, _GLANCE, FIRST_COMPLETED).done):
        idle()
        if time.monotonic() > due:
            pool.check()
            due = time.monotonic() + _HEADCOUNT
    running -= done
    return [future.result() for future in done]


def _numbered(function: Callable[[Item], Result], entry: tuple[int, Item]) -> tuple[int, Result]:
    index, item = entry
    with tasks.threads(1):
        return index, function(item)


@contextmanager
def cluster_mapper(address: str | None) -> Iterator[tasks.Mapper]:
    """Spread `distance_matrix` or `fit` over a Dask cluster.

    Args:
        address: The scheduler's address, or None for this machine's threads.

    Returns:
        A context manager that gives the `mapper`.
    """
    if address is None:
        yield tasks.in_parallel
        return
    with cluster(address) as pool:

        def mapper(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
            results: dict[int, Result] = {}

            def report() -> None:
                tasks.checkpoint(len(results) / len(items))

            for index, result in unordered(pool, partial(_numbered, function), enumerate(items), report):
                results[index] = result
                report()
            return [results[index] for index in range(len(items))]

        yield mapper
