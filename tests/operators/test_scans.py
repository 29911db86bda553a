import arbormorph.core as am
import numpy as np
import pytest
from arbormorph import cli
from arbormorph.core.surfaces.scanning import scan

TREES = [am.example_tree("acacia", seed, 0.5).transformed(root=(12 * seed, 0, 0)) for seed in range(3)]
CLOUDS = [scan(tree, np.random.default_rng(0), 8000, 3, 0)[0] for tree in TREES]


def add_cloud(bpy, name, points):
    from arbormorph.scene.support import geometry

    return geometry.new_object(name, geometry.new_mesh(name, points))


@pytest.mark.parametrize("kind", ["MESH", "POINTCLOUD"])
def test_a_cloud_in_the_scene_is_a_tree(bpy, kind):
    from arbormorph.scene.read.reading import read_object
    from scenes import select

    first, second = add_cloud(bpy, "First", CLOUDS[0]), add_cloud(bpy, "Second", CLOUDS[1])
    if kind == "POINTCLOUD":
        select(first, second)
        bpy.ops.object.convert(target="POINTCLOUD")
    assert first.type == kind
    first.scale = 2, 2, 2
    assert read_object(first).length == pytest.approx(2 * TREES[0].length, rel=0.15)
    for operator in ("inspect", "symmetrize", "variations"):
        assert getattr(bpy.ops.arbormorph, operator)(tree="First") == {"FINISHED"}
    select(first, second)
    assert bpy.ops.arbormorph.morph() == {"FINISHED"}
    select(first, second)
    assert bpy.ops.arbormorph.fit() == {"FINISHED"}


def test_three_trees_in_one_scan_make_a_species(bpy, tmp_path, capsys):
    from arbormorph.scene.build import species

    add_cloud(bpy, "Park", np.vstack(CLOUDS))
    bpy.ops.arbormorph.fit()
    assert len(species.model_of(bpy.context.active_object).names) == 3
    bpy.ops.arbormorph.split_grove(tree="Park")
    assert len(bpy.context.selected_objects) == 3

    np.savetxt(tmp_path / "park.xyz", np.vstack(CLOUDS))
    bpy.ops.arbormorph.import_tree(filepath=str(tmp_path / "park.xyz"))
    assert len(bpy.context.selected_objects) == 3
    assert cli.main(["fit", str(tmp_path / "park.xyz"), "-o", str(tmp_path / "park.npz")]) == 0
    assert sorted(am.load_model(tmp_path / "park.npz").names) == ["park#1", "park#2", "park#3"]
    assert cli.main(["info", f"{tmp_path / 'park.xyz'}#4"]) == 2 and "no tree 4" in capsys.readouterr().err


def test_a_handful_of_vertices_is_named(bpy):
    add_cloud(bpy, "Few", CLOUDS[0][:5])
    with pytest.raises(RuntimeError, match='"Few": it holds only 5 points'):
        bpy.ops.arbormorph.inspect(tree="Few")


def test_a_cloud_in_the_scene_keeps_its_tree_ids(bpy):
    pair = add_cloud(bpy, "Pair", np.vstack([CLOUDS[0], CLOUDS[1] - (11.5, 0, 0)]))
    ids = np.repeat([1, 2], [len(CLOUDS[0]), len(CLOUDS[1])])
    pair.data.attributes.new("treeID", "INT", "POINT").data.foreach_set("value", ids.tolist())
    bpy.ops.arbormorph.split_grove(tree="Pair")
    assert len(bpy.context.selected_objects) == 2


def test_y_down_is_offered_by_the_operator_and_the_command(bpy, tmp_path):
    from arbormorph.scene.read.reading import read_object

    path = str(tmp_path / "splat.xyz")
    np.savetxt(path, CLOUDS[0][:, [0, 2, 1]] * (1, -1, 1))
    bpy.ops.arbormorph.import_tree(filepath=path, up="-Y")
    assert read_object(bpy.context.active_object).points[0] == pytest.approx([0, 0, 0], abs=0.2)
    assert cli.main(["convert", path, str(tmp_path / "a.swc"), "--up=-y"]) == 0
    assert am.read_tree(tmp_path / "a.swc").height == pytest.approx(TREES[0].height, rel=0.05)
