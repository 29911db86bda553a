"""Whether Blender is there, and whether its open file is ours to replace."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from ..core.support.errors import ArbormorphError

is_exclusive: ContextVar[bool] = ContextVar("is_exclusive", default=False)


def require_blender(purpose: object) -> None:
    if sys.modules.get("bpy") is None and find_spec("bpy") is None:
        raise ArbormorphError(f'{purpose} needs Blender. Install the extra "blender": pip install ".[blender]"')


@contextmanager
def exclusive() -> Iterator[None]:
    """Inside, Blender's open file may be replaced. This is for the command, which has the process to itself."""
    token = is_exclusive.set(True)
    try:
        yield
    finally:
        is_exclusive.reset(token)
