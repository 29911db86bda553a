"""Every asset in ../shared is read whole and from its foot, whichever part is clicked, and its variations stand."""

import numpy as np
import pytest
from helpers import DATA, needs_shared

pytestmark = needs_shared
FILES = [path for folder in ("pack", "assets", "meshes") for path in sorted((DATA / folder).glob("*.*"))]
TREES = [path for path in FILES if path.suffix != ".mtl" and path.stem != "kenney_rock"]
FOOT = 0.05  # of the height


def surface_of(*parts):
    """Vertices in the world, and triangles."""
    from arbormorph.scene.support import buffers

    vertices = [buffers.to_world(part.matrix_world, buffers.positions_of(part.data)) for part in parts]
    firsts = np.cumsum([0, *map(len, vertices)])
    triangles = [buffers.get(part.data.loop_triangles, "vertices", 3, np.int32) for part in parts]
    return np.vstack(vertices), np.vstack([own + first for own, first in zip(triangles, firsts, strict=False)])


@pytest.mark.parametrize("path", TREES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_asset_is_read_whole_and_its_variations_stand_whole(bpy, made, path):
    from arbormorph.scene.read import mesh_files
    from pieces import pieces_of

    clicks = mesh_files.import_objects(path)
    bpy.context.view_layer.update()
    if path.stem == "kaykit_grove":
        bpy.ops.arbormorph.split_grove(tree=clicks[0].name)
        clicks = [bpy.context.active_object]
    vertices, triangles = surface_of(*(each for each in clicks if each.type == "MESH" and "LOD" not in each.name))
    lowest, height = vertices[:, 2].min(), np.ptp(vertices[:, 2])
    # Each stands on its origin, and some trunks go on below that. The grove's tree stands on the middle of its sole.
    foot = (
        vertices[vertices[:, 2] < lowest + FOOT * height].mean(axis=0) if path.stem == "kaykit_grove" else np.zeros(3)
    )
    for clicked in clicks:
        tree = made.skeleton_of(clicked)
        nearest = np.append(foot[:2], np.clip(tree.points[0, 2], min(lowest, 0), 0))
        assert np.linalg.norm(tree.points[0] - nearest) < FOOT * height
        assert len(tree.skin.patches[0].bound.mesh.triangles) == len(triangles)

    pieces = pieces_of(vertices, triangles).max()
    bpy.ops.arbormorph.variations(tree=clicks[-1].name, count=3)
    assert len(bpy.context.selected_objects) == 3
    for result in bpy.context.selected_objects:
        own_vertices, own_triangles = surface_of(result)
        assert own_vertices[:, 2].min() == pytest.approx(lowest, abs=0.02 * height)
        assert pieces_of(own_vertices, own_triangles).max() <= pieces
