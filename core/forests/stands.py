"""A stand: its trees, as instances of a few variants of each kind."""

from typing import NamedTuple

import numpy as np

from ..editing.ageing import at_age
from ..editing.contacts import with_contacts_kept
from ..editing.leaf_amount import with_leaf_amount
from ..species.model import ShapeModel
from ..species.sampling import draw
from ..species.variations import vary
from ..support.arrays import Floats, Ints, evenly_mixed, norm
from ..support.settings import OLDEST, SampleSettings, StandSettings
from ..trees.ground import ground_point
from ..trees.tree import Tree
from .habitats import Habitats, Size
from .light import CLOSED, EDGE, OPEN, USUAL, exposures, in_light
from .patterns import lay_out, sizes_at
from .site import Spots

# A kind's variants, as many of them as are asked for: each one's quantile of the kind's ages, its light, and whether
# it is dead.
_NATURAL = (
    (0.85, CLOSED, False), (0.15, OPEN, False), (0.55, CLOSED, False), (0.85, EDGE, False), (0.85, OPEN, False),
    (0.4, OPEN, False), (0.65, EDGE, False), (0.65, CLOSED, True), (0.95, CLOSED, False), (0.3, CLOSED, False),
    (0.05, OPEN, False), (0.7, CLOSED, False), (0.95, EDGE, False), (0.65, OPEN, False),
)  # fmt: skip
_DEAD = 0.05  # of the trees that are about as old as the dead variant
_WRONG_LIGHT = 0.3  # counts as much as this in the logarithm of the age
_CHANCE = 0.15  # the same for chance, so that neighbours differ
_EDGE_TURN = 0.5  # radians either way
_CROWN_QUANTILE = 0.95


class Variant(NamedTuple):
    kind: int
    number: int  # among those of its kind
    age: float = 1.0
    exposure: int = USUAL
    is_dead: bool = False


class Stand(NamedTuple):
    """A row for each tree, but for `variants`, into which `choices` points."""

    spots: Spots
    choices: Ints
    scales: Floats
    turns: Floats  # radians about the vertical
    variants: list[Variant]
    notes: tuple[str, ...]


def size_of(tree: Tree) -> Size:
    points = tree.points - ground_point(tree)
    trunk = float(tree[0].radii.max())
    return Size(
        max(float(points[:, 2].max()), trunk),
        max(float(np.quantile(norm(points[:, :2]), _CROWN_QUANTILE)), trunk),
        trunk,
    )


def plant(habitats: Habitats, stand: StandSettings, fixed: frozenset[int] = frozenset(), shades: bool = False) -> Stand:
    """The kinds that are `fixed`, such as morphs, have one variant, which is only scaled.

    Crowns answer their neighbours in a natural stand, and if it `shades`, in any.
    """
    settings = habitats.settings
    random = np.random.default_rng(settings.seed)
    spots, kinds, ages, notes = lay_out(habitats, stand, random)
    count = len(ages)
    heights, crowns, _ = sizes_at(habitats, kinds, ages)
    is_natural = stand.pattern == "natural"
    is_shaded = is_natural or shades
    lights, openings = exposures(spots.points, crowns, heights) if is_shaded else (np.full(count, USUAL), 0 * ages)
    variants: list[Variant] = []
    choices = np.zeros(count, np.int64)
    for kind in np.unique(kinds).tolist():
        own = np.flatnonzero(kinds == kind)
        wanted = [Variant(kind, 0)] if kind in fixed else _variants_for(kind, ages[own], settings.variants, is_shaded)
        wanted = [each._replace(is_dead=each.is_dead and is_natural) for each in wanted]
        used, rows = np.unique(_nearest(wanted, ages[own], lights[own], random), return_inverse=True)
        choices[own] = len(variants) + rows
        variants += [wanted[each] for each in used]
    scales = ages / np.array([each.age for each in variants])[choices]
    scales *= 1 + settings.size_spread * random.uniform(-1, 1, count) * (0.5 if is_natural else 1)
    turns = random.uniform(-1, 1, count)
    is_edge = np.array([each.exposure == EDGE for each in variants])[choices]
    turns = np.where(is_edge, openings + _EDGE_TURN * turns, np.pi * settings.turn * turns)
    return Stand(spots, choices, scales, turns, variants, notes)


def _variants_for(kind: int, ages: Floats, count: int, is_shaded: bool) -> list[Variant]:
    usual = [(quantile, USUAL, False) for quantile in (evenly_mixed(count) + 0.5) % 1]
    rows = [_NATURAL[number % len(_NATURAL)] for number in range(count)] if is_shaded else usual
    return [
        Variant(kind, number, min(float(np.quantile(ages, quantile)), OLDEST), exposure, is_dead)
        for number, (quantile, exposure, is_dead) in enumerate(rows)
    ]


def _nearest(variants: list[Variant], ages: Floats, lights: Ints, random: np.random.Generator) -> Ints:
    _, _, own_ages, own_lights, are_dead = np.array(variants).T
    costs = np.abs(np.log(ages[:, None] / own_ages)) + _CHANCE * random.random((len(ages), len(variants)))
    is_dead = (random.random(len(ages)) < _DEAD) & (costs[:, are_dead > 0] < 2 * _WRONG_LIGHT).any(axis=1)
    costs += _WRONG_LIGHT * (lights[:, None] != own_lights)
    return np.where(is_dead[:, None] == are_dead, costs, np.inf).argmin(axis=1)


def grown(source: Tree | ShapeModel, variant: Variant, seed: int, variety: float) -> Tree:
    """The variant at age 1: a variation of a tree, or a sample of a species."""
    if isinstance(source, Tree):
        tree = vary(source, np.random.default_rng([seed, variant.kind, variant.number]), variety)
        return with_contacts_kept(in_light(tree, variant.exposure))
    return in_light(draw(source, variant.number, SampleSettings(seed=seed, variety=variety)), variant.exposure)


def aged(tree: Tree, variant: Variant) -> Tree:
    """A tree whose foliage hangs on hidden guides keeps it, since it would be a stump without."""
    tree = at_age(tree, variant.age)
    return with_leaf_amount(tree, 0) if variant.is_dead and not tree.is_guide.any() else tree
