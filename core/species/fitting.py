"""From examples to a species: the mean, and the modes of variation around it."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from ..matching.metric import prepared
from ..matching.srvft import Srvft
from ..morphing.correspondence import Correspondence, Member
from ..support import tasks
from ..support.errors import ArbormorphError
from ..support.settings import MatchSettings
from ..trees.tree import Tree
from .mean import karcher_mean
from .model import ShapeModel
from .modes import modes_of


def fit(
    trees: Iterable[Tree],
    *,
    names: Sequence[str] | None = None,
    mapper: tasks.Mapper = tasks.in_parallel,
    **settings: object,
) -> ShapeModel:
    """Learn a species from examples.

    Args:
        trees: One or more examples. Their order does not matter.
        names: A name for each.
        mapper: As for `distance_matrix`.
        **settings: As for `distance`.

    Returns:
        The species.
    """
    chosen = MatchSettings.of(settings)
    given = prepared(trees, chosen)
    if not given:
        raise ArbormorphError("a species needs at least one example, and none was given.")
    names = [f"Example {k + 1}" for k in range(len(given))] if names is None else list(map(str, names))
    if len(names) != len(given):
        raise ArbormorphError(f"there are {len(names)} names for {len(given)} trees. Give one name a tree.")
    order = sorted(range(len(given)), key=lambda k: _identity(given[k]))
    examples = [given[k].transformed(root=(0, 0, 0)) for k in order]
    with tasks.stage("", 0, 0.95):
        registrations, parents, energies = karcher_mean([Srvft.of(tree, chosen) for tree in examples], chosen, mapper)
    members = [
        Member(tree.transformed(found.rotation), found.slots, found.warps)
        for tree, found in zip(examples, registrations, strict=True)
    ]
    variances, directions = modes_of(registrations, examples, len(parents), chosen)
    return ShapeModel(
        Correspondence.ordered(members, parents),
        chosen,
        [names[k] for k in order],
        variances,
        directions,
        np.array(energies),
    )


def _identity(tree: Tree) -> tuple[int, float, bytes]:
    content = (tree.points - tree.points[0]).tobytes() + tree.radii.tobytes()
    return len(tree), float(f"{tree.length:.9g}"), hashlib.sha256(content).digest()
