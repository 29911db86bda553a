"""Threads, progress and cancelling for long work."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .arrays import Floats
from .errors import ArbormorphError, Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[float, str], None]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
DONE, STOP = range(2)  # the entries of a pulse
_BLOCK = 16_384  # rows
_PULSE_INTERVAL = 0.05  # seconds


@dataclass(frozen=True)
class _Stage:
    listener: Listener | None = None
    start: float = 0.0
    end: float = 1.0
    label: str = ""
    threads: int | None = None


_stage: ContextVar[_Stage] = ContextVar("stage", default=_Stage())  # noqa: B039 (frozen)


@contextmanager
def _changed(**changes: Any) -> Iterator[None]:
    token = _stage.set(replace(_stage.get(), **changes))
    try:
        yield
    finally:
        _stage.reset(token)


def watching(listener: Listener) -> AbstractContextManager[None]:
    """Follow the progress of long work.

    Args:
        listener: Called as `listener(fraction, label)`. It cancels the work by raising `Cancelled`.

    Returns:
        A context manager, within which the listener is called.
    """
    return _changed(listener=listener, start=0.0, end=1.0)


def threads(count: int) -> AbstractContextManager[None]:
    """Limit the number of threads. Results are the same for any number.

    Args:
        count: The most threads that may work.

    Returns:
        A context manager, within which the limit holds.
    """
    return _changed(threads=count)


@contextmanager
def stage(label: str, start: float, end: float) -> Iterator[None]:
    """The work inside is the part from `start` to `end` of the work around it."""
    outer = _stage.get()
    span = outer.end - outer.start
    with _changed(start=outer.start + start * span, end=outer.start + end * span, label=label or outer.label):
        checkpoint()
        yield


def checkpoint(fraction: float = 0.0) -> None:
    """Report progress within the current stage; the work can be cancelled here."""
    now = _stage.get()
    if now.listener:
        now.listener(now.start + fraction * (now.end - now.start), now.label)


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _stage.get().threads or cores or 1


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order, on all cores. Kernels release the GIL, so threads suffice."""
    count = min(thread_count(), len(items))
    results: list[Any] = [None] * len(items)
    waiting = list(reversed(range(count, len(items))))

    def work(index: int) -> None:
        try:
            while True:
                with stage("", index / len(items), (index + 1) / len(items)):
                    results[index] = function(items[index])
                try:
                    index = waiting.pop()
                except IndexError:
                    return
        finally:
            waiting.clear()  # after an error the other threads stop too

    if count <= 1:
        if count:
            work(0)
        return results
    with threads(1), ThreadPoolExecutor(count - 1) as pool:
        helpers = [pool.submit(copy_context().run, work, index) for index in range(1, count)]
        work(0)  # this thread reuses the memory that it has freed, where a new one would wait for fresh pages
        for helper in helpers:
            helper.result()
    return results


def in_turn(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, one after another. Each may use all cores."""
    results = []
    for index, item in enumerate(items):
        with stage("", index / len(items), (index + 1) / len(items)):
            results.append(function(item))
    return results


def quietly_in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """As `in_parallel`, for a step that is too short to report."""
    with _changed(listener=None):
        return in_parallel(function, items)


def in_blocks(function: Callable[[slice], object], count: int) -> None:
    """`function` of so many rows, in blocks that are small enough for the processor's cache, on all cores."""
    quietly_in_parallel(function, [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)])


def new_pulse() -> Floats:
    return np.zeros(2)


def with_pulse(kernel: Callable[[], None], pulse: Floats) -> None:
    """Run one long kernel, with progress. It writes its progress at `pulse[DONE]`, and gives up at `pulse[STOP]`."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(kernel)
        try:
            while wait([running], _PULSE_INTERVAL).not_done:
                checkpoint(float(pulse[DONE]))
        except BaseException:
            pulse[STOP] = 1
            raise
        running.result()


def side_by_side(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    results: list[Any] = in_parallel(lambda work: work(), [first, second])
    return results[0], results[1]


def attempt_each(works: Sequence[Callable[[], Result]]) -> list[list[Result] | ArbormorphError]:
    """One after another. Each result comes in a list of its own; a user's error takes its place."""

    def attempt(work: Callable[[], Result]) -> list[Result] | ArbormorphError:
        try:
            return [work()]
        except Cancelled:
            raise
        except ArbormorphError as error:
            return error

    return in_turn(attempt, works)
