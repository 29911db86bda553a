"""A tree, still or moving, as the few poses, surfaces and leaves that shape keys blend between."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

import numpy as np

from ..morphing.geodesic import Morph
from ..support import tasks
from ..support.arrays import Floats, evenly_mixed
from ..support.settings import LookSettings
from ..surfaces import bark
from ..surfaces.leaves import Foliage, LeafShape, Sprigs, attached, leafy_spans, sprouted
from ..surfaces.skinning import faces_to_show, mesh_on
from ..surfaces.tube_skin import tube_mesh
from ..surfaces.tubes import frames_in_turn, tubes_for
from ..trees.mesh import join_meshes
from ..trees.skin import Patch, Skin
from ..trees.tree import Tree
from ..wind.joints import Joints, joints_of
from .shape_keys import key_times
from .tree_mesh import TreeMesh

Growth = tuple[Sprigs, int, Floats]  # leaves, the pose that they were made on, and their (poses, leaves) scales
# The fewest shape keys to a leg. Wood gets the keys that its path needs, but a fade does not show in that path.
_SKIN_KEYS, _LEAF_KEYS = 8, 4
_LEAF_COVER = 2.2  # a leaf's length times the root of their count, in tree sizes, at which a crown looks full
_LARGEST_LEAF = 0.07  # of the tree's size


class Path(Protocol):
    """Trees of one topology for t from 0 to 1, smooth within each of its equal legs."""

    legs: int
    trees: list[Tree]

    def pose(self, t: float) -> Tree: ...

    def patches_on(self, pose: Tree, t: float) -> list[Patch]: ...


def static_mesh(tree: Tree, look: LookSettings, later: float = 0.0) -> TreeMesh:
    """`later` is the share of its added leaves that are of the later kind."""
    skin, growths = _worn(tree.skin, look), []
    for sprigs, home, scales in [] if skin.has_foliage and look.own_leaves else _on_fullest([tree], look):
        changed = evenly_mixed(len(sprigs.branches)) < later
        for shape, own in ((look.leaf, ~changed), (look.target_leaf or look.leaf, changed)):
            growths.append(
                (Sprigs(shape, sprigs.branches[own], sprigs.fractions[own], sprigs.spokes[own]), home, scales[:, own])
            )
    return _dressed(np.zeros(1), [tree], look, growths, [skin])


def animated_mesh(path: Path, look: LookSettings, own: Sequence[Sequence[Foliage]] = ()) -> TreeMesh:
    """`own` has the leaves of each of a morph's trees, in the world, where they are to be instances."""
    is_worn = any(_worn(tree.skin, look).patches for tree in path.trees)
    pose_at = cache(path.pose)
    with tasks.stage("", 0, 0.6):
        times = key_times(pose_at, path.legs, _SKIN_KEYS if is_worn else _LEAF_KEYS if look.leaves or any(own) else 1)
    poses = list(map(pose_at, times.tolist()))
    pose_at.cache_clear()
    with tasks.stage("Building the surface", 0.6, 1):
        return _through(path, times, poses, look, own)


def keyed_at(path: Path, times: Floats, look: LookSettings) -> TreeMesh:
    return _through(path, times, tasks.in_parallel(path.pose, times.tolist()), look, ())


def _through(
    path: Path, times: Floats, poses: list[Tree], look: LookSettings, own: Sequence[Sequence[Foliage]]
) -> TreeMesh:
    skins = [_worn(tree.skin, look) for tree in path.trees]
    is_worn, leafy = any(skin.patches for skin in skins), [skin.has_foliage and look.own_leaves for skin in skins]
    if isinstance(path, Morph):
        growths = _crossing_over(path, times, poses, look, own, leafy)
    else:
        growths = [] if any(leafy) else _on_fullest(poses, look)
    worn = [
        Skin(tuple(path.patches_on(pose, time)) if is_worn else (), skins[0].bark)
        for pose, time in zip(poses, times.tolist(), strict=True)
    ]
    return _dressed(times, poses, look, growths, worn)


def _worn(skin: Skin, look: LookSettings) -> Skin:
    return skin if look.surface == "auto" else replace(skin, patches=())


def _dressed(
    times: Floats, poses: list[Tree], look: LookSettings, growths: list[Growth], skins: list[Skin]
) -> TreeMesh:
    """With a skin for each pose; all have the same patches, each in its own state."""
    dressed = _bound(times, poses, look, growths, needs_tubes=not skins[0].has_wood)
    dressed, parts = replace(dressed, is_curve=look.output == "curve", bark=skins[0].bark), []
    for states in zip(*(skin.patches for skin in skins), strict=True):
        faces = faces_to_show(states, wood=not dressed.is_curve, foliage=look.own_leaves)
        if faces.any():
            parts.append(mesh_on(states, poses, times, faces))
    if not parts:
        return dressed
    meshes, shapes = (list(each) for each in zip(*parts, strict=True))
    if dressed.tubes is not None:
        meshes.insert(0, tube_mesh(dressed.tubes, dressed.vertices[0], dressed.uvs, dressed.attributes, dressed.bark))
        shapes.insert(0, dressed.vertices)
    # Each pose's parts go as it is joined, or a large morph would be held twice.
    vertices = [np.concatenate([part.pop(0) for part in shapes]) for _ in poses]
    return replace(dressed, own=join_meshes(meshes), vertices=vertices)


def _bound(times: Floats, poses: list[Tree], look: LookSettings, growths: list[Growth], needs_tubes: bool) -> TreeMesh:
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
        return TreeMesh(times, poses, origin, leaves)

    def joints() -> Joints | None:
        return joints_of(poses, times) if len(poses) > 1 else None

    if not needs_tubes:
        return TreeMesh(times, poses, origin, leaves, joints=joints())
    kind = np.float32 if len(poses) > 1 else np.float64  # a morph holds many copies

    def surfaces() -> list[Floats]:
        return [
            tubes.vertices(pose.points, bark.flared(pose, look.flare), frames, kind=kind, origin=origin)
            for pose, frames in zip(poses, frames_in_turn(poses), strict=True)
        ]

    def all_else() -> TreeMesh:
        uvs, attributes = bark.uvs_and_attributes(tubes, poses, times)
        return TreeMesh(times, poses, origin, leaves, tubes, [], uvs, attributes, joints=joints())

    tubes = tubes_for(poses, look.sides, look.triangles)
    vertices, dressed = tasks.side_by_side(surfaces, all_else)
    return replace(dressed, vertices=vertices)


def leaf_size(tree: Tree, look: LookSettings) -> float:
    """Unless a size is given, leaves cover the crown about equally at any count."""
    return look.leaf_size or tree.extent * min(_LEAF_COVER / np.sqrt(max(look.leaves, 1)), _LARGEST_LEAF)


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


def _crossing_over(
    morph: Morph,
    times: Floats,
    poses: list[Tree],
    look: LookSettings,
    own: Sequence[Sequence[Foliage]],
    leafy: list[bool],
) -> list[Growth]:
    """Each tree brings its leaves, which grow as the morph nears it. Their summed area stays the same on the way."""
    if not look.leaves and not any(own):
        return []
    shares, growths = [morph.shares(time) for time in times], []
    grown = [morph.grown(time).lengths for time in times] if morph.is_lifelike else []
    for index, member in list(enumerate(morph.correspondence.members))[morph.grows :]:
        tree, given = member.tree, index - morph.grows
        is_first = given == 0 or (morph.settings.loop and index == morph.legs)
        found = own[0 if is_first else given] if own else []
        sets = [attached(foliage.turned(morph.rotations[index], tree.points[0]), tree) for foliage in found]
        if not sets and look.leaves and not leafy[index]:
            shape = look.leaf if is_first else look.target_leaf or look.leaf
            sets = [sprouted(tree, shape, *_spacing_and_size(tree, look))]
        for sprigs in sets:
            slots = member.slots[sprigs.branches]
            scales = np.sin(np.pi / 2 * np.array([share[slots, index] for share in shares]).clip(0, 1))
            home = int(np.abs(times * morph.legs - index).argmin())
            tips = poses[home].locate(slots, sprigs.fractions)[0] + 1
            for key, lengths in enumerate(grown):  # on a limb without a partner, they come as its front passes
                other = index + int(np.sign(times[key] * morph.legs - index))
                scales[key] = np.where(morph.exists[slots, other], scales[key], lengths[tips])
            scales[np.abs(times * morph.legs - index) >= 1] = 0
            growths.append((Sprigs(sprigs.shape, slots, sprigs.fractions, sprigs.spokes), home, scales))
    return growths
