"""Drafts that Blender writes. Its writers give no usable error on a full disk, or none at all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.formats.completeness import is_complete
from ...core.support import drafts, files
from ...core.support.errors import ArbormorphError

_SPARE = 16384  # bytes that must be left, or some write may have failed in silence
_SYSTEM_ERROR = re.compile(r"\[(?:Errno|WinError) \d+\] ([^:]+)|(No space left on device|File too large)")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """As `files.writing`. The draft replaces nothing unless it is complete, and Blender's errors become ours."""
    with files.writing(path) as draft:
        try:
            yield draft
        except RuntimeError as error:
            drafts.check_room(draft.parent, _SPARE)
            raise _explained(path, str(error)) from None
        drafts.check_room(draft.parent, _SPARE)
        if not draft.is_file() or not is_complete(draft):
            raise OSError("Blender could not finish it")


def _explained(path: Path, report: str) -> Exception:
    """An operator's report may be a whole traceback, followed by the place from which it was called."""
    lines = [line for line in report.splitlines() if line.strip() and not line.startswith("Location:")]
    cause = lines[-1].removeprefix("Error: ").strip().rstrip(".") if lines else "it gave no cause"
    if found := _SYSTEM_ERROR.search(cause):
        return OSError(found[1] or found[2])
    return ArbormorphError(f"cannot write {path}: Blender failed ({cause}). See that the disk has room, and try again.")
