import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.meshing.shape_keys import key_times
from arbormorph.core.support.arrays import dot, norm, turn_about_z
from arbormorph.core.surfaces.tubes import frames_of, tubes_for
from arbormorph.core.trees.mesh import mesh_of_faces
from helpers import apart, distances_to, random_tree, small_tree, stick

TIMES = np.linspace(0, 1, 11)


def pair(seed):
    return random_tree(seed), random_tree(seed + 30, 40).transformed(1.7 * np.eye(3), root=(9, 1, 2))


@pytest.mark.parametrize("blend", ["natural", "linear"])
@pytest.mark.parametrize("seed", range(5))
def test_the_ends_are_the_inputs_and_no_child_leaves_its_parent(seed, blend):
    a, b = pair(seed)
    morph = am.morph(a, b, blend=blend)
    for tree, end, near in ((a, 0, 1e-10), (b, 1, 1 - 1e-10)):
        assert np.array_equal(morph.at(end).points, tree.points)
        assert apart(tree, morph.at(near)) < 1e-7
        assert morph.at(near).radii.max() == pytest.approx(tree.radii.max())
    for t in TIMES:
        tree = morph.at(t)
        feet = tree.points_at(tree.parents[1:], tree.nearest_fractions(tree.parents[1:], tree.starts[1:]))
        assert norm(feet - tree.starts[1:]).max() < 1e-9
        assert (tree.radii > 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_natural_keeps_the_length(seed):
    a, b = pair(seed)
    morph = am.morph(a, b)
    assert [morph.at(t).length for t in TIMES] == pytest.approx((1 - TIMES) * a.length + TIMES * b.length, rel=1e-6)


def test_linear_is_the_geodesic():
    a, b = random_tree(1), random_tree(2)
    morph = am.morph(a, b, blend="linear", scale="none", hierarchy="keep")
    assert morph.distance == pytest.approx(am.distance(a, b, rotation="none", scale="none"))
    assert am.distance(a, morph.at(0.5), rotation="none", scale="none") == pytest.approx(morph.distance / 2, rel=0.06)


def test_pairs_list_every_branch_once_and_respect_parents():
    a, b = pair(0)
    pairs = am.morph(a, b, hierarchy="keep").pairs
    for column, tree in enumerate((a, b)):
        assert sorted(pairs[pairs[:, column] >= 0, column]) == list(range(len(tree)))
    both = {tuple(row) for row in pairs if min(row) >= 0}
    assert all((a.parents[i], b.parents[j]) in both for i, j in both - {(0, 0)})


def test_opposite_branches_turn():
    morph = am.morph(stick((0, 0, 2)), stick((0, 0, -2)))
    tips = np.array([morph.at(t).tips[0] for t in np.linspace(0, 1, 101)])
    assert norm(tips) == pytest.approx(2)
    assert norm(np.diff(tips, axis=0)).max() < 0.2


def test_on_the_geodesic_a_newborn_branch_swells_from_nothing_at_its_own_place():
    newborn = am.morph(stick((0, 0, 8)), small_tree(), blend="linear").at(0.01)
    assert newborn.lengths[1:] == pytest.approx([0.0004, 0.0002, 0.0001])
    assert newborn[1].radii[0] == pytest.approx(0.0012)
    assert newborn.attachments == pytest.approx(small_tree().attachments)


def test_an_offset_from_the_axis_is_kept_and_blended():
    def tree(offset):
        return am.Tree.from_branches(
            [am.Branch([(0, 0, 0), (0, 0, 4)], 0.3), am.Branch([(offset, 0, 2), (2, 0, 3)], 0.1, 0)]
        )

    assert am.morph(tree(0.3), tree(0.1)).at(0.5).starts[1] == pytest.approx([0.2, 0, 2])


def test_with_a_rotation_it_ends_on_the_turned_target():
    a = random_tree(3)
    assert apart(a, am.morph(a, a.transformed(turn_about_z(2)), rotation="upright").at(1)) < 1e-6


@pytest.mark.parametrize("t", [-0.1, 1.1, np.nan, "half"])
def test_a_bad_time_is_refused(t):
    with pytest.raises(am.ArbormorphError, match="from 0 to 1"):
        am.morph(small_tree(), small_tree()).at(t)


@pytest.mark.parametrize("blend", ["natural", "linear"])
@pytest.mark.parametrize("seed", range(3))
def test_keys_stay_near_the_path_and_none_is_spare(seed, blend):
    morph = am.morph(*pair(seed), blend=blend)
    times = key_times(morph.pose, 1)

    def worst(start, end):
        first, last = morph.pose(start).points, morph.pose(end).points
        poses = {share: morph.pose(start + share * (end - start)) for share in np.linspace(0, 1, 17)}
        return max(
            norm(first + share * (last - first) - pose.points).max() / pose.height for share, pose in poses.items()
        )

    assert max(map(worst, times[:-1], times[1:])) <= 0.005
    assert min(map(worst, times[:-2], times[2:])) > 0.004


def test_a_morph_that_only_scales_needs_two_keys():
    tree = random_tree(0)
    assert len(key_times(am.morph(tree, tree.transformed(2 * np.eye(3))).pose, 1)) == 2


def test_rings_twist_neither_along_a_branch_nor_in_time():
    angles = np.linspace(0, 12, 200)
    coil = am.Tree.from_branches([am.Branch(np.column_stack([np.cos(angles), np.sin(angles), angles / 4]), 0.02)])
    morph = am.morph(stick((0, 0, 12), 0.02), coil)
    frames = frames_of([morph.pose(t) for t in np.linspace(0, 1, 41)])
    for frame in frames:
        assert dot(frame.normals, frame.tangents) == pytest.approx(0, abs=1e-9)
        binormals = np.cross(frame.tangents, frame.normals)
        assert np.abs(dot(frame.normals[1:], binormals[:-1])).max() < 0.002
    assert dot(np.array([f.normals[0] for f in frames[1:]]), np.array([f.normals[0] for f in frames[:-1]])).min() > 0.99


def test_tubes_face_outwards_and_lie_at_the_radius():
    tree = stick((1, 2, 3), 0.2)
    tubes = tubes_for([tree], 24)
    vertices = tubes.vertices(tree.points, tree.radii, *frames_of([tree]))
    assert distances_to(tree, vertices[:-2]) == pytest.approx(0.2)
    assert len(mesh_of_faces(tree.points, tubes.faces).triangles) == tubes.triangle_count
    assert np.linalg.det(vertices[mesh_of_faces(tree.points, tubes.faces).triangles]).sum() / 6 == pytest.approx(
        np.pi * 0.04 * tree.length, rel=0.02
    )
