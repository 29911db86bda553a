from functools import cache

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.morphing.course import spread_over
from arbormorph.core.surfaces.scanning import scan
from helpers import DATA, SHARED, distances_to, needs_shared


@cache
def scanned(species, count=20_000, scanners=3):
    tree = am.example_tree(species, 1, 0.6)
    return tree, scan(tree, np.random.default_rng(0), count, scanners, 0.0005)[0]


def ground(width, slope=0.0, count=20_000):
    random = np.random.default_rng(1)
    x, y = random.uniform(-width, width, (2, count))
    return np.column_stack([x, y, slope * x + 0.1 * np.sin(y) + random.normal(0, 0.02, count)])


def radius_at(tree, height):
    return np.interp(height, np.maximum.accumulate(tree[0].points[:, 2]), tree[0].radii)


def check(found, truth, least=0.9):
    wood, real = (spread_over(each, 3000)[0] + each.points[0] for each in (found, truth))
    assert (distances_to(truth, wood) < 0.01 * truth.height).mean() > 0.95
    assert (distances_to(found, real) < 0.01 * truth.height).mean() > least
    assert np.linalg.norm(found.points[0] - truth.points[0]) < 0.03 * truth.height
    assert radius_at(found, 1.3) == pytest.approx(radius_at(truth, 1.3), rel=0.1)


@pytest.mark.parametrize("species", ["oak", "birch", "spruce", "acacia"])
def test_a_scan_gives_its_tree(species):
    truth, points = scanned(species)
    check(am.tree_from_points(points), truth)


def test_twigs_that_hang_below_the_foot_are_no_trunk():
    truth, points = scanned("willow")
    (found,) = am.trees_from_points(points)
    assert np.linalg.norm(found.points[0] - truth.points[0]) < 0.05 * truth.height


@pytest.mark.parametrize("seed", [1, 3])
def test_a_limb_that_droops_to_the_ground_is_no_second_tree(seed):
    points = scan(am.example_tree("oak", seed), np.random.default_rng(0), 60_000, 3, 0.0003)[0]
    assert len(am.trees_from_points(points)) == 1


def test_through_ground_a_gap_strays_and_survey_coordinates():
    truth, points = scanned("birch")
    strays = np.random.default_rng(2).normal((0, 0, 6), 9, (60, 3))
    cloud = np.vstack([points[np.abs(points[:, 2] - 2.2) > 0.25], ground(5, 0.15), strays, [(np.nan, 0, 0)]])
    place = np.array([500_000, 5_700_000, 90])
    found = am.tree_from_points(cloud + place)
    check(found.transformed(root=found.points[0] - place), truth)
    assert "1 point without" in found.notes[0] and "ground" in found.notes[1]


def test_one_side_gives_the_whole_trunk_and_leaves_leave_it_alone():
    truth, points = scanned("oak", scanners=1)
    random = np.random.default_rng(3)
    leaves = np.repeat(truth.tips, 30, axis=0) + random.normal(0, 0.12, (30 * len(truth), 3))
    found = am.tree_from_points(np.vstack([points, leaves]))
    assert radius_at(found, 1.3) == pytest.approx(radius_at(truth, 1.3), rel=0.1)
    assert np.median(found.radii) < 0.2 * found.radii[0]


def test_the_result_depends_on_no_unit_and_no_threads():
    points = scanned("oak")[1]
    with am.threads(1):
        alone = am.tree_from_points(points)
    assert np.array_equal(alone.points, am.tree_from_points(points).points)
    assert am.tree_from_points(points * 1024).length == pytest.approx(1024 * alone.length, rel=0.01)


@pytest.mark.parametrize("on_ground", [False, True])
def test_several_trees_are_offered_one_by_one(on_ground):
    places = {"birch": (0, 0, 0), "oak": (9, 0, 0), "acacia": (-9, 2, 0)}
    cloud = np.vstack([scanned(name)[1] + place for name, place in places.items()] + [ground(15)] * on_ground)
    found = am.trees_from_points(cloud)
    assert np.array([tree.points[0] for tree in found]) == pytest.approx(np.array(list(places.values())), abs=0.4)
    assert "holds 3 trees" in am.tree_from_points(cloud).notes[-1]
    assert np.array_equal(am.tree_from_points(cloud, 2).points, found[1].points)
    with pytest.raises(am.ArbormorphError, match="no tree 4"):
        am.tree_from_points(cloud, 4)


def box():
    points = np.random.default_rng(0).random((6000, 3))
    points[np.arange(6000), np.arange(6000) % 3] = np.arange(6000) % 2
    return points * (8, 6, 5)


@pytest.mark.parametrize(
    ("points", "found"),
    [
        (box(), "flat surfaces, as of a building"),
        (box() * (1, 1, 0), "flat layer"),
        (box() * (1, 0, 1), "flat surfaces"),
        (ground(5, 0.3), "bare ground|a plane"),
        (box()[:7], "only 7 points"),
        (np.random.default_rng(0).random((100, 3)), "as random ones do"),
        (np.random.default_rng(0).random((9000, 3)), "as random ones do"),
        (np.ones((99, 3)), "flat layer"),
        (np.ones((99, 2)), r"shape \(n, 3\)"),
        ("points", r"shape \(n, 3\)"),
    ],
)
def test_what_is_no_tree_is_named(points, found):
    with pytest.raises(am.ArbormorphError, match=found):
        am.tree_from_points(points)


@needs_shared
@pytest.mark.parametrize(
    ("name", "height", "radius"),
    [
        ("coffeetree.txt", 3.7, 0.045),
        ("archi_1.las", 21.9, 0.3),
        ("Lille_11.xyz", 8.8, 0.075),
        ("tree7.xyz", 5.2, 0.11),
    ],
)
def test_real_scans(name, height, radius):
    tree = am.read_tree(DATA / "clouds" / name)
    assert tree.height == pytest.approx(height, rel=0.03) and tree.radii[4] == pytest.approx(radius, rel=0.15)


@needs_shared
def test_a_real_house_is_refused():
    with pytest.raises(am.ArbormorphError, match=r"house\.xyz: .* building"):
        am.read_tree(DATA / "clouds" / "house.xyz")


@needs_shared
def test_a_whorl_of_limbs_does_not_swell_the_trunk():
    truth = am.read_tree(DATA / "trees" / "Generic_Oak.txtskl")
    found = am.tree_from_points(scan(truth, np.random.default_rng(1), 100_000, 3, 0.0005)[0])
    assert found.radii.max() == pytest.approx(truth.radii.max(), rel=0.1)


def test_a_tree_on_its_side_or_its_head_gets_a_note():
    points = scanned("birch")[1]
    assert not am.tree_from_points(points).notes
    assert "along -Y" in am.tree_from_points(points[:, [0, 2, 1]] * (1, -1, 1)).notes[0]
    assert "upside down" in " ".join(am.tree_from_points(points * (1, -1, -1)).notes)


def test_a_narrow_crown_in_needle_keeps_its_limbs():
    random = np.random.default_rng(0)
    heights, turns = random.uniform(0, 20, 12_000), random.uniform(0, 2 * np.pi, 12_000)
    radii = 0.15 - 0.006 * heights
    trunk = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
    limbs = np.arange(30)
    spokes = 1.2 * np.column_stack([np.cos(2.4 * limbs), np.sin(2.4 * limbs), 0 * limbs])
    starts, fractions = np.outer(10 + 0.3 * limbs, (0, 0, 1)), random.random((600, 30, 1))
    needles = starts + fractions * (spokes + random.normal(0, 0.12, (600, 30, 3)))
    found = am.tree_from_points(np.vstack([trunk, needles.reshape(-1, 3)]))
    assert (distances_to(found, starts + 0.6 * spokes) < 0.2).mean() > 0.8 and len(found) < 90


@needs_shared
@pytest.mark.parametrize("path", [DATA / "clouds" / "pine_in_needle.laz", SHARED / "cases/published/pine_needles.laz"])
def test_pines_in_needle_have_limbs(path):
    assert 36 <= (am.read_tree(path).depths == 1).sum() <= 80
