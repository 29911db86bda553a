"""Work in another process. Blender allows no thread to outlive the script that started it, and a process can be killed.

Jobs, progress and results pass through files in a private folder, so that the asker never waits on a pipe.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import ArbormorphError
from .worker_process import DONE, JOB, LOG, PROGRESS, RECORD, RESULT, discard, send

_PACKAGE = __name__.removesuffix(".core.support.worker")


class WorkerDied(ArbormorphError):
    """The process ended before its job did. `reason` is the last line that it printed, or its exit status."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the computing stopped ({reason}). If memory ran out, use smaller trees or fewer of them.")
        self.reason = reason


class Worker:
    """One process, which does one job at a time. It ends with this one, however that ends.

    On Windows it also looks for DLLs in `dll_folders`.
    """

    def __init__(self, dll_folders: Sequence[Path] = ()) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="arbormorph-"))
        self.jobs = 0
        script = Path(__file__).with_name("worker_process.py")
        try:
            with open(self._folder / LOG, "wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable or "", "-P", "-s", script, _PACKAGE, self._folder, *dll_folders],
                    stdin=subprocess.PIPE, stdout=log, stderr=log, bufsize=0, env=_environment(),
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )  # fmt: skip
        except OSError:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise

    def submit(self, work: Callable[[], object]) -> None:
        """`work` must be picklable: a function of a module, or a `partial` of one. It waits for the jobs before it."""
        send(work, self._file(JOB, self.jobs + 1))
        self.jobs += 1
        assert self._process.stdin
        with suppress(OSError):  # it has died, which `outcome` reports
            self._process.stdin.write(b"\n")

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def has_finished(self, job: int) -> bool:
        """Jobs count from 1."""
        return self._file(DONE, job).exists() or not self.is_alive

    def progress(self, job: int) -> tuple[float, str] | None:
        """The fraction and the label, or None while it waits its turn."""
        try:
            number, fraction, label = RECORD.unpack((self._folder / PROGRESS).read_bytes().ljust(RECORD.size, b"\0"))
        except OSError:
            return None
        return (fraction, label.rstrip(b"\0").decode(errors="ignore")) if number == job else None

    def outcome(self, job: int) -> Any:
        """What a finished job returned; or it raises what that raised. Ask once for each job."""
        if not self._file(DONE, job).exists():
            raise WorkerDied(self._exit_reason())
        path = self._file(RESULT, job)
        with open(path, "rb") as file:
            result, error = pickle.load(file)
        discard(path)
        if error:
            raise error
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.communicate()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _exit_reason(self) -> str:
        with suppress(OSError, IndexError):
            return (self._folder / LOG).read_text(errors="replace").strip().splitlines()[-1]
        return f"status {self._process.returncode}"

    def _file(self, kind: str, job: int) -> Path:
        return self._folder / f"{kind}-{job}"


def _environment() -> dict[str, str]:
    """The process must find the very packages that this one does, an extension's wheels included."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not (sys.flags.ignore_environment and name.startswith("PYTHON"))
    }
    return kept | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
