"""The trees that were last read, so that another click on an unchanged asset need not read it again."""

import hashlib
import pickle
import threading
from collections.abc import Callable

from ..support.memory import LARGE_BYTES
from ..trees.tree import Tree

_MOST_BYTES = 600_000_000
_GROWTH = 2  # a tree with its bound mesh takes about so many times the bytes that it was read from
_MOST_TREES = 16
_trees: dict[bytes, tuple[Tree, int]] = {}  # the one last used comes last
_lock = threading.Lock()


def remembered(source: object, read: Callable[[], Tree]) -> Tree:
    """`source` must hold all that the result depends on. It is told by its content, so any edit counts."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(source, protocol=5, buffer_callback=buffers.append)
    digest = hashlib.sha1(head, usedforsecurity=False)
    for each in buffers:
        digest.update(each.raw())
    key = digest.digest()
    size = _GROWTH * (len(head) + sum(each.raw().nbytes for each in buffers))
    with _lock:
        found = _trees.pop(key, None)
        _make_room(size)
    tree = found[0] if found else read()
    with _lock:
        _trees[key] = tree, size
        _make_room(0)
    return tree


def forget() -> None:
    with _lock:
        _trees.clear()


def forget_large() -> None:
    """Keep only what takes little memory."""
    with _lock:
        _make_room(_MOST_BYTES - LARGE_BYTES)


def _make_room(size: int) -> None:
    while _trees and (len(_trees) > _MOST_TREES or size + sum(each for _, each in _trees.values()) > _MOST_BYTES):
        del _trees[next(iter(_trees))]
