import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.support.arrays import lerp_at, ranks
from arbormorph.core.surfaces.tubes import Tubes, frames_of
from arbormorph.core.trees.mesh import mesh_of_faces
from arbormorph.scene.read.reading import read_object
from arbormorph.scene.support import buffers, geometry
from helpers import DATA, apart, distances_to, is_small_tree, needs_shared, real_tree, small_tree, stick
from scenes import add_curve, census, vertices_at
from scipy.spatial.transform import Rotation

TREES = [
    "acacia",
    *(pytest.param(name, marks=needs_shared) for name in ("BS07a", "Generic_Oak", "Acer_palmatum_2", "AL14a")),
]


def named(name):
    return am.example_tree(name) if name in am.EXAMPLE_SPECIES else real_tree(name)


def tubes_of(tree, sides=6, tips=True):
    """Vertices and triangles, both shuffled."""
    tubes = Tubes(np.arange(len(tree.points)), tree.offsets, np.full(len(tree), sides))
    vertices, triangles = (
        tubes.vertices(tree.points, tree.radii, *frames_of([tree])),
        mesh_of_faces(tree.points, tubes.faces).triangles,
    )
    random = np.random.default_rng(0)
    order = random.permutation(len(vertices))
    triangles = triangles if tips else triangles[: 2 * len(tubes.faces[0])]
    return vertices[order], np.argsort(order)[random.permutation(triangles)]


def along(tree, spacing):
    """Evenly spread points on the axes, and the radii there."""
    counts = np.ceil(tree.lengths / spacing).astype(int)
    places = tree.locate(np.repeat(np.arange(len(tree)), counts), (ranks(counts) + 0.5) / np.repeat(counts, counts))
    return lerp_at(tree.points, *places), lerp_at(tree.radii, *places)


def radius_error(found, tree):
    from scipy.spatial import cKDTree

    (points, radii), (true_points, true_radii) = along(found, tree.extent / 100), along(tree, tree.extent / 3000)
    return np.median(np.abs(radii / true_radii[cKDTree(true_points).query(points)[1]] - 1))


@pytest.mark.parametrize(("sides", "tips"), [(3, True), (8, False)])
@pytest.mark.parametrize("name", TREES)
def test_loose_tubes_come_back(name, sides, tips):
    tree = named(name)
    found = am.tree_from_mesh(*tubes_of(tree, sides, tips))
    assert found.length == pytest.approx(tree.length, rel=0.05) and len(found) == pytest.approx(len(tree), rel=0.1)
    assert radius_error(found, tree) < 0.1
    assert np.linalg.norm(found.points[0] - tree.points[0]) < tree.radii[0]
    assert np.bincount(found.depths)[1] == pytest.approx(np.bincount(tree.depths)[1], abs=1, rel=0.2)


@pytest.mark.parametrize("name", TREES)
def test_a_voxel_remesh_comes_back(bpy, name):
    tree = named(name)
    voxel = tree.radii.max() / 14
    curve = add_curve("Tree", tree)
    curve.modifiers.new("Remesh", "REMESH").voxel_size = voxel
    mesh = bpy.data.meshes.new_from_object(curve.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    found = read_object(geometry.new_object("Welded", mesh, curve.location))
    points, radii = along(tree, voxel)
    thick = radii > voxel  # a diameter of two voxels
    assert (distances_to(found, points[thick]) < radii[thick]).mean() > 0.9
    assert np.linalg.norm(found.points[0] - tree.points[0]) < tree.radii[0]


def test_split_seams_cards_and_lumps_change_nothing(bpy):
    vertices, triangles = tubes_of(small_tree())
    bpy.ops.mesh.primitive_ico_sphere_add(radius=1.5, location=(0, 0, 8))
    ball = bpy.context.object.data
    lump = (buffers.positions_of(ball) + np.array([0, 0, 8]))[buffers.get(ball.loop_triangles, "vertices", 3, np.int32)]
    cards = np.random.default_rng(0).normal(0, 0.3, (40, 3, 3)) + np.array([1, 0, 5])
    soup = np.concatenate([vertices[triangles], cards, lump]).reshape(-1, 3)
    found = am.tree_from_mesh(soup, np.arange(len(soup)))
    assert is_small_tree(found, 0.03) and found.notes == (
        "Skipped 40 flat cards: no wood.",
        "Skipped 1 lump: no wood.",
    )


@pytest.mark.parametrize("angles", [(90, 0, 0), (0, 90, 0), (180, 0, 0)])
def test_the_root_of_a_fallen_tree_is_found(angles):
    tree = am.example_tree("spruce").transformed(Rotation.from_euler("xyz", angles, degrees=True).as_matrix())
    found = am.tree_from_mesh(*tubes_of(tree))
    assert np.linalg.norm(found.points[0]) < 0.1
    assert am.stood_up(found).height == pytest.approx(am.example_tree("spruce").height, rel=0.02)


def test_an_even_tube_starts_at_its_lower_end():
    found = am.tree_from_mesh(*tubes_of(stick((1, 0, -4)), tips=False))
    assert len(found) == 1 and apart(stick((1, 0, -4)), found) < 0.02 and found.points[0, 2] < -3.9


@pytest.mark.parametrize(
    ("vertices", "triangles", "cause"),
    [
        (np.eye(3), [0, 1, 2], "no wood"),
        (np.eye(3), [0, 1, 3], "does not exist"),
        (np.eye(3) * np.nan, [0, 1, 2], "NaN"),
        ([], [], "no wood"),
    ],
)
def test_a_bad_mesh_is_refused(vertices, triangles, cause):
    with pytest.raises(am.ArbormorphError, match=cause):
        am.tree_from_mesh(vertices, triangles)


@pytest.mark.parametrize("seed", range(40))
def test_any_mesh_gives_a_tree_or_an_error(seed):
    random = np.random.default_rng(seed)
    vertices, triangles = tubes_of(small_tree())
    triangles = triangles[random.random(len(triangles)) < random.uniform(0.2, 1.5)]
    triangles.ravel()[random.integers(0, triangles.size, seed % 5 * 4)] = random.integers(
        0, len(vertices), seed % 5 * 4
    )
    vertices[random.integers(0, len(vertices), seed % 3 * 9)] = vertices[0]
    try:
        tree = am.tree_from_mesh(vertices, triangles)
    except am.ArbormorphError:
        return
    assert np.isfinite(tree.points).all() and tree.length > 0


@pytest.mark.parametrize(
    ("extension", "exporter"),
    [
        ("obj", "wm.obj_export"),
        ("ply", "wm.ply_export"),
        ("stl", "wm.stl_export"),
        ("fbx", "export_scene.fbx"),
        ("glb", "export_scene.gltf"),
    ],
)
def test_mesh_files_import_as_skeletons(bpy, tmp_path, extension, exporter):
    vertices, triangles = tubes_of(small_tree())
    geometry.new_object("Tree", geometry.new_mesh("Tree", vertices, [triangles])).data.shade_flat()
    path, (group, name) = tmp_path / f"tree.{extension}", exporter.split(".")
    getattr(getattr(bpy.ops, group), name)(filepath=str(path))
    bpy.ops.wm.read_homefile(use_empty=True)
    if extension == "obj":
        path.write_bytes(path.read_text().replace("\n", "\r").encode("utf-16"))
    bpy.ops.arbormorph.import_tree(filepath=str(path))
    assert (
        is_small_tree(read_object(bpy.context.active_object), 0.03)
        and len(bpy.data.objects) == 1
        and not bpy.data.meshes
    )
    path.write_bytes(b"ply\nformat ascii 1.0\nelement vertex 4000000000\nend_header\n")
    before = census()
    with pytest.raises(RuntimeError, match=f"tree.{extension}"):
        bpy.ops.arbormorph.import_tree(filepath=str(path))
    assert census() == before


@needs_shared
def test_each_real_mesh_morphs_into_the_next(bpy):
    things = []
    for path in sorted((DATA / "meshes").glob("*.[of]b[jx]")):
        (bpy.ops.wm.obj_import if path.suffix == ".obj" else bpy.ops.import_scene.fbx)(filepath=str(path))
        things.append(bpy.context.selected_objects[0])
    for source, target in zip(things, things[1:] + things[:1], strict=True):
        bpy.ops.arbormorph.morph(source=source.name, target=target.name)
        skeleton, surface = read_object(source), vertices_at(source, 1)
        assert len(skeleton) > 3 and abs(skeleton.points[0, 2] - surface[:, 2].min()) < 0.03 * skeleton.height
        if "CommonTree_1" not in source.name:  # which has foliage
            assert np.quantile(distances_to(skeleton, surface), 0.98) < 1.5 * skeleton.radii.max()


def test_a_stout_trunk_above_its_roots_is_no_lump():
    roots = [am.Branch([(0, 0, 0.2), (side, 0, -1)], 0.03, 0) for side in (-2, 2)]
    found = am.tree_from_mesh(*tubes_of(am.Tree.from_branches([am.Branch([(0, 0, 0), (0, 0, 3)], (0.4, 0.3)), *roots])))
    assert len(found) == 3 and found.radii[0] > 0.3
