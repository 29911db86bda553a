"""What a curve cannot hold of the tree it was made from: the hierarchy, point attributes and soma.

It is kept in a custom property of the curve, and believed only while the curve still fits it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array, Floats, Ints, norm
from ..core.errors import ArbormorphError
from ..core.lines import Lines
from ..core.tree import Tree

KEY = "arbormorph_tree"
VERSION = 1


def stored(owner: Any, key: str, version: int) -> Any:
    """A versioned custom property, or None. One from a later release is refused."""
    record = owner.get(key)
    if record is not None and record.get("version", 0) > version:
        raise ArbormorphError(f"{owner.name!r} was made by a newer Arbormorph. Update the add-on.")
    return record


@dataclass(frozen=True)
class Record:
    parents: Ints
    offsets: Ints
    gaps: Floats  # each branch's distance from its parent, as a share of the tree's length
    attributes: dict[str, Array]
    soma: Floats | None

    def tree(self, lines: Lines, notes: list[str]) -> Tree | None:
        if not np.array_equal(lines.offsets, self.offsets):
            return None
        tree = Tree.from_lines(replace(lines, attributes=self.attributes), self.parents, notes=notes)
        if len(tree) != len(self.gaps) or (norm(tree.gaps) > 1.5 * self.gaps * tree.length + 1e-4 * tree.extent).any():
            return None
        if self.soma is None:
            return tree
        return replace(tree, soma=self.soma * [*[tree.length] * 4, 1])


def remember(curve: Any, tree: Tree) -> None:
    curve[KEY] = {
        "version": VERSION,
        "parents": tree.parents.tolist(),
        "offsets": tree.offsets.tolist(),
        "gaps": (norm(tree.gaps) / tree.length).tolist(),
        "attributes": {name: values.tolist() for name, values in tree.attributes.items() if values.ndim == 1},
    }
    if tree.soma is not None:
        curve[KEY]["soma"] = (tree.soma / [*[tree.length] * 4, 1]).ravel().tolist()


def recall(curve: Any) -> Record | None:
    record = stored(curve, KEY, VERSION)
    if record is None:
        return None
    attributes = {name: np.array(values) for name, values in record["attributes"].items()}
    soma = np.array(record["soma"]).reshape(-1, 5) if "soma" in record else None
    return Record(np.array(record["parents"]), np.array(record["offsets"]), np.array(record["gaps"]), attributes, soma)
