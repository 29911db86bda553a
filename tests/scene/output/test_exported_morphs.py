"""A morph in a file: whole at rest, the same in play, and with all that its surface carries."""

import numpy as np
import pytest
from arbormorph.core.support.arrays import norm, unit
from arbormorph.scene.support import buffers, compat
from exported import complaints, drawn_at, gap, in_three, needs_node, plays_as, read_back, rest_areas, surfaces_at
from helpers import needs_shared, random_tree
from made_assets import add_asset, add_real, joined
from scenes import add_curve, census
from scipy.spatial import cKDTree

FRAMES = (1, 3, 5, 8, 9)
KINDS = ("tubes", "grow", "curve", "own", "own grow", "mixed")
LAYERED = ("own", "mixed")


def morph_of(bpy, kind):
    add_asset("A", 1) if "own" in kind or kind == "mixed" else add_curve("A", random_tree(1))
    add_asset("B", 2, (9, 0, 0)) if kind == "own" else add_curve("B", random_tree(2, 35), (9, 0, 0))
    settings = {"grow": True, "stagger": 0.4} if "grow" in kind else {"target": "B"}
    bpy.ops.arbormorph.morph(source="A", leaves=40, frame_end=9, flare=0, **settings)
    morph = bpy.context.active_object
    expected = [drawn_at(morph, frame) for frame in FRAMES]
    if kind == "curve":  # it is exported as the mesh that it would have been
        bpy.ops.arbormorph.morph(source="A", leaves=40, frame_end=9, output="CURVE", **settings)
    return bpy.context.active_object, expected, np.ptp(expected[-1][:, 2])


@needs_node
@pytest.mark.parametrize("kind", KINDS)
def test_three_js_plays_a_morph_whose_rest_shape_is_whole(bpy, tmp_path, kind):
    _, expected, height = morph_of(bpy, kind)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    found = in_three(tmp_path / "a.glb", FRAMES)
    assert complaints(found) == [] and found["clips"] == 1
    assert plays_as(found["poses"], expected, height, kind in LAYERED)
    for mesh in found["meshes"]:
        corners = np.reshape(mesh["triangles"], (-1, 3)).T
        a, b, c = mesh["attributes"]["position"][corners]
        across = np.cross(b - a, c - a)
        assert norm(across).min() > 1e-11 * height**2
        facing = (unit(across) * mesh["attributes"]["normal"][corners].sum(axis=0)).sum(axis=1)
        assert (facing > 0).mean() > 0.97


@pytest.mark.parametrize("kind", ["grow", "mixed"])
def test_an_fbx_is_whole_at_rest_too(bpy, tmp_path, kind):
    _, expected, height = morph_of(bpy, kind)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.fbx"))
    parts = read_back(tmp_path / "a.fbx")
    assert min(rest_areas(part).min() for part in parts) > 1e-11 * height**2
    assert plays_as((surfaces_at(parts, frame) for frame in FRAMES), expected, height, kind in LAYERED)


@needs_shared
@needs_node
@pytest.mark.parametrize(
    "names", [("psx_birch", "kenney_palm"), ("gazebo_oak", "kaykit_dead"), ("town_tree", "forest_med_2")]
)
def test_real_assets_pass_the_validator_whole(bpy, tmp_path, names):
    source, target = (joined(*add_real(name)).name for name in names)
    bpy.ops.arbormorph.morph(source=source, target=target, frame_end=3)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    assert complaints(in_three(tmp_path / "a.glb")) == []
    assert all(rest_areas(part).min() > 0 for part in read_back(tmp_path / "a.glb"))


@pytest.mark.parametrize("kind", ["grow", "curve", "mixed"])
@pytest.mark.parametrize("extension", [".glb", ".fbx", ".abc", ".usdc"])
def test_blenders_own_exporters_keep_a_plain_morph(bpy, tmp_path, kind, extension):
    morph, expected, height = morph_of(bpy, kind)
    before, path = census()[0], tmp_path / f"a{extension}"
    bpy.ops.arbormorph.make_plain()
    plain, after = bpy.context.active_object, census()[0]
    assert set(after["objects"]) - set(before["objects"]) == {f"{morph.name} Plain"} == {plain.name}
    assert len(after["meshes"]) == len(before["meshes"]) + 1 and not plain.modifiers and not plain.arbormorph.inputs
    assert all(set(names) <= set(after[block]) for block, names in before.items())
    assert kind == "curve" or gap(drawn_at(morph, FRAMES[2]), expected[2]) == 0
    bpy.context.scene.frame_end = 9
    {
        ".glb": lambda: bpy.ops.export_scene.gltf(filepath=str(path), use_selection=True),
        ".fbx": lambda: bpy.ops.export_scene.fbx(filepath=str(path), use_selection=True),
        ".abc": lambda: bpy.ops.wm.alembic_export(filepath=str(path), selected=True, as_background_job=False),
        ".usdc": lambda: bpy.ops.wm.usd_export(filepath=str(path), selected_objects_only=True, export_animation=True),
    }[extension]()
    parts = read_back(path)
    shift = extension == ".fbx"  # its takes start at 0
    assert plays_as((surfaces_at(parts, frame - shift) for frame in FRAMES), expected, height, kind in LAYERED)


def test_make_plain_refuses_what_is_no_tree(bpy):
    bpy.ops.object.camera_add()
    before = census()
    with pytest.raises(RuntimeError, match="no mesh or curve"):
        bpy.ops.arbormorph.make_plain()
    assert census() == before


def corners_of(parts):
    """A row for each corner: its place, normal, first UV and colour; and the name of its material."""
    import bpy

    rows, names = [], []
    for part in parts:
        shown = part.evaluated_get(bpy.context.evaluated_depsgraph_get())
        mesh, matrix = shown.data, np.array(shown.matrix_world)
        vertices = buffers.get(mesh.loops, "vertex_index", kind=np.int32)
        layer = mesh.color_attributes[0]
        colours = buffers.get(layer.data, "color", 4)[vertices if layer.domain == "POINT" else slice(None), :3]
        normals = unit(buffers.get(mesh.corner_normals, "vector", 3) @ matrix[:3, :3].T)
        places = buffers.to_world(matrix, buffers.positions_of(mesh))[vertices]
        rows.append(
            np.hstack(
                [places, normals, buffers.get(mesh.uv_layers.get("st", mesh.uv_layers[0]).uv, "vector", 2), colours]
            )
        )
        names += [mesh.materials[face.material_index].name for face in mesh.polygons for _ in face.vertices]
    return np.vstack(rows), np.char.replace(names, "_", " ")


def painted_asset(name, seed, location):
    """Its materials multiply their textures by its vertex colours."""
    asset = joined(*add_asset(name, seed, location))
    colours = np.random.default_rng(seed).uniform(0.2, 1, (len(asset.data.vertices), 4)) ** (1, 1, 1, 0)
    buffers.put(asset.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT").data, "color", colours)
    asset.data.attributes.default_color_name = "Tint"
    for tree in map(compat.shader_tree, asset.data.materials):
        mix, tint = tree.nodes.new("ShaderNodeMix"), tree.nodes.new("ShaderNodeVertexColor")
        mix.data_type, mix.blend_type, mix.inputs[0].default_value, tint.layer_name = "RGBA", "MULTIPLY", 1, "Tint"
        tree.links.new(tree.nodes["Image Texture"].outputs["Color"], mix.inputs[6])
        tree.links.new(tint.outputs["Color"], mix.inputs[7])
        tree.links.new(mix.outputs[2], tree.nodes["Principled BSDF"].inputs["Base Color"])
    return asset


def pixels_of(material):
    return next(np.array(node.image.pixels) for node in material.node_tree.nodes if node.type == "TEX_IMAGE")


@pytest.mark.parametrize("extension", [".glb", ".fbx", ".abc", ".usdc"])
def test_normals_uvs_materials_textures_and_colours_read_back(bpy, tmp_path, extension):
    asset, _ = painted_asset("Ash", 1, (0, 0, 0)), painted_asset("Elm", 2, (9, 0, 0))
    if extension != ".glb":  # only glTF can multiply, and the others follow no node between a texture and its socket
        for tree in (each.node_tree for each in bpy.data.materials):
            tree.links.new(tree.nodes["Image Texture"].outputs["Color"], tree.nodes["Principled BSDF"].inputs[0])
    expected, worn = corners_of([asset])
    textures = {each.name: pixels_of(each) for each in asset.data.materials}
    bpy.ops.arbormorph.morph(source="Ash", target="Elm", frame_end=3)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / f"a{extension}"))
    assert not any(image.filepath_raw for image in bpy.data.images)
    parts = read_back(tmp_path / f"a{extension}")
    bpy.context.scene.frame_set(1)
    if extension == ".abc":  # it holds no materials
        parts[0].data.materials.append(bpy.data.materials.new("None"))
    found, names = corners_of(parts)
    apart, nearest = cKDTree(found).query(expected)
    assert np.quantile(apart, 0.99) < 0.02
    if extension != ".abc":
        assert (names[nearest] == worn).all()
        for material in parts[0].data.materials:
            if (name := material.name.replace("_", " ")) in textures:
                assert pixels_of(material) == pytest.approx(textures.pop(name), abs=0.005)
        assert not textures


def test_an_export_leaves_no_shape_keys_behind(bpy, tmp_path):
    bpy.ops.arbormorph.add_examples(species="ACACIA", count=2)
    bpy.ops.arbormorph.morph(leaves=50)
    before = set(bpy.data.shape_keys.keys())
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "morph.glb"))
    assert set(bpy.data.shape_keys.keys()) == before
    bpy.ops.arbormorph.make_plain()
    assert all(key.user for key in bpy.data.shape_keys)
    assert bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "after.blend"), copy=True) == {"FINISHED"}
