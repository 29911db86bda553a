import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core import formats
from arbormorph.core.reconstruction.cloud_scan import CLASS, TREE_ID, Scan
from arbormorph.core.reconstruction.clouds import trees_of_scan
from arbormorph.core.surfaces.scanning import scan
from helpers import DATA, SHARED, needs_shared
from scipy.spatial import cKDTree

PLACES = 7.0 * np.argwhere(np.ones((4, 3))) + 3.5
HEIGHTS = np.random.default_rng(0).uniform(16, 23, len(PLACES))


def from_the_air(slope=0.0):
    """Points, tree ids from 1, and classes of conical crowns without trunks."""
    random = np.random.default_rng(1)
    across = random.random((4000, 2)) * (28, 21)
    distances, nearest = cKDTree(PLACES).query(across)
    is_crown = (distances < 3.2) & (random.random(4000) < 0.85)
    above = is_crown * (HEIGHTS[nearest] * (1 - 0.2 * distances) - random.exponential(0.5, 4000))
    points = np.column_stack([across, above + slope * across[:, 0] + random.normal(0, 0.03, 4000)])
    return points, (nearest + 1.0) * is_crown, np.where(is_crown, 1, 2)


@pytest.mark.parametrize("slope", [0, 0.3])
@pytest.mark.parametrize("known", [(), (CLASS,), (TREE_ID,), (TREE_ID, CLASS)])
def test_each_crown_gets_a_trunk_down_to_the_ground(known, slope):
    points, ids, classes = from_the_air(slope)
    found = trees_of_scan(Scan(points, {name: {TREE_ID: ids, CLASS: classes}[name] for name in known}))
    feet = np.array([tree.points[0] for tree in found])
    misses, nearest = cKDTree(PLACES).query(feet[:, :2])
    assert sorted(nearest) == list(range(len(PLACES))) and misses.max() < 0.7
    assert feet[:, 2] == pytest.approx(slope * feet[:, 0], abs=0.8)
    assert [tree.height for tree in found] == pytest.approx(HEIGHTS[nearest], rel=0.15)
    assert min(map(len, found)) > 20 and "estimated" in found[0].notes[-1]


@pytest.mark.parametrize(("first", "none"), [(1, 0), (0, -1), (1, np.nan), (1, 65535), (0, np.finfo(float).max)])
def test_ids_outrank_the_tops_however_no_tree_is_written(first, none):
    points, ids, _ = from_the_air()
    pairs = np.where(ids > 0, (ids - 1) // 2 + first, none)
    assert len(trees_of_scan(Scan(points, {TREE_ID: pairs}))) == len(PLACES) // 2


def test_a_class_2_that_is_no_ground_is_not_obeyed():
    points = scan(am.example_tree("birch", 1, 0.5), np.random.default_rng(0), 5000, 3, 0)[0]
    (found,) = trees_of_scan(Scan(points, {CLASS: np.where(points[:, 2] > 5, 2, 1)}))
    assert found.height == pytest.approx(np.ptp(points[:, 2]), rel=0.05) and "not taken" in found.notes[0]


def test_ids_part_trunks_that_stand_close_and_those_are_traced():
    truth = am.example_tree("birch", 1, 0.5)
    points, step = scan(truth, np.random.default_rng(0), 15_000, 3, 0)[0], np.array([0.8, 0, 0])
    found = trees_of_scan(Scan(np.vstack([points, points + step]), {TREE_ID: np.repeat([1, 2], len(points))}))
    assert [tree.length for tree in found] == pytest.approx([truth.length] * 2, rel=0.15)


def test_a_lone_broad_crown_with_several_tops_is_one_tree():
    random = np.random.default_rng(0)
    x, y = random.uniform(-9, 9, (2, 6000))
    dome = 6 + 7 * np.sqrt(np.maximum(1 - (x**2 + y**2) / 36, 0)) + np.sin(2 * x) * np.sin(2 * y)
    is_crown = (x**2 + y**2 < 36) & (random.random(6000) < 0.8)
    assert len(am.trees_from_points(np.column_stack([x, y, dome * is_crown]))) == 1


@needs_shared
@pytest.mark.parametrize(
    ("path", "count", "fewest", "most"),
    [(DATA / "clouds/plot_from_air.laz", 205, 150, 260), (SHARED / "cases/published/airborne_plot.laz", 16, 16, 16)],
)
def test_airborne_plots(path, count, fewest, most):
    cloud = formats.read_scan(path)
    assert len(trees_of_scan(cloud)) == count
    assert fewest <= len(trees_of_scan(Scan(cloud.points, {CLASS: cloud.labels[CLASS]}))) <= most


@needs_shared
def test_a_plot_from_the_ground_is_found_by_its_trunks():
    found = trees_of_scan(formats.read_scan(DATA / "clouds" / "plot_from_ground.laz"))
    assert len(found) >= 8 and not any("tops" in note for note in found[0].notes)
