"""What engines need of the files: one skeleton, loops, instances, and the files that go beside them."""

import numpy as np
import pytest
from arbormorph.core.engines.gltf import Gltf
from arbormorph.scene.build import forests
from arbormorph.scene.support import buffers
from exported import complaints, gap, in_three, needs_node, read_back, surfaces_at
from helpers import needs_shared, random_tree, small_tree
from scenes import add_curve, census, select


def exported(bpy, path, engine="NONE"):
    before = census()
    bpy.ops.arbormorph.export_morph(filepath=str(path), engine=engine)
    assert census() == before
    return path


@pytest.fixture
def levels(bpy):
    """Two levels in wind, and a billboard."""
    add_curve("Oak", random_tree(1))
    bpy.ops.arbormorph.age(tree="Oak", age=1, leaves=60)
    bpy.ops.arbormorph.lods(count=3, billboard=True)
    bpy.ops.arbormorph.wind(loop=8, flutter=0)
    return sorted(bpy.context.object.parent.children, key=lambda each: each.name)


def forest_of(bpy, count):
    add_curve("Stick", small_tree())
    bpy.ops.mesh.primitive_plane_add(size=10 * count**0.5)
    bpy.ops.arbormorph.scatter(mix=[{"name": "Stick", "share": 1}], count=count, variants=2, sides=3)
    return forests.at_rest(bpy.context.object)


def test_levels_in_wind_share_a_skeleton_in_their_group_and_a_billboard_has_holes_and_a_back(bpy, levels, tmp_path):
    expected = [surfaces_at([each], 4) for each in levels[:2]]
    height = np.ptp(expected[0][:, 2])
    *meshes, card = read_back(exported(bpy, tmp_path / "a.fbx", "UNREAL"))
    assert len(bpy.data.armatures) == 1
    for mesh, due in zip(meshes, expected, strict=True):
        assert gap(surfaces_at([mesh], 4), due) < 0.01 * height
        assert np.ptp(buffers.positions_of(mesh.data), axis=0).max() > 50 * height  # in centimetres
    assert len(card.data.polygons) == 4 and np.allclose(
        buffers.get(card.data.polygons, "normal", 3).sum(axis=0), 0, atol=1e-5
    )
    assert card.data.materials[0].node_tree.nodes["Principled BSDF"].inputs["Alpha"].is_linked

    from io_scene_fbx import parse_fbx

    sections = {each.id: each.elems for each in parse_fbx.parse(str(tmp_path / "a.fbx"))[0].elems}
    kinds = {each.props[0]: each.props[2] for each in sections[b"Objects"] if each.id == b"Model"}
    links = [(kinds.get(each.props[1]), kinds.get(each.props[2])) for each in sections[b"Connections"]]
    assert links.count((b"Mesh", b"LodGroup")) + links.count((b"Mesh", b"Null")) == 3


@needs_node
def test_the_plain_file_has_one_level_whose_loop_starts_at_0(bpy, levels, tmp_path):
    file = Gltf(exported(bpy, tmp_path / "a.glb", "GODOT"))
    (clip,) = file.document["animations"]
    times = file.values(clip["samplers"][0]["input"])
    assert clip["name"].endswith("loop") and (times.min(), times.max()) == pytest.approx((0, 8 / 24))
    assert len(file.document["meshes"]) == 1
    assert not complaints(in_three(file.path)) and not complaints(in_three(tmp_path / "a_levels.glb"))
    assert '"switches": [' in (tmp_path / "a.tscn").read_text() and '"tile"' not in (tmp_path / "a.tscn").read_text()


@needs_node
def test_a_forest_and_a_morph_pass_the_validator(bpy, tmp_path):
    forest_of(bpy, 20)
    exported(bpy, tmp_path / "wood.glb", "WEB")
    bpy.ops.arbormorph.morph(source="Stick", target=add_curve("B", random_tree(2)).name, leaves=20, frame_end=3)
    exported(bpy, tmp_path / "morph.glb", "WEB")
    for path in tmp_path.glob("*.glb"):
        assert not complaints(in_three(path)), path.name


def test_a_file_beside_it_that_was_edited_is_not_replaced(bpy, tmp_path):
    select(add_curve("A", small_tree()))
    exported(bpy, tmp_path / "a.glb", "GODOT")
    exported(bpy, tmp_path / "a.glb", "GODOT")
    (tmp_path / "a.tscn").write_text("mine")
    with pytest.raises(RuntimeError, match=r"a\.tscn would be replaced"):
        exported(bpy, tmp_path / "a.glb", "GODOT")
    assert (tmp_path / "a.tscn").read_text() == "mine"


def test_a_large_forest_is_instances_in_gltf_and_usd(bpy, tmp_path):
    placed = forest_of(bpy, 60_000)
    places = placed.matrices[np.argsort(placed.choices, kind="stable"), :3, 3]
    file = Gltf(exported(bpy, tmp_path / "a.glb"))
    nodes = [each["extensions"]["EXT_mesh_gpu_instancing"]["attributes"] for each in file.document["nodes"]]
    assert np.allclose(
        np.vstack([file.values(each["TRANSLATION"]) for each in nodes]), places[:, [0, 2, 1]] * (1, 1, -1)
    )
    exported(bpy, tmp_path / "a.usdc")
    from pxr import Usd, UsdGeom

    stage = Usd.Stage.Open(str(tmp_path / "a.usdc"))
    (instancer,) = (UsdGeom.PointInstancer(each) for each in stage.Traverse() if each.IsA(UsdGeom.PointInstancer))
    matrices = np.array(instancer.ComputeInstanceTransformsAtTime(0, 0)).swapaxes(1, 2)
    assert np.allclose(matrices, placed.matrices[np.argsort(placed.choices, kind="stable")], atol=5e-3)
    assert all(stage.GetPrimAtPath(each).GetAllChildren() for each in instancer.GetPrototypesRel().GetTargets())
    with pytest.raises(RuntimeError, match="glTF or USD"):
        exported(bpy, tmp_path / "a.fbx")


def test_alembic_tells_bark_from_leaves(bpy, made, tmp_path):
    select(made.joined(*made.add_asset("Ash")))
    (tree,) = read_back(exported(bpy, tmp_path / "a.abc"))
    assert len(set(buffers.get(tree.data.polygons, "material_index", kind=np.int32))) == 2


@needs_shared
def test_roots_do_not_sway(bpy, made, tmp_path):
    select(*made.add_real("gazebo_oak"))
    for part in read_back(exported(bpy, tmp_path / "a.fbx", "UNITY")):
        heights = surfaces_at([part], 1)[buffers.get(part.data.loops, "vertex_index", kind=np.int32), 2]
        bends = buffers.get(part.data.uv_layers["WindBend"].uv, "vector", 2)
        assert bends[heights < 0.03 * heights.max()].max(initial=0) < 1e-4 < bends.max()
