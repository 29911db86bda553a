"""The other side of `worker.Worker`. It runs as a script, and so imports nothing of the package at first."""

import importlib
import importlib.util
import itertools
import os
import pickle
import shutil
import signal
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

JOB, RESULT, DONE, PROGRESS, LOG = "job", "result", "done", "progress", "log"
RECORD = struct.Struct("qd120s")  # progress: the job's number, the fraction and the label
_file_lock = threading.Lock()  # held while a job or a result is open, since Windows deletes no open file


def send(value: object, path: Path) -> None:
    """The reader is told afterwards, by a byte or an empty file. A rename would not do: Windows shows the new name
    before the file can be opened. Protocol 5 keeps frozen arrays frozen, which numba tells apart.
    """
    with open(path, "wb") as file:
        pickle.dump(value, file, protocol=5)


def discard(path: Path) -> None:
    """On Windows a virus scanner may have the file open. It then goes with its folder."""
    with suppress(OSError):
        path.unlink()


def avoid_preemption() -> None:
    """Let Python's threads change only where one releases the GIL, as every kernel does.

    A thread that is preempted while numba looks up a new argument type lets another enter the same type in numba's
    table. PyPI's numba tolerates that; one built with assertions, as Debian's is, aborts the process.
    """
    sys.setswitchinterval(5.0)


def _load_package(name: str) -> None:
    """Under the name that the asker knows it by, since pickles and compiled kernels name their modules."""
    for parent in itertools.accumulate(name.split(".")[:-1], "{}.{}".format):
        sys.modules[parent] = ModuleType(parent)
        sys.modules[parent].__path__ = []
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[2] / "__init__.py")
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def _listen(line: int, waiting: threading.Semaphore, folder: Path, record: int) -> None:
    """A byte announces a job. The line closes when the asker has gone."""
    while os.read(line, 1):
        waiting.release()
    _file_lock.acquire()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2, record):  # closes the log and the progress file
        os.dup2(nowhere, descriptor)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _do(number: int, folder: Path, tasks: ModuleType, record: int) -> None:
    def answer(result: object, error: Exception | None) -> None:
        with _file_lock:
            send((result, error), folder / f"{RESULT}-{number}")
            (folder / f"{DONE}-{number}").touch()

    recorder = _recorder(record, number)
    recorder(0.0, "")
    try:
        with _file_lock, open(folder / f"{JOB}-{number}", "rb") as file:
            work = pickle.load(file)
        discard(Path(file.name))
        with tasks.watching(recorder):
            answer(work(), None)
    except Exception as error:
        error.add_note(traceback.format_exc())
        answer(None, error)


def _recorder(file: int, number: int) -> Callable[[float, str], None]:
    lock, furthest, known = threading.Lock(), 0.0, ""

    def record(fraction: float, label: str) -> None:
        nonlocal furthest, known
        with lock:
            furthest, known = max(furthest, fraction), label or known
            os.lseek(file, 0, os.SEEK_SET)
            os.write(file, RECORD.pack(number, furthest, known.encode()))

    return record


def serve(package: str, folder: Path, dll_folders: list[str]) -> None:
    """Do the jobs that arrive in `folder`, until standard input closes. The arguments are `Worker`'s."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the asker's terminal is for the asker
    avoid_preemption()
    if sys.platform == "win32":
        for dll_folder in dll_folders:
            os.add_dll_directory(dll_folder)  # Python does not search PATH for the DLLs of extension modules
    # On Windows no library loads while a thread reads standard input, so the line moves to another descriptor.
    line = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    waiting = threading.Semaphore(0)
    with open(folder / PROGRESS, "wb", buffering=0) as record:
        threading.Thread(target=_listen, args=(line, waiting, folder, record.fileno()), daemon=True).start()
        _load_package(package)
        tasks = importlib.import_module(f"{package}.core.support.tasks")
        for number in itertools.count(1):
            waiting.acquire()
            _do(number, folder, tasks, record.fileno())


if __name__ == "__main__":
    serve(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
