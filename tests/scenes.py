"""Ways to set up and inspect Blender scenes."""

import bpy
import numpy as np
from arbormorph.core.surfaces.leaves import default_leaf
from arbormorph.scene.support import buffers, geometry, own_meshes, rollback
from mathutils import Matrix as Matrix


def add_curve(name, tree, location=None):
    """As an artist's curve: nothing but splines."""
    origin = tree.points[0]
    return geometry.new_object(name, geometry.new_curve(name, tree, origin), origin if location is None else location)


def select(*objects):
    rollback.select(list(objects), objects[-1])


def vertices_at(subject, frame):
    """World positions of the evaluated surface."""
    bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    evaluated = subject.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = buffers.to_world(evaluated.matrix_world, buffers.positions_of(evaluated.to_mesh()))
    evaluated.to_mesh_clear()
    return points


def census():
    """What must be the same before and after a failed operator."""
    kinds = ("objects", "meshes", "curves", "materials", "node_groups", "actions", "collections", "scenes", "images")
    selected = sorted(chosen.name for chosen in bpy.context.view_layer.objects.selected)
    return {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds}, selected


def leaves_at(tree_object, frame):
    """The (n, 4, 4) world matrices of what its children instance."""
    bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    return np.array(
        [
            each.matrix_world.copy()
            for each in instances
            if each.is_instance and each.parent.original.parent == tree_object
        ]
    )


def plain_leaf(name, half_width, material):
    mesh = own_meshes.write_mesh(name, default_leaf(half_width))
    geometry.paint(mesh, [material])
    return bpy.data.objects.new(name, mesh)


def listed(placed):
    """A forest's placements as (variant, matrix) for each tree."""
    from mathutils import Matrix

    return [
        (placed.variants[each], Matrix(matrix.tolist()))
        for each, matrix in zip(placed.choices, placed.matrices, strict=True)
    ]
