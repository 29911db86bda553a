"""Files are written whole or not at all, and never over an input, a read-only file or someone else's file."""

import filecmp
import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from . import authorship, drafts
from .drafts import DRAFT_PREFIX as DRAFT_PREFIX
from .errors import ArbormorphError

PathLike = str | os.PathLike[str]
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@dataclass(frozen=True)
class _Run:
    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)  # those that were checked, and exist


_run: ContextVar[_Run | None] = ContextVar("run", default=None)
_PAUSES = 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0  # seconds between attempts to replace a file
_is_named: ContextVar[bool] = ContextVar("is_named", default=True)


@contextmanager
def guarding(inputs: Iterable[PathLike] = ()) -> Iterator[None]:
    """Within this context nothing is written over these files, or over those given to `protect`."""
    outer = _run.get() or _Run()
    token = _run.set(_Run(outer.inputs | set(map(Path, inputs))))
    try:
        yield
    finally:
        _run.reset(token)


def protect(inputs: Iterable[PathLike]) -> None:
    """Add inputs that came to light while reading, such as textures. It raises if one is meant as an output."""
    if run := _run.get():
        found = set(map(Path, inputs)) - run.inputs
        run.inputs.update(found)
        for output in run.outputs:
            _check_is_no_input(output, found)


@contextmanager
def unnamed() -> Iterator[None]:
    """Within this context files get names of our choosing, so they replace only files that we wrote."""
    token = _is_named.set(False)
    try:
        yield
    finally:
        _is_named.reset(token)


def check_output(path: PathLike, companions: Iterable[PathLike] = (), inputs: Iterable[PathLike] = ()) -> None:
    """Raise now what writing `path`, and the `companions` that the user did not name, would raise after the work."""
    inputs = [Path(each) for each in inputs]
    _check(Path(path), _is_named.get(), inputs)
    for companion in companions:
        _check(Path(companion), False, inputs)


def _check(path: Path, is_named: bool, inputs: Iterable[Path] = ()) -> None:
    with _explained(path):
        real = Path(os.path.realpath(path))  # "new/../a.swc" is a.swc as soon as the folder is made
        _check_folder(path, real.parent if not path.is_symlink() else path.parent)
        if not real.exists():
            return
        if real.is_dir():
            raise ArbormorphError(f"{path} is a folder. Give a file name.")
        run = _run.get() or _Run()
        _check_is_no_input(path, [*inputs, *run.inputs])
        if not real.stat().st_mode & _WRITE_BITS or not os.access(real, os.W_OK):  # root passes the second test
            raise ArbormorphError(f"{path} is read-only. Choose another name, or make it writable.")
        if not is_named and not authorship.is_ours(real):
            raise ArbormorphError(
                f"{path} would be replaced, and is not as Arbormorph wrote it. Move it, or choose another output."
            )
        run.outputs.add(path)


def _check_folder(path: Path, folder: Path) -> None:
    nearest = next((each for each in (folder, *folder.parents) if each.exists()), None)
    if nearest is None or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ArbormorphError(f"cannot write {path}: {nearest or folder} is no folder that can be written. Choose one.")


def _check_is_no_input(path: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if _is_same_file(path, source):
            what = "an input" if path == source else f"the input {source}"
            raise ArbormorphError(f"{path} is {what}, and would be lost. Choose another output.")


def _is_same_file(a: Path, b: Path) -> bool:
    """By any link, and in any letter case where the file system ignores that."""
    try:
        a, b = Path(os.path.realpath(a)), Path(os.path.realpath(b))
        if os.path.samestat(a.stat(), b.stat()) and a.stat().st_ino:
            return True
        # Some network drives have no file numbers, or one for each spelling. Two files would both be listed.
        return str(a).casefold() == str(b).casefold() and not any(
            one.name != other.name and {one.name, other.name} <= set(os.listdir(one.parent))
            for one, other in zip((a, *a.parents), (b, *b.parents), strict=True)
        )
    except (OSError, ValueError):
        return False


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if drafts.is_scratch(path):
            raise drafts.no_temporary_room() from None
        raise ArbormorphError(
            f"cannot write {path}: {error.strerror or error}. Choose a folder that can be written and has room."
        ) from None


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield a draft of the same name in a scratch folder. All that is written there moves beside `path` on success."""
    path = Path(path)
    check_output(path)
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with drafts.folder_in(path.parent) as folder:
            yield folder / path.name
            _publish(folder / path.name, path)


def _publish(draft: Path, path: Path) -> None:
    """Nothing moves until all may, and `path` moves last."""
    draft.stat()  # a writer that failed in silence must not leave its companions
    moves = {}
    for companion in drafts.files_in(draft.parent):
        place = path.parent / companion.relative_to(draft.parent)
        if companion != draft and not (place.is_file() and filecmp.cmp(companion, place, shallow=False)):
            moves[companion] = place
    check_output(path, moves.values())
    for each in moves if _is_named.get() else (*moves, draft):
        authorship.remember(each)
    with drafts.settled:
        for each, place in (*moves.items(), (draft, path)):
            place.parent.mkdir(parents=True, exist_ok=True)
            _replace(each, place)


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses while any program has the old file open, as a virus scanner or another run has for a moment."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            os.replace(draft, path)
            return
        time.sleep(pause)
    os.replace(draft, path)


def write_bytes(path: PathLike, content: bytes | Iterable[bytes]) -> None:
    chunks, path = [content] if isinstance(content, bytes) else content, Path(path)
    check_output(path)
    with _explained(path):
        nameless = _nameless_file(path.parent) if _is_named.get() else None
        if nameless is None:
            with writing(path) as draft, open(draft, "wb") as file:
                file.writelines(chunks)
            return
        with open(nameless, "wb") as file:  # it gets its name only once it is whole, so a killed run leaves no draft
            file.writelines(chunks)
            file.flush()
            drafts.sweep(path.parent)
            with suppress(FileExistsError):
                os.link(f"/proc/self/fd/{nameless}", path, src_dir_fd=nameless)
                return
            with writing(path) as draft:
                os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)


def _nameless_file(folder: Path) -> int | None:
    """Only Linux has them, and not on every file system."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd")):
        return None
    try:
        return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except OSError:
        return None
