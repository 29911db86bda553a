"""An asset's own surface, through every feature."""

import json
import struct

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph import datasets
from arbormorph.cli import main
from helpers import FIXTURES, random_tree
from scenes import listed


@pytest.fixture
def pair(made):
    return made.add_asset("Ash", 1), made.add_asset("Elm", 2, (12, 0, 0))


@pytest.fixture
def species(bpy, made, pair):
    made.add_asset("Yew", 3, (24, 0, 0))
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.arbormorph.fit()
    return bpy.context.active_object


WORN = {f"{name} {part}" for name in ("Ash", "Elm", "Yew") for part in "AB"}


def wears_bark_and_leaves(made, result, among=WORN):
    names = made.materials_of(result)
    return names <= among and {name[-1] for name in names} == {"A", "B"}


def gltf_of(path):
    content = path.read_bytes()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


def test_a_variation_carries_all_that_the_asset_has(bpy, made, pair):
    from arbormorph.scene.support import buffers
    from scenes import census, vertices_at

    trunk, crown = pair[0]
    colours = trunk.data.color_attributes.new("Tint", "BYTE_COLOR", "POINT")
    buffers.put(colours.data, "color", np.tile([1.0, 0, 0, 1], len(colours.data)))
    trunk.vertex_groups.new(name="Sway").add(range(10), 0.25, "REPLACE")
    crown.data.normals_split_custom_set_from_vertices([(0, 0, 1)] * len(crown.data.vertices))
    before, materials = vertices_at(trunk, 1), census()[0]["materials"]
    bpy.ops.arbormorph.variations(tree="Ash", count=1, variety=0)
    result = bpy.context.active_object
    mesh = result.data
    assert made.materials_of(result) == {"Ash A", "Ash B"} and census()[0]["materials"] == materials
    assert mesh.uv_layers.keys() == ["UVMap", "Lightmap"] and mesh.color_attributes["Tint"].data[0].color[1] == 0
    assert result.vertex_groups["Sway"].weight(3) == 0.25 and {"branch_id", "level"} <= set(mesh.attributes.keys())
    assert buffers.get(mesh.corner_normals, "vector", 3)[-len(crown.data.loops) :, 2].min() > 0.999
    assert np.array_equal(before, vertices_at(trunk, 1))
    assert np.ptp(vertices_at(result, 1)[: len(before)] - before, axis=0).max() < 1e-4


def test_limbs_come_and_go_and_tubes_are_still_offered(bpy, made, pair):
    bpy.ops.arbormorph.variations(tree="Ash", count=8)
    counts = np.array([made.triangles_of(each) for each in bpy.context.selected_objects]) / made.triangles_of(*pair[0])
    assert 0.7 <= counts.min() < 1 < counts.max() <= 1.3
    bpy.ops.arbormorph.variations(tree="Ash", count=1, surface="TUBES")
    assert made.materials_of(bpy.context.active_object) == {"Ash A"}


def test_a_morph_and_its_export_start_and_end_as_the_assets(bpy, made, pair, tmp_path):
    from arbormorph.scene.read import mesh_files

    middle = made.add_asset("Yew", 3, (24, 0, 0))
    bpy.ops.arbormorph.morph(source="Ash", through=[{"name": "Yew"}], target="Elm", frame_end=9)
    morph = bpy.context.active_object
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "morph.glb"))
    again = mesh_files.import_objects(tmp_path / "morph.glb")
    for frame, asset in ((1, pair[0]), (5, middle), (9, pair[1])):
        own = made.picture(asset, frame)
        assert made.agreement(own, made.picture([morph], frame, asset)) >= 0.99
        assert made.agreement(own, made.picture(again, frame, asset)) >= 0.99
    assert made.agreement(made.picture(pair[0]), made.picture([morph], 2, pair[0])) < 0.5


@pytest.mark.parametrize("scale", [(-1, 1, 1), (1, 2, 0.7), (-0.5, 1, 0.5)])
def test_a_mirrored_or_stretched_asset_looks_as_it_does(bpy, made, pair, scale):
    from arbormorph.scene.support import buffers

    for part in pair[0]:
        part.scale = scale
    bpy.ops.arbormorph.morph(source="Ash", target="Elm")
    assert made.agreement(made.picture(pair[0]), made.picture([bpy.context.active_object], 1, pair[0])) >= 0.99
    for part in pair[0]:
        part.data.normals_split_custom_set_from_vertices([(0.6, 0, 0.8)] * len(part.data.vertices))
    bpy.ops.arbormorph.variations(tree="Ash", count=1, variety=0)
    normals, drawn = bpy.context.active_object.data.corner_normals, np.divide((0.6, 0, 0.8), scale)
    assert (buffers.get(normals, "vector", 3) @ drawn).min() > 0.999 * np.linalg.norm(drawn)


def test_growth_ends_as_the_asset_and_inbetweens_have_one_bark(bpy, made, pair):
    bpy.ops.arbormorph.morph(source="Ash", grow=True)
    growing = bpy.context.active_object
    assert made.areas_at(growing, 1).sum() < 1e-6
    assert made.agreement(made.picture(pair[0]), made.picture([growing], 48, pair[0])) >= 0.99
    bpy.ops.arbormorph.inbetweens(source="Ash", target="Elm", count=3)
    steps = [made.materials_of(each) for each in sorted(bpy.context.selected_objects, key=lambda each: each.name)]
    assert steps == [{"Ash A", "Ash B"}, {"Ash A to Elm A", "Ash B", "Ash B to Elm B", "Elm B"}, {"Elm A", "Elm B"}]


@pytest.mark.parametrize("output", ["MESH", "CURVE"])
def test_an_asset_morphs_with_a_curve_and_updates(bpy, made, pair, output):
    from scenes import add_curve, vertices_at

    curve = add_curve("Bare", random_tree(5), (0, 20, 0))
    bpy.ops.arbormorph.morph(source="Ash", target="Bare", output=output)
    morph = bpy.context.active_object
    curve.location.y = 30
    bpy.ops.arbormorph.update()
    assert vertices_at(morph, 48).max(axis=0) == pytest.approx(vertices_at(curve, 48).max(axis=0), abs=0.1)
    if output == "MESH":
        assert made.areas_at(morph, 48)[made.foliage_faces(morph)].sum() < 1e-6
        assert made.agreement(made.picture(pair[0]), made.picture([morph], 1, pair[0])) >= 0.99


def test_a_symmetric_asset_keeps_its_surface(bpy, made, pair):
    from scenes import vertices_at

    bpy.ops.arbormorph.symmetrize(tree="Ash", plane="X")
    result = bpy.context.active_object
    across = vertices_at(result, 1)[:, 0]
    assert made.materials_of(result) == {"Ash A", "Ash B"} and abs(across.min() + across.max()) < 0.15 * np.ptp(across)


def test_a_species_wears_its_examples(bpy, made, species):
    assert len(species.arbormorph.examples) == 3 and wears_bark_and_leaves(made, species)
    bpy.ops.arbormorph.sample(count=4)
    assert all(wears_bark_and_leaves(made, each) for each in bpy.context.selected_objects)
    slider = species.arbormorph.examples["Elm"]
    for frame, slider.value in ((1, 0), (9, 1)):
        slider.keyframe_insert("value", frame=frame)
    assert made.materials_of(species) == {"Elm A", "Elm B"}
    bpy.ops.arbormorph.bake(species=species.name, frame_start=1, frame_end=9)
    assert wears_bark_and_leaves(made, bpy.context.active_object) and bpy.context.active_object.data.shape_keys
    assert set(bpy.data.materials.keys()) == WORN


def test_a_saved_species_brings_its_textures_to_another_scene(bpy, made, species, tmp_path):
    bpy.ops.arbormorph.save_species(filepath=str(tmp_path / "kind.npz"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.arbormorph.load_species(filepath=str(tmp_path / "kind.npz"))
    bpy.ops.arbormorph.sample(count=6)
    assert all(wears_bark_and_leaves(made, each) for each in bpy.context.selected_objects)
    assert bpy.data.images and all(image.size[0] == 8 for image in bpy.data.images) and not bpy.data.libraries


def test_a_forest_wears_the_examples_and_exports_what_it_shows(bpy, made, species, tmp_path):
    from arbormorph.scene.build import forests

    bpy.ops.mesh.primitive_plane_add(size=400)
    bpy.ops.arbormorph.scatter(count=30, variants=2)
    shown = listed(forests.shown(bpy.context.active_object))
    assert all(wears_bark_and_leaves(made, variant) for variant, _ in shown)
    assert len({made.triangles_of(variant) for variant, _ in shown}) > 2  # the far ones are coarser
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "forest.glb"))
    gltf = gltf_of(tmp_path / "forest.glb")
    assert sum("mesh" in node for node in gltf["nodes"]) == 30 and len(gltf["meshes"]) <= 6 and gltf["images"]


def test_a_dataset_labels_own_leaves_by_branch(bpy, made, species, tmp_path):
    from arbormorph.scene.build.species import portable_model_of

    datasets.generate(portable_model_of(species)[0], tmp_path, 1, mesh="ply", points=300, views=1, resolution=96)
    item = tmp_path / "items" / "000000"
    mask, branches = (np.load(item / f"view0_{name}.npy") for name in ("mask", "branches"))
    ids = set(json.loads((item / "labels.json").read_text())["branches"])
    assert (mask >= 0).sum() > 30 and np.array_equal(mask[mask != -2], branches[mask != -2])
    assert len(set(branches[mask == -2])) > 5 and set(branches[mask != -1]) <= ids


def test_a_curve_keeps_its_leaves_in_variations_samples_and_forests(bpy, made):
    from arbormorph.scene.build import forests

    for seed in range(2):
        made.add_leafy_curve(f"Sap{seed}", seed, (12 * seed, 0, 0))
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.arbormorph.fit()
    bpy.ops.arbormorph.sample(count=1)
    results = [bpy.context.active_object]
    bpy.ops.arbormorph.variations(tree="Sap0", count=1)
    results.append(bpy.context.active_object)
    bpy.ops.mesh.primitive_plane_add(size=20)
    bpy.ops.arbormorph.scatter(count=2, variants=1)
    for result in (*results, listed(forests.shown(bpy.context.active_object))[0][0]):
        assert made.foliage_faces(result).sum() > 100 and made.materials_of(result) & {"Sap0 Leaf", "Sap1 Leaf"}


def test_default_leaves_are_green_in_gltf(bpy, tmp_path):
    from scenes import add_curve

    add_curve("Bare", random_tree(5))
    bpy.ops.arbormorph.variations(tree="Bare", count=1, leaves=50)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    colours = {each["name"]: each["pbrMetallicRoughness"] for each in gltf_of(tmp_path / "a.glb")["materials"]}
    assert colours["Arbormorph Leaf"]["baseColorFactor"] == pytest.approx([0.1, 0.24, 0.025, 1])


def test_added_leaves_follow_a_bend_in_the_viewport_and_in_an_export(bpy, tmp_path):
    from arbormorph.scene.read import mesh_files
    from scenes import add_curve, leaves_at, vertices_at
    from scipy.spatial import cKDTree

    add_curve("Bare", random_tree(5))
    bpy.ops.arbormorph.variations(tree="Bare", count=1, leaves=80)
    result = bpy.context.active_object
    before = leaves_at(result, 1)[:, :3, 3]
    usual = cKDTree(vertices_at(result, 1)).query(before)[0].mean()
    result.modifiers.new("Bend", "SIMPLE_DEFORM").deform_method = "BEND"
    after, wood = leaves_at(result, 1)[:, :3, 3], cKDTree(vertices_at(result, 1))
    assert wood.query(after)[0].mean() < 1.1 * usual < 0.5 * wood.query(before)[0].mean()
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    exported = np.vstack([vertices_at(each, 1) for each in mesh_files.import_objects(tmp_path / "a.glb")])
    assert cKDTree(exported).query(np.vstack([after, wood.data]))[0].max() < 1e-3


def test_the_command_line_keeps_the_surface(bpy, made, pair, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"), copy=True)
    for command in (
        "convert scene.blend:Elm elm.glb",
        "morph scene.blend:Ash elm.glb -o morph.glb",
        "morph scene.blend:Ash elm.glb --at 0.5 -o half.glb",
        "variations elm.glb -n 1 --format glb -o .",
        "symmetrize elm.glb -o even.glb",
        "fit scene.blend:Ash elm.glb -o kind.npz",
        "sample kind.npz -n 1 --format glb -o .",
        "explore kind.npz -o mean.glb",
    ):
        assert main(command.split()) == 0, command
    assert len(list(tmp_path.glob("*.glb"))) == 7
    for path in tmp_path.glob("*.glb"):
        gltf = gltf_of(path)
        names = {each["name"] for each in gltf["materials"]}
        assert names <= WORN and len(gltf["images"]) >= len(names) >= (4 if path.stem in ("morph", "half") else 2)


def test_a_species_of_version_2_opens(bpy, made):
    assert am.load_model(FIXTURES / "species-v2.npz").sample(1)[0].skin.has_foliage
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v2.blend"))
    bpy.ops.arbormorph.sample(count=1)
    assert wears_bark_and_leaves(made, bpy.context.active_object)
    bpy.ops.arbormorph.update(morph="Ash to Elm")
    assert made.materials_of(bpy.context.active_object) >= {"Ash A", "Ash B", "Ash A to Elm A", "Elm A", "Elm B"}
    bpy.ops.arbormorph.update(morph="Leafy")
    assert bpy.data.objects["Leafy Leaves"]["arbormorph_leaves"] == 2
