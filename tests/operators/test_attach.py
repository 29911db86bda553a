"""Objects that follow a limb."""

import numpy as np
import pytest
from arbormorph.scene.read import reading
from arbormorph.scene.support import buffers, geometry, records
from helpers import FIXTURES, distances_to, random_tree
from scenes import add_curve, census, select, vertices_at

KINDS = ["own", "tubes", "curve"]


def add_morph(bpy, made, kind, **settings):
    if kind == "own":
        made.add_asset("Ash", 1)
        made.add_asset("Elm", 2, (8, 0, 0))
    else:
        add_curve("Ash", random_tree(1, 30))
        add_curve("Elm", random_tree(2, 30), (8, 0, 0))
    bpy.ops.arbormorph.morph(source="Ash", target="Elm", output="CURVE" if kind == "curve" else "MESH", **settings)
    return bpy.context.active_object


def add_lantern(bpy, place):
    bpy.ops.mesh.primitive_cube_add(size=0.1, location=place, rotation=(0.3, 0.2, 0.1))
    bpy.context.active_object.name = "Lantern"
    return bpy.context.active_object


def on_a_limb(bpy):
    tree = reading.read_object(bpy.data.objects["Ash"])
    limb = np.where(tree.parents == 0, tree.lengths, 0).argmax()
    return tree.points_at(np.array([limb]), np.array([0.6]))[0]


def matrices(bpy, guest, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append(np.array(guest.matrix_world))
    return np.array(found)


@pytest.mark.parametrize("kind", KINDS)
def test_it_stays_put_and_then_rides_a_limb_into_the_target(bpy, made, kind):
    morph = add_morph(bpy, made, kind)
    lantern = add_lantern(bpy, on_a_limb(bpy))
    before, basis = matrices(bpy, lantern, [1])[0], lantern.matrix_basis.copy()
    select(lantern, morph)
    bpy.ops.arbormorph.attach()
    path = matrices(bpy, lantern, range(1, 49))
    assert path[0] == pytest.approx(before, abs=1e-4) and lantern.matrix_basis == basis
    assert distances_to(reading.read_object(bpy.data.objects["Elm"]), path[-1:, :3, 3]).max() < 0.1
    assert np.linalg.det(path[:, :3, :3]) == pytest.approx(1, abs=1e-3)
    assert np.abs(path[-1, :3, :3] - path[0, :3, :3]).max() > 0.05
    assert np.abs(np.diff(path[:, :3, :3], axis=0)).max() < 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_it_keeps_its_limb_through_update_and_reopening(bpy, made, kind, tmp_path):
    morph = add_morph(bpy, made, kind)
    lantern = add_lantern(bpy, on_a_limb(bpy) - (0, 0, 0.1))
    bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    before, count = matrices(bpy, lantern, [1, 48]), len(bpy.data.objects)
    morph.arbormorph.morph.in_place, morph.arbormorph.morph.stagger = True, 0.4
    bpy.ops.arbormorph.update(morph=morph.name)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"), use_scripts=False)
    after = matrices(bpy, bpy.data.objects["Lantern"], [1, 48])
    assert after[0] == pytest.approx(before[0], abs=0.01) and len(bpy.data.objects) == count
    assert after[1, :3, 3] == pytest.approx(before[1, :3, 3] - (8, 0, 0), abs=0.1)


@pytest.mark.parametrize("wind_first", [False, True])
def test_it_sways_with_its_limb(bpy, made, wind_first):
    morph = add_morph(bpy, made, "tubes")
    place = on_a_limb(bpy)
    lantern = add_lantern(bpy, place)
    near = np.linalg.norm(vertices_at(morph, 1) - place, axis=1).argmin()
    if wind_first:
        bpy.ops.arbormorph.wind(tree=morph.name, strength=1.5)
    bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    if not wind_first:
        bpy.ops.arbormorph.wind(tree=morph.name, strength=1.5)
    frames = range(-60, 2, 6)
    own, bark = matrices(bpy, lantern, frames)[:, :3, 3], np.array([vertices_at(morph, each)[near] for each in frames])
    swing = np.ptp(bark, axis=0).max()
    assert swing > 0.03 and np.ptp(own - bark, axis=0).max() < 0.25 * swing


def test_a_child_of_the_source_leaves_the_morph_on_update(bpy, made):
    trunk, _ = made.add_asset("Ash", 1)
    made.add_asset("Elm", 2, (8, 0, 0))
    lantern = add_lantern(bpy, on_a_limb(bpy))
    lantern.parent = trunk
    bpy.ops.arbormorph.morph(source="Ash", target="Elm")
    morph = bpy.context.active_object
    faces = len(morph.data.polygons)
    bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    bpy.ops.arbormorph.update(morph=morph.name)
    assert len(morph.data.polygons) == faces - 6
    assert len(made.skeleton_of(morph).skin.patches[0].bound.mesh) <= faces - 6


def test_attaching_again_replaces_the_socket_and_exports_leave_it_out(bpy, made, tmp_path):
    morph = add_morph(bpy, made, "own", frame_end=3)
    add_lantern(bpy, on_a_limb(bpy))
    for _ in range(2):
        bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    assert len(records.sockets_of(morph)) == 1
    select(morph)
    before = census()
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "shot.glb"))
    assert census() == before and b"Socket" not in (tmp_path / "shot.glb").read_bytes()


def test_a_still_tree_in_wind_carries_it_too(bpy, made):
    made.add_asset("Ash", 1)
    lantern = add_lantern(bpy, on_a_limb(bpy))
    lantern.hide_render = True  # or it would be read as a part of the tree
    bpy.ops.arbormorph.wind(tree="Ash", strength=1.5)
    bpy.ops.arbormorph.attach(tree=bpy.context.active_object.name, object="Lantern")
    assert np.ptp(matrices(bpy, lantern, range(1, 60, 6))[:, :3, 3], axis=0).max() > 0.03


def test_bad_choices_change_nothing(bpy, made):
    morph = add_morph(bpy, made, "tubes")
    lantern = add_lantern(bpy, (0, 90, 0))
    geometry.new_object("Plain", bpy.data.meshes.new("Plain"))
    before = census()
    for tree, guest, message in (
        (morph.name, "Lantern", "near no limb"),
        (morph.name, morph.name, "is the tree"),
        ("Plain", "Lantern", "not made by Arbormorph"),
    ):
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.arbormorph.attach(tree=tree, object=guest)
    assert census() == before and lantern.parent is None and len(buffers.poses_of(morph.data)) > 1


def test_a_stored_socket_of_version_1_plays_and_survives_update(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "socket-v1.blend"), use_scripts=False)
    stored = matrices(bpy, bpy.data.objects["Lantern"], [1, 24, 48])
    assert stored[2, 0, 3] - stored[0, 0, 3] > 4
    bpy.ops.arbormorph.update(morph="Ash to Elm")
    assert matrices(bpy, bpy.data.objects["Lantern"], [1, 48])[0] == pytest.approx(stored[0], abs=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_it_can_be_attached_in_mid_morph_to_a_tree_that_was_moved(bpy, made, kind):
    morph = add_morph(bpy, made, kind)
    morph.rotation_euler.z, morph.scale = 1, (2, 2, 2)
    bpy.context.scene.frame_set(30)
    tree = reading.read_object(morph)
    lantern = add_lantern(bpy, tree.points_at(np.array([0]), np.array([0.5]))[0])
    before = matrices(bpy, lantern, [30])[0]
    bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    assert matrices(bpy, lantern, [30])[0] == pytest.approx(before, abs=1e-4)
    for frame in (1, 48):
        place = matrices(bpy, lantern, [frame])[:, :3, 3]
        assert distances_to(reading.read_object(morph), place).max() < 0.3


@pytest.mark.parametrize("feature", ["make_plain", "rig", "lods", "variations", "inbetweens", "extract_skeleton"])
def test_other_features_leave_it_alone_and_do_not_copy_it(bpy, made, feature):
    morph = add_morph(bpy, made, "own", frame_end=3)
    lantern = add_lantern(bpy, on_a_limb(bpy))
    lantern.data.materials.append(made.textured("Brass", (1, 1, 0)))
    bpy.ops.arbormorph.attach(tree=morph.name, object="Lantern")
    before, known = matrices(bpy, lantern, [3, 1]), set(bpy.data.objects)
    select(morph)
    getattr(bpy.ops.arbormorph, feature)(**({"count": 2} if feature in {"lods", "variations", "inbetweens"} else {}))
    new = set(bpy.data.objects) - known
    assert new and not any("Socket" in each.name or "Brass" in each.material_slots for each in new)
    assert matrices(bpy, lantern, [3, 1]) == pytest.approx(before, abs=1e-5)
