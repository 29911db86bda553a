"""The binding and the table of leaves, in a result and in a .blend."""

import numpy as np
import pytest
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.meshing.tree_mesh import realize_leaves
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.surfaces.vertex_binding import is_foliage
from arbormorph.scene.build import leaves, wind_data
from arbormorph.scene.read.reading import read_object
from arbormorph.scene.support import bindings, buffers, records
from helpers import FIXTURES, random_tree
from made_assets import add_asset, add_leafy_curve, triangles_of
from scenes import add_curve, select, vertices_at


@pytest.mark.parametrize("kind", ["own", "added"])
def test_every_leaf_has_a_row_an_id_and_a_place_on_its_branch(bpy, kind):
    tree = read_object(add_asset("Ash")[0], "auto") if kind == "own" else random_tree(1)
    result = realize_leaves(static_mesh(tree, LookSettings(leaves=80)))
    binding, table = result.binding, result.leaves
    on_leaf = is_foliage(binding)
    assert np.array_equal(result.leaf_ids >= 0, on_leaf) and not on_leaf.all()
    assert np.unique(result.leaf_ids[on_leaf]).tolist() == table.attributes["leaf_id"].tolist() != []
    assert np.array_equal(table.attributes["branch_id"][result.leaf_ids[on_leaf]], result.branch_ids[on_leaf])
    places = tree.points_at(table.attributes["branch_id"], table.attributes["along"])
    assert norm(table.stalks[0] + result.origin - places).max() < 0.2
    leaf = result.leaf_ids[on_leaf]
    distances = norm(result.vertices[on_leaf] - result.origin - table.stalks[0, leaf])
    at_stalk = binding.leaf_along[on_leaf] == 0
    nearest = np.array([distances[leaf == each].min() for each in leaf[at_stalk]])
    assert at_stalk.sum() == len(table) and distances[at_stalk] == pytest.approx(nearest, abs=1e-5)


def transformed(bpy, how):
    tree_object = bpy.context.active_object
    if how == "apply":
        tree_object.scale, tree_object.rotation_euler = (0.1, 0.1, 0.1), (0, 0, 1)
        bpy.ops.object.transform_apply()
    else:
        bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    bpy.context.view_layer.update()


@pytest.mark.parametrize("how", ["apply", "origin"])
def test_the_skeleton_survives_a_transform(bpy, how):
    bpy.ops.arbormorph.variations(tree=add_asset("Ash")[0].name, count=1)
    variation = bpy.context.active_object
    before, vertices = read_object(variation), vertices_at(variation, 1)
    transformed(bpy, how)
    known = np.column_stack([vertices, np.ones(len(vertices))])
    matrix = np.linalg.lstsq(known, vertices_at(variation, 1), rcond=None)[0]
    assert read_object(variation).points == pytest.approx(before.points @ matrix[:3] + matrix[3], abs=1e-4)


def test_a_morphs_joints_survive_a_transform_and_an_edit(bpy):
    select(add_curve("A", random_tree(1)), add_curve("B", random_tree(2), (8, 0, 0)))
    bpy.ops.arbormorph.morph()
    morph = bpy.context.active_object
    pivots = wind_data.joints_in(morph.data).pivots
    morph.scale = (3, 3, 3)
    bpy.ops.object.transform_apply(location=False)
    for point in morph.data.shape_keys.key_blocks[-1].data[:200]:
        point.co.x += 1
    assert wind_data.joints_in(morph.data).pivots == pytest.approx(3 * pivots, abs=1e-3)


def test_a_reshaped_mesh_has_no_exact_skeleton(bpy):
    bpy.ops.arbormorph.variations(tree=add_asset("Ash")[0].name, count=1)
    mesh = bpy.context.active_object.data
    transformed(bpy, "apply")
    assert bindings.skeleton_of(mesh, np.eye(4), buffers.positions_of(mesh))
    for vertex in mesh.vertices[1:4]:
        vertex.co.x += 1
    assert bindings.skeleton_of(mesh, np.eye(4), buffers.positions_of(mesh)) is None


def test_leaves_that_are_no_copies_stay_faces_in_a_morph(bpy):
    first, second = (add_leafy_curve(name, seed, (8 * seed, 0, 0)) for seed, name in enumerate("AB"))
    for _, cards in (first, second):
        uvs = cards.data.uv_layers[0].uv
        buffers.put(uvs, "vector", np.random.default_rng(0).random((len(uvs), 2)))
    bpy.ops.arbormorph.morph(source="A", target="B")
    morph = bpy.context.active_object
    binding = bindings.binding_in(morph.data)
    assert not leaves.leaves_of(morph) and 2 * (binding.leaf_ids.max() + 1) == triangles_of(first[1], second[1])


def test_a_stored_binding_keeps_its_meaning_and_a_later_one_is_refused(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "binding-v1.blend"))
    variation = bpy.data.objects["Applied"]
    binding = bindings.binding_in(variation.data)
    assert len(np.unique(binding.leaf_ids[is_foliage(binding)])) == variation["leaves"]
    assert read_object(variation).points.ravel() == pytest.approx(np.array(variation["points"]), abs=1e-4)
    variation.data[records.BINDING_KEY]["version"] = 2
    with pytest.raises(RuntimeError, match="newer Arbormorph"):
        bpy.ops.arbormorph.wind(tree="Applied")


def test_leaves_that_were_stored_without_ids_get_them(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v2.blend"))
    mesh = bpy.data.objects["Ash to Elm"].data
    binding, stored = bindings.binding_in(mesh), bindings.attributes_in(mesh, ["foliage", "branch_id", "leaf_id"])
    on_leaf = stored["foliage"] > 0.5
    assert "leaf_id" not in stored and np.array_equal(binding.leaf_ids >= 0, on_leaf)
    assert set(np.bincount(binding.leaf_ids[on_leaf])) == {4}
    assert np.array_equal(binding.branch_ids, stored["branch_id"])
