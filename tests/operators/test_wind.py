"""Add Wind and Rig."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.cli import main
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.surfaces.vertex_binding import is_foliage
from arbormorph.core.wind.branches import branch_wind
from arbormorph.scene.build import tree_objects, wind, wind_data
from arbormorph.scene.support import bindings, buffers, compat
from arbormorph.scene.support.calm import calm, wind_modifier
from helpers import FIXTURES, needs_shared, random_tree, run_python, stick
from made_assets import add_asset, add_leafy_curve, add_real, triangles_of
from scenes import add_curve, census, leaves_at, select, vertices_at
from scipy.spatial import cKDTree

LOOP = 16


def made(name="Oak", tree=None, **look):
    return tree_objects.add_tree(name, static_mesh(tree or random_tree(1, 40), LookSettings(**look)))


def blown(bpy, source, **settings):
    assert bpy.ops.arbormorph.wind(tree=source.name, **({"loop": LOOP} | settings)) == {"FINISHED"}
    return bpy.context.active_object


def rigged(bpy, source, **settings):
    assert bpy.ops.arbormorph.rig(tree=source.name, **settings) == {"FINISHED"}
    return bpy.context.active_object


def still_and_moving(tree_object, frames=range(1, LOOP + 2)):
    with calm([tree_object]):
        rest = vertices_at(tree_object, 1)
    return rest, np.array([vertices_at(tree_object, frame) for frame in frames])


def check_sound(tree_object, least_sway=0.01, stretch=0.01):
    """It sways; and its branches keep their length and their parents, its foot stays, and its loop has no seam."""
    from mathutils.bvhtree import BVHTree

    rest, moving = still_and_moving(tree_object)
    mesh, size = tree_object.data, np.ptp(rest, axis=0).max()
    assert least_sway * size < norm(moving - rest).max() < 0.4 * size
    steps = norm(np.diff(moving, axis=0)).max(axis=1)
    assert np.array_equal(moving[0], moving[-1]) and steps[-1] <= steps[:-1].max()

    binding = bindings.binding_in(mesh)
    wood = np.flatnonzero(~is_foliage(binding))
    foot = wood[(rest[wood, 2] < rest[wood, 2].min() + 0.01 * size) & (binding.root_distances[wood] < 0.03 * size)]
    assert norm(moving[:, foot] - rest[foot]).max(initial=0) < 1e-5 * size

    edges = wind_data.bound_shapes(mesh, 1).wood_edges
    branches = binding.branch_ids[edges[:, 0]]
    before, *after = (np.bincount(branches, norm(each[edges[:, 0]] - each[edges[:, 1]])) for each in (rest, *moving))
    shown = before > 0.05 * size
    assert np.abs(np.array(after)[:, shown] / before[shown] - 1).max() < stretch

    # Each branch's base keeps its distance from the bark of the level below.
    levels, triangles = (
        bindings.attributes_in(mesh, ["level"])["level"],
        buffers.get(mesh.loop_triangles, "vertices", 3, np.int32),
    )
    for level in range(2, levels.max() + 1):
        bases = wood[(levels[wood] == level) & (binding.along[wood] == 0)][::3]
        below = triangles[((levels == level - 1) & ~is_foliage(binding))[triangles].all(axis=1)].tolist()
        if len(bases) and below:
            barks = ((BVHTree.FromPolygons(each.tolist(), below), each[bases]) for each in (rest, *moving[2::5]))
            gaps = np.array([[bark.find_nearest(place)[3] for place in places] for bark, places in barks])
            assert (gaps - gaps[0]).max() < 0.003 * size + 0.1 * gaps[0].max()
    twins = cKDTree(rest[wood]).query_pairs(1e-7 * size, output_type="ndarray")
    twins = wood[twins[binding.branch_ids[wood][twins[:, 0]] == binding.branch_ids[wood][twins[:, 1]]]]
    assert norm(moving[:, twins[:, 0]] - moving[:, twins[:, 1]]).max(initial=0) < 0.002 * size


@pytest.mark.parametrize("strength", [1, 10])
def test_a_made_tree_sways_in_place(bpy, strength):
    tree_object = made()
    assert blown(bpy, tree_object, strength=strength) == tree_object
    check_sound(tree_object)


def test_a_single_branch_bends_downwind_however_its_object_is_turned(bpy):
    pole = made(tree=am.Tree.from_branches([am.Branch(np.outer(np.linspace(0, 5, 11), (0, 0, 1)), 0.1)]))
    pole.rotation_euler.z = 2
    rest, moving = still_and_moving(blown(bpy, pole, direction=90))
    shift = (moving - rest).mean(axis=0)
    top, middle = shift[rest[:, 2].argmax()], shift[np.abs(rest[:, 2] - 2.5).argmin()]
    assert top[1] > 2 * abs(top[0]) and top[1] > 3 * middle[1] > 0
    check_sound(blown(bpy, add_curve("Stick", stick((0, 0, 3)))))


def test_long_thin_branches_swing_slower_and_further():
    limbs = [((1, 0, 3), 0.02), ((3, 0, 3), 0.02), ((-3, 0, 3), 0.06)]
    trunk = am.Branch([(0, 0, 0), (0, 0, 5)], 0.2)
    found = branch_wind(am.Tree.from_branches([trunk, *(am.Branch([(0, 0, 3), tip], r, 0) for tip, r in limbs)]))
    assert found.rates[2] < min(found.rates[[1, 3]]) and found.stiffness[2] < min(found.stiffness[[1, 3]])


@pytest.mark.parametrize("add", [add_asset, add_leafy_curve])
def test_an_artists_tree_gets_a_copy_and_stays_as_it_was(bpy, add):
    source = add("Own", 1, (3, 2, 1))
    source = source[0] if isinstance(source, tuple) else source
    before, parts = vertices_at(source, 1), list(bpy.data.objects)
    result = blown(bpy, source)
    assert result not in parts and not source.modifiers and not source.hide_render
    assert np.array_equal(vertices_at(source, 5), before)
    assert cKDTree(still_and_moving(result, [])[0]).query(before)[0].max() < 0.1
    check_sound(result)

    is_leaf, shaken = is_foliage(bindings.binding_in(result.data)), vertices_at(result, 3)
    moved = norm(vertices_at(blown(bpy, result, flutter=0), 3) - shaken)
    assert moved[is_leaf].max() > 0.01 and moved[~is_leaf].max() == 0
    blown(bpy, source, hide_source=True)
    assert all(part.hide_render for part in parts if part.users_collection)


@needs_shared
@pytest.mark.parametrize("name", ["ez_bush", "ez_pine", "kenney_pine", "kenney_oak"])
def test_real_assets(bpy, name):
    parts = add_real(name)
    result = blown(bpy, parts[0])
    assert triangles_of(result) == triangles_of(*parts)
    check_sound(result, least_sway=0.005)


def test_wind_twice_only_changes_the_settings_and_strength_0_is_still(bpy):
    tree_object = made(leaves=200)
    rest, leaves = vertices_at(tree_object, 7), leaves_at(tree_object, 7)
    blown(bpy, tree_object)
    assert np.abs(leaves_at(tree_object, 7) - leaves)[:, :3, :3].max() > 0.01
    counts = len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.node_groups), len(tree_object.modifiers)
    blown(bpy, tree_object.children[0], strength=0)
    assert counts == (
        len(bpy.data.objects),
        len(bpy.data.meshes),
        len(bpy.data.node_groups),
        len(tree_object.modifiers),
    )
    assert np.array_equal(vertices_at(tree_object, 7), rest) and np.array_equal(leaves_at(tree_object, 7), leaves)


def test_keys_and_a_force_field_drive_it(bpy):
    tree_object = blown(bpy, made(leaves=50))
    rest, modifier = still_and_moving(tree_object, [])[0], wind_modifier(tree_object)
    for frame, strength in ((1, 0.0), (9, 2.0)):
        compat.set_input(modifier, "Strength", strength)
        tree_object.keyframe_insert(compat.input_path(modifier, "Strength"), frame=frame)
    assert np.array_equal(vertices_at(tree_object, 1), rest) and not np.allclose(vertices_at(tree_object, 9), rest)

    bpy.ops.object.effector_add(type="WIND", rotation=(-np.pi / 2, 0, 0))
    field = bpy.context.active_object
    field.field.strength, field.field.noise = 2, 0
    driven, plain = blown(bpy, made("A"), field=field.name), blown(bpy, made("B"), strength=2, direction=90)
    assert np.allclose(vertices_at(driven, 5), vertices_at(plain, 5), atol=1e-4)
    assert all(curve.driver.is_simple_expression for curve in driven.animation_data.drivers)


@pytest.mark.parametrize("own", [False, True])
def test_a_morph_sways_in_the_middle_and_after_update(bpy, own):
    for name, seed in (("A", 1), ("B", 2)):
        add_asset(name, seed, (9 * seed, 0, 0)) if own else add_curve(name, random_tree(seed), (9 * seed, 0, 0))
    bpy.ops.arbormorph.morph(source="A", target="B", leaves=150)
    morph = blown(bpy, bpy.context.active_object)
    morph.animation_data.action = None
    for value in (0.5, 1.0):
        morph["Morph"] = value
        morph.update_tag()
        # A known limit: half way, the bark at the base of a fading twig lies away from its joint.
        check_sound(morph, stretch=0.03 if own and value < 1 else 0.01)
    if not own:
        with calm(bpy.data.objects):
            gaps, nearest = cKDTree(rest := vertices_at(morph, 5)).query(leaves_at(morph, 5)[:, :3, 3])
        now = norm(vertices_at(morph, 5)[nearest] - leaves_at(morph, 5)[:, :3, 3])
        assert np.quantile(np.abs(now - gaps), 0.9) < 0.002 * np.ptp(rest, axis=0).max()
    before, count = vertices_at(morph, 5), len(bpy.data.objects)
    bpy.ops.arbormorph.update(morph=morph.name)
    assert np.allclose(vertices_at(morph, 5), before, atol=1e-5) and len(bpy.data.objects) == count
    assert np.allclose(vertices_at(rigged(bpy, morph, bones=9), 5).mean(axis=0), before.mean(axis=0), atol=1)


def test_gusts_travel_across_a_forest(bpy):
    select(*(add_curve(f"T{seed}", random_tree(seed, 12), (9 * seed, 0, 0)) for seed in range(3)))
    bpy.ops.arbormorph.fit()
    species = blown(bpy, bpy.context.active_object)
    species.arbormorph.modes[0].value = 1
    check_sound(species)
    bpy.ops.mesh.primitive_plane_add(size=100)
    bpy.ops.arbormorph.scatter(count=300, variants=2, leaves=40)
    forest = bpy.context.active_object

    def trees_at(frame):
        bpy.context.scene.frame_set(frame)
        shown = bpy.context.evaluated_depsgraph_get().object_instances
        own = (each for each in shown if each.is_instance and each.parent.original == forest)
        found = [(each.matrix_world.copy(), each.object.data.vertices[-1].co.copy()) for each in own]
        return tuple(np.array(each) for each in zip(*found, strict=True))

    rest, rest_tips = trees_at(1)
    blown(bpy, forest, gusts=1, gust_size=100, loop=48)
    crests = []
    for frame in (13, 19):
        placed, tips = trees_at(frame)
        assert np.allclose(placed[:, :3, 3], rest[:, :3, 3], atol=1e-4) and not np.allclose(tips, rest_tips)
        leans = placed[:, 0, 2] / placed[:, 2, 2]
        crests.append((leans - leans.mean()) @ np.exp(2j * np.pi * rest[:, 0, 3] / 100))
    assert 0.5 < np.angle(crests[1] / crests[0]) < 1.2  # about an eighth of the way round, downwind
    compat.set_input(wind_modifier(forest), "Strength", 0.0)
    assert all(np.array_equal(now, was) for now, was in zip(trees_at(5), (rest, rest_tips), strict=True))


def test_a_rig_keeps_its_budget_and_plays_the_same_wind(bpy):
    tree_object = made()
    tree_object.location, tree_object.rotation_euler.z = (5, 3, 0), 1
    blown(bpy, tree_object, direction=30)
    for bones, tolerance in ((1000, 1e-3), (24, 0.4), (2, 1.0)):
        result = rigged(bpy, tree_object, bones=bones)
        assert len(result.parent.data.bones) <= bones and result.modifiers[0].object == result.parent
        for vertex in result.data.vertices:
            assert len(vertex.groups) <= 4 and sum(each.weight for each in vertex.groups) == pytest.approx(1)
        for frame in (1, 6, LOOP + 11):
            assert norm(vertices_at(result, frame) - vertices_at(tree_object, frame)).max() < tolerance


def test_a_rig_has_the_leaves_and_has_wind_only_if_asked(bpy):
    tree_object = made(leaves=60)
    result = rigged(bpy, tree_object)
    assert not result.parent.animation_data and not tree_object.modifiers and not tree_object.parent
    rest = vertices_at(result, 1)
    assert len(rest) == len(tree_object.data.vertices) + 6 * len(leaves_at(tree_object, 1))
    result.parent.pose.bones["Trunk 1"].rotation_quaternion = (1, 0.2, 0, 0)
    assert norm(vertices_at(result, 1) - rest).max() > 1
    again = rigged(bpy, result, bones=8, wind=True, loop=LOOP)  # from a tree that has an armature already
    assert again.parent != result.parent and len(again.vertex_groups) == 8
    assert tuple(again.parent.animation_data.action.frame_range) == (1, LOOP + 1)
    assert blown(bpy, again) != again and not wind.has_wind(again)


@pytest.mark.parametrize(
    ("operator", "settings", "words"),
    [
        ("rig", {"bones": 1}, "needs 2 bones"),
        ("wind", {"loop": 0}, "Loop must be"),
        ("wind", {"field": "Oak"}, "no Wind force field"),
        ("wind", {"tree": "Nothing"}, "no tree"),
        ("rig", {"tree": "Nothing"}, "no tree"),
    ],
)
def test_bad_input_changes_nothing(bpy, operator, settings, words):
    tree_object = made()
    bpy.context.collection.objects.link(bpy.data.objects.new("Nothing", None))
    before = census()
    with pytest.raises(RuntimeError, match=words):
        getattr(bpy.ops.arbormorph, operator)(**({"tree": "Oak"} | settings))
    assert census() == before and not tree_object.modifiers


def test_levels_of_detail_share_one_wind(bpy):
    bpy.ops.arbormorph.lods(tree=made(leaves=100).name, count=2)
    fine, coarse = bpy.data.objects["Oak_LOD0"], bpy.data.objects["Oak_LOD1"]
    rest = vertices_at(coarse, 4)
    assert blown(bpy, fine.parent) == fine == wind.leader_of(coarse)
    check_sound(coarse)
    compat.set_input(wind_modifier(fine), "Strength", 0.0)
    assert np.array_equal(vertices_at(coarse, 4), rest)


_PLAY = """
import os, sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1], use_scripts=False)
for frame in (1, 5, 17):
    bpy.context.scene.frame_set(frame)
    mesh = bpy.data.objects["oak"].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    print("sum", sum(vertex.co.x for vertex in mesh.vertices), flush=True)
os._exit(0)
"""


def test_the_command_writes_a_file_that_plays_without_the_add_on(bpy, tmp_path):
    am.write_tree(random_tree(1), source := tmp_path / "oak.swc")
    for name in ("oak.blend", "oak.glb"):
        assert main(["wind", str(source), "-o", str(tmp_path / name), "--loop", "16", "--leaves", "30"]) == 0
    printed = run_python(_PLAY, tmp_path / "oak.blend").splitlines()
    first, later, again = (line for line in printed if line.startswith("sum"))
    assert first == again != later
    content = (tmp_path / "oak.glb").read_bytes()
    assert b'"skins"' in content and b'"animations"' in content
    assert main(["wind", str(source), "-o", str(tmp_path / "few.glb"), "--bones", "1"]) == 2


def test_wind_of_version_1_keeps_playing_and_a_later_one_is_refused(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "wind-v1.blend"))
    morph = bpy.data.objects["Morph"]
    played, leaves = vertices_at(morph, 20), leaves_at(morph, 20)
    assert np.allclose(played.ravel(), morph["frame_20"], atol=1e-4)
    blown(bpy, morph)
    assert np.allclose(vertices_at(morph, 20), played, atol=1e-4) and np.allclose(
        leaves_at(morph, 20), leaves, atol=1e-4
    )
    wind_modifier(morph).node_group["arbormorph_wind"]["version"] += 1
    with pytest.raises(RuntimeError, match="newer Arbormorph"):
        blown(bpy, morph)
