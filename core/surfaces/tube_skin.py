"""Generated wood: tubes round a skeleton, as a bound mesh like an artist's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kernels.anchors import WOOD
from ..kernels.rings import flare_radii
from ..reconstruction.foliage import Islands
from ..reconstruction.surface import PIECE
from ..support import tasks
from ..support.arrays import Floats, indices, read_only
from ..support.settings import SurfaceSettings
from ..trees.lines import fullest_poses
from ..trees.mesh import DEFAULT_BARK, Material, Mesh, mesh_of_faces
from ..trees.tree import Tree, with_patches
from .binding import bind
from .tubes import frames_in_turn, tubes_for
from .vertex_binding import point_attributes, taken, with_attributes

_THINNEST = 1e-6  # of the longest branch: keeps the UVs of a branch without girth finite


def flared(pose: Tree, flare: float) -> Floats:
    """Radii that swell where a branch leaves its parent, though never past the parent's own."""
    along, radii = np.empty((2, len(pose.radii)))
    layout = read_only(pose.offsets), read_only(pose.parents), read_only(pose.attachments)
    flare_radii(read_only(pose.points), read_only(pose.radii), layout, float(flare), along, radii)
    return radii


def tube_mesh(
    poses: Sequence[Tree], times: Floats, look: SurfaceSettings, bark: Material | None
) -> tuple[Mesh, list[Floats]]:
    """The tubes in the first pose, and their vertices in every pose, measured from the first pose's root."""
    first = poses[0]
    tubes = tubes_for(poses, look.sides, look.triangles)
    kind = np.float32 if len(poses) > 1 else np.float64  # a morph holds many copies

    def shapes() -> list[Floats]:
        return [
            tubes.vertices(pose.points, flared(pose, look.flare), frames, kind=kind, origin=first.points[0])
            for pose, frames in zip(poses, frames_in_turn(poses), strict=True)
        ]

    def faces() -> Mesh:
        attributes = point_attributes(poses, times)
        lengths = np.array([pose.lengths for pose in poses])
        along = attributes["along"] * lengths[fullest_poses(lengths), indices(len(first))][first.owners]
        girths = np.add.reduceat(attributes["radius"], first.offsets[:-1]) / np.diff(first.offsets)
        uvs = tubes.corner_uvs(along, np.maximum(girths, _THINNEST * lengths.max())[first.owners])
        mesh = with_attributes(mesh_of_faces(first.points, tubes.faces, uvs), taken(attributes, tubes.vertex_points))
        return replace(mesh, materials=(bark or DEFAULT_BARK,), edges=tubes.edges)

    vertices, mesh = tasks.side_by_side(shapes, faces)
    return replace(mesh, vertices=vertices[0]), vertices


def in_tubes(tree: Tree, look: SurfaceSettings) -> Tree:
    """The tree with tubes added to its skin."""

    bare = replace(tree, attributes={PIECE: tree.owners})
    mesh, _ = tube_mesh([bare], np.zeros(1), look, tree.skin.bark)
    branches = mesh.layers["branch_id"].values.astype(np.int64)
    mesh = replace(mesh, vertices=mesh.vertices + tree.points[0], layers={"UVMap": mesh.layers["UVMap"]})
    islands = Islands(mesh, branches, indices(len(branches)), np.full(len(tree), WOOD, np.int64), None)
    return with_patches(tree, [bind(bare, islands), *tree.skin.patches])
