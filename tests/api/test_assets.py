import json
import struct

import arbormorph as am
import numpy as np
import pytest
from arbormorph.cli import main
from arbormorph.scene.output import studio
from helpers import DATA, random_tree, run_python
from scenes import census, leaves_at, select, vertices_at

FIVE_LINES = """
import arbormorph as am

oak = am.read_tree({path!r})
for index, tree in enumerate(am.variations(oak, 2)):
    am.write_tree(tree, f"oak_{{index}}.glb")
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def asset(bpy, made, tmp_path):
    """A textured tree with leaf cards, as a file."""
    select(*made.add_asset("Oak"))
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "oak.glb"), use_selection=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    return tmp_path / "oak.glb"


def gltf_of(path):
    with open(path, "rb") as file:
        content = file.read()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


def opened(bpy, path, name):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.data.objects[name]


def state_of(bpy):
    context = bpy.context
    blocks = sorted((block.session_uid, block.name) for block in bpy.data.user_map())
    frames = context.scene.frame_start, context.scene.frame_end, context.scene.frame_current, context.scene.render.fps
    shown = context.scene.name, context.view_layer.name, context.mode, context.active_object.name
    return census(), blocks, frames, shown, context.scene.render.engine, bpy.data.filepath


@pytest.mark.parametrize("real", [False, True])
def test_five_lines_write_variations_with_their_materials(asset, real):
    path = DATA / "assets" / "ez_oak_1.glb" if real else asset
    if not path.exists():
        pytest.skip("needs ../shared")
    # In a process where the add-on is not registered, and which must end by itself.
    run_python(FIVE_LINES.format(path=str(path)))
    source = gltf_of(path)
    results = [gltf_of(f"oak_{index}.glb") for index in range(2)]
    for result in results:
        assert {each["name"] for each in result["materials"]} == {each["name"] for each in source["materials"]}
        assert all("baseColorTexture" in each["pbrMetallicRoughness"] for each in result["materials"])
    assert results[0]["accessors"] != results[1]["accessors"]


def test_the_operator_the_command_and_the_api_make_the_same_variations(bpy, made, asset, tmp_path):
    trees = am.variations(am.read_tree(asset), 2, seed=3)
    meshes = [am.to_mesh(tree) for tree in trees]
    assert all((mesh.leaf_ids >= 0).sum() > 100 and (mesh.leaf_ids < 0).any() for mesh in meshes)

    bpy.ops.import_scene.gltf(filepath=str(asset))
    select(bpy.data.objects["Oak"])
    bpy.ops.arbormorph.variations(count=2, seed=3)
    results = sorted(bpy.context.selected_objects, key=lambda each: each.name)
    by_operator = [vertices_at(each, 1) - each.matrix_world.translation for each in results]
    assert main(["variations", str(asset), "-n", "2", "--seed", "3", "--format", "blend", "-o", "command"]) == 0
    for index, (tree, mesh) in enumerate(zip(trees, meshes, strict=True)):
        name = f"variation_{index:04}"
        am.write_tree(tree, f"{name}.blend")
        assert np.allclose(by_operator[index], mesh.vertices - mesh.origin, atol=1e-4)
        for folder in (tmp_path, tmp_path / "command"):
            result = opened(bpy, folder / f"{name}.blend", name)
            assert np.allclose(vertices_at(result, 1), mesh.vertices, atol=1e-4)
            assert {material[:5] for material in made.materials_of(result)} == {"Oak A", "Oak B"}


def test_the_operator_the_command_and_the_api_make_the_same_morph(bpy, made, tmp_path):
    def shapes_of(morph_object):
        frames = (1, 20, 48)
        return [vertices_at(morph_object, at) for at in frames] + [leaves_at(morph_object, at) for at in frames]

    made.add_leafy_curve("A", 1)
    made.add_leafy_curve("B", 2, (6, 0, 0))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "pair.blend"), copy=True)
    bpy.ops.arbormorph.morph(source="A", target="B")
    expected = shapes_of(bpy.context.active_object)
    assert min(len(leaves) for leaves in expected[3:]) > 100

    am.write_tree(am.morph(am.read_tree("pair.blend:A"), am.read_tree("pair.blend:B")), "api.blend", name="Morph")
    assert main(["morph", "pair.blend:A", "pair.blend:B", "-o", "command.blend"]) == 0
    for file, name in (("api.blend", "Morph"), ("command.blend", "A to B")):
        for found, wanted in zip(shapes_of(opened(bpy, tmp_path / file, name)), expected, strict=True):
            assert found.shape == wanted.shape and np.allclose(found, wanted, atol=1e-4)


def test_the_open_file_stays_as_it_was(bpy, made, asset, tmp_path, monkeypatch):
    monkeypatch.setattr(studio, "_SHEET_WIDTH", 64)
    trunk, _ = made.add_asset("Oak", 2)
    bpy.data.texts.new("Notes").use_fake_user = False
    bpy.context.scene["notes"] = bpy.data.texts["Notes"]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "other.blend"), copy=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "open.blend"))
    bpy.context.scene.frame_set(7)
    select(trunk)
    height = am.read_tree("open.blend:Oak").height
    trunk.scale = (2, 2, 2)
    bpy.ops.object.mode_set(mode="EDIT")
    before = state_of(bpy)

    assert am.read_tree("other.blend:Oak").height == pytest.approx(height)  # and not the open file's "Oak"
    tree = am.read_tree(asset)
    morph = am.morph(tree, random_tree(3))
    for subject, path, options in (
        (tree, "a.blend", {"wind": True}),
        (tree, "b.fbx", {"wind": {"loop": 4}}),
        (tree, "c.glb", {"lods": 2, "billboard": True}),
        (tree, "d.png", {}),
        (morph, "e.usdc", {"frame_end": 3}),
        (morph, "f.abc", {"frame_end": 3}),
        (morph, "g.mp4", {"frame_end": 2, "resolution": 32}),
    ):
        am.write_tree(subject, path, **options)
        assert (tmp_path / path).stat().st_size > 500 and state_of(bpy) == before, path
    assert len(am.read_tree("b.fbx")) > 1
    with pytest.raises(am.ArbormorphError, match="would be lost"):
        am.write_tree(tree, "open.blend")
    with pytest.raises(am.ArbormorphError, match=r'no object named "Elm"\. It holds: Oak[,.](?!0)'):
        am.read_tree("other.blend:Elm")
    with pytest.raises(am.ArbormorphError, match="no such file"):
        am.read_tree("missing.blend")
    assert state_of(bpy) == before


def test_wind_levels_and_engines_are_reachable(bpy, tmp_path):
    tree = random_tree(1, 30)
    am.write_tree(tree, "wind.glb", wind={"loop": 6}, rig={"bones": 10}, leaves=50)
    windy = gltf_of("wind.glb")
    assert len(windy["skins"][0]["joints"]) <= 10 and windy["animations"] and len(windy["materials"]) == 2
    am.write_tree([am.to_mesh(tree, sides=sides, leaves=50) for sides in (8, 3)], "own.glb", name="Elm")
    own = gltf_of("own.glb")
    assert {"Elm_LOD0", "Elm_LOD1"} <= {node["name"] for node in own["nodes"]}
    assert {each["name"] for each in own["materials"]} == {each["name"] for each in windy["materials"]}
    am.write_tree(tree, "game", engine="unreal", lods=2)
    assert (tmp_path / "game.fbx").exists() and (tmp_path / "game_XVector_XExtent.png").exists()


def test_a_mesh_needs_no_bpy():
    code = """
import sys, arbormorph as am
assert not {"bpy", "numba"} & set(sys.modules)
sys.modules["bpy"] = None
tree = am.example_tree(density=0.6).transformed(root=(50, 0, 0))
mesh = am.to_mesh(tree, leaves=40)
assert mesh.vertices[:, 0].min() > 30 and mesh.triangles.max() == len(mesh.vertices) - 1
assert mesh.branch_ids.max() == len(tree) - 1 and mesh.leaf_ids.min() == -1 and mesh.leaf_ids.max() > 20
am.write_tree(mesh, "oak.swc")
try:
    am.write_tree(mesh, "oak.glb")
except am.ArbormorphError as error:
    print(error)
"""
    assert "needs Blender" in run_python(code)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("a.obj", {}, "extension"),
        ("a.swc", {"lods": 2}, "no levels"),
        ("a.swc", {"wind": True}, "no wind"),
        ("a.glb", {"billboard": True}, "lods=N"),
        ("a.glb", {"wind": 2}, "wind must be"),
        ("a.glb", {"wind": {"speed": 2}}, "no setting 'speed'"),
        ("a.glb", {"up": "y"}, "Leave out up"),
        ("a.glb", {"lods": 2, "rig": True}, "no rig"),
        ("a.mp4", {}, "needs a morph or wind"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(path, options, message, tmp_path):
    with pytest.raises(am.ArbormorphError, match=message):
        am.write_tree(random_tree(1), path, **options)
    assert not list(tmp_path.iterdir())
