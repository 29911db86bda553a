"""An asset's instanced leaves stay instances."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.surfaces.leaf_placement import place_leaves
from arbormorph.core.surfaces.leaves import default_leaf
from arbormorph.scene.build import leaves
from arbormorph.scene.support import buffers, geometry, own_meshes
from mathutils import Matrix
from scenes import leaves_at, select
from scipy.spatial import cKDTree


def add_instanced(bpy, made, name, seed, x=0, twigs=False):
    """Two shapes of leaf with the same faces and UVs, every fifth mirrored. With `twigs`, an instance is two leaves."""
    tree = am.example_tree("acacia", seed, 0.5)
    trunk = geometry.new_object(name, made.wood_mesh(name, tree), (x, 0, 0))
    trunk.data.materials.append(made.textured(f"{name} Bark", (0.4, 0.3, 0.2)))
    green = made.textured(f"{name} Leaf", (0.1, 0.8, 0.1))
    shapes = []
    for bend in (0, 0.3):
        leaf = default_leaf()
        leaf.vertices[2, 2] += bend
        if twigs:
            leaf = leaf.repeated(np.vstack([leaf.vertices, leaf.vertices[:, [2, 0, 1]] + 0.1]))
        shapes.append(own_meshes.write_mesh("Shape", leaf))
        shapes[-1].materials.append(green)
    table = place_leaves(tree, "", tree.length / 200, 0.4)
    for index, (stalk, frame) in enumerate(zip(table.stalks[0], table.frames, strict=True)):
        holder = bpy.data.collections.get(f"{name} {index % 2}") or bpy.data.collections.new(f"{name} {index % 2}")
        if not holder.objects:
            holder.objects.link(bpy.data.objects.new("Shape", shapes[index % 2]))
        empty = geometry.new_object("Copy", None)
        empty.parent, empty.instance_type, empty.instance_collection = trunk, "COLLECTION", holder
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = frame.T * (-1 if index % 5 == 0 else 1, 1, 1), stalk
        empty.matrix_basis = Matrix(matrix.tolist())
    bpy.context.view_layer.update()
    return trunk, len(table)


def drawn_on(bpy, tree_object):
    """The centre and the normal of each face of its instances."""
    rows = []
    for each in bpy.context.evaluated_depsgraph_get().object_instances:
        if each.is_instance and each.parent.original.parent == tree_object:
            matrix = np.array(each.matrix_world)
            centres, normals = (buffers.get(each.object.data.polygons, name, 3) for name in ("center", "normal"))
            normals = normals @ np.linalg.inv(matrix[:3, :3])
            rows.append(
                np.hstack([buffers.to_world(matrix, centres), normals / np.linalg.norm(normals, axis=1)[:, None]])
            )
    return np.vstack(rows)


def assert_instanced(made, result, fewest):
    assert not made.foliage_faces(result).any()
    assert len(leaves_at(result, 1)) >= fewest
    assert all(leaves.leaf_of(child).data.materials[0].name.split()[1] == "Leaf" for child in leaves.leaves_of(result))


@pytest.mark.parametrize("twigs", [False, True])
def test_a_copy_has_each_leaf_where_it_was_and_facing_the_same_way(bpy, made, twigs):
    source, count = add_instanced(bpy, made, "Ash", 1, twigs=twigs)
    before = drawn_on(bpy, source)
    bpy.ops.arbormorph.wind(tree="Ash", strength=0)
    copy = bpy.context.active_object
    assert_instanced(made, copy, count)
    after = drawn_on(bpy, copy)
    assert len(after) == len(before) and cKDTree(after).query(before)[0].max() < 1e-3


@pytest.mark.parametrize(
    "operator, keywords",
    [
        ("variations", {"count": 1}),
        ("age", {"age": 0.7}),
        ("leaf_amount", {"amount": 1.5}),
        ("prune", {"point": (1, 0, 4)}),
        ("symmetrize", {}),
        ("season", {"season": 0.7}),
    ],
)
def test_a_result_and_its_own_results_have_instances(bpy, made, operator, keywords):
    source, count = add_instanced(bpy, made, "Ash", 1)
    select(source)
    getattr(bpy.ops.arbormorph, operator)(**keywords)
    assert_instanced(made, bpy.context.active_object, count // 5)
    bpy.ops.arbormorph.variations(count=1)
    assert_instanced(made, bpy.context.active_object, count // 10)


def test_a_morph_and_a_species_have_instances(bpy, made):
    (first, count), (second, other) = (
        add_instanced(bpy, made, name, x, 20 * x) for x, name in enumerate(["Ash", "Elm"])
    )
    bpy.ops.arbormorph.morph(source="Ash", target="Elm", hide_sources=False)
    result = bpy.context.active_object
    assert_instanced(made, result, count + other)
    areas = np.abs(np.linalg.det(leaves_at(result, 1)[:, :3, :3]))
    assert (areas > 1e-9).sum() == count
    select(first, second)
    bpy.ops.arbormorph.fit()
    bpy.ops.arbormorph.sample(count=1)
    assert_instanced(made, bpy.context.active_object, count // 5)


def test_a_seedling_has_whole_leaves(bpy, made):
    source, count = add_instanced(bpy, made, "Ash", 1)
    select(source)
    bpy.ops.arbormorph.morph(source="Ash", grow=True, frame_end=41)
    grown = bpy.context.active_object
    assert_instanced(made, grown, count)
    young, old = (np.abs(np.linalg.det(leaves_at(grown, frame)[:, :3, :3])) ** (1 / 3) for frame in (11, 41))
    assert (young > 0.45 * old).mean() > 0.04
