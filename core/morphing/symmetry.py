"""Symmetry: the distance from a tree to its mirror image, and the symmetric tree halfway there."""

from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..matching.matcher import Matcher, Matching
from ..matching.metric import prepared
from ..matching.rotation import align
from ..matching.srvft import Srvft
from ..support import tasks
from ..support.arrays import Bools, Floats, unit
from ..support.errors import SettingError
from ..support.options import checked_number
from ..support.settings import MorphSettings, SymmetrySettings
from ..trees import hierarchy
from ..trees.tree import Tree
from .correspondence import Correspondence, Member, even_warps, with_new_slots
from .geodesic import Morph, geodesic_of

_IN_PLANE = 0.15  # the sine of the largest lean from the plane at which a branch is pressed into it


@dataclass(frozen=True)
class Symmetry:
    """How far a tree is from its mirror image. Make one with `symmetry`.

    Attributes:
        distance: The elastic distance between the two; 0 for a symmetric tree.
        normal: (3,) unit normal of the mirror plane, which passes through the root.
        morph: The morph from the tree to its image.
    """

    distance: float
    normal: Floats
    morph: Morph

    def at(self, amount: float) -> Tree:
        """The tree made more symmetric.

        Args:
            amount: From 0, the tree itself, to 1, exactly symmetric.

        Returns:
            The tree.
        """
        if not checked_number("amount", amount, 0, 1):
            return self.morph.at(0)
        only_image = self.morph.pairs[:, 0] < 0
        geodesic = geodesic_of(self.morph)
        return geodesic.dressed_at(amount / 2, lambda pose: geodesic.skins.mirrored(amount, only_image))


def _reflection(normal: Floats) -> Floats:
    """The reflection (Eq. 22) across the plane with this unit normal, (3, 3)."""
    return np.eye(3) - 2 * np.outer(normal, normal)


def symmetry(tree: Tree, normal: ArrayLike | None = None, **settings: object) -> Symmetry:
    """Match a tree to its mirror image.

    Args:
        tree: The tree.
        normal: (3,) normal of the mirror plane. By default the best vertical plane is found.
        **settings: The settings of symmetry, such as `weights` and `blend`.

    Returns:
        The distance, the plane, and the way to the symmetric tree.
    """
    chosen = MorphSettings(**asdict(SymmetrySettings.of(settings)), rotation="upright" if normal is None else "none")
    try:
        axis = np.array((1, 0, 0) if normal is None else normal, float).reshape(3)
    except (TypeError, ValueError):
        axis = np.zeros(3)
    if not (np.isfinite(axis).all() and axis.any()):
        raise SettingError(f"normal must be three finite numbers, not all zero; it is {normal!r}.")
    (tree,), axis = prepared([tree], chosen), unit(axis)
    shape = Srvft.of(tree, chosen)
    with tasks.stage("Matching the mirror image", 0, 0.9):
        matching = align(shape, Srvft.of(tree.transformed(_reflection(axis)), chosen), chosen)
    if normal is None:  # a reflection and a turn about Z make a reflection across a plane turned half as far
        half = np.arctan2(matching.rotation[1, 0], matching.rotation[0, 0]) / 2
        axis = np.array([np.cos(half), np.sin(half), 0])

    distance = float(np.sqrt(matching.squared_distance))
    image = tree.transformed(_reflection(axis))
    if chosen.blend == "natural":
        matching = _across(tree, axis, shape, Srvft.of(image, chosen), matching, chosen.births)
    kept = _own_inverse(shape, matching)
    (lead, follower) = matching.pairs[kept].T
    warps = matching.warps[kept]
    warps[lead == follower] = even_warps(1, chosen.samples)
    both = even_warps(len(tree), chosen.samples)
    both[follower] = warps  # in the tree and in its image alike, so that each pair and its reverse mirror each other
    slots, parents = with_new_slots(tree.parents, tree.parents, np.append(follower, lead), np.append(lead, follower))
    members = [Member(tree, np.arange(len(tree)), both), Member(image, slots, both)]
    path = Morph(Correspondence.ordered(members, parents), distance, chosen)
    geodesic_of(path).is_lifelike = False  # steering would spoil the symmetry
    return Symmetry(distance, axis, path)


def _across(tree: Tree, axis: Floats, shape: Srvft, image: Srvft, best: Matching, births: str) -> Matching:
    """Match again, with every branch that leans away from the plane made to pair across it.

    A branch's best partner is often its own image, and halfway there it lies flat in the plane.
    """
    middles = tree.lengths[:, None] * (tree.starts + tree.tips) / 2
    carried = hierarchy.sum_of_subtree(tree.parents, tree.lengths)
    centres = np.column_stack([hierarchy.sum_of_subtree(tree.parents, column) / carried for column in middles.T])
    leans = unit(centres - tree.starts) @ axis
    own, other = best.pairs.T
    stays = np.isin(np.arange(len(tree)), own[own == other]) & (np.abs(leans) < _IN_PLANE)
    in_plane = ~hierarchy.on_marked(tree.parents, ~stays & (tree.parents >= 0))
    # Where a limb leaves the plane, its position moves further than any gain could pay for, except across the plane.
    apart = np.sign(leans) * (in_plane[tree.parents] & ~in_plane) * 2 * np.sqrt(shape.energies.sum() + 1)
    sides = replace(shape, positions=shape.positions + apart), replace(image, positions=image.positions - apart)
    return Matcher(*sides, births, np.repeat(np.flatnonzero(in_plane)[1:, None], 2, axis=1)).match(np.eye(3))


def _own_inverse(shape: Srvft, matching: Matching) -> Bools:
    """Pairs that, with their reverses, use no branch twice. Below two distinct partners all pairs follow along."""
    own, other = matching.pairs.T
    overlaps = np.zeros(len(shape))
    overlaps[own] = np.einsum("kij,kij->k", shape.q[own, :, :3], matching.warped[:, :, :3] @ matching.rotation.T)
    gains = hierarchy.sum_of_subtree(shape.parents, overlaps)[own]
    in_plane = np.zeros(len(shape) + 1, bool)
    in_plane[own[own == other]] = in_plane[-1] = True
    contested = np.flatnonzero(in_plane[shape.parents[own]])
    taken = np.zeros(len(shape), bool)
    dropped = np.zeros(len(shape), np.int64)
    for pair in contested[np.argsort(-gains[contested], kind="stable")]:
        branches = matching.pairs[pair]
        if taken[branches].any():
            dropped[own[pair]] = 1
        else:
            taken[branches] = True
    return hierarchy.sum_from_root(shape.parents, dropped)[own] == 0
