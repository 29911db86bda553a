"""The crown of each example species: cards on its twigs, each of which shows a sprig."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at, ranks, unit
from ..trees.tree import Tree
from .example_sprigs import SPRIGS

_UP = np.array([0.0, 0.0, 1.0])
_QUADS = np.array([(0, 1, 2, 3), (0, 3, 5, 4)], np.int64)  # the halves of a card
_FOLD = 0.3  # how far a card's edges fall, for their distance from its stem; a flat one would vanish edge-on
_LEAFY_TWIG = 0.9  # the fraction that bears cards, from its tip
_LEAFY_TRUNK = 0.08


@dataclass(frozen=True)
class _Crown:
    size: float  # a card's length, in metres
    spacing: float  # from card to card on a twig
    leafy_limb: float  # the fraction of a branch with children that bears cards
    spread: float  # how far a card strays from its twig's direction
    lift: float  # and how far upwards
    skyward: float  # how much it faces the sky, against 1 for away from the trunk


_CROWNS = {
    "oak": _Crown(0.72, 0.24, 0.35, 1.1, 0.05, 0.9),
    "birch": _Crown(0.6, 0.3, 0.6, 0.7, -0.6, 0.4),
    "spruce": _Crown(0.72, 0.19, 0.75, 0.5, -0.3, 1.2),
    "willow": _Crown(0.85, 0.29, 0.6, 0.55, -0.9, 0.3),
    "poplar": _Crown(0.55, 0.26, 0.6, 0.8, 0.3, 0.4),
    "acacia": _Crown(0.66, 0.19, 0.3, 0.8, 0.05, 3.0),
}


def crown_cards(tree: Tree, species: str, seed: int) -> tuple[Floats, Ints, Floats]:
    """Vertices from the tree's root, quads, and a UV for each of their corners."""
    crown, random = _CROWNS[species], np.random.default_rng(seed)
    spans = np.where(np.bincount(tree.parents[1:], minlength=len(tree)) > 0, crown.leafy_limb, _LEAFY_TWIG)
    spans[0] = _LEAFY_TRUNK
    counts = np.ceil(spans * tree.lengths / crown.spacing).astype(np.int64)
    branches = np.repeat(np.arange(len(tree), dtype=np.int64), counts)
    index, weight = tree.locate(branches, 1 - spans[branches] * ranks(counts) / counts[branches])
    stalks = lerp_at(tree.points, index, weight) - tree.points[0]
    stray, tilt = unit(random.standard_normal((2, len(stalks), 3)))
    along = unit(unit(tree.points[index + 1] - tree.points[index]) + crown.spread * stray + crown.lift * _UP)
    across = unit(np.cross(along, unit(stalks * (1, 1, 0) + 0.1 * tilt) + crown.skyward * _UP + 0.7 * tilt))
    sizes = crown.size * random.uniform(0.7, 1.15, len(stalks))
    axes = np.stack([across, along, np.cross(across, along)], axis=1) * sizes[:, None, None]

    half = SPRIGS[species].outline
    flat = np.vstack([half, half[1:3] * (-1, 1)])
    cards = stalks[:, None] + np.column_stack([flat, -_FOLD * np.abs(flat[:, 0])]) @ axes
    cards = cards[cards[..., 2].min(axis=1) > 0]  # none reaches into the ground
    quads = _QUADS + len(flat) * np.arange(len(cards), dtype=np.int64)[:, None, None]
    return cards.reshape(-1, 3), quads.reshape(-1, 4), np.tile(flat[_QUADS.ravel()] + (0.5, 0), (len(cards), 1))
