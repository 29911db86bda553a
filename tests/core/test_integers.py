"""Nothing depends on the width of numpy's default integer, which on Windows is 32 bits."""

import os
import sys

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.reconstruction.surface import Surface, first_copies
from arbormorph.core.support import arrays
from arbormorph.core.trees.mesh import Mesh
from helpers import ROOT, random_tree, run_python

RINGS, SIDES = 2200, 32  # 70,400 vertices: from 46,341 on, the product of two indices needs more than 32 bits


def pole():
    """An open tube, 10 long."""
    ring, side = np.divmod(np.arange(RINGS * SIDES, dtype=np.int32), SIDES)
    angles = 2 * np.pi * side / SIDES
    vertices = np.column_stack([0.3 * np.cos(angles), 0.3 * np.sin(angles), 10 * ring / (RINGS - 1)])
    own, beside = (ring * SIDES + side)[:-SIDES], (ring * SIDES + (side + 1) % SIDES)[:-SIDES]
    triangles = np.column_stack([own, beside, beside + SIDES, own, beside + SIDES, own + SIDES]).reshape(-1, 3)
    return vertices, triangles.astype(np.int32)


def test_a_large_mesh_with_32_bit_indices():
    vertices, triangles = pole()
    narrow, wide = Surface(vertices, triangles), Surface(vertices, triangles.astype(np.int64))
    assert np.array_equal(narrow.edges, wide.edges) and narrow.is_border.sum() == 2 * SIDES
    assert np.array_equal(first_copies(triangles), np.arange(len(triangles)))
    faces = np.arange(len(triangles), dtype=np.int32)
    apart = Mesh(vertices, triangles.ravel(), 3 * np.append(faces, len(faces)), 0 * faces).split(faces)
    assert np.array_equal(apart.vertices[apart.corners], vertices[triangles.ravel()])
    assert am.tree_from_mesh(vertices, triangles).length == pytest.approx(10, rel=0.02)


def test_offsets_past_32_bits():
    assert arrays.offsets_of(np.full(3, 2**30, np.int32))[-1] == 3 * 2**30
    assert arrays.offsets_of([]).tolist() == [0]


def pipeline():
    """Numbers from every stage, for trees that wear a surface."""
    from arbormorph.core.meshing.levels import SceneLook, distant_levels
    from arbormorph.core.meshing.meshes import animated_mesh, static_mesh
    from arbormorph.core.support.settings import LookSettings
    from arbormorph.core.surfaces.assets import Asset, tree_of_asset
    from arbormorph.core.surfaces.scanning import scan
    from arbormorph.core.surfaces.tube_skin import in_tubes

    look, bare = LookSettings(leaves=40), [random_tree(seed, 12) for seed in range(2)]
    worn = []
    for tree in bare:
        cards = (tree.tips[:, None] + 0.3 * np.eye(3)).reshape(-1, 3)
        corners = arrays.indices(len(cards))
        foliage = Mesh(cards, corners, np.append(corners[::3], len(cards)), 0 * corners[::3])
        worn.append(tree_of_asset(Asset([in_tubes(tree, look).skin.patches[0].bound.mesh, foliage]), "auto"))
    results = [am.tree_from_mesh(*pole()).points, am.distance_matrix(bare, rotation="free", hierarchy="longest")]
    for first, second in (bare, worn):
        model = am.fit([first, second])
        results += (
            animated_mesh(am.morph(first, second, stagger=0.3), look).shape_keys
            + animated_mesh(am.grow(first), look).shape_keys
        )
        trees = [model.mean, *model.sample(1), *model.sample(1, method="gaussian"), *am.variations(first, 1)]
        results += [static_mesh(tree, look).vertices for tree in trees]
        results.append(distant_levels(static_mesh(first, LookSettings()), SceneLook(), [0.5])[0].vertices)
    results += [
        am.symmetry(bare[0]).distance,
        am.example_tree("oak").points,
        am.reroot(bare[0], bare[0].tips[3]).points,
    ]
    return [*results, scan(bare[0], np.random.default_rng(0), 200, 1, 0.0)[0]]


def test_the_pipeline_with_the_integers_of_windows():
    run_python(
        """
import narrow_integers
narrow_integers.install()
import numpy as np
from test_integers import pipeline

expected = pipeline()
narrow_integers.narrow(True)
assert narrow_call(np.arange, 3).dtype == np.int32
found = pipeline()
assert not narrow_integers.faults, "\\n".join(sorted(narrow_integers.faults))
assert all(np.allclose(one, other) for one, other in zip(expected, found, strict=True))
""",
        PYTHONPATH=os.pathsep.join([str(ROOT / "tests"), str(ROOT / "tests" / "core"), *sys.path]),
    )
