"""An edit changes what it names, and the skin follows."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.editing.branches import cut_and_copy, subdivided
from arbormorph.core.editing.canopies import displace_canopy
from arbormorph.core.editing.deforming import deformed
from arbormorph.core.kernels.anchors import CANOPY
from arbormorph.core.surfaces.skinning import vertices_on, visible_faces
from arbormorph.core.trees import hierarchy
from arbormorph.core.trees.tree import with_patches


@pytest.fixture
def ash(made):
    return made.skeleton_of(made.add_asset("Ash", cards=200)[0])


def largest_limb(tree):
    """A mask of its first branch, and one of its subtree."""
    sizes = hierarchy.sum_of_subtree(tree.parents, tree.lengths)
    limb = np.arange(len(tree)) == 1 + sizes[1:].argmax()
    return limb, hierarchy.on_marked(tree.parents, limb)


def test_a_cut_removes_the_subtree_and_its_faces(ash):
    limb, subtree = largest_limb(ash)
    pruned, copies = cut_and_copy(ash, cut=limb)
    assert np.array_equal(pruned.points, ash.points[~subtree[ash.owners]]) and not copies.any()
    assert 0 < visible_faces(pruned.skin.patches[0]).sum() < visible_faces(ash.skin.patches[0]).sum()


def test_cutting_the_copy_gives_the_tree_back(ash):
    limb, subtree = largest_limb(ash)
    fuller, copies = cut_and_copy(ash, copy=limb)
    assert len(fuller) == len(ash) + subtree.sum() and fuller.starts[copies] == pytest.approx(ash.starts[limb])
    back, _ = cut_and_copy(fuller, cut=copies)
    assert np.array_equal(back.points, ash.points) and not visible_faces(back.skin.patches[1]).any()


def test_subdividing_and_a_null_deformation_move_no_vertex(ash):
    finer = subdivided(ash, np.full(len(ash), 0.01 * ash.extent))
    assert len(finer.points) > len(ash.points)
    same = deformed(finer, np.zeros(len(ash)), np.ones(len(ash)), 0 * finer.points, ash.attachments)
    assert vertices_on(same.skin.patches[0], same) == pytest.approx(vertices_on(ash.skin.patches[0], ash), abs=1e-6)


def test_canopy_displacements_are_in_world_space_and_add_up(made):
    pine = am.variations(made.skeleton_of(made.add_low_poly_pine()))[0].transformed([[0, -2, 0], [2, 0, 0], [0, 0, 2]])
    patch = pine.skin.patches[0]
    step = np.outer(patch.bound.anchors.kinds == CANOPY, [0.1, 0.2, 0.3])
    moved = displace_canopy(displace_canopy(patch, step), step)
    expected = np.outer(patch.bound.vertex_kinds == CANOPY, [0.2, 0.4, 0.6])
    assert vertices_on(moved, with_patches(pine, [moved])) - vertices_on(patch, pine) == pytest.approx(expected)
