"""What the artist has added, moved or edited survives the next feature."""

import numpy as np
import pytest
from arbormorph.core.support.arrays import norm
from arbormorph.scene.build import wind
from arbormorph.scene.read.reading import read_object
from arbormorph.scene.support import buffers, compat
from helpers import FIXTURES, distances_to, random_tree
from made_assets import add_asset, triangles_of
from scenes import add_curve, census, leaves_at, select, vertices_at


def curve_morph(bpy, **settings):
    add_curve("A", random_tree(1, 10)), add_curve("B", random_tree(2, 10), (8, 0, 0))
    bpy.ops.arbormorph.morph(source="A", target="B", **settings)
    return bpy.context.active_object


def weights_of(owner, name):
    index = owner.vertex_groups[name].index
    return np.array(
        [sum(each.weight for each in vertex.groups if each.group == index) for vertex in owner.data.vertices]
    )


def paint(owner):
    """Everything is a function of the height, so that it can be checked on any mesh of the tree."""
    mesh = owner.data
    heights = buffers.positions_of(mesh)[:, 2]
    owner.vertex_groups.new(name="Foot").add(np.flatnonzero(heights > 2).tolist(), 0.5, "REPLACE")
    buffers.set_attribute(mesh, "moss", heights)
    corners = buffers.get(mesh.loops, "vertex_index", kind=np.int32)
    buffers.put(mesh.uv_layers.new(name="Lightmap").uv, "vector", np.column_stack([heights[corners]] * 2))
    if not mesh.shape_keys:
        owner.shape_key_add(name="Basis")
    key = owner.shape_key_add(name="Lean", from_mix=False)
    buffers.put(key.points, "co", buffers.positions_of(mesh) + np.outer(heights, (0.1, 0, 0)))
    key.value = 0.25
    key.keyframe_insert("value", frame=1)


def check_paint(owner, tolerance):
    mesh = owner.data
    heights = buffers.positions_of(mesh)[:, 2]
    corners = buffers.get(mesh.loops, "vertex_index", kind=np.int32)
    clear = np.abs(heights - 2) > tolerance
    assert np.array_equal(weights_of(owner, "Foot")[clear], 0.5 * (heights > 2)[clear])
    assert buffers.get(mesh.attributes["moss"].data, "value") == pytest.approx(heights, abs=tolerance)
    assert buffers.get(mesh.uv_layers["Lightmap"].uv, "vector", 2)[:, 0] == pytest.approx(
        heights[corners], abs=tolerance
    )
    key = mesh.shape_keys.key_blocks["Lean"]
    assert (buffers.get(key.points, "co", 3) - buffers.positions_of(mesh))[:, 0] == pytest.approx(
        0.1 * heights, abs=tolerance
    )
    assert key.value == 0.25 and [each.data_path for each in compat.fcurves_of(mesh.shape_keys)] == [
        key.path_from_id("value")
    ]


def test_update_carries_additions_exactly_where_the_faces_stay(bpy):
    morph = curve_morph(bpy)
    paint(morph)
    morph.data.uv_layers["UVMap"].uv[0].vector = (7, 7)
    bpy.ops.arbormorph.wind()
    before, played = census(), vertices_at(morph, 20)
    bpy.ops.arbormorph.update()
    check_paint(morph, 1e-5)
    assert morph.data.uv_layers["UVMap"].uv[0].vector[:] == (7, 7)
    assert vertices_at(morph, 20) == pytest.approx(played, abs=1e-4)
    assert [len(each) for each in census()[0].values()] == [len(each) for each in before[0].values()]


def test_update_carries_the_nearest_values_and_keeps_the_old_mesh_where_they_change(bpy, capfd):
    morph = curve_morph(bpy)
    paint(morph)
    morph.data.attributes.new("remark", "STRING", "POINT")
    count = len(morph.data.vertices)
    morph.arbormorph.look.sides = 7
    bpy.ops.arbormorph.update()
    check_paint(morph, 0.5)
    backup = bpy.data.objects["A to B Before Update"]
    assert len(backup.data.vertices) == count != len(morph.data.vertices) and backup.hide_render
    assert "remark" in backup.data.attributes and "Not carried over: remark" in capfd.readouterr().out


def test_a_species_keeps_additions_through_its_sliders(bpy):
    select(*(add_curve(f"T{seed}", random_tree(seed, 10), (8 * seed, 0, 0)) for seed in range(3)))
    bpy.ops.arbormorph.fit()
    species = bpy.context.active_object
    paint(species)
    for value in np.linspace(0.05, 0.3, 6):
        species.arbormorph.modes[0].value = value
    assert {"moss", "Lightmap"} <= set(species.data.attributes.keys()) and weights_of(species, "Foot").max() == 0.5
    assert (
        "Lean" in species.data.shape_keys.key_blocks
        and sum("Before Update" in each.name for each in bpy.data.objects) <= 1
    )


def test_a_rig_keeps_vertex_groups_even_of_a_bones_name(bpy):
    bpy.ops.arbormorph.variations(tree=add_curve("A", random_tree(1)).name, count=1)
    tree = bpy.context.active_object
    tree.vertex_groups.new(name="Foot").add([3, 4], 0.5, "REPLACE")
    for bones in (20, 5):
        bpy.ops.arbormorph.rig(bones=bones)
        rigged = bpy.context.active_object
        assert np.array_equal(weights_of(rigged, "Foot"), weights_of(tree, "Foot"))
        assert set(rigged.vertex_groups.keys()) == {"Foot", *rigged.parent.data.bones.keys()}
        assert "Foot" not in rigged.parent.data.bones


@pytest.mark.parametrize("wind_first", [True, False])
@pytest.mark.parametrize("how", ["apply", "origin"])
@pytest.mark.parametrize("kind", ["asset", "added leaves", "morph"])
def test_wind_is_the_same_after_a_transform(bpy, kind, how, wind_first):
    if kind == "morph":
        tree = curve_morph(bpy, leaves=40)
    else:
        source = add_asset("Ash")[0] if kind == "asset" else add_curve("A", random_tree(1))
        bpy.ops.arbormorph.variations(tree=source.name, count=1, leaves=40)
        tree = bpy.context.active_object
    tree.scale, tree.rotation_euler = (0.1, 0.1, 0.1), (0, 0, 1)
    settings = {"tree": tree.name, "gust_size": 1e6, "flutter": 0}  # gusts go by the origin

    def drawn():
        return np.vstack([vertices_at(tree, 20), *(each[:3, 3] for each in leaves_at(tree, 20))])

    still = drawn()
    bpy.ops.arbormorph.wind(**settings)
    expected = drawn()
    if not wind_first:
        for part in (tree, *tree.children):
            part.modifiers.remove(part.modifiers["Wind"])
    bpy.ops.object.transform_apply() if how == "apply" else bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    if not wind_first:
        bpy.ops.arbormorph.wind(**settings)
    sway = norm(expected - still).max()
    assert sway > 0.005 and norm(drawn() - expected).max() < 0.02 * sway
    if kind == "morph":
        bpy.ops.arbormorph.update()
        assert norm(drawn() - expected).max() < 0.02 * sway


def test_wind_of_version_2_follows_a_transform_without_the_add_on(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "wind-v2.blend"))
    tree = bpy.data.objects["Applied"]
    assert vertices_at(tree, 20).ravel() == pytest.approx(np.array(tree["frame_20"]), abs=1e-3)


@pytest.mark.parametrize(
    "operator", ["wind", "rig", "lods", "variations", "symmetrize", "extract_skeleton", "make_plain", "inspect"]
)
def test_an_operator_takes_each_selected_tree_and_skips_what_is_none(bpy, operator):
    trees = [add_curve(name, random_tree(seed, 8), (8 * seed, 0, 0)) for seed, name in enumerate(("Ash", "Elm"))]
    bpy.ops.object.empty_add(location=(0, 30, 0))
    select(bpy.context.active_object, *trees)
    getattr(bpy.ops.arbormorph, operator)()
    assert {each.name[:3] for each in bpy.context.selected_objects} == {"Ash", "Elm"}
    assert not set(trees) & set(bpy.context.selected_objects) and bpy.context.active_object.name.startswith("Elm")


def test_wind_straight_after_levels_moves_them_all_and_says_when_its_leader_is_gone(bpy, tmp_path):
    bpy.ops.arbormorph.lods(tree=add_asset("Ash")[0].name)
    levels = list(bpy.context.active_object.parent.children)
    bpy.ops.arbormorph.wind()
    assert len(levels) == 3 and all(map(wind.has_wind, levels))
    parent = levels[0].parent
    bpy.data.objects.remove(levels[0])
    for operator, settings in (
        ("rig", {"tree": levels[1].name}),
        ("export_morph", {"morph": parent.name, "filepath": str(tmp_path / "a.glb")}),
    ):
        with pytest.raises(RuntimeError, match="Press Add Wind on it again"):
            getattr(bpy.ops.arbormorph, operator)(**settings)
    bpy.ops.arbormorph.wind(tree=levels[2].name)
    assert all(norm(vertices_at(each, 1) - vertices_at(each, 20)).max() > 0.01 for each in levels[1:])
    bpy.ops.arbormorph.export_morph(morph=parent.name, filepath=str(tmp_path / "a.glb"))


@pytest.mark.parametrize("kind", ["in-between", "morph"])
def test_a_morph_and_an_edited_in_between_read_as_one_tree(bpy, kind):
    names = {"source": add_asset("Ash", 1)[0].name, "target": add_asset("Elm", 2, (9, 0, 0))[0].name}
    bpy.ops.arbormorph.inbetweens(count=1, **names)
    exact = read_object(bpy.context.active_object)
    if kind == "morph":
        bpy.ops.arbormorph.morph(frame_end=3, **names)
        bpy.context.scene.frame_set(2)
    blend = bpy.context.active_object
    lean = (0.3 if kind == "in-between" else 0, 0, 0)
    vertices = buffers.positions_of(blend.data)
    buffers.set_attribute(blend.data, "position", vertices + np.outer((vertices[:, 2] - 3).clip(0), lean))
    blend.data.update()
    tree = read_object(blend, "auto")
    assert len(tree) == pytest.approx(len(exact), rel=0.1) and tree.length == pytest.approx(exact.length, rel=0.15)
    bent = exact.points - exact.points[0]
    bent = bent + np.outer((bent[:, 2] - 3).clip(0), lean) + tree.points[0]
    assert np.quantile(distances_to(tree, bent), 0.95) < 0.03 * tree.extent
    bpy.ops.arbormorph.variations(tree=blend.name, count=1, variety=0)
    assert triangles_of(bpy.context.active_object) == pytest.approx(triangles_of(blend), rel=0.25)
