"""Standard output carries results only; progress and notes go to standard error."""

import ctypes
import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TextIO

from ..api.blender import require_blender
from . import progress


def escape_what_cannot_be_shown() -> None:
    """Such as a Chinese name on a console in cp1252."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_whole = stream.encoding.lower() == "utf-8" and stream.errors != "strict"
            stream.reconfigure(errors=stream.errors if is_whole else "backslashreplace")


def tell(*words: object, file: TextIO | None = None) -> None:
    """`print`, on a line that the progress bar has left."""
    with progress.set_aside():
        try:
            print(*words, file=file, flush=True)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
                raise BrokenPipeError from None
            raise


def warn(subject: str, notes: Iterable[str]) -> None:
    for note in notes:
        tell(f"note: {subject}: {note}", file=sys.stderr)


def silence(*descriptors: int) -> None:
    with open(os.devnull, "w") as nowhere:
        for descriptor in descriptors:
            os.dup2(nowhere.fileno(), descriptor)


@contextmanager
def blender(purpose: object) -> Iterator[None]:
    """Blender may be used inside, and what it prints is dropped."""
    require_blender(purpose)
    with _dropped(1), redirect_stdout(io.StringIO()), _errors_dropped():
        yield


@contextmanager
def _errors_dropped() -> Iterator[None]:
    """Blender's libraries print a line for every write that fails. The progress bar goes on to the real stream."""
    with (
        open(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace") as real,
        progress.shown_on(real),
        _dropped(2),
    ):
        yield


@contextmanager
def _dropped(descriptor: int) -> Iterator[None]:
    stream = sys.stdout if descriptor == 1 else sys.stderr
    stream.flush()
    kept = os.dup(descriptor)
    silence(descriptor)
    try:
        yield
    finally:
        stream.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(kept, descriptor)
        os.close(kept)
