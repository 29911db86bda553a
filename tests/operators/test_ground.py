"""Results stand on the ground that their source stands on, with their roots as deep in it."""

from pathlib import Path

import arbormorph.core as am
import numpy as np
import pytest

GROUND, DEPTH = 3.0, 0.4


def add_sunk(bpy, made, name, seed, x=0):
    """On a raised ground, with its foot below its origin, and its crown's origin up in the crown."""
    from mathutils import Matrix

    trunk, crown = made.add_asset(name, seed, (x, 0, GROUND), am.example_tree("acacia", seed, 0.5))
    trunk.data.transform(Matrix.Translation((0, 0, -DEPTH)))
    crown.data.transform(Matrix.Translation((0, 0, -DEPTH - 4)))
    crown.location.z += 4
    bpy.context.view_layer.update()
    return trunk, crown


def assert_sunk(made, results, tolerance=0.03):
    assert results
    for result in results:
        assert made.skeleton_of(result).points[0, 2] == pytest.approx(GROUND - DEPTH, abs=tolerance)


@pytest.mark.parametrize("look", [{}, {"surface": "TUBES"}, {"output": "CURVE"}])
def test_variations_and_theirs_in_turn(bpy, made, look):
    from scenes import vertices_at

    trunk, crown = add_sunk(bpy, made, "Ash", 1)
    for source in (crown.name, "Ash Cards Variation 1"):
        bpy.ops.arbormorph.variations(tree=source, count=2, **look)
        assert_sunk(made, bpy.context.selected_objects)
        for result in bpy.context.selected_objects:
            assert result.location.z == pytest.approx(GROUND)
            assert vertices_at(result, 1)[:, 2].min() == pytest.approx(vertices_at(trunk, 1)[:, 2].min(), abs=0.05)


def test_an_origin_far_from_the_foot_is_not_the_ground(bpy, made):
    from scenes import select

    whole = made.joined(*made.add_asset("Ash", 1, (0, 0, GROUND)))
    select(whole)
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    bpy.ops.arbormorph.variations(count=1)
    assert bpy.context.active_object.location.z == pytest.approx(GROUND, abs=0.03)


def test_inbetweens_and_symmetric_copies(bpy, made):
    ash, elm = add_sunk(bpy, made, "Ash", 1), add_sunk(bpy, made, "Elm", 2, 20)
    bpy.ops.arbormorph.inbetweens(source=ash[1].name, target=elm[1].name, count=3)
    results = list(bpy.context.selected_objects)
    bpy.ops.arbormorph.symmetrize(tree=ash[1].name)
    results.append(bpy.context.active_object)
    assert_sunk(made, results)
    assert [each.location.z for each in results] == pytest.approx([GROUND] * 4)


def test_levels_of_detail_stay_where_their_tree_is(bpy, made):
    from scenes import vertices_at

    trunk, _ = add_sunk(bpy, made, "Ash", 1)
    bpy.ops.arbormorph.lods(tree=trunk.name, count=2)
    finest = bpy.data.objects["Ash_LOD0"]
    assert vertices_at(finest, 1)[:, 2].min() == pytest.approx(vertices_at(trunk, 1)[:, 2].min(), abs=1e-4)
    assert finest.parent.location.z == pytest.approx(GROUND)


def test_a_stored_species_its_samples_and_its_forest(bpy, made, tmp_path):
    add_sunk(bpy, made, "Ash", 1), add_sunk(bpy, made, "Elm", 2, 20)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.arbormorph.fit()
    results = [bpy.context.active_object]
    bpy.ops.arbormorph.save_species(filepath=str(tmp_path / "sunk.npz"))
    bpy.context.scene.cursor.location = (50, 0, GROUND)
    bpy.ops.arbormorph.load_species(filepath=str(tmp_path / "sunk.npz"))
    results.append(bpy.context.active_object)
    bpy.ops.arbormorph.sample(count=2)
    assert [each.location.z for each in bpy.context.selected_objects] == pytest.approx([GROUND] * 2)
    results += bpy.context.selected_objects
    bpy.ops.mesh.primitive_plane_add(size=60, location=(0, 100, GROUND))
    bpy.ops.arbormorph.scatter(count=2, variants=1, size_spread=0)
    bpy.ops.arbormorph.make_real()
    assert_sunk(made, results + bpy.context.selected_objects, 0.3 * DEPTH)  # the depth grows with the tree


def test_a_species_of_version_4_keeps_its_depths():
    path = Path(__file__).parents[1] / "fixtures" / "species-v4.npz"
    assert np.load(path)["version"] == 4
    model = am.load_model(path)
    assert [tree.skin.depth / tree.reach for tree in model.examples] == pytest.approx([0.05] * 2)
    assert all(tree.skin.depth == pytest.approx(0.05 * tree.reach, rel=0.1) for tree in model.sample(2))
