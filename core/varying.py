"""New trees from a single one."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import forest, tasks
from .arrays import Floats, lerp_at, norm, unit
from .lines import Lines
from .settings import VariationSettings
from .tree import Tree


def variations(tree: Tree, count: int = 1, seed: int = 0, **settings: Any) -> list[Tree]:
    """Relatives of a tree. Variation i of a seed is the same whatever the count."""
    chosen = VariationSettings.of({"count": count, "seed": seed, **settings})
    return tasks.in_parallel(lambda index: variation(tree, index, chosen), range(count))


def variation(tree: Tree, index: int, settings: VariationSettings) -> Tree:
    return vary(tree, np.random.default_rng([settings.seed, index]), settings.variety)


def vary(tree: Tree, random: np.random.Generator, variety: float) -> Tree:
    """Swing, bend, stretch and slide every branch. Swings are about the vertical, so what hangs still hangs."""
    count, owners, parents = len(tree), tree.owners, np.maximum(tree.parents, 0)
    side = tree.parents >= 0
    swings = forest.sum_from_root(
        tree.parents, random.normal(0, 0.6 * variety, count) * side / np.maximum(tree.depths, 1)
    )
    spread = 0.24 * variety * np.where(side, 1 / np.sqrt(np.maximum(tree.depths, 1)), 0.5)
    stretches = np.exp(
        forest.sum_from_root(tree.parents, spread * random.standard_normal(count).clip(-2, 2) - spread**2 / 2)
    )

    chords = _swung(np.diff(tree.points, axis=0, prepend=tree.points[:1]), swings[owners])
    waves = np.sin(
        random.uniform(2, 7, (count, 3))[owners] * tree.fractions[:, None] + random.uniform(0, 7, (count, 3))[owners]
    )
    waves *= np.minimum(4 * np.ptp(tree.points, axis=0) / tree.extent + (count == 1), 1)  # what is flat stays flat
    chords = unit(unit(chords) + variety * np.where(side, 0.3, 0.12)[owners, None] * waves)
    points = np.cumsum(chords * (tree.steps * stretches[owners])[:, None], axis=0)
    shapes = Lines(points - points[tree.offsets[:-1]][owners], tree.radii, tree.offsets)

    room = 4 * tree.attachments * (1 - tree.attachments)
    attachments = (tree.attachments + room * random.normal(0, 0.05 * variety, count)).clip(0, 1)
    gaps = _swung(tree.gaps, swings) * np.where(norm(tree.gaps) > 0, np.sqrt(stretches[parents]), 0)[:, None]
    starts = forest.sum_from_root(tree.parents, lerp_at(shapes.points, *shapes.locate(parents, attachments)) + gaps)
    points = shapes.points + starts[owners] + tree.points[0]
    return replace(
        tree, points=points, radii=tree.radii * np.sqrt(stretches[owners]), attachments=attachments, notes=()
    )


def _swung(vectors: Floats, angles: Floats) -> Floats:
    x, y, z = vectors.T
    cos, sin = np.cos(angles), np.sin(angles)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y, z])
