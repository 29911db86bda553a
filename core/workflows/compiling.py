"""The first compilation, on several cores. numba compiles one function at a time, so each core gets a process."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from ..kernels import cache, signatures
from ..support import homes, tasks
from ..support.worker import Worker

_SLOWEST = "descent.settle", "splits.choose_splits"
_MOST_HELPERS = 3


def missing_kernels() -> list[str]:
    """Those of the table that the cache lacks for this version of Python."""
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    cached = {path.name.partition("-")[0] for path in cache.folder().rglob(f"*.{python}.nbi")}
    return [name for name in signatures.table() if name not in cached]


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """While this process compiles a morph's kernels as it needs them, others start with those that it needs last."""
    missing = missing_kernels()
    count = min(tasks.thread_count() - 1, _MOST_HELPERS, len(missing))
    order = [name for name in _SLOWEST[:count] if name in missing]
    order += [name for name in reversed(missing) if name not in order]
    with ExitStack() as helpers:
        for index in range(count):
            with suppress(OSError):  # then this process does it all
                helper = Worker()
                helpers.callback(helper.stop)
                helper.submit(partial(_compile, homes.preferred, order[index::count]))
        yield


def _compile(home: Path | None, names: Sequence[str]) -> None:
    homes.preferred = home
    signatures.compile_kernels(names)
