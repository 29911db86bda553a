"""The progress bar. A thread draws it, so that it ticks while a kernel or Blender is at work."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TextIO

from ..core.support import tasks
from ..core.support.errors import Cancelled

_QUIET_START, _TICK = 0.5, 0.2  # seconds before a terminal shows the bar, and between two drawings of it
_LOG_INTERVAL = 10.0  # seconds between lines where standard error is no terminal
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"


@dataclass
class _Step:
    label: str
    fraction: float = 0.0
    start: float = field(default_factory=time.time)

    def hear(self, fraction: float, label: str) -> None:
        if cancelled.is_set():
            raise Cancelled("stopped.")
        self.fraction, self.label = min(max(self.fraction, fraction), 1.0), label or self.label


cancelled = threading.Event()
_steps: list[_Step] = []  # the last is shown
_screen = threading.RLock()
_bar: Any = None
_streams: list[TextIO] = []  # the first takes the place of standard error


@contextmanager
def step(label: str) -> Iterator[None]:
    """Work with a bar and a time left of its own, since its share of the whole is unknown."""
    own = _Step(label)
    _steps.append(own)
    try:
        with tasks.watching(own.hear), tasks.stage(label, 0, 1):
            yield
    finally:
        with _screen:
            _steps.pop()
            if _steps:
                _steps[-1].start += time.time() - own.start


@contextmanager
def set_aside() -> Iterator[None]:
    """The bar is wiped, and comes back at the first tick after this context."""
    global _bar
    with _screen:
        if _bar is not None:
            _bar.close()
            _bar = None
        yield


@contextmanager
def shown_on(real: TextIO) -> Iterator[None]:
    """For as long as standard error is silenced. Within another such context, the outer stream stays."""
    with set_aside():
        _streams.append(real)
    try:
        yield
    finally:
        with set_aside():
            _streams.pop()


def _stream() -> TextIO:
    """Standard error, even while that is silenced."""
    return _streams[0] if _streams else sys.stderr


def _draw(shown: _Step) -> None:
    global _bar
    from tqdm import tqdm  # here, so that a quick command never loads it

    if _bar is None:
        tqdm.monitor_interval = 0
        tqdm.set_lock(_screen)  # its own is a semaphore among processes, which a hard exit would leak
        _bar = tqdm(desc=shown.label, total=1, bar_format=_BAR, leave=False, dynamic_ncols=True, file=_stream())
    _bar.n, _bar.start_t = shown.fraction, shown.start
    _bar.set_description_str(shown.label)


def _tick(over: threading.Event, is_live: bool) -> None:
    pause = _QUIET_START if is_live else _LOG_INTERVAL
    with suppress(OSError):  # nobody is reading
        while not over.wait(pause) and not cancelled.is_set():
            with _screen:
                if _steps and is_live:
                    pause = _TICK
                    _draw(_steps[-1])
                elif _steps:
                    print(f"{_steps[-1].label}: {_steps[-1].fraction:.0%}", file=_stream(), flush=True)


@contextmanager
def shown() -> Iterator[None]:
    over = threading.Event()
    ticker = threading.Thread(target=_tick, args=(over, sys.stderr.isatty()), daemon=True)
    ticker.start()
    try:
        with step("Starting"):
            yield
    finally:
        over.set()
        ticker.join()
        with set_aside():
            pass
