"""A point cloud with the labels that came with it. Importing this loads neither numba nor scipy."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array, Bools, Floats, Ints

TREE_ID, CLASS = "tree id", "class"
GROUND = 2  # the ASPRS class
LABEL_NAMES = {  # in lower case and without punctuation, best first
    TREE_ID: (
        "treeid", "idtree", "treeno", "treenumber", "treeindex", "treelabel", "treeinstance", "instanceid", "instance",
        "predinstance", "instancepred", "crownid", "itcid", "tree",
    ),
    CLASS: ("classification", "class", "classid"),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Scan:
    """(n, 3) `points`, and (n,) `labels` under `TREE_ID` and `CLASS` if it has them. An unknown label is NaN."""

    points: Floats
    labels: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def take(self, chosen: Ints | Bools) -> "Scan":
        labels = {name: values[chosen] for name, values in self.labels.items()}
        return replace(self, points=self.points[chosen], labels=labels)

    @staticmethod
    def joined(parts: Sequence["Scan"]) -> "Scan":
        """All their points, with the labels that every part has."""
        if len(parts) < 2:
            return parts[0] if parts else Scan(np.empty((0, 3)))
        names = [name for name in LABEL_NAMES if all(name in part.labels for part in parts)]
        labels = {name: np.concatenate([part.labels[name] for part in parts]) for name in names}
        return Scan(np.concatenate([part.points for part in parts]), labels)


def label_fields(fields: Iterable[str]) -> dict[str, str]:
    """Which of a cloud's fields holds each label. CloudCompare puts "scalar_" before the names in a PLY."""
    words = {re.sub("[^a-z0-9]", "", each.lower()).removeprefix("scalar"): each for each in fields}
    return {label: words[name] for label, names in LABEL_NAMES.items() for name in reversed(names) if name in words}
