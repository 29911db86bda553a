"""A variation stays in one piece."""

import arbormorph.core as am
import numpy as np
from arbormorph.core.editing.contacts import with_contacts_kept
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.species.variations import vary
from arbormorph.core.support.settings import LookSettings


def count_pieces(tree):
    from pieces import pieces_of

    mesh = static_mesh(tree, LookSettings())
    return pieces_of(mesh.vertices, mesh.triangles).max() + 1


def test_a_canopy_that_rests_on_its_trunk_stays_on_it(bpy, made):
    bpy.ops.mesh.primitive_cylinder_add(vertices=6, radius=0.2, depth=2, location=(0, 0, 1))
    parts = [bpy.context.active_object]
    for tier in range(3):  # each balances on the tip of the one below
        bpy.ops.mesh.primitive_cone_add(
            vertices=7, radius1=1.5 - 0.3 * tier, depth=1, location=(0, 0, 2.499 + 0.999 * tier)
        )
        parts.append(bpy.context.active_object)
    tree = made.skeleton_of(made.joined(*parts))
    assert count_pieces(tree) == 1
    unmended = [vary(tree, np.random.default_rng([0, index]), 1) for index in range(8)]
    assert max(map(count_pieces, unmended)) > 1
    assert [count_pieces(each) for each in am.variations(tree, 8, variety=1)] == [1] * 8
    assert with_contacts_kept(tree) is tree
