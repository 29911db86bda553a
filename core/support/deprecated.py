"""Released members that expose internals. They still work, with a DeprecationWarning, and Arbormorph uses none."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

_RENAMED = {"atlas": "correspondence", "stack": "branch_table", "shares": "weights", "crossfade": "skins"}
_SHARED = ("atlas", "correspondence", "stack", "branch_table")
MEMBERS = {
    "Morph": (
        *_SHARED, "crossfade", "dressed_at", "exists", "grown", "is_lifelike", "patches_on", "shares", "steering",
    ),
    "ShapeModel": (
        *_SHARED, "build", "donors", "figure", "file_content", "finished", "is_near_example", "mix", "proportions",
        "spread",
    ),
    "Tree": ("wearing",),
}  # fmt: skip


def add_shims(public: type, internal: type | None, unwrap: Callable[[Any], Any], **functions: Callable) -> None:
    """Give `public` its deprecated members. Each forwards to one of `functions`, or else to the `internal` class's
    member, on the object that `unwrap` gives."""
    for name in MEMBERS[public.__name__]:
        target = functions.get(name) or getattr(internal, _RENAMED.get(name, name), None)
        setattr(public, name, _shim(f"{public.__name__}.{name}", _RENAMED.get(name, name), target, unwrap))


def _shim(label: str, name: str, target: Any, unwrap: Callable[[Any], Any]) -> object:
    def warned(self: object) -> Any:
        warnings.warn(f"{label} is deprecated, since it exposes internals. See docs/api.md.", DeprecationWarning, 3)
        return unwrap(self)

    if not inspect.isfunction(target):
        return property(lambda self: getattr(warned(self), name), lambda self, new: setattr(warned(self), name, new))
    shim = wraps(target)(lambda self, *arguments, **keywords: target(warned(self), *arguments, **keywords))
    first, *others = inspect.signature(target).parameters.values()
    setattr(shim, "__signature__", inspect.Signature([first.replace(name="self"), *others]))  # noqa: B010
    return shim


def build(space: Any, mix: Any, slots: Any, stack: Any = None) -> Any:
    """`ShapeModel.build`: the tree of a mix, on the knots of the table `stack`, by default the species' own."""
    return space.finished((stack or space.branch_table).pose(mix, slots), mix, slots, stack)
