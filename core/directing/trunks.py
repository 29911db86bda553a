"""The path that a directed trunk takes, and the tree laid along it."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..editing.branches import subdivided
from ..editing.regrowing import regrown, turns_between, unchanged
from ..support.arrays import Floats, norm
from ..support.errors import ArbormorphError
from ..trees import hierarchy
from ..trees.pieces import Pieces
from ..trees.tree import Tree
from .shapes import Crown, line_through

_STUMP = 0.7  # of the height: a main branch that ends lower is carried on to the top
_OFF_CENTRE = 0.5  # what a tip loses as the top, for its distance from above the foot
_SEGMENTS = 128  # on a trunk, so that it can follow a winding curve
_HEADING = 0.08  # of the trunk, to either side: a limb turns with so much of it, and not with every kink
_STRAYS = 0.02  # of the limbs' wood: so much may be below the crown, as roots and stubs are
_LEAST_BOLE = 0.05  # of the trunk: a bush gets so much below its limbs, to be drawn out
_INSET = 0.06  # of the trunk's path through a crown, which stays bare at either end
_BAND = 0.12  # of a crown's places: those that make its bottom, or its top
_TIP_HEIGHT = 0.96  # of the height up through a crown
_OWN_SHAPE = 0.5  # the fraction of its own crookedness that a trunk keeps in a crown


def with_whole_trunk(tree: Tree) -> Tree:
    """The same wood, with a main branch that runs from the foot to near the top."""
    heights = tree.points[:, 2] - tree.points[0, 2]
    if heights[tree.offsets[1] - 1] >= _STUMP * heights.max():
        return tree
    pieces = Pieces.of(tree)
    ends = tree.points_at(pieces.branches, pieces.ends) - tree.points[0]
    scores = ends[:, 2] - _OFF_CENTRE * norm(ends[:, :2])
    is_tip = np.bincount(pieces.parents[1:], ~pieces.is_detached[1:], len(pieces)) == 0
    top = np.where(is_tip & ~hierarchy.on_marked(pieces.parents, pieces.is_detached), scores, -np.inf).argmax()
    path = hierarchy.path_to_root(pieces.parents, int(top))
    continues = pieces.as_given & ~np.isin(pieces.parents, path)
    continues[path[:-1]] = True
    return pieces.split(continues).tree


def path_into(crown: Crown, foot: Floats, tree: Tree) -> Floats:
    """From the foot up through the crown, with some of the crookedness of the tree's own trunk."""
    places = crown.places[np.argsort(crown.places[:, 2])]
    band = int(_BAND * len(places))
    bottom = _nearest_inside(crown, places[:band], foot)
    top = _nearest_inside(crown, places[-band:], (places[-band:].mean(axis=0) + bottom) / 2)
    above = np.linspace(top, [*top[:2], crown.high[2]], _SEGMENTS)
    top = above[max(np.logical_and.accumulate(crown.contains(above)).sum(dtype=np.int64) - 1, 0)]
    top[2] -= (1 - _TIP_HEIGHT) * (top[2] - max(crown.low[2], foot[2]))
    if top[2] <= foot[2]:
        raise ArbormorphError(f"{crown.name} is below the tree's foot. Move it up.")
    is_between = foot[2] + norm((bottom - foot)[:2]) < bottom[2] < top[2]
    knots = np.array([foot, bottom, top] if is_between else [foot, top])
    along = np.linspace(0, 1, _SEGMENTS)
    heights = foot[2] + along * (top[2] - foot[2])
    knots = np.vstack([2 * foot - [*foot[:2], top[2]], knots])  # one below the ground, so that it starts upright
    path = np.column_stack([PchipInterpolator(knots[:, 2], knots[:, :2])(heights), heights])
    own = tree.points_at(np.zeros(_SEGMENTS, np.int64), along)
    crooks = (own - np.linspace(own[0], own[-1], _SEGMENTS)) * [1, 1, 0]
    return path + crooks * _OWN_SHAPE * min((top[2] - foot[2]) / tree.lengths[0], 1)


def _nearest_inside(crown: Crown, band: Floats, target: Floats) -> Floats:
    """A place at the band's height that is well inside, and as nearly above the target as may be."""
    middle = band.mean(axis=0)
    place = np.append(target[:2], middle[2])
    reach = np.median(norm((band - middle)[:, :2])) / 2
    if crown.contains(place + reach * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])).all():
        return place
    if crown.contains(middle[None])[0]:
        return middle
    nearby = band[np.argsort(norm(band - band[norm(band - place).argmin()]))[: max(len(band) // 8, 1)]]
    return nearby[norm(nearby - nearby.mean(axis=0)).argmin()]


def span_in(crown: Crown, path: Floats) -> tuple[float, float] | None:
    """The fractions of a path at which its longest stretch inside a crown starts and ends."""
    along = np.linspace(0, 1, 4 * _SEGMENTS)
    inside = crown.contains(line_through(path).points_at(np.zeros(len(along), np.int64), along))
    starts, ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts) or (ends - starts).max() < 2:
        return None
    longest = (ends - starts).argmax()
    return float(along[starts[longest]]), float(along[ends[longest] - 1])


def laid_along(tree: Tree, path: Floats, span: tuple[float, float] | None = None) -> Tree:
    """With its trunk on the path, and all its limbs on the `span` of that, if one is given."""
    knots = [(0.0, 0.0), (1.0, 1.0)]  # from a fraction of the trunk to a fraction of the path
    if span and len(tree) > 1:
        tree, lowest = _with_bole(tree)
        inset = _INSET * (span[1] - span[0])
        knots.insert(1, (lowest, span[0] + inset))
        if span[1] < 1:  # the trunk continues past the crown, without limbs
            tree = _with_limbs_moved(tree, [0, lowest, 1], [0, lowest, 1 - _LEAST_BOLE])
            knots.insert(2, (1 - _LEAST_BOLE, span[1] - inset))
    on_trunk, on_path = np.transpose(knots)
    stretch = (np.diff(on_path) / np.diff(on_trunk)).max()
    tree = subdivided(tree, np.where(tree.parents < 0, tree.lengths[0] / _SEGMENTS / stretch, np.inf))
    own = tree.fractions[: tree.offsets[1]]
    line = line_through(path)
    along = np.interp(own, on_trunk, on_path)
    trunk = np.zeros(len(own), np.int64)
    before, after = (
        lines.points_at(trunk, (at + _HEADING).clip(0, 1)) - lines.points_at(trunk, (at - _HEADING).clip(0, 1))
        for lines, at in ((tree, own), (line, along))
    )
    return regrown(tree, unchanged, (line.points_at(trunk, along), turns_between(before, after)))


def _with_bole(tree: Tree) -> tuple[Tree, float]:
    """Also the fraction of the trunk at which the crown starts."""
    limbs = np.flatnonzero(tree.parents == 0)
    limbs = limbs[np.argsort(tree.attachments[limbs])]
    wood = np.cumsum(hierarchy.sum_of_subtree(tree.parents, tree.lengths)[limbs])
    lowest = float(tree.attachments[limbs[np.searchsorted(wood, _STRAYS * wood[-1])]])
    if lowest < _LEAST_BOLE:
        return _with_limbs_moved(tree, [0, 1], [_LEAST_BOLE, 1]), _LEAST_BOLE + lowest * (1 - _LEAST_BOLE)
    return tree, min(lowest, 1 - 2 * _LEAST_BOLE)


def _with_limbs_moved(tree: Tree, before: list[float], after: list[float]) -> Tree:
    """Slid along the trunk, from some fractions to others."""
    attachments = np.where(tree.parents == 0, np.interp(tree.attachments, before, after), tree.attachments)
    trunk = np.zeros(len(tree), np.int64)
    moves = tree.points_at(trunk, attachments) - tree.points_at(trunk, tree.attachments)
    limbs = hierarchy.limbs_of(tree.parents)[tree.owners]
    return replace(tree, points=tree.points + moves[limbs], attachments=attachments)
