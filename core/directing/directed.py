"""A tree that follows a curve, fills a crown and avoids an obstacle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..editing.branches import subdivided
from ..editing.deforming import with_limbs_doubled
from ..editing.regrowing import Shoots, regrown, unchanged
from ..kernels.anchors import CANOPY
from ..support.arrays import Floats, norm
from ..support.errors import ArbormorphError
from ..support.options import checked_number
from ..trees.tree import Branch, Tree
from .avoiding import SUNK, Avoiding
from .filling import filled_fraction, filling, goals_in, twigs_of
from .foliage import own_leaves, with_foliage_clear
from .shapes import Crown, Curve, Faces, Shapes, line_through
from .trunks import laid_along, path_into, span_in, with_whole_trunk

_SEGMENT = 0.025  # of the tree's size: the longest that cannot bend
_OBSTACLE_GAPS = 0.005, 0.05  # of the tree's size: the range of clearances from a branch to a face
_CROWN_GAPS = 0.002, 0.015
_SLIMMEST = 0.2  # of a crown's whole spread: the least that is counted across it, or up it
_WELL_FILLED = 0.9  # of a crown: a tree that fills less gets more limbs
_POORLY_FILLED = 0.7  # and one that fills less than this gets a note
_DOUBLINGS = 2  # of its limbs, at most
_LEAST_GAIN = 0.05  # of the crown, that each doubling must fill


class _Ground(Faces):
    def meet(self, starts: Floats, ends: Floats, clearances: Floats) -> tuple[Floats, Floats]:
        """Branches may hang right down to it."""
        return super().meet(starts, ends, 0 * clearances)


def direct(
    tree: Tree,
    *,
    trunk_curve: ArrayLike | None = None,
    crown: Sequence[ArrayLike] | None = None,
    obstacle: Sequence[ArrayLike] | None = None,
    seed: int = 0,
) -> Tree:
    """Regrow a tree along a curve, into a crown, and clear of an obstacle. Its own mesh and leaves follow.

    All coordinates are in the tree's own space. A mesh is a pair: (v, 3) vertices and (t, 3) vertex indices.

    Args:
        tree: The source, which is not changed.
        trunk_curve: (n, 3) points for the trunk to follow, from either end. Without a crown it also sets the size.
        crown: A mesh with a volume, which the limbs fill. Holes are closed, and overlapping parts count as one.
        obstacle: A mesh, open or closed, that branches and leaves keep clear of.
        seed: Another number gives another arrangement of the limbs.

    Returns:
        The new tree, with `points` of shape (n, 3) and `radii` of shape (n,); the source if no shape is given.
        Its `notes` say if much of the crown is left empty.

    Raises:
        ArbormorphError: A shape is malformed, or the shapes leave the trunk no room.
    """
    shapes = Shapes(
        None if trunk_curve is None else Curve(trunk_curve, "trunk_curve"),
        None if crown is None else Crown(crown, "crown"),
        None if obstacle is None else Faces(obstacle, "obstacle"),
    )
    return directed(tree, shapes, checked_number("seed", seed, 0, whole=True))


def directed(tree: Tree, shapes: Shapes | None, seed: int, index: int = 0) -> Tree:
    if shapes is None or not (shapes.trunk_curve or shapes.meshes):
        return tree
    random = np.random.default_rng([index, seed])
    tree = tree.transformed(root=shapes.foot)
    if shapes.trunk_curve or shapes.crown:
        tree = with_whole_trunk(tree)
    tree = _fullest(tree, shapes, shapes.crown, random) if shapes.crown else _grown(tree, shapes, random)
    return with_foliage_clear(tree, shapes.meshes) if shapes.meshes else tree


def _fullest(tree: Tree, shapes: Shapes, crown: Crown, random: np.random.Generator) -> Tree:
    """A tree that has too few limbs to fill the crown grows more of its own."""
    best = _grown(tree, shapes, random)
    filled = filled_fraction(best, crown)
    for _ in range(_DOUBLINGS):
        if filled >= _WELL_FILLED:
            break
        tree = with_limbs_doubled(tree, random)
        fuller = _grown(tree, shapes, random)
        if (more := filled_fraction(fuller, crown)) < filled + _LEAST_GAIN:
            break
        best = fuller
        filled = more
    if filled < _POORLY_FILLED and not any(CANOPY in patch.bound.kinds for patch in tree.skin.patches):
        return best.noted(f"The branches cannot reach all of {crown.name}. Try a simpler shape, or a fuller tree.")
    return best


def _grown(tree: Tree, shapes: Shapes, random: np.random.Generator) -> Tree:
    """First the trunk, and then the limbs."""
    crown = shapes.crown
    if shapes.trunk_curve or crown:
        tree, lowest = _with_trunk_placed(tree, shapes, random)
    else:
        lowest = float(tree.points[:, 2].min())
        tree = _trunk_clear_of(shapes.meshes[0], _bendable(tree))
    tree = _bendable(filling(_bendable(tree), crown, random) if crown else tree)
    gaps = tree.extent * random.uniform(*_CROWN_GAPS if crown else _OBSTACLE_GAPS, len(tree))
    avoiding = Avoiding([*shapes.meshes, _ground(tree, lowest)], gaps)
    return regrown(tree, lambda shoots: avoiding(shoots) if shoots.level else unchanged(shoots))


def _bendable(tree: Tree) -> Tree:
    return subdivided(tree, np.full(len(tree), _SEGMENT * tree.extent))


def _with_trunk_placed(tree: Tree, shapes: Shapes, random: np.random.Generator) -> tuple[Tree, float]:
    """At the size that the shapes ask for, with its trunk in place; and the height that its limbs must stay above."""
    curve = shapes.trunk_curve
    crown = shapes.crown
    obstacle = shapes.obstacle
    span = None
    if crown:
        tree = tree.transformed(np.eye(3) * _spread(goals_in(crown, random)) / _own_spread(tree, random))
    if curve:
        path = curve.from_foot(tree.points[0])
        if obstacle:
            _check_clear(curve, path, obstacle)
    elif crown:
        path = path_into(crown, _foot_for(crown, tree.points[0]), tree)
        if obstacle:
            path = _trunk_clear_of(obstacle, Tree.from_branches([Branch(path, tree.radii[:1])])).points
    if crown:
        span = span_in(crown, path)
        if span is None:
            cause = f"{curve.name} does not lead into" if curve else "the trunk finds no way into"
            raise ArbormorphError(f"{cause} {crown.name}. Draw a trunk curve that ends inside it.")
        if not curve and span[1] < 1:
            path = line_through(path).points_at(np.zeros(len(path), np.int64), np.linspace(0, span[1], len(path)))
            span = span[0] / span[1], 1.0
    else:
        tree = tree.transformed(np.eye(3) * line_through(path).lengths[0] / max(tree.lengths[0], tree.height))
    tree = tree.transformed(root=path[0])
    lowest = min(tree.points[:, 2].min(), path[:, 2].min(), crown.low[2] if crown else np.inf)
    return laid_along(_bendable(tree), path, span), float(lowest)


def _own_spread(tree: Tree, random: np.random.Generator) -> float:
    """Of its twigs, or of its leaves, which as large cards can reach much further."""
    return max(_spread(places) for places in (tree.points_at(*twigs_of(tree, random)), own_leaves(tree)) if len(places))


def _spread(places: Floats) -> float:
    """The cube root of the room that they take."""
    variances = places.var(axis=0)
    across, up = np.maximum([variances[:2].mean(), variances[2]], _SLIMMEST**2 * variances.sum())
    return float(across ** (1 / 3) * up ** (1 / 6))


def _foot_for(crown: Crown, foot: Floats) -> Floats:
    """A tree stays where it is, unless it would have to lean more than it rises: it then stands beneath the crown."""
    middle = crown.places.mean(axis=0)
    is_beneath = (crown.low[:2] <= foot[:2]).all() and (foot[:2] <= crown.high[:2]).all()
    return foot if is_beneath or norm((middle - foot)[:2]) < middle[2] - foot[2] else np.append(middle[:2], foot[2])


def _ground(tree: Tree, lowest: float) -> Faces:
    height = lowest - SUNK * tree.extent
    corners = np.array([[-1, -1, 0], [1, -1, 0], [0, 1, 0]]) * 20 * tree.extent + [*tree.points[0, :2], height]
    return _Ground((corners, [[0, 1, 2]]), "the ground")


def _check_foot(path: Floats, obstacle: Faces) -> None:
    if obstacle.contains(line_through(path).points_at(np.zeros(1, np.int64), np.array([SUNK])))[0]:
        raise ArbormorphError(f"the tree's foot is inside {obstacle.name}. Move one of them.")


def _check_clear(curve: Curve, path: Floats, obstacle: Faces) -> None:
    _check_foot(path, obstacle)
    line = line_through(path)
    points = line.points_at(np.zeros(len(path), np.int64), np.maximum(line.fractions, SUNK))
    if (obstacle.meet(points[:-1], points[1:], np.zeros(len(path) - 1))[0] < 1).any():
        raise ArbormorphError(f"{curve.name} runs through {obstacle.name}. Lead it round.")


def _trunk_clear_of(obstacle: Faces, tree: Tree) -> Tree:
    """The limbs only follow."""
    _check_foot(tree[0].points, obstacle)
    tree = subdivided(tree, np.where(tree.parents < 0, SUNK * tree.lengths[0], np.inf))
    avoiding = Avoiding([obstacle], np.array([np.mean(_OBSTACLE_GAPS) * tree.extent]))

    def rule(shoots: Shoots) -> tuple[Floats, Floats]:
        turns, stretches = unchanged(shoots) if shoots.level else avoiding(shoots)
        if not stretches.all():
            raise ArbormorphError(f"{obstacle.name} leaves the trunk no room. Move it away from the tree's foot.")
        return turns, stretches

    return regrown(tree, rule)
