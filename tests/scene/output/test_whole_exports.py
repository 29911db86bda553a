"""An export holds all of what was chosen, as it plays."""

import arbormorph as am
import numpy as np
import pytest
from arbormorph.core.support.arrays import norm
from arbormorph.scene.build import forests
from arbormorph.scene.output import plain
from arbormorph.scene.support import buffers, compat, geometry
from exported import drawn_at, gap, read_back, surfaces_at
from helpers import needs_shared, random_tree
from made_assets import add_asset, add_real, triangles_of
from scenes import add_curve, census, listed, select

FRAMES = (1, 4, 7)


def export(bpy, path, **settings):
    before = census()
    bpy.ops.arbormorph.export_morph(filepath=str(path), **settings)
    assert census() == before
    return path


def add_empty(bpy, *children):
    empty = bpy.data.objects.new("Holder", None)
    bpy.context.scene.collection.objects.link(empty)
    for child in children:
        child.parent = empty
    return empty


@pytest.mark.parametrize("clicked", ["trunk", "crown", "both", "holder"])
@pytest.mark.parametrize("extension", [".glb", ".usdc"])
def test_siblings_are_exported_together(bpy, tmp_path, clicked, extension):
    trunk, crown = add_asset("A", location=(3, 1, 0))
    add_asset("Bystander", 2, (40, 0, 0))
    chosen = {"trunk": [trunk], "crown": [crown], "both": [trunk, crown]}.get(clicked)
    select(*chosen or [add_empty(bpy, trunk, crown)])
    expected = surfaces_at([trunk, crown], 1)
    count = triangles_of(trunk, crown)
    parts = read_back(export(bpy, tmp_path / f"a{extension}"))
    assert triangles_of(*parts) == count and gap(surfaces_at(parts, 1), expected) < 1e-3


@needs_shared
@pytest.mark.parametrize("clicked", [0, 1])
def test_all_of_a_real_aspen_is_exported_and_made_plain(bpy, tmp_path, clicked):
    part = add_real("ez_aspen")[clicked]
    select(part)
    export(bpy, tmp_path / "a.fbx", engine="UNITY")
    assert triangles_of(*plain.make_plain(part)[0]) == 7200
    assert triangles_of(*read_back(tmp_path / "a.fbx")) == 7200


def test_a_failed_make_plain_leaves_the_names(bpy, monkeypatch):
    add_curve("A", random_tree(1))
    bpy.ops.arbormorph.morph(source="A", grow=True, leaves=10, frame_end=3)
    before = census()

    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(plain, "_join", fail)
    with pytest.raises(RuntimeError, match="not enough memory"):
        bpy.ops.arbormorph.make_plain()
    assert census() == before


@pytest.mark.parametrize("engine", ["NONE", "GODOT"])
def test_selected_trees_go_in_one_file_where_they_stand(bpy, tmp_path, engine):
    still = add_asset("A", location=(20, 0, 0))
    add_curve("B", random_tree(2))
    bpy.ops.arbormorph.morph(source="B", grow=True, leaves=10, frame_end=7)
    morph = bpy.context.active_object
    select(*still, morph)
    expected = [np.vstack([surfaces_at(still, frame), drawn_at(morph, frame)]) for frame in FRAMES]
    with pytest.raises(RuntimeError, match="2 trees are chosen"):
        export(bpy, tmp_path / "a.fbx", engine="UNREAL")
    parts = read_back(export(bpy, tmp_path / "a.glb", engine=engine))
    assert len(parts) == 4
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.02


def test_selected_skeletons_get_a_file_each_and_replace_none_of_the_user_s(bpy, tmp_path):
    select(add_curve("../A", random_tree(1, 5)), add_curve("B", random_tree(2, 7), (30, 0, 0)))
    for _ in range(2):
        bpy.ops.arbormorph.export_tree(filepath=str(tmp_path / "t.swc"))
    feet = {path.name: round(am.read_tree(path).points[0, 0]) for path in tmp_path.iterdir()}
    assert feet == {"t__._A.swc": 0, "t.swc": 30}
    (tmp_path / "t.swc").unlink()
    (tmp_path / "t__._A.swc").write_text("theirs")
    with pytest.raises(RuntimeError, match="would be replaced"):
        bpy.ops.arbormorph.export_tree(filepath=str(tmp_path / "t.swc"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_forest_is_exported_at_rest_and_in_full_whatever_the_camera(bpy, tmp_path):
    select(add_curve("A", random_tree(1, 8)), add_curve("B", random_tree(2, 8), (9, 0, 0)))
    bpy.ops.arbormorph.fit()
    bpy.ops.mesh.primitive_plane_add(size=40)
    bpy.ops.arbormorph.scatter(count=6, variants=2, leaves=20)
    forest = bpy.context.active_object
    export(bpy, tmp_path / "still.glb")
    bpy.ops.arbormorph.wind(strength=3)
    select(forest)
    bpy.context.scene.frame_set(17)
    bpy.context.scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), (0, 5000, 0))
    export(bpy, tmp_path / "far.glb")

    bpy.context.scene.camera = None
    compat.set_input(forest.modifiers[0], "Variants", 6)
    assert {each.data.attributes["forest_level"].data[0].value for each, _ in listed(forests.shown(forest))} == {0}
    still, far = (surfaces_at(read_back(tmp_path / name), 1) for name in ("still.glb", "far.glb"))
    assert still.shape == far.shape and gap(still, far) < 1e-4


@pytest.mark.parametrize("how", ["wind", "rig", "levels"])
def test_wind_under_a_mirrored_parent_reads_back(bpy, tmp_path, how):
    select(add_curve("A", random_tree(1)))
    if how == "levels":
        bpy.ops.arbormorph.lods(count=2)
        select(holder := bpy.data.objects["A_LOD0"].parent)
    bpy.ops.arbormorph.wind(loop=12, strength=2, flutter=0)
    trees = list(holder.children) if how == "levels" else [bpy.context.active_object]
    trees = [each for each in trees if "LOD2" not in each.name]
    holder = holder if how == "levels" else add_empty(bpy, *trees)
    holder.scale.x = -1
    holder.rotation_euler.z = 0.7
    expected = [surfaces_at(trees, frame) for frame in FRAMES]
    select(trees[0])
    if how == "rig":
        bpy.ops.arbormorph.rig(bones=128)
    parts = [each for each in read_back(export(bpy, tmp_path / "a.glb")) if "LOD2" not in each.name]
    assert gap(expected[0], expected[1]) > 0.2
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.02
    corners = buffers.positions_of(parts[0].data)[buffers.get(parts[0].data.loop_triangles, "vertices", 3, np.int32)]
    assert np.linalg.det(corners - corners.mean(axis=(0, 1))).sum() > 0  # the faces still face outwards


@pytest.mark.parametrize("kind", ["tubes", "modified", "own"])
@pytest.mark.parametrize("extension", [".glb", ".fbx", ".abc"])
def test_an_artist_s_shape_key_is_exported_as_it_plays(bpy, tmp_path, kind, extension):
    add_asset("A") if kind == "own" else add_curve("A", random_tree(1, 10))
    bpy.ops.arbormorph.morph(source="A", grow=True, leaves=20, frame_end=7)
    morph = bpy.context.active_object
    keys = morph.data.shape_keys.key_blocks
    lean = morph.shape_key_add(name="Lean", from_mix=False)
    base = buffers.get(keys[0].points, "co", 3)
    buffers.put(lean.points, "co", base + np.array([2, 0, 0]))
    lean.vertex_group = morph.vertex_groups.new(name="Half").name
    morph.vertex_groups["Half"].add(range(len(base)), 0.5, "REPLACE")
    lean.slider_max = 2
    for frame, lean.value in ((1, 0), (7, 1.5)):
        lean.keyframe_insert("value", frame=frame)
    muted = morph.shape_key_add(name="Off", from_mix=False)
    buffers.put(muted.points, "co", base * 3)
    muted.value = 1
    muted.mute = True
    if kind == "modified":
        morph.modifiers.new("Shift", "DISPLACE").direction = "Y"
    expected = [drawn_at(morph, frame) for frame in FRAMES]
    parts = read_back(export(bpy, tmp_path / f"a{extension}"))
    for key in (key for part in parts if part.data.shape_keys for key in part.data.shape_keys.key_blocks):
        key.slider_max = 2  # which the importers leave at 1
    assert max(map(gap, (surfaces_at(parts, frame) for frame in FRAMES), expected)) < 0.005 * norm(expected[-1]).max()
