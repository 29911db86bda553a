"""From examples to a species: the mean, and the modes of variation around it."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import tasks
from .arrays import Floats, offsets_of
from .atlas import Atlas, Member
from .errors import ArbormorphError
from .karcher import Registration, karcher_mean
from .metric import prepared
from .settings import MatchSettings
from .species import ShapeModel
from .srvft import Srvft, size_of
from .tree import Tree


def fit(
    trees: Iterable[Tree],
    *,
    names: Sequence[str] | None = None,
    mapper: tasks.Mapper = tasks.in_parallel,
    **settings: Any,
) -> ShapeModel:
    """Learn a species. The model holds the examples in an order of its own, so theirs does not matter."""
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
    variances, directions = _modes(registrations, examples, len(parents), chosen)
    return ShapeModel(
        Atlas.ordered(members, parents), chosen, [names[k] for k in order], variances, directions, np.array(energies)
    )


def _identity(tree: Tree) -> tuple[int, float, bytes]:
    content = (tree.points - tree.points[0]).tobytes() + tree.radii.tobytes()
    return len(tree), float(f"{tree.length:.9g}"), hashlib.sha256(content).digest()


def _modes(
    found: Sequence[Registration], trees: Sequence[Tree], slots: int, settings: MatchSettings
) -> tuple[Floats, Floats]:
    """Principal components as (variances, unit weights over the examples).

    The examples fill few of the slots each, so the thin SVD is taken from their inner products, which stay sparse.
    """
    count, everywhere = len(trees), np.concatenate([each.slots for each in found])
    usual = np.bincount(everywhere, np.concatenate([each.positions for each in found])) / np.bincount(everywhere)
    sizes = np.array([size_of(tree, settings.scale) for tree in trees])
    rows = np.concatenate(
        [
            np.column_stack(
                [
                    each.q.reshape(len(tree), -1),
                    each.positions - usual[each.slots],
                    tree.radii[tree.offsets[:-1]] / size,
                ]
            )
            for each, tree, size in zip(found, trees, sizes, strict=True)
        ]
    )
    width = rows.shape[1]
    columns = (everywhere[:, None] * width + np.arange(width)).ravel()
    data = sparse.csr_array(
        (rows.ravel(), columns, offsets_of([len(tree) * width for tree in trees])), (count, slots * width)
    )
    products = (data @ data.T).toarray()
    energy = np.trace(products) / count
    growth = np.log(sizes / sizes[0]) * np.sqrt(energy) / 2  # q grows with the square root of size
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(centring @ (products + np.outer(growth, growth)) @ centring)
    kept = np.flatnonzero(values > 1e-10 * energy)[::-1]
    directions = vectors[:, kept]
    directions = directions * np.sign(directions[np.abs(directions).argmax(axis=0), np.arange(len(kept))])
    return values[kept] / max(count - 1, 1), directions
