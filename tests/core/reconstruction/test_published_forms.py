"""The forms in which artists model trees, built from tubes and shells."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from arbormorph.core.kernels.anchors import CANOPY, LEAF, WOOD
from arbormorph.core.reconstruction.parts import tree_of_parts
from arbormorph.core.surfaces.assets import Asset, trees_of_asset
from arbormorph.core.trees.lines import Lines
from arbormorph.core.trees.mesh import Material, join_meshes, mesh_of_faces
from arbormorph.core.trees.roles import sounds_like_foliage

UPSIDE_DOWN = np.diag([1.0, -1, -1])


def tube(points, radii, material="A", flatness=1.0, sides=8, other_diagonal=False):
    """Closed, and triangulated. The points lie in a plane of constant y."""
    points = np.array(points, float)
    tangents = np.gradient(points, axis=0)
    across = np.cross((0, 1, 0), tangents / np.linalg.norm(tangents, axis=1)[:, None])
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    spokes = flatness * np.cos(angles) * across[:, None] + np.sin(angles) * np.array([0, 1, 0])
    rings = points[:, None] + np.broadcast_to(radii, len(points))[:, None, None] * spokes
    grid = np.arange(len(points) * sides).reshape(-1, sides)
    turned = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], turned[:-1], turned[1:], grid[1:]], axis=2).reshape(-1, 4)
    walls = quads[:, [0, 1, 3, 1, 2, 3] if other_diagonal else [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    bottom = np.column_stack([turned[0], grid[0], np.full(sides, grid.size)])
    top = np.column_stack([grid[-1], turned[-1], np.full(sides, grid.size + 1)])
    mesh = mesh_of_faces(np.vstack([rings.reshape(-1, 3), points[[0, -1]]]), [np.vstack([walls, bottom, top])])
    return replace(mesh, materials=(Material(material),))


def rod(start, end, first, last, material="A", **options):
    return tube(np.linspace(start, end, 10), np.linspace(first, last, 10), material, **options)


def turned(mesh, matrix):
    return replace(mesh, vertices=mesh.vertices @ np.transpose(matrix))


def around(mesh, count):
    cosines, sines = (wave(np.arange(count) * 2 * np.pi / count) for wave in (np.cos, np.sin))
    return [turned(mesh, [[c, -s, 0], [s, c, 0], [0, 0, 1]]) for c, s in zip(cosines, sines, strict=True)]


def fronds(height, material="B"):
    along = np.linspace(0, 1, 8)
    arc = np.column_stack([0.05 + 2 * along, 0 * along, height + along - 1.8 * along**2])
    return around(tube(arc, 0.03 + 0.3 * np.sin(np.pi * along), material, flatness=0.06), 7)


def read(*meshes, **options):
    (tree,) = trees_of_asset(Asset([join_meshes(meshes)], **options), "auto")
    return tree


def kinds_of(tree, material):
    bound = tree.skin.patches[0].bound
    names = np.array([each.name for each in bound.mesh.materials])
    return set(bound.face_kinds[names[bound.mesh.face_materials] == material].tolist())


def wood_count(tree):
    return int((~tree.is_guide).sum())


def is_at_origin(tree):
    return np.linalg.norm(tree.points[0]) < 0.05 * tree.height


@pytest.mark.parametrize(
    "name", ["Redwood_Needles", "Dogwood_Leaves", "LeafSystem", "Branch_Leaves", "oakleaves", "RedWood needles.001"]
)
def test_a_name_says_foliage(name):
    assert sounds_like_foliage(name)


@pytest.mark.parametrize(
    "name", ["Green", "DarkGreen", "Broadleaf_Bark", "Trunk_FruitTree", "Leaf_Stem", "leafybranch"]
)
def test_a_name_does_not_say_foliage(name):
    assert not sounds_like_foliage(name)


@pytest.mark.parametrize("material", ["A", "DarkGreen", "LightWood"])
def test_closed_fronds_are_foliage_in_any_material(material):
    tree = read(rod((0, 0, 0), (0, 0, 6), 0.16, 0.12), *fronds(6, material))
    assert is_at_origin(tree) and wood_count(tree) == 1
    assert (tree.skin.patches[0].bound.face_kinds == LEAF).sum() == sum(map(len, fronds(6)))


def test_hollow_tiers_are_a_canopy():
    def tier(height, radius):
        cone = tube([(0, 0, height + step) for step in (0, 0.01, 0.02)], [0.02, radius, 0.02], "Orange", sides=10)
        lifts = 0.7 * (radius - np.linalg.norm(cone.vertices[:, :2], axis=1))
        lifts *= np.where(cone.vertices[:, 2] > height + 0.015, 1, 0.9)
        return replace(cone, vertices=cone.vertices + lifts[:, None] * (0, 0, 1))

    tree = read(rod((0, 0, 0), (0, 0, 5), 0.25, 0.08), *(tier(1 + step, 2 - 0.4 * step) for step in range(4)))
    assert is_at_origin(tree) and wood_count(tree) == 1 and kinds_of(tree, "Orange") == {CANOPY}


def test_a_tube_with_flipped_or_missing_caps_is_no_frond():
    trunk = rod((0, 0, 0), (0, 0, 8), 0.15, 0.01)
    open_ended = trunk.take(np.arange(len(trunk)) < len(trunk) - 16)[0]
    corners = trunk.corners.reshape(-1, 3).copy()
    corners[-16:] = corners[-16:, ::-1]
    for mesh in open_ended, replace(trunk, corners=corners.ravel()):
        assert kinds_of(read(mesh, rod((0, 0, 4), (2, 0, 6), 0.05, 0.01, "B")), "A") == {WOOD}


def test_a_cactus_stands_on_its_thin_end_and_its_spines_ride():
    spines = [rod((0.3, 0, height), (0.55, 0, height), 0.02, 0.005, "B") for height in (1, 1.5, 2, 2.5)]
    tree = read(rod((0, 0, 0), (0, 0, 3), 0.28, 0.5, "Green"), *(each for spine in spines for each in around(spine, 5)))
    assert is_at_origin(tree) and len(tree) == 1
    assert (kinds_of(tree, "Green"), kinds_of(tree, "B")) == ({WOOD}, {LEAF})


def test_the_origin_decides_for_a_very_thin_foot():
    club = rod((0, 0, 0), (0, 0, 5), 0.08, 0.45)
    assert is_at_origin(read(club, origin=np.zeros(3)))
    assert read(club).points[0, 2] > 4.5


def test_a_tree_that_hangs_upside_down_overrules_gravity_with_a_note():
    parts = [rod((0, 0, 0), (0, 0, 6), 0.3, 0.03), *around(rod((0, 0, 3), (2, 0, 5), 0.1, 0.02), 3)]
    tree = read(*(turned(part, UPSIDE_DOWN) for part in parts))
    assert is_at_origin(tree) and any("Inspect" in note for note in tree.notes)
    assert not read(*parts).notes


def test_twin_stems_start_where_they_meet():
    across = np.linspace(-1, 1, 41)
    welded = tube(np.column_stack([across, 0 * across, 5 * np.abs(across) ** 1.3 + 0.1]), 0.12)
    crossed = around(rod((-0.1, 0, 0), (1.2, 0, 5), 0.15, 0.2), 2)
    for tree in read(welded), read(*crossed):
        assert is_at_origin(tree) and len(tree) == 2 and (tree.tips[:, 2] > 4.5).all()


def test_a_curve_that_thickens_upwards_starts_on_the_ground():
    stem = Lines(np.linspace((0, 0, 3), (0, 0, 0), 8), np.linspace(0.3, 0.2, 8), np.array([0, 8]))
    assert is_at_origin(tree_of_parts([stem], []))


@pytest.mark.parametrize("length", [0.25, 0.7, 1.5])
def test_stacked_segments_are_one_trunk(length):
    heights = np.arange(0, 5.9, length)
    segments = [rod((0.02 * z * z, 0, z), (0.02 * z * z, 0, z + 1.05 * length), 0.2, 0.26) for z in heights]
    crown = [replace(each, vertices=each.vertices + np.array([0.6, 0, 0])) for each in fronds(6)]
    tree = read(*segments[::-1], *crown)
    assert is_at_origin(tree) and wood_count(tree) == 1 and tree.tips[0, 2] > 5.9 and kinds_of(tree, "A") == {WOOD}


def test_a_stack_may_lean_far_or_stand_beside_others():
    along = np.linspace(0, 1, 12)
    arc = np.column_stack([4 * along**1.6, 0 * along, 5 * along])
    leaning = read(*(rod(a, a + 1.1 * (b - a), 0.15, 0.22) for a, b in pairwise(arc)))
    assert is_at_origin(leaning) and len(leaning) == 1 and leaning.tips[0] == pytest.approx(arc[-1], abs=0.2)
    canes = read(*(rod((x, 0, z), (x, 0, z + 1), 0.09, 0.08) for x in (-0.3, 0, 0.3) for z in range(6)))
    assert len(canes) == 3 and all(np.ptp(cane.points[1:, 0]) < 0.01 for cane in canes)


def test_a_slim_crown_on_a_stub_is_a_canopy():
    angles = np.linspace(0.15, 3, 7)
    crown = tube(np.outer(4 - 3.5 * np.cos(angles), (0, 0, 1)), 0.7 * np.sin(angles), "B")
    tree = read(rod((0, 0, 0), (0, 0, 0.6), 0.2, 0.2), crown)
    assert np.abs(tree[0].points[:, :2]).max() < 0.1 and is_at_origin(tree) and kinds_of(tree, "B") == {CANOPY}


def test_opposite_limbs_with_open_ends_are_two():
    limbs = around(rod((0, 0, 3), (2, 0, 4), 0.1, 0.02), 2)
    tree = read(rod((0, 0, 0), (0, 0, 6), 0.3, 0.03), *(each.take(np.arange(len(each)) < 144)[0] for each in limbs))
    assert tree.parents.tolist() == [-1, 0, 0] and not tree.notes


def test_snow_bends_with_its_limb_and_is_no_branch():
    wood = [rod((0, 0, 0), (0, 0, 6), 0.3, 0.05), *around(rod((0, 0, 3), (3, 0, 4), 0.12, 0.06), 3)]
    snow = around(rod((0.5, 0, 3.3), (2.8, 0, 4.03), 0.09, 0.07, "B"), 3)
    twig = rod((2, 0, 3.67), (2.3, 0, 5), 0.03, 0.01, "C")
    tree = read(*wood, *snow, twig)
    assert len(tree) == 5 and kinds_of(tree, "B") == {WOOD}


def test_a_copy_that_is_triangulated_otherwise_counts_once():
    def parts(**options):
        limb = rod((0, 0, 3), (2, 0, 5), 0.1, 0.02, **options)
        return [rod((0, 0, 0), (0, 0, 6), 0.3, 0.03, **options), *around(limb, 3)]

    once, twice = read(*parts()), read(*parts(), *parts(other_diagonal=True))
    assert twice.length == pytest.approx(once.length) and "twice" in twice.notes[0]
    assert len(twice.skin.patches[0].bound.mesh) == 2 * len(once.skin.patches[0].bound.mesh)
