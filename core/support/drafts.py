"""Folders for unfinished files. Each is locked while its run lives, so that a killed run's can be told and removed."""

import errno
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from .errors import ArbormorphError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

DRAFT_PREFIX = ".arbormorph-draft-"
_LOCK_FILE = ".arbormorph-lock"
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_STALE = 24 * 3600  # seconds after which a draft is taken as dead, where the file system has no locks
_SWEEP_REST = 20  # times as long as a sweep took, so that filling a large folder does not take quadratic time

_live: set[Path] = set()
_last_sweep = Path(), 0.0  # the folder, and when it is due again
settled = threading.RLock()  # held while drafts are made or moved into place, which `abandon` must not cut short


def _try_lock(descriptor: int) -> bool | None:
    """False if another run has it, and None where the file system has no locks."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True


def _claim(draft: Path, without_locks: bool) -> int | None:
    """The open lock file, unless another run holds the draft or has just removed it."""
    with suppress(FileNotFoundError):
        descriptor = os.open(draft / _LOCK_FILE, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        is_locked = _try_lock(descriptor)
        with suppress(OSError):
            is_current = os.path.samestat(os.fstat(descriptor), os.stat(draft / _LOCK_FILE))
            if is_current and (without_locks if is_locked is None else is_locked):
                return descriptor
        os.close(descriptor)
    return None


def _remove(draft: Path, descriptor: int) -> None:
    shutil.rmtree(draft, ignore_errors=True)
    os.close(descriptor)
    with suppress(OSError):  # Windows and NFS keep a file, and so its folder, for as long as it is open
        if sys.platform == "win32":
            (draft / _LOCK_FILE).unlink()
        draft.rmdir()


def sweep(parent: Path) -> None:
    """Remove the drafts that no living run holds."""
    global _last_sweep
    start, (last, due) = time.perf_counter(), _last_sweep
    if parent == last and start < due:
        return
    try:
        found = [parent / name for name in os.listdir(parent) if name.startswith(DRAFT_PREFIX)]
    except OSError:
        return
    _last_sweep = parent, start + _SWEEP_REST * (time.perf_counter() - start)
    for draft in found:
        with suppress(OSError):
            if draft not in _live and not draft.is_symlink():
                descriptor = _claim(draft, without_locks=time.time() - draft.stat().st_mtime > _STALE)
                if descriptor is not None:
                    _remove(draft, descriptor)


@contextmanager
def folder_in(parent: Path, mode: int = 0o777) -> Iterator[Path]:
    """Not `mkdtemp`: on Windows only its owner can read that folder, or any file that was moved out of it."""
    sweep(parent)
    descriptor = None
    with settled:
        while descriptor is None:  # another run's sweep can come between the folder and its lock
            draft = parent.absolute() / f"{DRAFT_PREFIX}{os.urandom(6).hex()}"
            draft.mkdir(mode)
            descriptor = _claim(draft, without_locks=True)
        _live.add(draft)
    try:
        yield draft
    finally:
        _remove(draft, descriptor)
        _live.discard(draft)


@contextmanager
def scratch(is_only_output: bool = True) -> Iterator[Path]:
    """A private folder for files that never become outputs. If `is_only_output`, a lack of room inside is its own."""
    with ExitStack() as stack:
        with in_temporary_folder():
            folder = stack.enter_context(folder_in(Path(tempfile.gettempdir()), 0o700))
        with in_temporary_folder() if is_only_output else nullcontext():
            yield folder


@contextmanager
def in_temporary_folder() -> Iterator[None]:
    """Inside, a lack of room is that folder's."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM and tempfile.tempdir:  # it is None if Python found no folder to write in
            raise
        raise no_temporary_room() from None


def is_scratch(path: Path) -> bool:
    return path.parent in _live and str(path.parent.parent) == tempfile.tempdir


def no_temporary_room() -> ArbormorphError:
    folder = f" {tempfile.tempdir}" if tempfile.tempdir else ""
    return ArbormorphError(f"the temporary folder{folder} is full. Make room there, or set TMPDIR to another.")


def check_room(folder: Path, size: int) -> None:
    """Raise the `OSError` that writing a file of so many bytes would raise."""
    if hasattr(os, "posix_fallocate"):  # which also knows of quotas and limits
        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                os.posix_fallocate(probe.fileno(), 0, size)
            except OSError as error:
                if error.errno in _NO_ROOM:
                    raise
            else:
                return
    usage = shutil.disk_usage(folder)
    if usage.total and usage.free < size:  # some network drives report no sizes
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def files_in(draft: Path) -> list[Path]:
    return [file for file in sorted(draft.rglob("*")) if file.is_file() and file.name != _LOCK_FILE]


def abandon() -> None:
    """For a process about to exit, from any thread: remove its drafts, and let it make or finish no other."""
    settled.acquire()
    for draft in list(_live):
        shutil.rmtree(draft, ignore_errors=True)
