"""Wind, rigs and levels of detail in files, and each engine's preset."""

from pathlib import Path

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.cli import main
from arbormorph.core.engines import pivot_painter
from arbormorph.core.engines.presets import companions_of
from arbormorph.core.engines.wind_weights import straight_tree
from arbormorph.core.support.arrays import norm, unit
from arbormorph.scene.support import buffers, records
from exported import complaints, drawn_at, gap, in_three, needs_node, plays_as, read_back, surfaces_at, z_up
from helpers import needs_shared, random_tree, small_tree
from made_assets import ASSETS, add_asset, joined
from scenes import add_curve, census, select
from scipy.spatial import cKDTree

FRAMES = (1, 4, 7, 12, 13)
ENDS = "PivotPos_ParentIndex.exr", "XVector_XExtent.png"


def grown(bpy, leaves=40):
    add_curve("A", random_tree(1))
    bpy.ops.arbormorph.variations(tree="A", count=1, leaves=leaves)
    tree = bpy.context.active_object
    tree.location, tree.rotation_euler.z, tree.scale = (5, 2, 1), 0.7, (1.5, 1.5, 1.5)
    return tree


def exported(bpy, path, **settings):
    before = census()
    bpy.ops.arbormorph.export_morph(filepath=str(path), **settings)
    assert census() == before
    return path


def blown(bpy, how):
    """The tree, its vertices at the frames, and its height."""
    grown(bpy)
    bpy.ops.arbormorph.wind(loop=12, strength=2, flutter=0)
    if how == "rig":
        bpy.ops.arbormorph.rig(bones=30)
    tree = bpy.context.active_object
    expected = [drawn_at(tree, frame) for frame in FRAMES]
    height = np.ptp(expected[0][:, 2])
    assert gap(expected[0], expected[2]) > 0.01 * height
    return tree, expected, height


@needs_node
@pytest.mark.parametrize("how", ["rig", "wind"])
def test_three_js_plays_the_wind(bpy, tmp_path, how):
    _, expected, height = blown(bpy, how)
    found = in_three(exported(bpy, tmp_path / "a.glb"), FRAMES)
    assert complaints(found) == [] and found["clips"] == 1 and all(mesh["isSkinned"] for mesh in found["meshes"])
    assert max(map(gap, found["poses"], expected)) < 0.005 * height


@pytest.mark.parametrize("how", ["rig", "wind"])
@pytest.mark.parametrize("extension", [".fbx", ".abc", ".usdc"])
def test_the_wind_reads_back(bpy, tmp_path, how, extension):
    _, expected, height = blown(bpy, how)
    parts = read_back(exported(bpy, tmp_path / f"a{extension}"))
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.005 * height


@pytest.mark.parametrize("extension", [".glb", ".abc"])
def test_a_morph_in_wind_keeps_its_wind_where_vertices_are_cached(bpy, tmp_path, extension):
    from arbormorph.scene.output import exporting

    select(add_curve("A", random_tree(1)), add_curve("B", random_tree(2), (8, 0, 0)))
    bpy.ops.arbormorph.morph(leaves=30, frame_end=13)
    morph = bpy.context.active_object
    still = [drawn_at(morph, frame) for frame in FRAMES]
    bpy.ops.arbormorph.wind(loop=12, strength=2)
    expected = still if extension == ".glb" else [drawn_at(morph, frame) for frame in FRAMES]
    notes = exporting.export(morph, tmp_path / f"a{extension}")
    assert ["wind is left out" in note for note in notes] == [True] * (extension == ".glb")
    parts = read_back(tmp_path / f"a{extension}")
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.001


def texels_of(path):
    """(rows, columns, 4) as stored, from the top row down."""
    import OpenImageIO

    asked = OpenImageIO.ImageSpec()
    asked.attribute("oiio:UnassociatedAlpha", 1)
    file = OpenImageIO.ImageInput.open(str(path), asked)
    return file.read_image(file.spec().format)


def decoded(path, part):
    """By the published layout: each texel's pivot in metres, parent, axis and length; and each vertex's texel."""
    first, second = (texels_of(path.with_name(f"{path.stem}_{end}")) for end in ENDS)
    assert (first.dtype, second.dtype) == (np.float16, np.uint8)
    u, v = buffers.get(part.data.uv_layers[1].uv, "vector", 2).T
    columns, rows = u * first.shape[1] - 0.5, (1 - v) * first.shape[0] - 0.5
    assert np.allclose([columns, rows], np.rint([columns, rows]), atol=1e-3)
    texels = np.zeros(len(part.data.vertices), np.int64)
    texels[buffers.get(part.data.loops, "vertex_index", kind=np.int32)] = np.rint(rows * first.shape[1] + columns)
    first, second = first.reshape(-1, 4), second.reshape(-1, 4) / 255
    parents = first[:, 3].copy().view(np.uint16).astype(np.int64) - 1024
    pivots, axes = first[:, :3].astype(float) * (1, -1, 1) / 100, (2 * second[:, :3] - 1) * (1, -1, 1)
    return pivots, parents, axes, second[:, 3] * 2048 / 100, texels


def test_pivot_painters_textures_give_each_pivot_and_parent_back(bpy, tmp_path):
    tree = grown(bpy)
    skeleton, turn = records.recall(tree.data).tree, np.array(tree.matrix_basis)[:3, :3]
    local = buffers.positions_of(tree.data)
    own = local @ turn.T
    ids = buffers.get(tree.data.attributes["branch_id"].data, "value", kind=np.int32)
    branches = np.array(
        [skeleton.attributes.get("id", skeleton.owners)[skeleton.offsets[:-1]].tolist().index(each) for each in ids]
    )
    assert skeleton.levels <= 4
    exported(bpy, tmp_path / "a", engine="UNREAL")
    wood, foliage = read_back(tmp_path / "a.fbx")
    assert surfaces_at([wood], 1) == pytest.approx(own, abs=1e-4)
    assert buffers.positions_of(wood.data) == pytest.approx(100 * local, abs=1e-2), "Z up, in centimetres"
    pivots, parents, axes, lengths, texels = decoded(tmp_path / "a.fbx", wood)
    starts, spans = skeleton.starts @ turn.T, (skeleton.tips - skeleton.starts) @ turn.T
    texel_of = texels[np.unique(branches, return_index=True)[1]]
    assert len(set(texel_of)) == len(skeleton) and (texels == texel_of[branches]).all()
    assert pivots[texel_of] == pytest.approx(starts, abs=0.005)
    assert (parents[texel_of] == texel_of[skeleton.parents.clip(0)]).all()
    assert axes[texel_of] == pytest.approx(unit(spans), abs=0.005)
    assert lengths[texel_of] == pytest.approx(norm(spans), abs=0.05)
    on_leaves = decoded(tmp_path / "a.fbx", foliage)[4].reshape(-1, 6)
    stalks = surfaces_at([foliage], 1)[::6]
    assert (on_leaves[:, 0] == on_leaves.T).all()
    assert (on_leaves[:, 0] == texels[cKDTree(own).query(stalks)[1]]).mean() > 0.7


def test_twigs_below_the_fourth_level_move_with_their_ancestor():
    pivots = np.outer(np.arange(6.0), (0, 0, 1))
    found = pivot_painter.painted(straight_tree(np.arange(-1, 5, dtype=np.int64), pivots, pivots + 1), 100)
    assert found.pivots.shape == (2, 2, 4) and found.uvs[3:].tolist() == [[0.75, 0.25]] * 3
    with pytest.raises(am.ArbormorphError, match="655 m"):
        pivot_painter.painted(straight_tree(np.array([-1, 0], np.int64), 1000 * pivots[:2], pivots[:2]), 100)


def test_a_morphs_pivots_lie_on_its_rest_shape(bpy, tmp_path):
    add_curve("A", small_tree())
    bpy.ops.arbormorph.morph(source="A", grow=True, frame_end=3, blend="LINEAR")  # which sheds no limbs
    (wood,) = read_back(exported(bpy, tmp_path / "a.fbx", engine="UNREAL"))
    pivots, parents, _, _, texels = decoded(tmp_path / "a.fbx", wood)
    assert gap(pivots[np.unique(texels)], small_tree().starts) < 0.02 and len(set(parents[np.unique(texels)])) == 2


def tinted_asset():
    asset = joined(*add_asset("Ash", 1, (3, 0, 0)))
    tint = np.random.default_rng(0).uniform(0.2, 1, (len(asset.data.vertices), 4)) ** (1, 1, 1, 0)
    buffers.put(asset.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT").data, "color", tint)
    asset.data.attributes.default_color_name = "Tint"
    for tree in (each.node_tree for each in asset.data.materials):
        colours = tree.nodes.new("ShaderNodeVertexColor").outputs["Color"]
        tree.links.new(colours, tree.nodes["Principled BSDF"].inputs["Base Color"])
    select(asset)
    return asset, tint


def test_unity_gets_phase_flutter_and_bend_before_the_artists_own(bpy, tmp_path):
    asset, tint = tinted_asset()
    own, lightmap = buffers.positions_of(asset.data), buffers.get(asset.data.uv_layers[1].uv, "vector", 2)
    is_leaf = (
        np.repeat(*(buffers.get(asset.data.polygons, name, kind=np.int32) for name in ("material_index", "loop_total")))
        > 0
    )
    (part,) = read_back(exported(bpy, tmp_path / "a.fbx", engine="UNITY"))
    mesh, corners = part.data, buffers.get(part.data.loops, "vertex_index", kind=np.int32)
    assert z_up(buffers.positions_of(mesh)) == pytest.approx(own, abs=1e-4), "Y up, in metres"
    assert mesh.uv_layers.keys() == ["UVMap", "WindBend", "Lightmap"] and mesh.color_attributes.keys() == [
        "Wind",
        "Tint",
    ]
    assert buffers.get(mesh.uv_layers[2].uv, "vector", 2) == pytest.approx(lightmap)
    assert buffers.get(mesh.color_attributes[1].data, "color", 4) == pytest.approx(tint[corners], abs=0.01)
    phase, flutter = buffers.get(mesh.color_attributes[0].data, "color_srgb", 4).T[:2]
    assert flutter[~is_leaf].mean() < 0.01 and flutter[is_leaf].mean() > 0.5 and 5 < len(set(phase)) <= 31
    trunk, limb = buffers.get(mesh.uv_layers[1].uv, "vector", 2).T
    foot = norm(own[corners]) < 0.2
    assert max(trunk[foot].max(), limb[foot].max()) < 0.01 and (trunk.max(), limb.max()) == pytest.approx((1, 1))


@needs_node
def test_gltf_gets_the_sway_after_the_artists_colours(bpy, tmp_path):
    asset, tint = tinted_asset()
    vertices = cKDTree(buffers.positions_of(asset.data))
    found = in_three(exported(bpy, tmp_path / "a.glb", engine="GODOT"))
    assert complaints(found) == [] and len(found["meshes"]) == 2
    for mesh in found["meshes"]:
        layers = mesh["attributes"]
        points, (sway, flutter) = z_up(layers["position"]), layers["color_1"].T[:2]
        assert (
            layers["color"][:, :3] == pytest.approx(tint[vertices.query(points)[1], :3], abs=0.01) and "uv1" in layers
        )
        assert np.corrcoef(sway, norm(points))[0, 1] > 0.6 and sway[norm(points) < 0.2].sum() < 0.01
        assert (flutter.mean() > 0.4) == (mesh["material"] == "Ash B")


@pytest.mark.parametrize("is_rigged", [False, True])
@pytest.mark.parametrize("engine", ["UNREAL", "UNITY"])
def test_levels_of_detail_go_whole_with_wind_data_on_each(bpy, tmp_path, engine, is_rigged):
    grown(bpy).name = "Oak"
    if is_rigged:
        bpy.ops.arbormorph.rig(wind=True, loop=8, bones=10)
    bpy.ops.arbormorph.lods(count=3)
    levels = sorted(bpy.context.active_object.parent.children, key=lambda each: each.name)
    names, expected = [each.name for each in levels], [surfaces_at([each], 3) - (5, 2, 1) for each in levels]
    path = exported(bpy, tmp_path / "a.fbx", engine=engine)
    parts = read_back(path)
    assert [part.name for part in parts] == names and names[2].endswith("_LOD2")
    assert (b"LodGroup" in path.read_bytes()) == (engine == "UNREAL")
    for part, vertices in zip(parts, expected, strict=True):
        assert gap(surfaces_at([part], 3), vertices) < 0.01
        if engine == "UNREAL":
            assert len(set(decoded(path, part)[4])) > 5
        else:
            assert np.ptp(buffers.get(part.data.color_attributes[0].data, "color", 4)[:, 0]) > 0.5


@pytest.mark.parametrize("engine", ["UNREAL", "UNITY", "WEB"])
@pytest.mark.parametrize("how", ["morph", "wind"])
def test_a_preset_keeps_the_animation(bpy, tmp_path, engine, how):
    if how == "wind":
        blown(bpy, how)
    else:
        add_asset("A", 1, (5, 2, 1)), add_curve("B", random_tree(2), (9, 0, 0))
        bpy.ops.arbormorph.morph(source="A", target="B", leaves=30, frame_end=13)
    expected = [drawn_at(bpy.context.active_object, frame) - (5, 2, 1) for frame in FRAMES]
    parts = read_back(exported(bpy, tmp_path / ("a.glb" if engine == "WEB" else "a.fbx"), engine=engine))
    poses = (surfaces_at(parts, frame) for frame in FRAMES)
    assert plays_as(poses, expected, np.ptp(expected[0][:, 2]), has_layers=how == "morph")


def test_the_commands_take_an_engine(bpy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    am.write_tree(small_tree(), "a.swc")
    for command in (
        "convert a.swc still --engine unreal",
        "convert a.swc still.fbx --engine unreal",
        "morph a.swc --grow --frame-end 3 -o grow --engine godot",
        "variations a.swc -n 1 -o . --engine unity",
        "wind a.swc --loop 4 -o wind.gltf --engine web",
    ):
        assert main(command.split()) == 0
    written = {
        "still.fbx",
        *(f"still_{end}" for end in ENDS),
        "grow.glb",
        "variation_0000.fbx",
        "wind.gltf",
        "wind.bin",
        *(
            each.name
            for name, engine in (("grow", "godot"), ("wind", "web"))
            for each in companions_of(Path(name), engine)
        ),
    }
    (tmp_path / f"mine_{ENDS[1]}").write_text("mine")
    for command, message in (
        ("convert a.swc b.glb --engine unreal", "writes .fbx"),
        ("variations a.swc -o . --format swc --engine web", "Leave out --format"),
        ("convert a.swc mine --engine unreal", "would be replaced"),
    ):
        assert main(command.split()) == 2 and message in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == {"a.swc", f"mine_{ENDS[1]}", *written}


@needs_shared
@needs_node
@pytest.mark.parametrize("name", ["town_tree", "kenney_palm", "forest_med_1"])
def test_real_assets_in_wind_pass_the_validator(bpy, tmp_path, name):
    assert main(["wind", str(ASSETS / f"{name}.glb"), "--loop", "4", "--engine", "web", "-o", str(tmp_path / "a")]) == 0
    assert complaints(in_three(tmp_path / "a.glb")) == []


def test_make_plain_rigs_a_tree_in_wind(bpy, tmp_path):
    tree, expected, height = blown(bpy, "wind")
    bpy.ops.arbormorph.make_plain()
    assert gap(drawn_at(tree, FRAMES[1]), expected[1]) == 0
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"), use_selection=True)
    parts = read_back(tmp_path / "a.glb")
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.005 * height


def test_a_curve_and_a_forest_take_a_preset(bpy, tmp_path):
    select(add_curve("A", small_tree()))
    exported(bpy, tmp_path / "curve.fbx", engine="UNREAL")
    select(bpy.data.objects["A"], add_curve("B", random_tree(2), (9, 0, 0)))
    bpy.ops.arbormorph.fit()
    bpy.ops.mesh.primitive_plane_add(size=40)
    bpy.ops.arbormorph.scatter(count=3, variants=2, leaves=20)
    with pytest.raises(RuntimeError, match="one by one"):
        exported(bpy, tmp_path / "forest.fbx", engine="UNREAL")
    parts = read_back(exported(bpy, tmp_path / "forest.fbx", engine="UNITY"))
    assert len(parts) == 3 and all(part.data.color_attributes.keys() == ["Wind"] for part in parts)
    (wood,) = read_back(tmp_path / "curve.fbx")
    pivots, _, _, _, texels = decoded(tmp_path / "curve.fbx", wood)
    assert gap(pivots[np.unique(texels)], small_tree().starts) < 0.02
