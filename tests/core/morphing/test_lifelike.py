from itertools import pairwise

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.morphing.geodesic import geodesic_of
from arbormorph.core.support.arrays import norm, turn_about_z
from helpers import DATA, apart, distances_to, needs_shared, random_tree, real_tree, small_tree, stick

from benchmarks.morph_figures import figures_of

TRUNK = am.Branch([(0, 0, 0), (0, 0, 10)], 0.3)


def with_limb():
    """A limb of length 4 along x, with a twig near its base and one near its tip."""
    limb = am.Branch([(0, 0, 3), (2, 0, 3), (4, 0, 3)], [0.1, 0.08, 0.05], 0)
    twigs = [am.Branch([(x, 0, 3), (x, 0.4, 3)], 0.02, 1) for x in (0.5, 3.5)]
    return am.Tree.from_branches([TRUNK, limb, *twigs])


@pytest.mark.parametrize("dying", [False, True])
def test_a_limb_extends_at_full_scale_and_its_twigs_sprout_as_the_front_passes(dying):
    bare, whole = am.Tree.from_branches([TRUNK]), with_limb()
    half = (am.morph(whole, bare) if dying else am.morph(bare, whole)).at(0.5)
    assert half.lengths == pytest.approx([10, 2, 0.4]) and half.starts[2] == pytest.approx([0.5, 0, 3])
    assert distances_to(whole, half.points).max() < 1e-9
    assert half[1].radii[-1] < half[1].radii[0] < 0.1


def test_a_tree_grows_through_its_ages():
    tree = am.example_tree("oak")
    stages = [am.grow(tree).at(t) for t in (0.25, 0.5, 0.75)]
    assert apart(am.at_age(tree, 0.5), stages[1]) < 0.05
    assert len(stages[0]) < len(stages[1]) < len(stages[2])
    assert stages[0].radii[0] < stages[1].radii[0] < stages[2].radii[0] < tree.radii[0]


@pytest.mark.parametrize("rule", ["straightest", "thickest", "longest"])
@pytest.mark.parametrize("seed", range(3))
def test_a_tree_split_another_way_does_not_move(seed, rule):
    tree = random_tree(seed, 60)
    morph = am.morph(tree, am.resplit(tree, rule))
    assert morph.distance < 1e-3 and apart(tree, morph.at(0.5)) < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_pairs_name_each_given_branch_once_and_a_pin_holds_across_levels(seed):
    a, b = random_tree(seed, 60), random_tree(seed + 9, 60)
    pin = [int(np.flatnonzero(a.depths == 1 + seed % 2 * 2)[0]), int(np.flatnonzero(b.depths == 3 - seed % 2 * 2)[0])]
    morph = am.morph(a, b, pins=[pin])
    assert pin in morph.pairs.tolist()
    for column, tree in enumerate((a, b)):
        assert sorted(morph.pairs[morph.pairs[:, column] >= 0, column]) == list(range(len(tree)))
        assert morph.at(column) is tree and apart(tree, morph.at(abs(column - 1e-10))) < 1e-6
    slot = morph.pairs.tolist().index(pin)
    assert distances_to(morph.pose(0).take(np.array([slot]).repeat(40)), a[pin[0]].points).max() < 1e-6
    assert distances_to(morph.pose(1).take(np.array([slot]).repeat(40)), b[pin[1]].points).max() < 1e-6


def test_a_pin_holds_across_levels_on_a_later_leg_and_can_take_over_the_trunk():
    trees = [small_tree()] * 3
    assert [3, 2] in am.morph(*trees, pins=[(1, 3, 2)]).pairs[:, 1:].tolist()
    assert am.morph(*trees[:2], pins=[(0, 3)]).pairs[0].tolist() == [0, 3]


def test_a_stump_continues_into_its_limb():
    stump = am.Tree.from_branches([am.Branch([(0, 0, 0), (0, 0, 1)], 0.1), am.Branch([(0, 0, 1), (0, 0, 8)], 0.1, 0)])
    morph = am.morph(stump, stick((0, 0, 8)))
    assert morph.distance < 1e-6 and morph.pairs.tolist() == [[0, 0], [1, -1]]


def jittered(tree):
    noise = np.random.default_rng(0).normal(0, 1e-6 * tree.extent, tree.points.shape)
    branches = zip(tree, np.split(tree.points + noise, tree.offsets[1:-1]), strict=True)
    return am.Tree.from_branches(am.Branch(points, branch.radii, branch.parent) for branch, points in branches)


@pytest.mark.parametrize("rotation", ["none", "upright", "free"])
def test_the_automatic_distance_does_not_jump_where_two_children_tie(rotation):
    def fork(lead):
        arms = [am.Branch([(0, 0, 2), (x, 0, 4 + lead * x)], 0.1, 0) for x in (1, -1)]
        twigs = [am.Branch([(0.5, 0, 3), (0.5, y, 3.2)], 0.05, 1) for y in (0.5, -0.6)]
        return am.resplit(am.Tree.from_branches([am.Branch([(0, 0, 0), (0, 0, 2)], 0.2), *arms, *twigs]), "longest")

    left, right = fork(1e-7), fork(-1e-7)
    assert am.distance(left, right, rotation=rotation, hierarchy="auto") < 1e-3
    assert am.distance(left, right, rotation=rotation) > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_automatic_distance_ignores_the_split(seed):
    a, b = random_tree(seed, 80), random_tree(seed + 20, 80)
    d = am.distance(a, b, hierarchy="auto")
    assert am.distance(b, a, hierarchy="auto") == d
    for same in (am.resplit(a, "straightest"), jittered(a), am.resplit(a, "longest").transformed(turn_about_z(2))):
        assert am.distance(a, same, hierarchy="auto") < 0.01 * d
        assert am.distance(same, b, hierarchy="auto") == pytest.approx(d, rel=0.02)


@needs_shared
def test_a_neuron_is_near_itself_however_it_is_split():
    first, second = (am.read_tree(path) for path in sorted((DATA / "neurons" / "wu").glob("*.swc"))[:2])
    relative = am.distance(first, second, hierarchy="auto")
    for same in (am.resplit(first, "straightest"), am.resplit(jittered(first), "longest")):
        assert am.distance(first, same, hierarchy="auto") < 0.05 * relative


def check_course(a, b):
    morph = am.morph(a, b)
    figures = figures_of(morph)
    assert figures.off_course < 0.15 and figures.crown > 0.9 and figures.length_error < 1e-3
    unsteered = geodesic_of(morph)._grown(0.5, geodesic_of(morph).weights(0.5)).pose
    assert np.allclose(morph.pose(0.5)[0].points, unsteered[0].points), "the trunk does not pay for it"
    poses = [morph.pose(t).points for t in np.linspace(0, 1, 48)]
    assert max(norm(after - before).max() for before, after in pairwise(poses)) < 0.05 * max(a.height, b.height)


@pytest.mark.parametrize("species", [("oak", "spruce"), ("acacia", "poplar")])
def test_the_crown_keeps_its_course(species):
    check_course(*map(am.example_tree, species))


@needs_shared
@pytest.mark.parametrize("names", [("AL14a", "Scotch_Pine"), ("BS07a", "Generic_Oak")])
def test_the_crown_of_real_trees_keeps_its_course(names):
    check_course(*map(real_tree, names))


def test_compare_chooses_the_splits_only_where_a_file_had_none(tmp_path):
    trees = [random_tree(seed) for seed in range(2)]
    for suffix, hierarchy in (("swc", "auto"), ("txtskl", "keep")):
        for index, tree in enumerate(trees):
            am.write_tree(tree, tmp_path / f"{index}.{suffix}")
        read = [am.read_tree(tmp_path / f"{index}.{suffix}") for index in range(2)]
        distances = {each: am.distance(*read, hierarchy=each) for each in ("auto", "keep")}
        assert am.compare(read).distances[0, 1] == distances[hierarchy] and len(set(distances.values())) == 2
