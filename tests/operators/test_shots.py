"""Morphs in Blender: dressing, updating, exporting."""

import sys
from itertools import pairwise

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.cli import main
from arbormorph.core.meshing.meshes import animated_mesh, static_mesh
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.surfaces.leaves import frame_points
from arbormorph.scene.build import leaves
from arbormorph.scene.read.reading import read_object
from arbormorph.scene.support import buffers, compat, geometry
from exported import gap, read_back, surfaces_at
from helpers import DATA, REFERENCE_PAIRS, distances_to, needs_shared, random_tree, real_tree, small_tree
from scenes import add_curve, census, leaves_at, plain_leaf, select, vertices_at

A, B = random_tree(1), random_tree(2, 35).transformed(root=(8, 0, 0))


@pytest.fixture
def pair(bpy):
    sources = add_curve('A "/\\', A), add_curve("B", B)
    select(*sources)
    return sources


def made(bpy, **settings):
    bpy.ops.arbormorph.morph(**settings)
    return bpy.context.active_object


def test_one_value_drives_all_with_three_keys_at_most(bpy, pair):
    select(pair[0], add_curve("C", random_tree(3), (4, 0, 0)), pair[1])
    morph_object = made(bpy, leaves=50, stagger=0.3)
    assert [entry.name for entry in morph_object.arbormorph.inputs] == [pair[0].name, "C", "B"]
    expected, foliage = vertices_at(morph_object, 24.5), leaves_at(morph_object, 24.5)
    assert distances_to(read_object(bpy.data.objects["C"]), expected).max() < 0.2
    for frame in np.linspace(1, 48, 30):
        vertices_at(morph_object, frame)
        assert sum(key.value > 0 for key in morph_object.data.shape_keys.key_blocks) <= 3
    morph_object.animation_data_clear()
    morph_object["Morph"] = 0.5
    morph_object.update_tag()
    assert vertices_at(morph_object, 3) == pytest.approx(expected, abs=1e-4) and leaves_at(
        morph_object, 3
    ) == pytest.approx(foliage, abs=1e-4)
    assert all(curve.driver.is_simple_expression for curve in morph_object.data.shape_keys.animation_data.drivers)


def test_growing_needs_one_tree(bpy, pair):
    select(pair[0])
    morph_object = made(bpy, grow=True, leaves=40, stagger=0.5)
    assert np.abs(vertices_at(morph_object, 1)).max() < 1e-6 and np.ptp(
        vertices_at(morph_object, 48)[:, 2]
    ) == pytest.approx(A.height, rel=0.02)
    assert not leaves_at(morph_object, 1)[:, :3, :3].any()


def test_bark_attributes_and_material(bpy, pair):
    pair[0].data.materials.append(bpy.data.materials.new("Mine"))
    mesh = made(bpy).data
    assert mesh.materials[:] == [bpy.data.materials["Mine"]]
    values = {
        name: buffers.get(mesh.attributes[name].data, "value") for name in ("along", "root_distance", "radius", "birth")
    }
    ids, levels = (buffers.get(mesh.attributes[name].data, "value", kind=np.int32) for name in ("branch_id", "level"))
    assert set(levels[ids == 0]) == {1} and values["along"].max() == 1 and values["radius"].max() == pytest.approx(0.15)
    assert values["root_distance"][ids > 0].min() > 0 and "pivot" in mesh.attributes
    uvs = buffers.get(mesh.uv_layers[0].uv, "vector", 2)
    quads = uvs[: 4 * sum(face.loop_total == 4 for face in mesh.polygons)].reshape(-1, 4, 2)
    assert (
        (quads[:, 1, 0] > quads[:, 0, 0]).all()
        and (quads[:, 2, 1] >= quads[:, 1, 1]).all()
        and uvs[:, 0].max() == pytest.approx(1)
    )


def test_birth_is_when_a_branch_starts_to_grow():
    dressed = animated_mesh(am.morph(small_tree(), small_tree(), A), LookSettings())
    births = np.unique(dressed.mesh.layers["birth"].values)
    assert births[:2].tolist() == [0, 0.5] and 0.5 < births[-1] < 1, "twigs wait for their limb's front"


def test_flare_swells_only_the_joins_and_sides_follow_the_radius():
    tree = am.example_tree("oak")
    plain, flared = (static_mesh(tree, LookSettings(flare=flare)) for flare in (0, 1))
    moved = norm(flared.vertices - plain.vertices) / plain.mesh.layers["radius"].values
    assert (
        moved[plain.mesh.layers["level"].values == 1].max() == 0 < 0.3 < moved.max()
        and moved[plain.binding.along > 0.7].max() < 0.1
    )
    sides = np.bincount(plain.branch_ids[plain.binding.along == 1]) - 1  # less the vertex that closes the tip
    assert sides[0] == 12 and sides[-1] == 3


@pytest.mark.parametrize("budget", [12, 300, 3000, 12000])
def test_the_triangle_budget_is_met_and_used(budget):
    dressed = animated_mesh(am.morph(am.example_tree("oak"), am.example_tree("birch")), LookSettings(triangles=budget))
    assert 0.9 * budget <= len(dressed.triangles) <= budget


def test_leaves_ride_their_twigs_and_cross_over(bpy, pair):
    own = plain_leaf("Needle", 0.05, None)
    morph_object = made(bpy, leaves=300, target_leaf="Needle", leaf_size=0.2)
    assert [leaves.leaf_of(child) for child in leaves.leaves_of(morph_object)] == [
        bpy.data.objects["Arbormorph Leaf"],
        own,
    ]
    morph = am.morph(*map(read_object, pair))
    for frame in (1, 10, 24.5, 48):
        matrices = leaves_at(morph_object, frame)
        sizes = norm(matrices[:, :3, 1])
        assert distances_to(morph.at((frame - 1) / 47), matrices[sizes > 1e-5, :3, 3]).max() < 0.02 * A.height
        assert (sizes**2).sum() == pytest.approx(300 * 0.19**2, rel=0.25)
        count = (sizes > 1e-5).sum()
        assert count == pytest.approx(300, rel=0.1) if frame in (1, 48) else 300 < count < 520


@pytest.mark.parametrize("form", ["cards", "instances"])
def test_own_leaves_carry_over(bpy, pair, form):
    random = np.random.default_rng(0)
    cards = A.tips[:, None] + np.array([(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0)]) @ random.normal(
        0, 0.1, (len(A), 3, 3)
    )
    foliage = geometry.new_object(
        "Cards", geometry.new_mesh("Cards", cards.reshape(-1, 3), [np.arange(4 * len(A)).reshape(-1, 4)])
    )
    foliage.parent = pair[0]
    if form == "instances":
        leaf = plain_leaf("Leaf", 0.3, None)
        bpy.context.collection.objects.link(leaf)
        leaf.parent, foliage.instance_type = foliage, "FACES"
        foliage.show_instancer_for_render = False
    morph_object = made(bpy)
    matrices, shape = (
        leaves_at(morph_object, 1),
        buffers.positions_of(leaves.leaf_of(leaves.leaves_of(morph_object)[0]).data),
    )
    found = shape @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]
    assert (found if form == "cards" else matrices[:, :3, 3]) == pytest.approx(
        cards if form == "cards" else cards.mean(axis=1), abs=1e-4
    )
    assert np.abs(leaves_at(morph_object, 48)[:, :3, :3]).max() < 1e-5


@needs_shared
def test_saplings_leaves_carry_over(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(DATA / "blend" / "sapling_dressed.blend"))
    morph_object = made(bpy, source="Leafy", target="Rigged", triangles=20000)
    centres = vertices_at(bpy.data.objects["Leafy_leaves"], 1).reshape(-1, 6, 3).mean(axis=1)
    middle = buffers.positions_of(leaves.leaf_of(leaves.leaves_of(morph_object)[0]).data).mean(axis=0)
    assert leaves_at(morph_object, 1)[:, :3] @ np.append(middle, 1) == pytest.approx(centres, abs=1e-4)


def test_means_and_samples_are_dressed(bpy, pair):
    bpy.ops.arbormorph.fit(leaves=100)
    kind = bpy.context.active_object
    assert len(leaves_at(kind, 1)) == pytest.approx(100, rel=0.2)
    kind.arbormorph.look.leaves = 200
    assert len(leaves_at(kind, 1)) == pytest.approx(200, rel=0.2)
    bpy.ops.arbormorph.sample(count=1, leaves=100, triangles=500)
    sample = bpy.context.active_object
    assert len(leaves_at(sample, 1)) > 70 and len(sample.data.loop_triangles) <= 500 and sample.data.uv_layers


@needs_shared
@pytest.mark.parametrize("names", [row[:2] for row in REFERENCE_PAIRS])
def test_nothing_pops(names):
    dressed = animated_mesh(am.morph(*map(real_tree, names)), LookSettings(leaves=2000))
    key = np.interp(np.linspace(0, 1, 48), dressed.times, np.arange(len(dressed.times)))
    for shapes in (dressed.shape_keys, frame_points(dressed.leaves)):
        frames = (shapes[int(k)] * (1 - k % 1) + shapes[int(np.ceil(k))] * (k % 1) for k in key)
        steps = np.array([norm(b - a) for a, b in pairwise(frames)])
        assert steps.max() <= 0.05 * max(dressed.skeletons[0].height, dressed.skeletons[-1].height)


@pytest.mark.parametrize("output", ["MESH", "CURVE"])
def test_update_follows_inputs_and_settings_and_keeps_the_rest(bpy, pair, output):
    morph_object = made(bpy, output=output, leaves=30)
    morph_object.data.materials[0] = bpy.data.materials.new("Mine")
    morph_object.modifiers.new("Mine", "WAVE").show_viewport = False
    compat.fcurves_of(morph_object)[0].keyframe_points[1].co.x = 100
    pair[1].scale, pair[0].location.y, pair[1].name, morph_object.arbormorph.look.leaves = (2, 2, 2), 3, "Renamed", 90
    count = len(bpy.data.meshes), len(bpy.data.curves), len(bpy.data.objects)
    bpy.ops.arbormorph.update()
    assert count == (len(bpy.data.meshes), len(bpy.data.curves), len(bpy.data.objects))
    assert (
        morph_object.data.materials[0].name == morph_object.modifiers[0].name == "Mine"
        and len(leaves_at(morph_object, 1)) > 140
    )
    for frame, tree in ((1, pair[0]), (100, pair[1])):
        assert distances_to(read_object(tree), vertices_at(morph_object, frame)).max() < 0.35


def test_pins_are_saved_and_a_lost_one_leaves_the_morph_whole(bpy, pair, tmp_path):
    pairs = am.morph(A, B).pairs.tolist()
    pin = next((i, j) for i in range(1, 4) for j in range(1, 4) if [i, j] not in pairs)
    for tree, branch in zip((B, A), pin[::-1], strict=True):
        bpy.context.scene.cursor.location = tree.points_at(np.array([branch]), np.array([0.6]))[0]
        bpy.ops.arbormorph.pin()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    morph_object = made(bpy)
    middle = vertices_at(morph_object, 24.5)
    assert (
        distances_to(am.morph(A, B, pins=[pin]).at(0.5), middle).max()
        < 0.2
        < distances_to(am.morph(A, B).at(0.5), middle).max()
    )
    splines = bpy.data.objects["B"].data.splines
    splines.remove(splines[pin[1]])
    for cause in ('pin 1 on "B"', '"B", which .* deleted'):
        before = census()
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.arbormorph.update()
        assert census() == before and np.array_equal(vertices_at(morph_object, 24.5), middle)
        bpy.data.batch_remove([each for each in bpy.data.objects if each.name == "B"])


def test_inbetweens(bpy, pair):
    bpy.ops.arbormorph.inbetweens(count=3)
    steps = sorted(bpy.context.selected_objects, key=lambda step: step.location.x)
    assert [read_object(step).length for step in steps] == pytest.approx(
        [A.length, (A.length + B.length) / 2, B.length], rel=1e-4
    )


@pytest.mark.parametrize("output", ["MESH", "CURVE"])
@pytest.mark.parametrize("extension", [".glb", ".fbx", ".abc", ".usdc"])
def test_an_export_reads_back_as_the_morph(bpy, pair, tmp_path, extension, output):
    settings = {"leaves": 60, "frame_start": 3, "frame_end": 23, "flare": 0}
    path = tmp_path / (("a #'b" if sys.platform == "win32" else 'a #"b') + extension)  # Windows forbids "
    morph_object = made(bpy, **settings)
    shape, expected = buffers.positions_of(bpy.data.objects["Arbormorph Leaf"].data), {}
    for frame in (3, 13, 23):
        matrices = leaves_at(morph_object, frame)
        foliage = shape @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]
        expected[frame] = np.vstack([vertices_at(morph_object, frame), foliage.reshape(-1, 3)])
    select(*pair)
    made(bpy, output=output, **settings)  # a curve is exported as the mesh that it would have been
    scene = bpy.context.scene
    before = census(), scene.frame_current, scene.frame_start, scene.frame_end
    bpy.ops.arbormorph.export_morph(filepath=str(path))
    assert (census(), scene.frame_current, scene.frame_start, scene.frame_end) == before and list(
        tmp_path.iterdir()
    ) == [path]

    parts = read_back(path)
    for frame, points in expected.items():
        assert gap(surfaces_at(parts, frame), points) < 0.005 * A.height


def test_a_failed_export_keeps_the_old_file_and_the_scene(bpy, pair, tmp_path, monkeypatch):
    from arbormorph.scene.output import exporting

    def fail(path, *_):
        open(path, "w").close()
        raise RuntimeError("No space left on device")

    made(bpy)
    (tmp_path / "a.glb").write_text("old")
    before = census()
    with pytest.raises(RuntimeError, match=r"(?i)cannot write"):
        bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb" / "b.glb"))
    monkeypatch.setattr(exporting, "_write", fail)
    with pytest.raises(RuntimeError, match="No space"):
        bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    assert census() == before and [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command_line_exports_and_films(bpy, tmp_path):
    am.write_tree(small_tree(), tmp_path / "a.swc")
    for name in ("a.glb", "a#.mp4"):
        assert (
            main(
                f"morph {tmp_path}/a.swc --grow --leaves 20 --frame-end 4 --resolution 64 -o {tmp_path}/{name}".split()
            )
            == 0
        )
    assert bpy.data.movieclips.load(str(tmp_path / "a#.mp4")).frame_duration == 4
    assert (tmp_path / "a.glb").read_bytes()[:4] == b"glTF"


def test_a_tube_mesh_is_valid(bpy, pair):
    mesh = made(bpy).data
    assert not mesh.validate() and len(mesh.vertices) - len(mesh.edges) + len(mesh.polygons) > 1
