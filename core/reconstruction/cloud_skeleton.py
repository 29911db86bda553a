"""The skeleton and the radii of one tree, from its points and its foot."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..kernels.cloud_fitting import weigh_points
from ..kernels.cloud_grid import Cloud
from ..kernels.cloud_tracing import FREE, SECTION_POINTS, Paths, Room, Skeleton, trace
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, norm, renumbering
from ..support.errors import ArbormorphError
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree
from .cloud_graph import CloudGraph

_SLACK = 0.0065  # of the size: a point this near to the bark needs no twig of its own
_SPARSE_SLACK = 1.3  # times the usual distance between neighbours, where that is more
_ROUNDS = 3
# In points: a node's pull towards a straight, even branch; more where it is thick.
_STIFFNESS = np.array([1.0, 1, 1, 4])
_STRAIGHTENING, _DAMPING = 0.7, 0.5
_CLEAN, _TWIG_BY_SCATTER = 0.0004, 80  # of the size: scatter that bare twigs have too; the shortest twig, by the rest
_LIMB_REACH = 0.4  # of the crown's radius: a branch that ends this far from the trunk is a limb
_LITTER = 0.05  # of the height: what ends lower is grass or a patch of ground
_FOOT_RADIUS = 0.012  # of the size, where no ring was found
_RING_ROOM = 1.25  # how much thicker than its ring a node may become
_SWELLING = 1.15  # and than the mean of the rings on its path from the foot
_PIPE_ROOM = 1.5  # how much thicker than the pipe model says a branch without rings may be
_THINNEST = 0.04  # of the slack


def skeleton_in(points: Floats, is_foot: Bools) -> Skeleton:
    graph = CloudGraph.of(points)
    cloud, size = graph.cloud, float(graph.cloud.points.max())
    slack = max(_SLACK * size, _SPARSE_SLACK * graph.spacing)
    _, previous, along = graph.shortest_from(np.flatnonzero(is_foot[graph.order]))
    farthest_first = np.argsort(-along - cloud.points[:, 2])  # height counts, or a drooping limb would become the trunk
    tasks.checkpoint(0.5)
    skeleton = _traced(cloud, Paths(graph.links, previous, along, farthest_first), slack)
    if len(skeleton.parents) < 2:
        raise ArbormorphError("its points form no branch. Scan the tree more densely.")
    skeleton = _fitted(cloud, skeleton, slack, size)
    return skeleton._replace(points=skeleton.points * graph.width + graph.corner, radii=skeleton.radii * graph.width)


def tree_of_skeleton(skeleton: Skeleton, notes: list[str]) -> Tree:
    """Each traced path is a branch, which starts on its parent's axis."""
    points, radii, parents, _ = skeleton
    count = len(parents)
    heads = np.flatnonzero(~_continues(parents))[1:]
    branches = np.searchsorted(heads, np.arange(count), side="right")
    places, girths = np.insert(np.arange(count), heads, parents[heads]), np.insert(np.arange(count), heads, heads)
    lines = Lines(points[places], radii[girths], np.concatenate([[0], heads + np.arange(len(heads)), [len(places)]]))
    hosts = branches[parents[heads]]
    attachments = np.append(0, lines.fractions[parents[heads] + hosts])
    return replace(Tree.from_lines(lines, np.append(-1, hosts), attachments, notes), has_own_branches=False)


def _traced(cloud: Cloud, paths: Paths, slack: float) -> Skeleton:
    count = len(cloud.points)
    most = count + 2000
    owners, visits, path = np.full((3, count), FREE, np.int64)
    section = np.empty(SECTION_POINTS, np.int64)
    flat = np.empty((SECTION_POINTS, 2))
    room = Room(owners, np.full(count, np.inf), visits, path, section, flat, np.empty((most, 4)))
    skeleton = Skeleton(np.zeros((most, 3)), np.zeros(most), np.zeros(most, np.int64), np.zeros(most, bool))
    nodes = trace(cloud, paths, room, skeleton, slack)
    return Skeleton._make(each[:nodes] for each in skeleton)


def _widest(skeleton: Skeleton, size: float) -> Floats:
    """The most that each radius may become: a little more than rings said, or than the wood beyond it needs."""
    points, radii, parents, is_measured = skeleton
    steps = norm(points - points[np.maximum(parents, 0)])
    pipes = np.sqrt(hierarchy.sum_of_subtree(parents, steps))
    scale = np.median(radii[is_measured] / pipes[is_measured]) if is_measured.any() else _FOOT_RADIUS * size / pipes[0]
    thickest = radii.max() if is_measured.any() else np.inf
    by_rings = _RING_ROOM * radii * hierarchy.max_of_subtree(parents, is_measured)
    widest = np.maximum(by_rings, np.minimum(_PIPE_ROOM * scale * pipes, thickest))
    # A whorl of limbs passes for one wide ring, but wood is hardly thicker than the wood that bears it.
    sums, counts = (hierarchy.sum_from_root(parents, each * is_measured) for each in (radii, 1.0))
    return np.where(counts > 0, np.minimum(widest, _SWELLING * sums / np.maximum(counts, 1)), widest)


def _fitted(cloud: Cloud, skeleton: Skeleton, slack: float, size: float) -> Skeleton:
    widest = np.maximum(_widest(skeleton, size), _THINNEST * slack)
    skeleton = skeleton._replace(radii=skeleton.radii.clip(np.minimum(widest / 2, slack / 4), widest))
    room = np.empty(len(cloud.points), np.int64), np.empty(len(cloud.points))
    for turn in range(_ROUNDS):
        skeleton = _stepped(cloud, skeleton, slack, widest, room)
        if turn == 1:
            kept = _without_foliage(skeleton, *room, size)
            parents = renumbering(kept, len(widest))[skeleton.parents[kept]]
            skeleton, widest = Skeleton._make(each[kept] for each in skeleton)._replace(parents=parents), widest[kept]
    return skeleton


def _continues(parents: Ints) -> Bools:
    return (parents == np.arange(len(parents)) - 1) & (parents >= 0)


def _stepped(cloud: Cloud, skeleton: Skeleton, slack: float, widest: Floats, room: tuple[Ints, Floats]) -> Skeleton:
    """A damped Gauss-Newton step for each node, against a pull towards the middle of its neighbours."""
    points, radii, parents, _ = skeleton
    continues, sums = _continues(parents), np.zeros((len(parents), 4, 5))
    weigh_points(cloud, (points, radii, parents, continues), slack, room, sums)
    state, inner = np.column_stack([points, radii]), np.flatnonzero(continues[2:]) + 1
    bends = np.zeros_like(state)
    bends[inner] = (state[parents[inner]] + state[inner + 1]) / 2 - state[inner]
    bends[~continues, -1] = 0  # a limb's first radius owes nothing to its parent's
    stiffness = (1 + (radii / slack) ** 2)[:, None] * _STIFFNESS
    matrices = sums[:, :, :-1] + (stiffness + _DAMPING)[:, :, None] * np.eye(4)
    state += np.linalg.solve(matrices, (sums[:, :, -1] + _STRAIGHTENING * stiffness * bends)[..., None])[..., 0]
    return skeleton._replace(points=state[:, :3].copy(), radii=state[:, -1].clip(_THINNEST * slack, widest))


def _without_foliage(skeleton: Skeleton, owners: Ints, misses: Floats, size: float) -> Ints:
    """The nodes to keep. Where points scatter more round twigs than on the trunk, short twigs only trace leaves."""
    points, radii, parents, is_measured = skeleton
    is_stout, misses = radii[owners[owners >= 0]] > radii.max() / 2, misses[owners >= 0]
    on_trunk, on_twigs = (np.median(each) if len(each) else 0 for each in (misses[is_stout], misses[~is_stout]))
    scatter = np.sqrt(max(on_twigs**2 - on_trunk**2, 0)) - _CLEAN * size
    steps, heads = norm(points - points[np.maximum(parents, 0)]), np.flatnonzero(~_continues(parents))
    is_short = np.zeros(len(parents), bool)
    is_short[heads[1:]] = (np.add.reduceat(steps, heads) < _TWIG_BY_SCATTER * scatter)[1:]
    is_short[_limbs_across_the_crown(points, parents, heads)] = False
    is_short &= ~hierarchy.max_of_subtree(parents, is_measured)
    return np.flatnonzero(~hierarchy.on_marked(parents, is_short))


def _limbs_across_the_crown(points: Floats, parents: Ints, heads: Ints) -> Ints:
    """The first nodes of the trunk's far-reaching branches. In a narrow crown they are no longer than leafy twigs."""
    if len(heads) < 2:
        return heads[:0]
    tips = points[np.append(heads[2:], len(points)) - 1]
    reaches = cKDTree(points[: heads[1]]).query(tips)[0]
    is_limb = (parents[heads[1:]] < heads[1]) & (reaches > _LIMB_REACH * np.quantile(reaches, 0.95))
    return heads[1:][is_limb & (tips[:, 2] > points[0, 2] + _LITTER * np.ptp(points[:, 2]))]
