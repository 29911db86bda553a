"""Age, Prune, Leaf Amount and Apply Skeleton."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.editing.pruning import cut_at
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.trees.mesh import triangle_areas
from arbormorph.scene.read import mesh_files
from helpers import DATA, random_tree
from scenes import add_curve, census, select, vertices_at
from scipy.spatial import cKDTree

needs_data = pytest.mark.skipif(not DATA.exists(), reason="needs the shared data")


def meshed(tree):
    return static_mesh(tree, LookSettings(flare=0))


def leaf_areas(tree):
    found = meshed(tree)
    ids = found.leaf_ids[found.triangles[:, 0]]
    areas = np.bincount(ids[ids >= 0], triangle_areas(found.vertices, found.triangles)[ids >= 0])
    return areas[areas > 0]


def open_edges(tree):
    found = meshed(tree)
    welded = np.unique(found.vertices.round(5), axis=0, return_inverse=True)[1].ravel()[found.triangles]
    welded = welded[(welded != np.roll(welded, 1, axis=1)).all(axis=1)]
    edges = np.sort(np.stack([welded, np.roll(welded, 1, axis=1)], axis=2).reshape(-1, 2))
    return int((np.unique(edges, axis=0, return_counts=True)[1] == 1).sum())


def gaps(points, others):
    return cKDTree(others).query(points)[0]


def welded_tree(bpy, made, name):
    parts = mesh_files.import_objects(next((DATA / "pack").glob(f"{name}.[of]b*")))
    bpy.context.view_layer.update()
    return made.skeleton_of(next(part for part in parts if part.type == "MESH"))


@pytest.fixture
def ash(made):
    return made.joined(*made.add_asset("Ash", tree=am.example_tree("oak", 1), cards=600))


def test_a_young_tree_is_slender_and_has_leaves_of_nearly_full_size(made, ash):
    tree = made.skeleton_of(ash)
    ages = [am.at_age(tree, age) for age in (0.15, 0.3, 0.6, 1.0)]
    exponent = np.polyfit(np.log([each.radii[0] for each in ages]), np.log([each.height for each in ages]), 1)[0]
    assert 0.55 < exponent < 0.75
    assert len(ages[0]) < len(tree) / 2
    for each in [am.at_age(tree, 0.05), *ages, am.at_age(tree, 1.5)]:
        assert np.sqrt(leaf_areas(each).min() / leaf_areas(tree).min()) >= 0.499


def test_age_1_is_the_asset(bpy, made, ash):
    bpy.ops.arbormorph.age(tree=ash.name, age=1)
    assert made.agreement(made.picture([ash]), made.picture([bpy.context.object], like=[ash])) > 0.99


def test_a_curve_gets_fewer_added_leaves_when_young(bpy):
    add_curve("Elm", am.example_tree("oak", 1))
    counts = []
    for age in (0.2, 1):
        bpy.ops.arbormorph.age(tree="Elm", age=age, leaves=2000)
        counts.append(len(bpy.context.object.children[0].data.vertices))
    assert 0 < counts[0] < counts[1] / 2


def test_variations_take_a_range_of_ages():
    tree = am.example_tree("oak", 1)
    heights = np.array([each.height for each in am.variations(tree, 6, min_age=0.2, max_age=1.2)]) / tree.height
    assert heights.min() < 0.45 and heights.max() > 0.9


def test_a_species_of_mixed_sizes_has_slender_small_trees_and_fills_the_gaps():
    model = am.fit([am.at_age(am.example_tree("oak", seed), age) for seed, age in enumerate((0.25, 0.25, 1, 1))])
    samples = model.sample(24, seed=1)
    heights = np.log([each.height for each in samples])
    assert np.polyfit(heights, np.log([each.radii[0] for each in samples]), 1)[0] > 1.25
    assert (np.abs(heights - (heights.max() + heights.min()) / 2) < np.ptp(heights) / 6).any()


def test_grow_is_leafy_at_every_moment(bpy, made, ash):
    select(ash)
    bpy.ops.arbormorph.morph(source=ash.name, grow=True, frame_end=41)
    grown = bpy.context.object
    leafy = made.foliage_faces(grown)
    whole = made.areas_at(grown, 41)[leafy].sum()
    top = vertices_at(grown, 41)[:, 2].max()
    for frame in (9, 21, 31):
        height = vertices_at(grown, frame)[:, 2].max() / top
        assert made.areas_at(grown, frame)[leafy].sum() > 0.25 * height**2 * whole  # a young crown is narrow


@pytest.mark.parametrize("cut", ["FLUSH", "STUB"])
def test_pruning_takes_a_limb_and_moves_nothing_else(bpy, made, ash, cut):
    tree = made.skeleton_of(ash)
    limb = np.argmax(tree.lengths * (tree.parents == 0))
    bpy.context.scene.cursor.location = tree[limb].points[len(tree[limb].points) // 2]
    before = vertices_at(ash, 1)
    bpy.ops.arbormorph.prune(tree=ash.name, cut=cut)
    after = vertices_at(bpy.context.object, 1)
    assert gaps(tree[limb].points[-1:], after) > 5 * gaps(tree[limb].points[-1:], before)
    assert (gaps(after, before) > 1e-4).sum() <= (40 if cut == "STUB" else 0)  # the rim of the cut
    assert np.array_equal(vertices_at(ash, 1), before)


@needs_data
@pytest.mark.parametrize("name", ["CommonTree_Dead_1", "Willow_Dead_2", "BirchTree_Dead_1"])
def test_a_welded_limb_leaves_no_hole(bpy, made, name):
    tree = welded_tree(bpy, made, name)
    for limb in np.flatnonzero(tree.parents == 0)[:3]:
        for is_flush in (True, False):
            pruned = cut_at(tree, tree[limb].points[len(tree[limb].points) // 2], is_flush)
            assert pruned.length < tree.length
            assert open_edges(pruned) <= open_edges(tree)


def test_pruning_at_the_foot_or_a_branch_that_is_not_there_says_so(bpy, ash):
    before = census()
    with pytest.raises(RuntimeError, match="foot"):
        bpy.ops.arbormorph.prune(tree=ash.name, point=(0, 0, 0))
    assert census() == before
    for branches in ([0], [99], [-1], [1.5]):
        with pytest.raises(am.ArbormorphError):
            am.prune(random_tree(1), branches)


@pytest.mark.parametrize("amount", [0, 0.5, 2])
def test_leaf_amount(made, ash, amount):
    tree = made.skeleton_of(ash)
    assert leaf_areas(am.with_leaf_amount(tree, amount)).sum() == pytest.approx(
        amount * leaf_areas(tree).sum(), rel=0.1
    )


def test_leaf_amount_on_a_bare_tree_says_so(bpy):
    add_curve("Elm", random_tree(1))
    with pytest.raises(RuntimeError, match="no leaves"):
        bpy.ops.arbormorph.leaf_amount(tree="Elm")


def skeleton_of(bpy, tree):
    bpy.ops.arbormorph.extract_skeleton(tree=tree.name)
    return bpy.context.object


def applied(bpy, skeleton):
    select(skeleton)
    bpy.ops.arbormorph.apply_skeleton()
    return vertices_at(bpy.context.object, 1)


def test_an_unchanged_skeleton_gives_the_asset(bpy, ash):
    before = vertices_at(ash, 1)
    after = applied(bpy, skeleton_of(bpy, ash))
    assert len(after) == len(before) and gaps(after, before).max() < 1e-4


@needs_data
@pytest.mark.parametrize("name", ["ez_oak_1", "gazebo_oak", "kenney_pine"])
def test_so_does_that_of_a_real_asset(bpy, made, name):
    parts = made.add_real(name)
    before = np.vstack([vertices_at(part, 1) for part in parts])
    after = applied(bpy, skeleton_of(bpy, parts[0]))
    assert max(gaps(after, before).max(), gaps(before, after).max()) < 1e-4 * np.ptp(before)


def test_splines_can_be_moved_thickened_deleted_and_duplicated(bpy, ash):
    before = vertices_at(ash, 1)
    skeleton = skeleton_of(bpy, ash)
    splines = skeleton.data.splines
    for point in splines[0].points:
        point.radius *= 2
    foot = applied(bpy, skeleton)
    assert norm(foot[0, :2]) == pytest.approx(2 * norm(before[0, :2]), rel=0.05)
    splines.remove(splines[len(splines) - 1])
    fewer = len(applied(bpy, skeleton))
    assert fewer < len(before)
    select(skeleton)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curve.select_all(action="DESELECT")
    for point in splines[1].points:
        point.select = True
    bpy.ops.curve.duplicate()
    bpy.ops.object.mode_set(mode="OBJECT")
    copy = splines[len(splines) - 1].points
    for index, point in enumerate(copy):
        point.co.x += 20 * index / (len(copy) - 1)
    after = applied(bpy, skeleton)
    assert len(after) > fewer and after[:, 0].max() > 12


def test_the_skeleton_of_another_tree_is_refused(bpy, made, ash):
    skeleton = skeleton_of(bpy, add_curve("Elm", random_tree(5), (30, 0, 0)))
    before = census()
    with pytest.raises(RuntimeError, match="skeleton"):
        bpy.ops.arbormorph.apply_skeleton(tree=ash.name, skeleton=skeleton.name)
    assert census() == before


def test_a_skeleton_from_a_file_is_matched(made, ash):
    tree = made.skeleton_of(ash)
    taller = am.Tree.from_branches([am.Branch(each.points * (1, 1, 1.5), each.radii, each.parent) for each in tree])
    found = meshed(am.apply_skeleton(tree, taller))
    assert np.ptp(found.vertices[:, 2]) == pytest.approx(1.5 * np.ptp(meshed(tree).vertices[:, 2]), rel=0.05)
    assert len(found.vertices) == len(meshed(tree).vertices)
