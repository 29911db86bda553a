"""Files are written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import ArbormorphError

PathLike = str | os.PathLike[str]
DRAFT_PREFIX = ".arbormorph-draft-"


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield a draft of the same name in a scratch folder. All that is written there moves beside `path` on success."""
    path = Path(path)
    try:
        if path.is_dir():
            raise ArbormorphError(f"{path} is a folder. Give a file name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        drafts = Path(tempfile.mkdtemp(prefix=DRAFT_PREFIX, dir=path.parent))
        try:
            yield drafts / path.name
            for companion in sorted(drafts.rglob("*")):
                if companion.is_file() and companion != drafts / path.name:
                    place = path.parent / companion.relative_to(drafts)
                    place.parent.mkdir(parents=True, exist_ok=True)
                    os.replace(companion, place)
            os.replace(drafts / path.name, path)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
    except OSError as error:
        raise ArbormorphError(
            f"cannot write {path}: {error.strerror or error}. Choose a folder that can be written and has room."
        ) from None


def write_bytes(path: PathLike, content: bytes) -> None:
    with writing(path) as draft:
        draft.write_bytes(content)
