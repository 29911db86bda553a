"""The processes that compute for a click. One is kept ready, with its kernels loaded, once the panel has been seen."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy

from ...core.support import homes
from ...core.support.worker import Worker, WorkerDied
from ...core.workflows.warm_up import warm_up

problem = ""  # for the panel: why nothing can be computed
note = ""  # for the panel: why Blender does the computing itself
_WARM_UP = 1  # every worker's first job
_LOOK_INTERVAL = 0.25  # seconds
_LONGEST_START = 60.0  # seconds for a process to reach its first job
_ready: "_WarmWorker | None" = None
_is_wanted = False


class _WarmWorker(Worker):
    """A worker whose first job loads the kernels, which also shows whether it can compute at all."""

    def __init__(self) -> None:
        super().__init__(_dll_folders(bpy.app.binary_path))
        self.is_warm = False
        self._has_failed = False
        self._deadline = time.monotonic() + _LONGEST_START
        try:
            self.submit(partial(warm_up, homes.preferred))
        except OSError:
            self.stop()
            raise

    def has_failed(self) -> bool:
        """Look in on the warm-up, and tell the panel how it ended."""
        global problem, note
        if self.is_warm or self._has_failed:
            return self._has_failed
        # Read first: the progress file moves on to the next job once this one has finished.
        has_begun = self.progress(_WARM_UP) is not None
        if self.has_finished(_WARM_UP):
            try:
                self.outcome(_WARM_UP)
            except WorkerDied as error:
                self._fail(error.reason)
            except Exception as error:
                self._fail(error)
                problem = explained(error)
            else:
                self.is_warm = True
                note = ""
        elif not has_begun and time.monotonic() > self._deadline:
            self._fail("it does not answer")
        return self._has_failed

    def _fail(self, reason: object) -> None:
        self._has_failed = True
        _note_fallback(reason)
        self.stop()


def _dll_folders(blender: str) -> list[Path]:
    """numba needs Microsoft's C++ runtime. Blender for Windows has a copy, which its python.exe does not see."""
    runtime = Path(blender).parent / "blender.crt"
    return [runtime] if blender and runtime.is_dir() else []


def _note_fallback(reason: object) -> None:
    global note
    note = (
        f"Arbormorph cannot use a background process ({reason}), so it computes in Blender. Blender waits meanwhile, "
        "and Esc does not cancel."
    )


def explained(error: BaseException) -> str:
    return (
        f"Arbormorph cannot load numba or scipy ({error}). Install the zip that is made for this system, and restart "
        "Blender. If it is installed, disable it, restart Blender and enable it: that unpacks its libraries anew. If "
        "another add-on brings its own numba or numpy, disable that one."
    )


def _load_numba() -> None:
    """A broken llvmlite raises OSError or RuntimeError. Operators explain an ImportError."""
    try:
        import_module("numba")
    except (OSError, RuntimeError) as error:
        raise ImportError(error) from error


def start_soon() -> None:
    """For a panel, whose `draw` must start nothing itself."""
    global _is_wanted
    if not _is_wanted:
        _is_wanted = True
        bpy.app.timers.register(prepare, persistent=True)


def prepare() -> float | None:
    """A timer: start a worker, and look in on it until it has warmed up."""
    global _ready
    _ready = _ready or _new_worker()
    if _ready and _ready.has_failed():
        _ready = None
    return _LOOK_INTERVAL if _ready and not _ready.is_warm else None


def stop() -> None:
    global _ready, _is_wanted
    if bpy.app.timers.is_registered(prepare):
        bpy.app.timers.unregister(prepare)
    if _ready:
        _ready.stop()
    _ready, _is_wanted = None, False


def _new_worker() -> _WarmWorker | None:
    """None where Blender may start no program, or has no room for temporary files."""
    try:
        return _WarmWorker()
    except OSError as error:
        _note_fallback(error)
        return None


class Computing:
    """One piece of work under way. Where no worker starts, `outcome` does it in Blender itself."""

    def __init__(self, work: Callable[[], Any]) -> None:
        global _ready
        if _ready and not _ready.is_alive:
            stop()
        if bpy.app.timers.is_registered(prepare):
            bpy.app.timers.unregister(prepare)
        self._work, self._worker, _ready = work, _ready or _new_worker(), None
        if self._worker:
            try:
                self._worker.submit(work)
            except OSError as error:  # no room for temporary files
                _note_fallback(error)
                self.close()

    @property
    def has_finished(self) -> bool:
        # Read first: a process that dies after the look at its warm-up must not count as one that started.
        has_finished = self._worker is None or self._worker.has_finished(self._worker.jobs)
        if self._worker and self._worker.has_failed():
            self._worker = None
        return has_finished or self._worker is None

    @property
    def progress(self) -> tuple[float, str]:
        return (self._worker and self._worker.progress(self._worker.jobs)) or (0.0, "Preparing for first use")

    def outcome(self) -> Any:
        global problem
        if problem and not self._worker:
            _load_numba()
        result = self._worker.outcome(self._worker.jobs) if self._worker else self._work()
        problem = ""
        return result

    def close(self) -> None:
        """Keep the worker for the next click; or kill it, if it is still at work, and have another made ready."""
        global _ready, _is_wanted
        worker, self._worker = self._worker, None
        if worker and worker.is_alive and worker.has_finished(worker.jobs) and _ready is None:
            _ready = worker
        elif worker:
            worker.stop()
            _is_wanted = False
