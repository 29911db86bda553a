import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.scene.build import forests, real_trees, seasons, species
from arbormorph.scene.support import buffers, compat, geometry
from helpers import FIXTURES, random_tree, run_python
from scenes import census, listed, select
from scipy.spatial.distance import pdist


@pytest.fixture
def ground(bpy):
    """100 by 100, with a cliff past y = 30; "Left" covers x < 0, and "Ramp" rises with x."""
    for name, size in (("Tall", 3), ("Small", 1)):
        species.add_species(
            name, am.fit([random_tree(seed + size).transformed(size * np.eye(3)) for seed in range(2)]), (0, 0, 0)
        )
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=20, y_subdivisions=20, size=100, location=(0, 0, 5))
    terrain = bpy.context.object
    left, ramp, _ = (terrain.vertex_groups.new(name=name) for name in ("Left", "Ramp", "Empty"))
    for vertex in terrain.data.vertices:
        vertex.co.z = 2 * max(vertex.co.y - 30, 0)
        left.add([vertex.index], float(vertex.co.x < 0), "REPLACE")
        ramp.add([vertex.index], vertex.co.x / 100 + 0.5, "REPLACE")
    return terrain


def trees_of(bpy):
    """The world matrices and the variants of all instances."""
    found = [
        (each.matrix_world.copy(), each.object.original)
        for each in bpy.context.evaluated_depsgraph_get().object_instances
        if each.is_instance
    ]
    return np.array([matrix for matrix, _ in found]), [variant for _, variant in found]


def test_count_spacing_mask_slope_and_randomness(bpy, ground):
    bpy.ops.arbormorph.scatter(count=90, spacing=4, mask="Left", max_slope=30, variants=3, size_spread=0.3)
    matrices, variants = trees_of(bpy)
    places, sizes = matrices[:, :3, 3], matrices[:, 2, 2]
    assert len(places) == 90 and pdist(places).min() >= 4 and places[:, 0].max() < 0 and places[:, 1].max() < 30.01
    assert places[:, 2] == pytest.approx(5, abs=1e-3) and 0.7 <= sizes.min() < 0.8 and 1.2 < sizes.max() <= 1.3
    assert (
        np.ptp(np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0])) > 5
        and len({int(each.name[:5]) % 3 for each in variants}) == 3
    )
    assert not ground.modifiers
    compat.set_input(bpy.context.active_object.modifiers[0], "Seed", 5)
    assert not np.allclose(trees_of(bpy)[0][:, :3, 3], places)


def test_density_and_detail_by_distance(bpy, ground):
    bpy.context.scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), (-50, -50, 5))
    bpy.ops.arbormorph.scatter(density=0.02, max_slope=30, variants=1, leaves=200)
    modifier = bpy.context.active_object.modifiers[0]
    matrices, variants = trees_of(bpy)
    distances = np.linalg.norm(matrices[:, :3, 3] - (-50, -50, 5), axis=1)
    details = sum(distances > compat.get_input(modifier, name) for name in ("Near", "Far"))
    counts = np.array([len(each.data.loop_triangles) for each in variants])
    assert (
        len(counts) == 160
        and counts[details == 0].min() > 3 * counts[details == 1].max() > 6 * counts[details == 2].max()
    )
    assert [slot.name for slot in variants[0].material_slots] == ["Arbormorph Bark", "Arbormorph Leaf"]
    assert set(buffers.get(variants[0].data.polygons, "material_index", kind=np.int32)) == {0, 1}


def test_a_weight_blends_the_shape(bpy, ground):
    bpy.ops.arbormorph.scatter(species="Small", second_species="Tall", blend_by="Ramp", variants=1, steps=5)
    matrices, variants = trees_of(bpy)
    heights = np.array([np.ptp(buffers.positions_of(each.data)[:, 2]) for each in variants])
    assert (
        np.corrcoef(matrices[:, 0, 3], heights)[0, 1] > 0.9 and len({int(each.name[:5]) % 5 for each in variants}) == 5
    )


def test_it_stays_editable_without_the_add_on(bpy, ground, tmp_path):
    bpy.ops.arbormorph.scatter(count=30, variants=1)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    code = """
import sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1], use_scripts=False)
count = lambda: sum(each.is_instance for each in bpy.context.evaluated_depsgraph_get().object_instances)
from arbormorph.scene.support.compat import set_input
assert count() == 30 and not hasattr(bpy.context.scene, "arbormorph")
set_input(bpy.context.view_layer.objects.active.modifiers[0], "Count", 70)
assert count() == 70
"""
    run_python(code, tmp_path / "a.blend")


def test_make_real(bpy, ground):
    bpy.ops.arbormorph.scatter(count=25, variants=2)
    matrices, _ = trees_of(bpy)
    bpy.ops.arbormorph.make_real()
    tree_objects = sorted(bpy.context.selected_objects, key=lambda tree_object: int(tree_object.name.split()[1]))
    assert np.array([tree_object.matrix_world for tree_object in tree_objects]) == pytest.approx(matrices, abs=1e-4)
    assert len({tree_object.data for tree_object in tree_objects}) == 2 and not len(trees_of(bpy)[0])


def key_of(variant):
    return tuple(variant.data.attributes[f"forest_{name}"].data[0].value for name in ("level", "step", "variant"))


@pytest.fixture
def blended(bpy, ground):
    """Three variants in three steps, seen at every level of detail."""
    bpy.ops.arbormorph.scatter(species="Small", second_species="Tall", blend_by="Ramp", variants=3, steps=3, count=600)
    forest = bpy.context.active_object
    compat.set_input(forest.modifiers[0], "Near", 25.0)
    compat.set_input(forest.modifiers[0], "Far", 45.0)
    return forest


def test_names_and_raised_counts_change_no_tree(bpy, blended):
    matrices, variants = trees_of(bpy)
    placed = listed(forests.at_rest(blended))
    assert {key_of(each)[0] for each in variants} == {0, 1, 2}
    assert [key_of(each) for each, _ in placed] == [(0, *key_of(each)[1:]) for each in variants]

    for index, variant in enumerate(reversed(forests.variants_of(blended))):
        variant.name = f"Renamed {index:02}"
    collection = compat.get_input(blended.modifiers[0], "Trees")
    geometry.new_object("A Stray", geometry.new_mesh("A Stray", np.eye(3)), collection=collection)
    compat.set_input(blended.modifiers[0], "Variants", 1_000_000)
    compat.set_input(blended.modifiers[0], "Steps", 9)
    assert trees_of(bpy)[1] == variants and np.array_equal(trees_of(bpy)[0], matrices)
    assert listed(forests.at_rest(blended)) == placed


def test_in_a_blend_each_tree_keeps_or_sheds_its_leaves_like_the_nearer_species(bpy, ground):
    bpy.data.objects["Small"].name, bpy.data.objects["Tall"].name = "Oak", "Spruce"
    bpy.ops.arbormorph.scatter(species="Oak", second_species="Spruce", blend_by="Ramp", variants=1, steps=4, count=50)
    variants = forests.variants_of(bpy.context.active_object)
    bpy.ops.arbormorph.season(season=0.75)
    found = {(key_of(each)[1], compat.get_input(seasons.season_modifier(each), "Evergreen")) for each in variants}
    assert found == {(0, False), (1, False), (2, True), (3, True)}


def test_lowered_counts_use_fewer_and_still_reach_the_second_species(bpy, blended):
    levels = [key_of(each)[0] for each in trees_of(bpy)[1]]
    compat.set_input(blended.modifiers[0], "Variants", 2)
    compat.set_input(blended.modifiers[0], "Steps", 2)
    keys = [key_of(each) for each in trees_of(bpy)[1]]
    assert [key[0] for key in keys] == levels and {key[1:] for key in keys} == {(0, 0), (0, 1), (2, 0), (2, 1)}


def test_steps_may_differ_in_their_variants_and_a_deleted_mesh_keeps_the_level(bpy, blended):
    before = [key_of(each)[:2] for each in trees_of(bpy)[1]]
    variants = forests.variants_of(blended)
    bpy.data.batch_remove([each for each in variants if key_of(each)[1:] == (2, 2) or key_of(each) == (0, 1, 1)])
    keys = np.array([key_of(each) for each in trees_of(bpy)[1]])
    assert np.array_equal(keys[:, :2], before) and set(keys[keys[:, 1] == 0, 2]) == {0, 1, 2}
    assert keys[keys[:, 1] == 2, 2].mean() == pytest.approx(0.5, abs=0.12)
    assert [key_of(each)[:2] for each, _ in listed(forests.at_rest(blended))] == [(0, step) for _, step in before]


@pytest.mark.parametrize(("file", "version"), [("scene-v1.blend", 1), ("forest-v2.blend", 2)])
def test_a_stored_forest_is_exported_and_made_real_at_full_detail(bpy, tmp_path, file, version):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / file))
    (forest,) = (each for each in bpy.data.objects if forests.KEY in each)
    assert forest[forests.KEY] == version
    select(forest)
    compat.set_input(forest.modifiers[0], "Near", 1e6)
    compat.set_input(forest.modifiers[0], "Far", 1e6)
    near = listed(forests.shown(forest))
    compat.set_input(forest.modifiers[0], "Near", 0.0)
    compat.set_input(forest.modifiers[0], "Far", 0.0)
    assert not {each for each, _ in near} & {each for each, _ in listed(forests.shown(forest))}

    bpy.ops.arbormorph.wind()
    assert listed(forests.shown(forest))[0][1] != near[0][1] and listed(forests.at_rest(forest)) == near
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "forest.glb"))
    assert (tmp_path / "forest.glb").stat().st_size > 1000
    assert [each.data for each in real_trees.make_real(forest)[0]] == [each.data for each, _ in near]


@pytest.mark.parametrize("leaves", [0, 300])
def test_samples_become_assets_with_previews(bpy, ground, leaves):
    bpy.ops.arbormorph.sample(count=2, leaves=leaves)
    bpy.ops.arbormorph.mark_assets()
    assets = [each for each in (bpy.data.collections if leaves else bpy.data.objects) if each.asset_data]
    assert len(assets) == 2 and len(bpy.data.scenes) == 1
    assert all(0.005 < np.mean(asset.preview.image_pixels_float[:][3::4]) < 0.6 for asset in assets)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"terrain": "Bare"}, "no faces"),
        ({"count": 0}, "Count must be"),
        ({"mask": "Empty"}, '"Empty" is empty'),
        ({"mask": "Gone"}, 'no vertex group "Gone"'),
        ({"spacing": 30}, r"Only \d+ of 200"),
        ({"density": 1e6}, "more than"),
        ({"second_species": "Tall"}, "both"),
        ({"leaves": 9, "leaf": "Gone", "variants": 1}, '"Gone"'),
    ],
)
def test_a_bad_request_changes_nothing(bpy, ground, settings, cause):
    geometry.new_object("Bare", geometry.new_mesh("Bare", np.eye(3)))
    select(ground)
    before = census()
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.arbormorph.scatter(**settings)
    assert census() == before
