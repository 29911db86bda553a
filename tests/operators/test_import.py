"""The Import button, USD, and what is said when Blender's importers fail."""

import json
import struct

import arbormorph as am
import numpy as np
import pytest
from helpers import SHARED, needs_shared, small_tree

EXPORTERS = {
    ".glb": ("export_scene", "gltf", {"export_lights": True, "export_cameras": True}),
    ".fbx": ("export_scene", "fbx", {}),
    ".obj": ("wm", "obj_export", {}),
    ".usdc": ("wm", "usd_export", {}),
    ".usdz": ("wm", "usd_export", {}),
}


def asset(bpy, path, height=7.0, **options):
    """A trunk with its origin at half height and a crown, beside a light and a camera. The scene is left empty."""
    unit = height / 7
    bpy.ops.mesh.primitive_cylinder_add(vertices=8, radius=0.2 * unit, depth=4 * unit, location=(0, 0, 2 * unit))
    bpy.context.object.data.materials.append(bpy.data.materials.new("Bark"))
    bpy.ops.mesh.primitive_ico_sphere_add(radius=2 * unit, location=(0, 0, 5 * unit))
    bpy.context.object.data.materials.append(bpy.data.materials.new("Leaves"))
    bpy.ops.object.light_add(location=(0, 0, 500))
    bpy.ops.object.camera_add()
    group, name, own = EXPORTERS[path.suffix]
    getattr(getattr(bpy.ops, group), name)(filepath=str(path), **own, **options)
    bpy.ops.wm.read_homefile(use_empty=True)
    return str(path)


def z_range(bpy):
    bpy.context.view_layer.update()
    meshes = [each for each in bpy.context.scene.objects if each.type == "MESH"]
    heights = [(each.matrix_world @ vertex.co).z for each in meshes for vertex in each.data.vertices]
    return min(heights), max(heights)


@pytest.mark.parametrize("suffix", EXPORTERS)
def test_an_asset_comes_in_as_itself_ready_for_variations(bpy, suffix, tmp_path):
    path = asset(bpy, tmp_path / f"a{suffix}")
    scene = bpy.context.scene
    scene.render.fps = 50
    bpy.ops.arbormorph.import_file(filepath=path)
    assert bpy.context.active_object.type == "MESH" and z_range(bpy) == pytest.approx((0, 7), abs=1e-4)
    assert {each.type for each in bpy.context.selected_objects} <= {"MESH", "EMPTY"}
    meshes = [each for each in bpy.context.selected_objects if each.type == "MESH"]
    assert sorted(each.active_material.name for each in meshes) == ["Bark", "Leaves"]
    assert (scene.render.fps, scene.frame_end, scene.world) == (50, 250, None)
    before = set(scene.objects)
    bpy.ops.arbormorph.variations(count=1)
    (made,) = set(scene.objects) - before
    assert len(made.data.materials) == 2


@pytest.mark.parametrize(("height", "fixed", "said"), [(325, 3.25, "325 m"), (9000, 9, "9,000 m"), (0.04, 4, "4 cm")])
def test_a_wrong_unit_is_told_and_can_be_fixed(bpy, height, fixed, said, tmp_path):
    from arbormorph.operators.rescale import offer_for

    path = asset(bpy, tmp_path / "a.glb", height)
    bpy.ops.arbormorph.import_file(filepath=path)
    assert z_range(bpy)[1] == pytest.approx(height, rel=1e-4) and said in offer_for(bpy.context.active_object).problem
    for each in bpy.context.selected_objects:
        each.location.z += 1
    bpy.ops.arbormorph.rescale()
    assert z_range(bpy) == pytest.approx((1, 1 + fixed), abs=1e-3) and offer_for(bpy.context.active_object) is None
    with pytest.raises(RuntimeError, match="no imported tree of a doubtful size"):
        bpy.ops.arbormorph.rescale()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.arbormorph.import_file(filepath=path, fix_size=True)
    assert z_range(bpy) == pytest.approx((0, fixed), abs=1e-3)


def test_skeletons_and_assets_together_or_not_at_all(bpy, tmp_path):
    asset(bpy, tmp_path / "a.obj")
    am.write_tree(small_tree(), tmp_path / "b.swc")
    root = '<root><geometry><polyline><point x="0" y="0"/><point x="0" y="900"/></polyline></geometry></root>'
    (tmp_path / "c.rsml").write_text(f"<rsml><scene>{2 * f'<plant>{root}</plant>'}</scene></rsml>")
    (tmp_path / "bad.usda").write_text("#usda 1.0\ndef {")
    files = [{"name": name} for name in ("a.obj", "b.swc", "c.rsml")]
    with pytest.raises(RuntimeError, match=r"bad\.usda: Blender"):
        bpy.ops.arbormorph.import_file(directory=str(tmp_path), files=[*files, {"name": "bad.usda"}])
    assert not bpy.data.objects
    bpy.ops.arbormorph.import_file(directory=str(tmp_path), files=files, fix_size=True)
    assert sorted(each.type for each in bpy.context.selected_objects) == 3 * ["CURVE"] + 2 * ["MESH"]
    assert all(each.scale.z == 1 for each in bpy.data.objects)


def test_skeletons_are_measured_one_by_one(bpy, tmp_path):
    from arbormorph.operators.rescale import Import, offer_for

    am.write_tree(small_tree(), tmp_path / "a.swc")
    for _ in range(2):
        bpy.ops.arbormorph.import_file(filepath=str(tmp_path / "a.swc"))
    bpy.context.active_object.location.z = 200
    bpy.context.view_layer.update()
    assert Import.of(list(bpy.data.objects), is_asset=False).offer() is None
    (tmp_path / "b.swc").write_text("1 3 0 0 0 9 -1\n2 3 0 0 325 2 1\n")
    bpy.ops.arbormorph.import_file(filepath=str(tmp_path / "b.swc"))
    assert offer_for(bpy.context.active_object).height == pytest.approx(325, rel=0.06)


def test_import_tree_still_gives_a_mesh_files_skeleton(bpy, tmp_path):
    bpy.ops.arbormorph.import_tree(filepath=asset(bpy, tmp_path / "a.usdc"))
    assert [each.type for each in bpy.data.objects] == ["CURVE"]


@pytest.mark.parametrize(("stated", "true", "unit"), [("Z", "Z", 1), ("Y", "Y", 0.01), ("Y", "Z", 1), ("Z", "Y", 0.01)])
def test_usd_has_its_own_up_axis_and_unit(bpy, stated, true, unit, tmp_path):
    ring = 0.2 * np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)])
    corners = [(x, y, z) if true == "Z" else (x, z, -y) for z in range(6) for x, y in ring * (1 - z / 10)]
    quads = [8 * z + k for z in range(5) for i in range(8) for k in (i, (i + 1) % 8, (i + 1) % 8 + 8, i + 8)]
    (tmp_path / "a.usda").write_text(
        f'#usda 1.0\n(\nupAxis = "{stated}"\nmetersPerUnit = {unit}\n)\ndef Mesh "Trunk" {{\n'
        f"point3f[] points = {list(map(tuple, (np.array(corners) / unit).tolist()))}\n"
        f"int[] faceVertexCounts = {[4] * 40}\nint[] faceVertexIndices = {quads}\n}}\n"
    )
    tree = am.read_tree(tmp_path / "a.usda", up=None if stated == true else true.lower())
    assert tree.tips[0] == pytest.approx([0, 0, 5], abs=0.2)


def glb(document):
    chunk = json.dumps(document).encode()
    chunk += b" " * (-len(chunk) % 4)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(chunk), len(chunk), b"JSON") + chunk


def requiring(extension):
    return glb({"asset": {"version": "2.0"}, "extensionsUsed": [extension], "extensionsRequired": [extension]})


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.glb", requiring("ACME_wobble"), "requires the glTF extension 'ACME_wobble'"),
        ("a.glb", requiring("KHR_texture_basisu"), "Basis Universal.*ktxdecompress"),
        ("a.glb", glb({"asset": {"version": "2.0"}, "nodes": [{"mesh": 3}]}), r"cannot import it \(\w+Error"),
        ("a.fbx", b"Kaydara FBX Binary  \0\x1a\1\0\0\x17p" + 200 * b"\xff", "big-endian"),
        ("a.fbx", b"Kaydara FBX Binary  \0\x1a\0\xe8\x1c\0\0" + 9 * b"\xff", "cannot import it"),
        ("a.usdz", b"PK", "Blender"),
    ],
    ids=range(6),
)
def test_an_importers_failure_is_one_line(bpy, name, content, said, tmp_path, capsys):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(am.ArbormorphError, match=said) as caught:
        am.read_tree(tmp_path / name)
    assert "\n" not in str(caught.value) and "Traceback" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "complaint", ["Extension EXT_meshopt_compression is not available", "Meshopt decoder not found"]
)
def test_meshopt_is_named_with_its_remedy(complaint):
    from arbormorph.core.formats.gltf_extensions import explain_failure

    assert "gltfpack" in explain_failure(requiring("EXT_meshopt_compression"), complaint)
    assert explain_failure(requiring("EXT_meshopt_compression"), "Missing resource") is None


@needs_shared
def test_the_published_cases(bpy):
    folder = SHARED / "cases" / "published"
    with pytest.raises(am.ArbormorphError, match="big-endian"):
        am.read_tree(folder / "big_endian.fbx")
    try:  # some builds of Blender have the decoder
        assert len(am.read_tree(folder / "meshopt.glb")) > 1
    except am.ArbormorphError as error:
        assert "meshopt compression" in str(error)


def test_an_fbx_whose_materials_read_as_wholly_clear_is_visible(bpy, made, tmp_path):
    trunk, _ = made.add_asset("Ash")
    trunk.data.materials[0].node_tree.nodes["Principled BSDF"].inputs["Alpha"].default_value = 0
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "ash.fbx"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.arbormorph.import_file(filepath=str(tmp_path / "ash.fbx"))
    assert bpy.data.materials["Ash A"].node_tree.nodes["Principled BSDF"].inputs["Alpha"].default_value == 1
