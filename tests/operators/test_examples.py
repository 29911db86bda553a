import json
import struct

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.surfaces.example_bark import BARKS, bark_pictures
from arbormorph.core.surfaces.example_sprigs import SPRIGS, sprig_picture
from arbormorph.core.trees.examples import EXAMPLE_SPECIES
from helpers import run_python

WORN = {"Acacia Bark", "Acacia Leaves"}


def drawn_with(bpy, tree):
    """The materials on its faces, and on those of its children and their instances."""
    family, names = {tree, *tree.children}, set()
    for each in bpy.context.evaluated_depsgraph_get().object_instances:
        if (each.parent or each.object).original in family and each.object.type == "MESH":
            mesh = each.object.data
            names |= {mesh.materials[slot].name for slot in {face.material_index for face in mesh.polygons}}
    return names


@pytest.mark.parametrize("species", EXAMPLE_SPECIES)
def test_bark_tiles_and_a_sprig_lies_on_its_card(species):
    for picture in bark_pictures(BARKS[species]):
        for axis in (0, 1):
            steps = np.abs(picture - np.roll(picture, 1, axis)).mean(axis=(1 - axis, 2))
            assert 0 < steps[0] < 1.2 * steps[1:].max()
    opacity, (widths, heights) = sprig_picture(SPRIGS[species])[..., 3], SPRIGS[species].outline.T
    y, x = (np.indices(opacity.shape) + 0.5) / len(opacity)
    card = np.abs(x - 0.5) < np.interp(y, heights, widths)
    assert 0.2 < opacity[card].mean() < 0.8 and opacity[~card].sum() < 0.01 * opacity.sum()


def test_dressing_changes_no_skeleton_and_no_selection(bpy):
    from arbormorph.scene.read import reading

    bpy.ops.arbormorph.add_examples(species="ACACIA", count=2, dressed=True)
    assert {each.name for each in bpy.context.selected_objects} == {"Acacia 1", "Acacia 2"}
    assert {each.name for each in bpy.data.materials if each.users} == WORN
    assert len(bpy.data.images) == 3 and all(each.packed_file for each in bpy.data.images)
    example = bpy.data.objects["Acacia 1"]
    assert example.type == "CURVE" and example.children[0].users_collection == example.users_collection
    tree = reading.read_object(example)
    assert tree.points - tree.points[0] == pytest.approx(am.example_tree("acacia", 1).points, abs=1e-4)


def test_bark_and_leaves_last_through_every_workflow(bpy, tmp_path):
    bpy.ops.arbormorph.add_examples(species="ACACIA", count=2, dressed=True)
    bpy.ops.arbormorph.morph()
    assert drawn_with(bpy, bpy.context.object) == WORN
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "morph.glb"))
    content = (tmp_path / "morph.glb").read_bytes()
    document = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])
    bark, leaves = sorted(document["materials"], key=lambda each: each["name"])
    assert "normalTexture" in bark and leaves["alphaMode"] == "MASK"
    assert all("baseColorTexture" in each["pbrMetallicRoughness"] for each in (bark, leaves))

    bpy.ops.arbormorph.variations(tree="Acacia 1", count=1)
    assert drawn_with(bpy, bpy.data.objects["Acacia 1 Variation 1"]) == WORN
    bpy.ops.arbormorph.fit(collection="Acacia Examples")
    assert drawn_with(bpy, bpy.context.object) == WORN
    bpy.ops.mesh.primitive_plane_add(size=50)
    bpy.ops.arbormorph.scatter(count=2, variants=1)
    assert drawn_with(bpy, bpy.context.object) == WORN


def test_a_morph_of_two_curves_ends_in_the_bark_of_the_second(bpy):
    def blends_at(frame):
        bpy.context.scene.frame_set(frame)
        mesh = morph.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        assert [each.name for each in mesh.materials] == ["Acacia Bark to Birch Bark"]
        return {each.value for each in mesh.attributes["blend_next"].data}

    for species in ("ACACIA", "BIRCH"):
        bpy.ops.arbormorph.add_examples(species=species, count=1, dressed=True)
    bpy.ops.arbormorph.morph(source="Acacia 1", target="Birch 1", frame_start=1, frame_end=11)
    morph = bpy.context.object
    assert blends_at(1) == {0} and blends_at(11) == {1}


def test_dressing_loads_no_engine():
    run_python("""
import sys, bpy, arbormorph
arbormorph.register()
bpy.ops.arbormorph.add_examples(species="OAK", count=1, dressed=True)
assert not {"numba", "scipy"} & set(sys.modules)
""")
