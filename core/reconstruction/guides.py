"""Hidden branches, grown through foliage that has no wood in it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Floats, Ints, indices, lerp_at, norm, offsets_of, ranks
from ..trees.lines import Lines, join_lines
from ..trees.mesh import Mesh, triangle_areas
from ..trees.skin import GUIDE
from ..trees.tree import Tree

_SAMPLES = 600
_OVERSAMPLING = 10  # on cards with holes
_FAINT, _FEWEST_SEEN = 0.1, 100  # an opacity that does not show; with fewer points that do, whole cards count
_REACH = 0.11  # of the extent: foliage this near to a branch is carried by it
_UNCARRIED = 0.2  # the fraction of the foliage that may be further off before any guide is grown
_MOST_GUIDES = 48
_SHORTCUT = 0.55  # how much the way from the root counts against a guide's own length; it makes guides rise outwards
_POINTS = 5  # on a guide
_GIRTH = 0.45  # of the wood that it starts from
_TRUNK_GIRTH = 0.015  # of the extent, where there is no wood at all
_STOUTEST = 0.03  # a guide's radius over its length, so that a short one on a trunk is still a twig
_TAPER, _TRUNK_TAPER = 0.7, 0.8  # the fraction of its radius that a guide has lost at its tip
_SPOT_SPACING = 0.3  # of the reach: fine enough for the nearest spot to stand for the nearest wood
_BOTTOM, _TOP = 0.2, 0.8  # quantiles of height: the foliage beyond them centres the foot and the top
_LEADER_SLOPE = 1.5  # rise over run: a top further aside is no continuation of the trunk


class _Spots(NamedTuple):
    """Where a guide can start."""

    places: Floats  # (n, 3)
    radii: Floats
    distances: Floats  # from the root, along the wood
    branches: Ints
    fractions: Floats


def foliage_points(mesh: Mesh, faces: Bools) -> Floats:
    """Points on the marked faces, evenly by the area that can be seen, and the same each time."""
    has_holes = mesh.uv_map in mesh.layers and any(each.cutout is not None for each in mesh.materials)
    count, rows = _SAMPLES * (_OVERSAMPLING if has_holes else 1), np.flatnonzero(faces[mesh.triangle_faces])
    rows = rows[_evenly(triangle_areas(mesh.vertices, mesh.triangles[rows]), count)]
    weights = np.random.default_rng(0).dirichlet(np.ones(3), count)
    points = np.einsum("nk,nki->ni", weights, mesh.vertices[mesh.triangles[rows]])
    if not has_holes:
        return points
    corners = replace(mesh, corners=indices(len(mesh.corners))).triangles[rows]
    uvs = np.nan_to_num(np.einsum("nk,nki->ni", weights, mesh.layers[mesh.uv_map].values[corners]) % 1)
    opacities, slots = np.ones(count), mesh.face_materials[mesh.triangle_faces[rows]]
    for slot, material in enumerate(mesh.materials):
        if material.cutout is not None:
            shape = np.array(material.cutout.shape)
            texels = np.minimum(uvs[slots == slot, ::-1] * shape, shape - 1).astype(np.int64)
            opacities[slots == slot] = material.cutout[texels[:, 0], texels[:, 1]]
    is_seen = opacities > _FAINT
    return points[_evenly(opacities * is_seen, _SAMPLES)] if is_seen.sum() >= _FEWEST_SEEN else points[::_OVERSAMPLING]


def _evenly(weights: Floats, count: int) -> Ints:
    """So many indices, each as often as its weight deserves."""
    sums = np.cumsum(weights)
    return np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])


def with_guides(tree: Tree | None, foliage: Floats, floor: float) -> Tree:
    """The tree, and guides to the points of `foliage` that it does not reach. Without one, all is guides."""
    everything = foliage if tree is None else np.vstack([foliage, tree.points])
    extent = float(np.ptp(everything, axis=0).max())
    if tree is None:
        tree = _hidden_trunk(foliage, floor, extent)
    elif (_distances(tree, foliage, extent) > _REACH * extent).mean() < _UNCARRIED:
        return tree
    else:
        tree = _with_leader(tree, foliage, extent)

    lines: list[Lines] = [tree]
    parents, attachments = tree.parents.tolist(), tree.attachments.tolist()
    branches, fractions = _along(tree, extent)
    located = tree.locate(branches, fractions)
    distances = tree.start_distances[branches] + fractions * tree.lengths[branches]
    spots = _Spots(lerp_at(tree.points, *located), lerp_at(tree.radii, *located), distances, branches, fractions)
    gaps, steps = cKDTree(spots.places).query(foliage)[0], np.linspace(0, 1, _POINTS)
    crown_base = foliage[:, 2].min()
    while len(lines) <= _MOST_GUIDES and gaps.max() > _REACH * extent:
        tip = foliage[gaps.argmax()]
        below = (crown_base - spots.places[:, 2]).clip(0)  # a morph would show limbs on the bare stem there
        start = int((norm(spots.places - tip) + _SHORTCUT * spots.distances + below).argmin())
        place, radius, distance, branch, fraction = (values[start] for values in spots)
        points, length = place + steps[:, None] * (tip - place), norm(tip - place)
        radii = min(_GIRTH * radius, _STOUTEST * length) * (1 - _TAPER * steps)
        own = _Spots(points, radii, distance + steps * length, np.full(_POINTS, len(parents)), steps)
        spots = _Spots._make(np.concatenate([old, new[1:]]) for old, new in zip(spots, own, strict=True))
        gaps = np.minimum(gaps, norm(foliage[:, None] - points).min(axis=1))
        lines.append(_guide(tree, points, radii))
        parents.append(int(branch))
        attachments.append(fraction)
    return Tree.from_lines(join_lines(lines), np.array(parents), np.array(attachments), tree.notes)


def _along(tree: Tree, extent: float) -> tuple[Ints, Floats]:
    """Branches and fractions, evenly along all the wood but for each branch's very start."""
    counts = np.ceil(tree.lengths / (_SPOT_SPACING * _REACH * extent)).astype(np.int64)
    return np.repeat(np.arange(len(tree)), counts), (ranks(counts) + 1) / np.repeat(counts, counts)


def _distances(tree: Tree, points: Floats, extent: float) -> Floats:
    """From the bark, which on a cactus is far from the axis."""
    located = tree.locate(*_along(tree, extent))
    distances, nearest = cKDTree(lerp_at(tree.points, *located), balanced_tree=False).query(points)
    return distances - lerp_at(tree.radii, *located)[nearest]


def _guide(tree: Tree, points: Floats, radii: Floats) -> Lines:
    """With the attributes of the tree's tip."""
    attributes = {name: np.repeat(values[-1:], len(points), axis=0) for name, values in tree.attributes.items()}
    return Lines(points, radii, offsets_of([len(points)]), attributes=attributes | {GUIDE: np.ones(len(points), bool)})


def _top_of(foliage: Floats) -> Floats:
    heights = foliage[:, 2]
    return np.append(foliage[heights >= np.quantile(heights, _TOP), :2].mean(axis=0), heights.max())


def _hidden_trunk(foliage: Floats, floor: float, extent: float) -> Tree:
    foot = np.append(foliage[foliage[:, 2] <= np.quantile(foliage[:, 2], _BOTTOM), :2].mean(axis=0), floor)
    top, steps = _top_of(foliage), np.linspace(0, 1, 2 * _POINTS)
    top[2] = max(top[2], floor + _REACH * extent)
    lines = Lines(
        foot + steps[:, None] * (top - foot), _TRUNK_GIRTH * extent * (1 - _TRUNK_TAPER * steps),
        offsets_of([len(steps)]), attributes={GUIDE: np.ones(len(steps), bool)},
    )  # fmt: skip
    return Tree.from_lines(lines, np.array([-1]))


def _with_leader(tree: Tree, foliage: Floats, extent: float) -> Tree:
    """A trunk that ends below its crown, and is the highest wood, goes on to the top."""
    tree = replace(tree, attributes={GUIDE: np.zeros(len(tree.points), bool), **tree.attributes})
    tip, top, end = tree.tips[0], _top_of(foliage), tree.offsets[1]
    rise = top[2] - tip[2]
    is_highest = tip[2] >= tree.points[:, 2].max() - _REACH * extent
    if rise < max(_REACH * extent, _LEADER_SLOPE * norm((top - tip)[:2])) or not is_highest:
        return tree
    steps = np.linspace(0, 1, _POINTS + 1)[1:]
    girth = max(tree.radii[end - 1], _GIRTH * tree.radii[:end].mean())
    leader = _guide(tree, tip + steps[:, None] * (top - tip), girth * (1 - _TRUNK_TAPER * steps))
    lines = join_lines([tree.take(np.arange(1)), leader, tree.take(np.arange(1, len(tree)))])
    lines = replace(lines, offsets=np.delete(lines.offsets, 1))
    shrinking = np.where(tree.parents == 0, tree.lengths[0] / lines.lengths[0], 1)
    return Tree.from_lines(lines, tree.parents, tree.attachments * shrinking, tree.notes)
