"""What must hold for every published asset in ../shared."""

import arbormorph.core as am
import numpy as np
import pytest
from helpers import DATA, needs_shared

pytestmark = needs_shared
NAMES = [path.stem for path in sorted((DATA / "assets").glob("*.glb")) if path.stem != "kenney_rock"]


def clicked(bpy, name, shift=0.0):
    """The part with the lowest foot, and the meshes of the one tree that a click on it means."""
    from arbormorph.scene.read import stand_ins
    from arbormorph.scene.support import buffers
    from made_assets import add_real

    parts = add_real(name)
    for top in {stand_ins.lineage(part)[-1] for part in parts}:
        top.location.x += shift
    bpy.context.view_layer.update()
    trunk = min(parts, key=lambda part: buffers.box_of(part)[0, 2])
    if name == "kaykit_grove":
        bpy.ops.arbormorph.split_grove(tree=trunk.name)
        return bpy.context.active_object, [bpy.context.active_object]
    return trunk, [part for part in parts if "LOD" not in part.name]


@pytest.mark.parametrize("name", NAMES)
def test_a_morph_starts_and_ends_as_the_assets_and_its_way_is_clean(bpy, name, tmp_path):
    from arbormorph.scene.read import mesh_files
    from made_assets import agreement, picture
    from scenes import vertices_at

    (source, first), (target, last) = clicked(bpy, name), clicked(bpy, NAMES[NAMES.index(name) - 7], 40)
    bpy.ops.arbormorph.morph(source=source.name, target=target.name, frame_start=0, frame_end=48)
    morph = bpy.context.active_object
    path = np.array([vertices_at(morph, frame) for frame in range(49)], np.float32)
    velocities = np.diff(path, axis=0)
    changes = np.linalg.norm(np.diff(velocities, axis=0), axis=2).mean(axis=1)
    assert changes.max() <= 0.2 * np.linalg.norm(velocities, axis=2).mean()

    results = [[morph]]
    if NAMES.index(name) % 2 == 0:  # the round trip takes most of the time
        bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "morph.glb"))
        results.append(mesh_files.import_objects(tmp_path / "morph.glb"))
    for frame, asset in ((0, first), (48, last)):
        own = picture(asset, frame)
        assert all(agreement(own, picture(parts, frame, asset)) >= 0.99 for parts in results)


@pytest.mark.parametrize("name", NAMES)
def test_variations_are_siblings(bpy, name):
    from arbormorph.core.kernels.anchors import LEAF, WOOD
    from arbormorph.core.surfaces.skinning import vertices_on, visible_faces
    from made_assets import materials_of, skeleton_of, triangles_of

    trunk, parts = clicked(bpy, name)
    bpy.ops.arbormorph.variations(tree=trunk.name, count=4)
    for result in bpy.context.selected_objects:
        assert materials_of(result) == materials_of(*parts)
        assert 0.7 <= triangles_of(result) / triangles_of(*parts) <= 1.3

    tree = skeleton_of(trunk)
    for varied in am.variations(tree, 4):
        patch = varied.skin.patches[0]
        mesh, moved = patch.bound.mesh, vertices_on(patch, varied)
        ends = np.column_stack([mesh.corners, mesh.corners[mesh.next_corners]])
        before, after = (np.linalg.norm(np.subtract(*each[ends.T]), axis=1) for each in (mesh.vertices, moved))
        counted = visible_faces(patch)[mesh.corner_faces] & (before > 1e-6 * tree.extent)
        kinds, stretch = patch.bound.face_kinds[mesh.corner_faces][counted], after[counted] / before[counted]
        assert np.abs(stretch[kinds == LEAF] - 1).max(initial=0) < 0.01
        wood = stretch[kinds == WOOD]
        assert ((wood >= 0.6) & (wood <= 1.6)).sum() >= 0.98 * len(wood)
        foot = mesh.vertices[:, 2].argmin()
        if patch.bound.anchors.kinds[patch.bound.vertex_anchors[foot]] == WOOD:
            assert abs(moved[foot, 2] - mesh.vertices[foot, 2]) < 0.01 * tree.height
        assert np.linalg.norm(moved - mesh.vertices, axis=1).max() > 0.05 * tree.extent


def test_a_rock_is_no_tree(bpy):
    from made_assets import add_real

    with pytest.raises(RuntimeError, match="no tree: it holds a solid block"):
        bpy.ops.arbormorph.variations(tree=add_real("kenney_rock")[0].name)


def test_the_grove_is_its_trees(bpy):
    from made_assets import add_real, triangles_of

    (grove,) = add_real("kaykit_grove")
    bpy.ops.arbormorph.split_grove(tree=grove.name)
    assert len(bpy.context.selected_objects) == 10
    assert triangles_of(*bpy.context.selected_objects) == triangles_of(grove)


def test_levels_of_detail_are_no_examples(bpy):
    from made_assets import add_real

    for shift, name in enumerate(("forest_med_1", "forest_med_2")):
        for part in add_real(name):
            part.location.x += 40 * shift
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.arbormorph.fit()
    assert len(bpy.context.active_object.arbormorph.examples) == 2


def test_saplings_leaves_stay_on_its_variations(bpy):
    from made_assets import foliage_faces

    bpy.ops.wm.open_mainfile(filepath=str(DATA / "blend" / "sapling_dressed.blend"))
    bpy.ops.arbormorph.variations(tree="Leafy", count=1)
    assert foliage_faces(bpy.context.active_object).sum() > 1000
