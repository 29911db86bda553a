"""The axes of a result's limbs in each of its poses, in the object's own space."""

import numpy as np
from bpy.types import Mesh, Object, ShapeKey

from ...core.morphing.limb_frames import Limbs
from ...core.support.arrays import Floats, indices, offsets_of, sum_by
from ...core.support.errors import ArbormorphError
from ...core.surfaces.vertex_binding import branch_ids_of, is_foliage
from ..support import bindings, buffers, records


def pose_keys(tree: Object) -> list[ShapeKey]:
    """Its basis and the shape keys of its morph; none if it is still."""
    keys = tree.data.shape_keys.key_blocks if tree.data.shape_keys else ()
    poses = [key for key in keys if key == keys[0] or buffers.is_pose(key)]
    return poses if len(poses) > 1 else []


def pose_weights(tree: Object, count: int) -> Floats:
    """Of its last so many poses, as it is shown now."""
    values = np.array([key.value for key in pose_keys(tree)[1:]])
    return np.append(1 - values.sum(), values)[-count:]


def limbs_of(tree: Object) -> Limbs:
    if not records.is_made(tree) or records.is_forest(tree):
        raise ArbormorphError(f'"{tree.name}" was not made by Arbormorph. Choose a morph, or a tree with wind.')
    if tree.type == "CURVE":
        return _of_curve(tree)
    mesh = buffers.mesh_of(tree)
    if skeleton := bindings.skeleton_of(mesh, np.eye(4)):
        return Limbs(skeleton.points[None], skeleton.radii[None], skeleton.offsets, branch_ids_of(skeleton))
    if poses := bindings.poses_in(mesh, np.eye(4)):
        return Limbs(poses["points"], poses["radii"], poses["offsets"], indices(len(poses["parents"])))
    if "radius" not in mesh.attributes or not pose_keys(tree):
        raise ArbormorphError(f'"{tree.name}" has no skeleton. Press Update on it first.')
    return _of_tubes(mesh)


def _of_curve(tree: Object) -> Limbs:
    splines = tree.data.splines
    if keys := pose_keys(tree):
        points = np.array([buffers.get(key.data, "co", 3) for key in keys], float)
        radii = np.array([buffers.get(key.data, "radius") for key in keys], float)
    else:
        points = np.vstack([buffers.get(each.points, "co", 4)[:, :3] for each in splines], dtype=float)[None]
        radii = np.concatenate([buffers.get(each.points, "radius") for each in splines], dtype=float)[None]
    offsets = offsets_of([len(each.points) for each in splines])
    return Limbs(points, radii * tree.data.bevel_depth, offsets, indices(len(splines)))


def _of_tubes(mesh: Mesh) -> Limbs:
    """The centres of their rings."""
    binding = bindings.binding_in(mesh)
    wood = np.flatnonzero(~is_foliage(binding))
    rings, owners = np.unique(2.0 * binding.branch_ids[wood] + binding.along[wood], return_inverse=True)
    sizes = np.bincount(owners)
    shapes = np.array([shape[wood] for shape in buffers.poses_of(mesh)[int(records.has(mesh, records.SURFACE_KEY)) :]])
    centres = np.array([sum_by(owners, shape, len(rings)) / sizes[:, None] for shape in shapes])
    radii = np.array(
        [np.bincount(owners, each) / sizes for each in np.linalg.norm(shapes - centres[:, owners], axis=2)]
    )
    ids, counts = np.unique((rings // 2).astype(np.int64), return_counts=True)
    return Limbs(centres, radii, offsets_of(counts), ids)
