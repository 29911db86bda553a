"""Scatter with a mix of kinds, and its patterns."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.forests.light import CLOSED, EDGE, OPEN, exposures, in_light
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import HabitatSettings
from arbormorph.core.wind.branches import branch_wind
from arbormorph.scene.build import forests
from arbormorph.scene.support import buffers, compat
from helpers import FIXTURES
from scenes import add_curve, census, select, vertices_at
from scipy.spatial import cKDTree

MIX = [{"name": "Oak", "share": 2}, {"name": "Spruce", "share": 1}]


@pytest.fixture
def ground(bpy):
    """200 m wide, and an oak and a spruce stand beside it."""
    for index, name in enumerate(("Oak", "Spruce")):
        add_curve(name, am.example_tree(name.lower(), 1, density=0.5), (150 + 30 * index, 0, 0))
    bpy.ops.mesh.primitive_grid_add(size=200, x_subdivisions=20, y_subdivisions=20)
    return bpy.context.object


def planted(bpy, **settings):
    """An item of `mix` may have limits too."""
    mix = settings.pop("mix", MIX)
    settings["mix"] = [{"name": each["name"], "share": each.get("share", 1)} for each in mix]
    settings["habitats"] = [vars(HabitatSettings()) | each for each in mix if "share" not in each]
    bpy.ops.arbormorph.scatter(**{"terrain": "Grid", "pattern": "NATURAL", "variants": 2, "sides": 4} | settings)
    return bpy.context.object


def places_of(forest, kind=""):
    placed = forests.at_rest(forest)
    return placed.matrices[np.array([kind in each.name for each in placed.variants])[placed.choices], :3, 3]


def set_input(forest, name, value):
    compat.set_input(forests.modifier_of(forest), name, value)


def add_line(bpy, name, points, is_closed=False):
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    buffers.put(spline.points, "co", np.column_stack([points, np.ones(len(points))]))
    spline.use_cyclic_u = is_closed
    bpy.context.scene.collection.objects.link(line := bpy.data.objects.new(name, curve))
    return line


@pytest.mark.parametrize("count", [300, 1500])
def test_natural_has_the_figures_of_a_real_stand(bpy, ground, count):
    from benchmarks.stand_figures import figures_of

    forest = planted(bpy, count=count, variants=8)
    found = figures_of(forest, 200)
    assert found.trees == count and found.touching == 0 and found.overlap < 0.5
    assert 0.8 < found.clark_evans < 1.15 and 0.5 < found.girth_spread < 0.8
    assert len(places_of(forest, "Oak")) / count == pytest.approx(2 / 3, abs=0.01)
    is_oak = cKDTree(places_of(forest, "Oak")).query(places_of(forest))[0] == 0
    nearest = cKDTree(places_of(forest)).query(places_of(forest), 2)[1][:, 1]
    assert (is_oak == is_oak[nearest]).mean() > 0.62  # groves; mixed at random, 0.56


def test_selected_trees_are_planted_and_nothing_else_is_left(bpy, ground):
    before = set(bpy.context.scene.objects)
    select(bpy.data.objects["Oak"], bpy.data.objects["Spruce"], ground)
    bpy.ops.arbormorph.scatter(count=40, variants=1, spacing=12, hide_source=True)
    forest = bpy.context.object
    assert set(bpy.context.scene.objects) - before == {forest}
    assert len(places_of(forest, "Oak")) == len(places_of(forest, "Spruce")) == 20
    assert cKDTree(places_of(forest)).query(places_of(forest), 2)[0][:, 1].min() >= 12
    assert bpy.data.objects["Oak"].hide_render and bpy.context.scene.arbormorph.scatter.pattern == "NATURAL"
    bpy.ops.arbormorph.update()
    assert len(places_of(forest)) == 40


def test_crowns_answer_their_neighbours():
    oak = am.example_tree("oak", 1, density=0.5)
    closed, edge, free = (in_light(oak, each) for each in (CLOSED, EDGE, OPEN))
    assert closed.height > 1.1 * free.height and closed.crown_width < 0.75 * free.crown_width
    assert closed.starts[1:, 2].min() > 1.2 * free.starts[1:, 2].min()
    assert edge.points[:, 0].max() > -1.5 * edge.points[:, 0].min()
    block = np.mgrid[:7, :7, :1].reshape(3, -1).T * 4.0
    lights, openings = exposures(np.vstack([block, (90, 90, 0)]), np.full(50, 2.5), np.full(50, 10.0))
    assert (lights[24], lights[45], lights[49]) == (CLOSED, EDGE, OPEN) and abs(openings[45]) < 0.3


def test_rows(bpy, ground):
    places = places_of(planted(bpy, pattern="ROWS", spacing=10, row_spacing=25))
    assert len(places) == 160
    assert np.allclose(np.diff(np.unique(places[:, 1].round(3))), 25)
    assert np.allclose(np.diff(np.unique(places[:, 0].round(3))), 10)


def test_an_avenue_and_a_closed_hedge_stand_on_the_ground_beneath_their_curves(bpy, ground):
    add_line(bpy, "Road", [(-80, 70, 30), (80, 70, 30)]).data.bevel_depth = 2
    places = places_of(planted(bpy, pattern="CURVE", curve="Road", spacing=16, row_spacing=12))
    assert len(places) == 20 and np.allclose(np.abs(places[:, 1:] - (70, 0)), (6, 0), atol=1e-3)
    add_line(bpy, "Fence", [(-20, -20, 0), (20, -20, 0), (20, 20, 0), (-20, 20, 0)], is_closed=True)
    places = places_of(planted(bpy, pattern="CURVE", curve="Fence", spacing=2))
    assert len(places) == 80 and np.allclose(np.abs(places[:, :2]).max(axis=1), 20, atol=1e-3)


def test_each_kind_keeps_to_its_ground_and_roots_sit_in_the_slope(bpy, ground):
    points = buffers.positions_of(ground.data)
    points[:, 2] = 0.6 * points[:, 0].clip(0)
    buffers.set_attribute(ground.data, "position", points)
    ground.vertex_groups.new(name="North").add(np.flatnonzero(points[:, 1] > 1).tolist(), 1, "REPLACE")
    forest = planted(
        bpy, mix=[{"name": "Oak", "max_slope": 10, "group": "North"}, {"name": "Spruce", "min_altitude": 30}], count=60
    )
    oaks, spruces = places_of(forest, "Oak"), places_of(forest, "Spruce")
    assert oaks[:, 0].max() < 0 < oaks[:, 1].min() and spruces[:, 0].min() > 50
    placed = forests.at_rest(forest)
    for choice, matrix in zip(placed.choices, placed.matrices, strict=True):
        own = buffers.positions_of(placed.variants[choice].data)
        foot = buffers.to_world(matrix, own[own[:, 2] < 1e-3])
        assert (foot[:, 2] < 0.6 * foot[:, 0].clip(0) + 0.01).all()


def test_paths_buildings_and_other_forests_are_kept_clear(bpy, ground):
    first = planted(bpy, pattern="EVEN", count=30)
    bpy.ops.mesh.primitive_cube_add(size=40, location=(50, 50, 20))
    clear = bpy.data.collections.new("Clear")
    for each in (bpy.context.object, add_line(bpy, "Path", [(-100, 0, 0), (100, 0, 0)])):
        clear.objects.link(each)
    forest = planted(bpy, count=300, keep_clear="Clear", clearance=6)
    places = places_of(forest)
    crowns = buffers.get(forest.data.attributes["tree_sizes"].data, "vector", 3)[:, 1]
    assert len(places) == 300 and np.abs(places[:, 1]).min() > 6
    assert (norm((np.abs(places[:, :2] - 50) - 20).clip(0)) > np.maximum(0.7 * crowns, 6)).all()
    assert cKDTree(places_of(first)).query(places)[0].min() > 1


def test_the_modifier_follows_the_ground_and_an_obstacle(bpy, ground):
    forest = planted(bpy, count=100)
    ground.location.z = 7
    assert np.allclose(places_of(forest)[:, 2], 7, atol=1e-3)
    bpy.ops.mesh.primitive_cube_add(size=100)
    set_input(forest, "Obstacle", bpy.context.object)
    assert np.abs(places_of(forest)[:, :2]).max(axis=1).min() > 50
    set_input(forest, "Obstacle", None)
    set_input(forest, "Amount", 0.5)
    assert 35 < len(places_of(forest)) < 65


def test_a_wave_runs_a_planted_morph(bpy, ground):
    bpy.ops.arbormorph.morph(source="Oak", target="Spruce", sides=4)
    morph = bpy.context.object
    forest = planted(bpy, mix=[{"name": morph.name}], pattern="EVEN", count=150, morph_steps=4)

    def steps():
        placed = forests.at_rest(forest)
        return np.array([forests.key_of(each)[1] for each in placed.variants])[placed.choices]

    assert not steps().any()
    bpy.ops.object.empty_add(location=(-100, 0, 0))
    for name, value in (("Wave", bpy.context.object), ("Wave Radius", 150.0), ("Wave Width", 80.0)):
        set_input(forest, name, value)
    distances = norm(places_of(forest) - (-100, 0, 0))
    assert (steps()[distances < 35] == 3).all() and not steps()[distances > 150].any() and len(set(steps())) == 4


def test_each_tree_has_its_own_tint_and_a_wave_brings_autumn(bpy, made, ground):
    forest = planted(
        bpy, mix=[{"name": "Oak"}], pattern="ROWS", spacing=50, row_spacing=200, leaves=1500, variants=1, turn=0
    )
    assert len(np.unique(forests.shown(forest).tints, axis=0)) == 4
    bpy.ops.arbormorph.season(season=0.5)

    def redness():
        pixels = made.picture([forest], like=[ground], size=400)
        return [half[..., 0].sum() / half[..., 1].sum() for half in np.array_split(pixels, 2, axis=1)]

    summer = redness()
    bpy.ops.object.empty_add(location=(-100, 0, 0))
    for name, value in (("Wave", bpy.context.object), ("Wave Radius", 100.0), ("Wave Width", 1.0)):
        set_input(forest, name, value)
    left, right = redness()
    assert left > 1.5 * summer[0] and right == pytest.approx(summer[1], rel=0.05)


def test_update_and_make_real_keep_wind_and_season(bpy, ground):
    forest = planted(bpy, count=6, leaves=100, variants=1)
    bpy.ops.arbormorph.wind(strength=2)
    bpy.ops.arbormorph.season(season=0.5, foliage="DECIDUOUS")
    before = census()
    forest.arbormorph.scatter.count = 9
    forest.arbormorph.scatter.seed = 4
    bpy.ops.arbormorph.update()
    assert [len(each) for each in census()[:2]] == [len(each) for each in before[:2]]
    bpy.ops.arbormorph.make_real()
    assert len(bpy.context.selected_objects) == 9
    tree = bpy.context.object
    summer = vertices_at(tree, 1)
    assert np.abs(vertices_at(tree, 20) - summer).max() > 0.02
    forest["Season"] = 0.99
    forest.update_tag()
    assert (vertices_at(tree, 1)[:, 2] < summer[:, 2] - 0.5).any()


def test_a_tall_trunk_sways_slowly():
    oak = am.example_tree("oak", 1, density=0.5)
    rates = [branch_wind(oak.transformed(np.eye(3) * height / oak.height)).rates[0] for height in (8, 20, 56)]
    assert rates[0] >= 0.3 and 0.15 < rates[1] < 0.27 and rates[2] == pytest.approx(0.09, abs=0.005)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"spacing": 100}, "Only .* of 200 trees fit"),
        ({"mix": [{"name": "Oak", "share": 0}]}, "add up to zero"),
        ({"mask": "Empty"}, 'the mask "Empty" is empty'),
        ({"mix": [{"name": "Oak", "group": "Gone"}]}, "no vertex group"),
        ({"mix": [{"name": "Oak", "min_altitude": 5}]}, '"Oak" can grow nowhere'),
        ({"mix": [{"name": "Lamp"}]}, '"Lamp".* no tree'),
        ({"mix": [{"name": "Grid"}]}, "is the ground"),
        ({"pattern": "CURVE"}, "needs a curve"),
        ({"keep_clear": "Grid"}, "can grow nowhere"),
    ],
)
def test_a_bad_request_changes_nothing(bpy, ground, settings, cause):
    ground.vertex_groups.new(name="Empty")
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Lamp", bpy.data.lights.new("Lamp", "SUN")))
    before = census()
    with pytest.raises(RuntimeError, match=cause):
        planted(bpy, hide_source=True, **settings)
    assert census() == before and not bpy.data.objects["Oak"].hide_render


def test_version_3_opens_and_updates(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "forest-v3.blend"))
    forest = bpy.data.objects["Stick Forest"]
    assert np.allclose(places_of(forest).ravel(), forest["places"], atol=1e-4)
    bpy.ops.arbormorph.update(morph=forest.name)
    assert len(places_of(forest)) == 12
