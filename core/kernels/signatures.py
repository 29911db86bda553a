"""The argument types of a morph's kernels, so that one can be compiled before its input exists.

`make reference` writes the table. An entry that is out of date only wastes a compilation.
"""

import json
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

TABLE = Path(__file__).with_suffix(".json")  # by "module.kernel", in the order in which a morph needs them


def table() -> dict[str, list[Any]]:
    return json.loads(TABLE.read_text())


def named(name: str) -> Any:
    """The kernel or the class "module.name"."""
    module, _, own = name.partition(".")
    return getattr(import_module(f".{module}", __package__), own)


def described(kind: Any) -> Any:
    """A numba type as "float64", an array as "float64 2 C frozen", and a named tuple as {"module.Class": fields}."""
    if hasattr(kind, "ndim"):
        return f"{kind.dtype} {kind.ndim} {kind.layout}{'' if kind.mutable else ' frozen'}"
    if hasattr(kind, "instance_class"):
        module = kind.instance_class.__module__.rpartition(".")[2]
        return {f"{module}.{kind.instance_class.__name__}": list(map(described, kind.types))}
    return list(map(described, kind.types)) if hasattr(kind, "types") else str(kind)


def type_of(description: Any) -> Any:
    """The inverse of `described`."""
    from numba import types

    if isinstance(description, dict):
        ((name, fields),) = description.items()
        return types.BaseTuple.from_types(list(map(type_of, fields)), named(name))
    if isinstance(description, list):
        return types.BaseTuple.from_types(list(map(type_of, description)))
    dtype, *array = description.split()
    element = types.boolean if dtype == "bool" else getattr(types, dtype)
    return types.Array(element, int(array[0]), array[1], readonly="frozen" in array) if array else element


def compile_kernels(names: Sequence[str]) -> None:
    """Into the cache, unless they are there."""
    arguments = table()
    for name in names:
        named(name).compile(tuple(map(type_of, arguments[name])))
