"""New trees from a single one."""

from dataclasses import replace

import numpy as np

from ..editing.ageing import at_age
from ..editing.branches import cut_and_copy, loose_branches, side_branches, without_descendants
from ..editing.contacts import with_contacts_kept
from ..editing.deforming import deformed, drops_for_copies, swings_for_copies
from ..kernels.anchors import CANOPY
from ..support import tasks
from ..support.arrays import Bools, Floats
from ..support.settings import VariationSettings
from ..trees import hierarchy
from ..trees.tree import Tree

_BARK_STRETCH = 1.35  # the most by which a branch's own bark is stretched or squeezed
_TURNOVER = 0.2  # at full variety, the chance that a limb is cut, and that it is copied
_LARGEST_LIMB = 0.12  # of the triangles: a limb with more is neither cut nor copied
_MOST_CHANGED = 0.2  # of the triangles, for all cut limbs, and again for all copied ones
_FLAT = 0.25  # of the extent: along an axis on which the tree spans less, it bends less

# How much each thing changes at full variety.
_SWING = 0.6  # radians about the vertical, one standard deviation on the first level
_GROWTH = 0.24  # the same for the logarithm of length
_TRUNK_GROWTH = 0.5  # the trunk's fraction of that
_SLIDE = 0.05  # the standard deviation of the attachment
_BEND = 0.3  # the amplitude of the sine waves that are added to a unit direction
_TRUNK_BEND = 0.12
_WAVE_FREQUENCIES = 2, 7  # radians: up to about one wave a branch
_WAVE_PHASES = 0, 7
_WELDED_SWING = 0.4  # the fraction that a welded limb gets, whose bark would tear
_WELDED_BEND = 0.6
_WELDED_GROWTH = 0.15  # the most by which the logarithm of its stretch differs from its parent's
_PARTING = 1.5  # the chance that a welded limb is made loose
_CUT = 0.25  # of those
_COPIED = 0.3
_FEWEST_LIMBS = 2
_FULL_CROWN = 10  # branches: a tree with fewer gains limbs twice as readily
_MOST_ROUNDS = 3
_NEW_HEADING = 1.6  # radians, one standard deviation, for the rest
_NEW_PLACE = 0.2  # the same for their attachment
_FEW_LIMBS_BEND = 6.0
_PARTED = "parted"
_BUILD = np.array([0.22, 0.3])  # the logarithm of the trunk's stretch, and of the side branches'
_BUILD_RANGE = 0.4, 1.4  # times those, either way: never near 0, which would be a copy
_LEAN = 0.3  # the standard deviation of the slope of the trunk's tip
_MOST_LEAN = 1.5  # standard deviations

Deformation = tuple[Floats, Floats, Floats, Floats]  # swings, stretches, bends and attachments, for `deformed`


def variations(tree: Tree, count: int = 1, seed: int = 0, **settings: object) -> list[Tree]:
    """Random variations of one tree: its branches swung, bent, stretched and slid along their parents.

    A tree with its own mesh keeps it, and also loses some limbs and gains copies of others.

    Args:
        tree: The source, which is not changed.
        count: How many variations to make.
        seed: Variation i of a seed is the same whatever the count.
        **settings: `variety`, which sets how much they differ from the source, and `min_age` and `max_age`.

    Returns:
        `count` trees, rooted where the source is. Each has `points` of shape (n, 3) and `radii` of shape (n,).
    """
    chosen = VariationSettings.of({"count": count, "seed": seed, **settings})
    return tasks.in_parallel(lambda index: variation(tree, index, chosen), range(count))


def variation(tree: Tree, index: int, settings: VariationSettings) -> Tree:
    """Variation number `index` of the settings' seed."""
    varied = vary(tree, np.random.default_rng([settings.seed, index]), settings.variety)
    return at_age(with_contacts_kept(varied) if settings.variety else varied, settings.age_of(index))


def vary(tree: Tree, random: np.random.Generator, variety: float) -> Tree:
    """Swing, bend, stretch and slide every branch. Swings are about the vertical, so hanging branches stay so."""
    if tree.skin.patches:
        return _skinned_variation(tree, random, variety)
    return deformed(tree, *_random_deformation(tree, random, variety))


def _random_deformation(tree: Tree, random: np.random.Generator, variety: float) -> Deformation:
    count = len(tree)
    is_side = tree.parents >= 0
    depths = np.maximum(tree.depths, 1)
    swings = random.normal(0, _SWING * variety, count) * is_side / depths
    spread = _GROWTH * variety * np.where(is_side, 1 / np.sqrt(depths), _TRUNK_GROWTH)
    growths = spread * random.standard_normal(count).clip(-2, 2) - spread**2 / 2
    frequencies = random.uniform(*_WAVE_FREQUENCIES, (count, 3))
    phases = random.uniform(*_WAVE_PHASES, (count, 3))
    waves = np.sin(frequencies[tree.owners] * tree.fractions[:, None] + phases[tree.owners])
    if count > 1:  # a flat tree stays flat, but a lone straight branch may bend any way
        waves *= np.minimum(np.ptp(tree.points, axis=0) / _FLAT / tree.extent, 1)
    falloff = 4 * tree.attachments * (1 - tree.attachments)  # 1 halfway along the parent, and 0 at its ends
    attachments = (tree.attachments + falloff * random.normal(0, _SLIDE * variety, count)).clip(0, 1)
    bends = variety * np.where(is_side, _BEND, _TRUNK_BEND)[tree.owners, None] * waves
    return swings, np.exp(hierarchy.sum_from_root(tree.parents, growths)), bends, attachments


def _skinned_variation(tree: Tree, random: np.random.Generator, variety: float) -> Tree:
    """Limbs are cut and copied, and the proportions change. Bark is never torn, nor stretched far."""
    was_welded = _welded_limbs(tree)
    if was_welded.any():
        return _welded_variation(tree, was_welded, random, variety)
    return _reshaped(*_with_random_limbs(tree, random, variety), random, variety)


def _welded_limbs(tree: Tree) -> Bools:
    """Those that can be cut from their parents' bark. What holds a solid canopy stays."""
    if any(CANOPY in patch.bound.kinds for patch in tree.skin.patches):
        return np.zeros(len(tree), bool)
    return side_branches(tree) & ~loose_branches(tree) & ~tree.is_guide


def _welded_variation(tree: Tree, is_welded: Bools, random: np.random.Generator, variety: float) -> Tree:
    """Some welded limbs are made loose first. Each of those is cut, copied, or moved to another place and heading."""
    welded = is_welded.sum() / side_branches(tree).sum()
    if loose_branches(tree).any():
        tree = _with_copies_moved(*_with_random_limbs(tree, random, variety), random)
        is_welded = _welded_limbs(tree)
    for _ in range(min(2 * _FULL_CROWN // len(tree) - 1, _MOST_ROUNDS)):  # a sparse tree changes in several rounds
        tree = _with_copies_moved(*_with_new_limbs(tree, is_welded, random, variety), random)
        is_welded = side_branches(tree) & ~tree.is_guide
    tree, is_copy = _with_new_limbs(tree, is_welded, random, variety)
    # A tree of few limbs has little but their lines to vary.
    return _reshaped(tree, is_copy, random, variety, 1 + welded * _FEW_LIMBS_BEND / np.sqrt(len(tree)))


def _with_copies_moved(tree: Tree, is_copy: Bools, random: np.random.Generator) -> Tree:
    attachments = tree.attachments - is_copy * drops_for_copies(tree, random)
    return deformed(tree, is_copy * swings_for_copies(tree, random), np.ones(len(tree)), 0 * tree.points, attachments)


def _with_new_limbs(tree: Tree, is_welded: Bools, random: np.random.Generator, variety: float) -> tuple[Tree, Bools]:
    """As `cut_and_copy` returns it."""
    from ..editing.severing import severed  # loads scipy

    sizes = hierarchy.sum_of_subtree(tree.parents, tree.lengths) / tree.length
    is_parted = is_welded & (random.random(len(tree)) < _PARTING * variety * (1 - sizes))
    fates = random.random(len(tree))
    tree = severed(tree, is_parted)
    tree = replace(tree, attributes={**tree.attributes, _PARTED: is_parted[tree.owners]})
    cut = without_descendants(tree, is_parted & (fates < _CUT))
    if tree.skin.has_foliage:  # a crown that loses more is no sibling
        cut &= np.cumsum(sizes * cut) < _MOST_CHANGED
    if (~tree.is_guide & ~hierarchy.on_marked(tree.parents, cut)).sum() <= _FEWEST_LIMBS:
        cut[:] = False
    copied = _COPIED if len(tree) > _FULL_CROWN else 2 * _COPIED
    copy = without_descendants(tree, is_parted & (fates > 1 - copied) & ~hierarchy.on_marked(tree.parents, cut))
    tree, is_copy = cut_and_copy(tree, cut, copy)
    is_moved = tree.attributes[_PARTED][tree.offsets[:-1]] & ~is_copy & loose_branches(tree)
    tree = replace(tree, attributes={name: values for name, values in tree.attributes.items() if name != _PARTED})
    swings = is_moved * random.normal(0, _NEW_HEADING * variety, len(tree))
    slides = is_moved * random.normal(0, _NEW_PLACE * variety, len(tree))
    attachments = np.where(is_moved, (tree.attachments + slides).clip(0.7 * tree.attachments, 0.9), tree.attachments)
    return deformed(tree, swings, np.ones(len(tree)), np.zeros_like(tree.points), attachments), is_copy


def _reshaped(tree: Tree, is_copy: Bools, random: np.random.Generator, variety: float, bending: float = 1.0) -> Tree:
    swings, stretches, bends, attachments = _random_deformation(tree, random, variety)
    bends *= bending
    is_loose = loose_branches(tree)
    is_side = tree.parents >= 0
    swings = swings * np.where(is_loose, 1, _WELDED_SWING) + is_copy * swings_for_copies(tree, random)

    # A tree of few branches would hardly change by those alone: it also grows taller or wider, and leans.
    taller, wider = np.exp(variety * _BUILD * random.choice([-1, 1], 2) * random.uniform(*_BUILD_RANGE, 2))
    stretches = _clamped_stretches(tree, stretches * np.where(is_side, wider, taller), is_side & ~is_loose)
    lean = _LEAN * variety * np.append(random.standard_normal(2).clip(-_MOST_LEAN, _MOST_LEAN), 0)
    bends *= np.where(is_loose | ~is_side, 1, _WELDED_BEND)[tree.owners, None]
    bends += lean * (tree.fractions * (tree.owners == 0))[:, None]

    attachments = np.where(is_loose, attachments - is_copy * drops_for_copies(tree, random), tree.attachments)
    return deformed(tree, swings, stretches, bends, attachments.clip(0, 1), orbits=is_copy)


def _clamped_stretches(tree: Tree, stretches: Floats, is_welded: Bools) -> Floats:
    """A welded limb's stretch stays near its parent's, since the faces of their fork follow both."""
    most = np.log(_BARK_STRETCH) * np.where(tree.is_guide, 2, 1)
    growths = np.log(stretches).clip(-most, most)
    relative = (growths - growths[tree.parents]) * (is_welded & ~tree.is_guide)
    return np.exp(growths - relative + relative.clip(-_WELDED_GROWTH, _WELDED_GROWTH))


def _with_random_limbs(tree: Tree, random: np.random.Generator, variety: float) -> tuple[Tree, Bools]:
    """`cut_and_copy` on small loose limbs, chosen at random."""
    triangles = np.zeros(len(tree))
    for patch in tree.skin.patches:
        triangles += np.bincount(patch.branches_on(tree), patch.bound.triangle_counts * patch.shown, len(tree))
    sizes = hierarchy.sum_of_subtree(tree.parents, triangles) / triangles.sum()

    def choose(candidates: Bools) -> Bools:
        chosen = without_descendants(tree, candidates & (random.random(len(tree)) < _TURNOVER * variety))
        order = random.permutation(len(tree))
        chosen[order] &= np.cumsum((sizes * chosen)[order]) < _MOST_CHANGED
        return chosen

    candidates = loose_branches(tree) & (sizes < _LARGEST_LIMB)
    cut = choose(candidates)
    return cut_and_copy(tree, cut, choose(candidates & ~hierarchy.on_marked(tree.parents, cut)))
