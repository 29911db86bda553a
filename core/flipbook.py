"""A tree, still or moving, as the few poses, surfaces and leaves that shape keys blend between."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from . import bark, tasks
from .arrays import Array, Floats
from .geodesic import Morph
from .keys import key_times
from .leaves import Foliage, LeafShape, Sprigs, attached, leafy_spans, sprouted
from .settings import LookSettings
from .tree import Tree
from .tubes import Tubes, frames_of, tubes_for

Growth = tuple[Sprigs, int, Floats]  # leaves, the pose that they were made on, and their (poses, leaves) scales


class Path(Protocol):
    """Trees of one topology for t from 0 to 1, smooth within each of its equal legs."""

    legs: int

    def pose(self, t: float) -> Tree: ...


@dataclass(frozen=True, eq=False)
class Flipbook:
    """Positions are measured from `origin`. Without `tubes` the poses are for a curve.

    `leaves` has, for each shape of leaf, the anchors in every pose.
    """

    times: Floats
    poses: list[Tree]
    origin: Floats
    leaves: dict[LeafShape | str, list[Floats]]
    tubes: Tubes | None = None
    vertices: list[Floats] = field(default_factory=list)
    uvs: Floats | None = None
    attributes: dict[str, Array] = field(default_factory=dict)


def still(tree: Tree, look: LookSettings, later: float = 0.0) -> Flipbook:
    """`later` is the share of its leaves that are of the later kind."""
    growths = []
    for sprigs, home, scales in _on_fullest([tree], look):
        changed = np.arange(len(sprigs.branches)) * 0.618034 % 1 < later
        for shape, own in ((look.leaf, ~changed), (look.target_leaf or look.leaf, changed)):
            growths.append(
                (Sprigs(shape, sprigs.branches[own], sprigs.fractions[own], sprigs.spokes[own]), home, scales[:, own])
            )
    return _bound(np.zeros(1), [tree], look, growths)


def moving(path: Path, look: LookSettings, own: Sequence[Sequence[Foliage]] = ()) -> Flipbook:
    """`own` has the leaves of each of a morph's trees, in the world."""
    with tasks.stage("", 0, 0.6):
        times = key_times(path.pose, path.legs, 4 if look.leaves or any(own) else 1)
    with tasks.stage("Building the surface", 0.6, 1):
        poses = tasks.in_parallel(path.pose, times.tolist())
        growths = _crossing_over(path, times, look, own) if isinstance(path, Morph) else _on_fullest(poses, look)
        return _bound(times, poses, look, growths)


def _bound(times: Floats, poses: list[Tree], look: LookSettings, growths: list[Growth]) -> Flipbook:
    origin = poses[0].points[0]
    by_shape: dict[LeafShape | str, list[list[Floats]]] = {}
    for sprigs, home, scales in growths:
        if len(sprigs.branches):
            by_shape.setdefault(sprigs.shape, []).append(sprigs.anchors(poses, home, scales))
    leaves = {
        shape: [np.hstack(parts).reshape(-1, 3) - origin for parts in zip(*sets, strict=True)]
        for shape, sets in by_shape.items()
    }
    if look.output == "curve":
        return Flipbook(times, poses, origin, leaves)
    tubes, frames = tubes_for(poses, look.sides, look.triangles), frames_of(poses)

    def surface(key: int) -> Floats:
        return tubes.vertices(poses[key].points - origin, bark.flared(poses[key], look.flare), frames[key])

    vertices = tasks.in_parallel(surface, range(len(poses)))
    return Flipbook(times, poses, origin, leaves, tubes, vertices, *bark.uvs_and_attributes(tubes, poses, times))


def leaf_size(tree: Tree, look: LookSettings) -> float:
    """Unless a size is given, leaves cover the crown about equally at any count."""
    return look.leaf_size or tree.extent * min(2.2 / np.sqrt(max(look.leaves, 1)), 0.07)


def _spacing_and_size(tree: Tree, look: LookSettings) -> tuple[float, float]:
    return float((leafy_spans(tree) * tree.lengths).sum()) / look.leaves, leaf_size(tree, look)


def _on_fullest(poses: list[Tree], look: LookSettings) -> list[Growth]:
    """Each twig gets its leaves where it is longest, and they shrink with it."""
    if not look.leaves:
        return []
    lengths = np.array([pose.lengths for pose in poses])
    fullest, usual = lengths.argmax(axis=0), poses[int(lengths.sum(axis=1).argmax())]
    growths = []
    for home in np.unique(fullest):
        sprigs = sprouted(poses[home], look.leaf, *_spacing_and_size(usual, look), lengths[home] * (fullest == home))
        growths.append((sprigs, home, np.minimum(2 * lengths[:, sprigs.branches] / lengths[home, sprigs.branches], 1)))
    return growths


def _crossing_over(morph: Morph, times: Floats, look: LookSettings, own: Sequence[Sequence[Foliage]]) -> list[Growth]:
    """Each tree brings its leaves, which grow as the morph nears it. Their summed area stays the same on the way."""
    if not look.leaves and not any(own):
        return []
    shares, growths = [morph.shares(time) for time in times], []
    for index, member in list(enumerate(morph.atlas.members))[morph.grows :]:
        tree, given = member.tree, index - morph.grows
        is_first = given == 0 or (morph.settings.loop and index == morph.legs)
        found = own[0 if is_first else given] if own else []
        sets = [attached(foliage.turned(morph.rotations[index], tree.points[0]), tree) for foliage in found]
        if not sets and look.leaves:
            shape = look.leaf if is_first else look.target_leaf or look.leaf
            sets = [sprouted(tree, shape, *_spacing_and_size(tree, look))]
        for sprigs in sets:
            slots = member.slots[sprigs.branches]
            scales = np.sin(np.pi / 2 * np.array([share[slots, index] for share in shares]).clip(0, 1))
            scales[np.abs(times * morph.legs - index) >= 1] = 0
            home = int(np.abs(times * morph.legs - index).argmin())
            growths.append((Sprigs(sprigs.shape, slots, sprigs.fractions, sprigs.spokes), home, scales))
    return growths
