from itertools import pairwise

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.support.arrays import norm
from helpers import apart, random_tree, small_tree

TREES = [random_tree(seed, 20 + seed).transformed(root=(4 * seed, 0, 0)) for seed in range(3)]


@pytest.mark.parametrize(
    "settings",
    [{}, {"smooth": True}, {"stagger": 0.6}, {"loop": True, "smooth": True, "stagger": 0.3, "blend": "linear"}],
)
def test_a_sequence_passes_through_each_tree_on_one_topology(settings):
    morph = am.morph(*TREES, **settings)
    stops = TREES + TREES[:1] * settings.get("loop", False)
    for index, tree in enumerate(stops):
        for near in (-1e-9, 1e-9):
            assert apart(tree, morph.at(np.clip(index / morph.legs + near, 0, 1))) < 1e-6
    poses = [morph.pose(t) for t in np.linspace(0, 1, 301)]
    assert max(norm(b.points - a.points).max() for a, b in pairwise(poses)) < 0.8
    assert all(morph.at(t).lengths.min() > 0 and norm(morph.at(t).gaps).max() < 1e-7 for t in np.linspace(0, 1, 23))


def test_smooth_leaves_no_corner():
    trees = [am.example_tree(species) for species in ("oak", "birch", "willow")]

    def jolt(smooth):
        morph = am.morph(*trees, smooth=smooth, hierarchy="keep")  # a fork that slides round a bend has a corner
        before, at, after = (morph.pose(0.5 + step).points for step in (-1e-4, 0, 1e-4))
        return norm(before - 2 * at + after).max() / norm(after - at).max()

    assert jolt(True) < 0.02 < 0.3 < jolt(False)


def test_growth_starts_from_nothing_and_stagger_runs_from_the_trunk_out():
    tree = small_tree()
    plain, staggered = am.grow(tree), am.grow(tree, stagger=0.6)
    assert plain.pose(0).length == 0 == plain.pose(0).radii.max() and plain.at(0).length < 1e-4
    assert plain.at(0.5).height == pytest.approx(4, rel=0.02) and apart(tree, staggered.at(1)) == 0
    tree = am.example_tree("oak", density=0.5)
    assert len(am.grow(tree, stagger=0.6).at(0.5)) < 0.8 * len(am.grow(tree).at(0.5))


def test_in_place_does_not_travel():
    morph = am.morph(*TREES[:2], in_place=True)
    assert not morph.at(0.6).points[0].any() and not morph.at(1).points[0].any()


@pytest.mark.parametrize("births", ["free", "fewest"])
@pytest.mark.parametrize("seed", range(4))
def test_a_pin_holds_and_the_rest_is_matched_around_it(seed, births):
    a, b = random_tree(seed, 60), random_tree(seed + 9, 60)
    free = am.morph(a, b, births=births, hierarchy="keep")
    pin = next(
        (i, j)
        for i in np.flatnonzero(a.depths == 2)
        for j in np.flatnonzero(b.depths == 2)
        if [i, j] not in free.pairs.tolist()
    )
    pinned = am.morph(a, b, pins=[pin], births=births, hierarchy="keep")
    pairs = pinned.pairs.tolist()
    assert list(pin) in pairs and [a.parents[pin[0]], b.parents[pin[1]]] in pairs
    assert pinned.distance >= free.distance and (pinned.pairs.min(axis=1) >= 0).sum() > 8
    assert apart(b, pinned.at(1 - 1e-10)) < 1e-7
    natural = next(pair for pair in free.pairs[::-1].tolist() if min(pair) > 0)
    assert am.morph(a, b, pins=[natural], births=births, hierarchy="keep").distance == pytest.approx(free.distance)


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        ([(1, 3)], "level 2 to one on level 3"),
        ([(1, 1), (1, 2)], "pins 1 and 2 conflict"),
        ([(3, 3), (2, 1)], "conflict"),
        ([(1, 9)], "pin 1"),
        ([5], "pin 1"),
    ],
)
def test_an_impossible_pin_says_why(pins, cause):
    with pytest.raises(am.ArbormorphError, match=cause):
        am.morph(small_tree(), small_tree(), pins=pins, hierarchy="keep")


def test_progress_is_heard_and_can_cancel():
    heard = []
    with am.watching(lambda fraction, label: heard.append(fraction)):
        am.fit(TREES)
    assert len(heard) > 10 and min(heard) >= 0 and 0.7 < max(heard) <= 1

    def stop(fraction, label):
        if fraction > 0.2:
            raise am.Cancelled

    with pytest.raises(am.Cancelled), am.watching(stop):
        am.fit(TREES)
