"""The elastic distance between trees."""

from collections.abc import Iterable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..support import tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from ..support.settings import MatchSettings
from ..trees.nodes import resplit
from ..trees.tree import Tree
from . import splits
from .rotation import align
from .srvft import Srvft


def checked_trees(trees: Iterable[Tree]) -> list[Tree]:
    trees = list(trees)
    for tree in trees:
        if not isinstance(tree, Tree):
            raise ArbormorphError(f"expected a Tree, not a {type(tree).__name__}. Read files with read_tree.")
    return trees


def prepared(trees: Iterable[Tree], settings: MatchSettings) -> list[Tree]:
    """The trees, each split into branches by itself, as the settings say."""
    rule = settings.hierarchy
    return [splits.boldest(tree) if rule == "auto" else resplit(tree, rule) for tree in checked_trees(trees)]


def _distance(settings: MatchSettings, pair: tuple[Srvft, Srvft]) -> float:
    # A fixed order makes the rotation search, and so the distance, symmetric.
    a, b = sorted(pair, key=lambda tree: (len(tree), tree.energies.sum()))
    return float(np.sqrt(align(a, b, settings).squared_distance))


def _distance_of_any_split(settings: MatchSettings, pair: tuple[splits.Choice, splits.Choice]) -> float:
    a, b = sorted(pair, key=lambda choice: choice.pieces.tree.length / choice.pieces.tree.reach)
    return float(np.sqrt(splits.squared_distance(a, b, settings)))


def distance(a: Tree, b: Tree, **settings: Any) -> float:
    """The invariant metric (Eq. 14–15), at the best rotation, warps and order of side branches.

    Args:
        a: One tree.
        b: The other.
        **settings: The settings of matching, such as `weights`, `rotation` and `scale`.

    Returns:
        The distance d, not d².
    """
    return float(distance_matrix([a, b], **settings)[0, 1])


def distance_matrix(trees: Iterable[Tree], *, mapper: tasks.Mapper = tasks.in_parallel, **settings: object) -> Floats:
    """The distance between every two trees.

    Args:
        trees: m trees.
        mapper: A function `mapper(function, items)` that spreads the work, such as `datasets.cluster_mapper` gives.
        **settings: As for `distance`.

    Returns:
        (m, m) symmetric distances.
    """
    chosen = MatchSettings.of(settings)
    shapes: list[Srvft] | list[splits.Choice]
    if chosen.hierarchy == "auto":
        shapes, between = (
            [splits.Choice.free(tree) for tree in checked_trees(trees)],
            partial(_distance_of_any_split, chosen),
        )
    else:
        shapes, between = [Srvft.of(tree, chosen) for tree in prepared(trees, chosen)], partial(_distance, chosen)
    matrix = np.zeros((len(shapes), len(shapes)))
    with tasks.stage("Matching branches", 0, 1):
        matrix[np.triu_indices(len(shapes), 1)] = list(mapper(between, list(combinations(shapes, 2))))
    return matrix + matrix.T
