"""A morph shows one bark, one canopy and one set of leaves."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.kernels.anchors import CANOPY, LEAF, WOOD
from arbormorph.core.meshing.meshes import animated_mesh, static_mesh
from arbormorph.core.support.arrays import norm
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.support.splines import key_weights
from arbormorph.core.surfaces.visibility import held_at
from arbormorph.core.trees.mesh import triangle_areas
from arbormorph.scene.support import buffers, compat, material_files
from arbormorph.scene.support.node_trees import Graph
from helpers import FIXTURES, needs_shared, random_tree
from scenes import add_curve, census, vertices_at
from scipy.spatial import cKDTree


def shown(tree_mesh, time):
    """The faces that an animated mesh draws at that time."""
    from dataclasses import replace

    vertices = np.tensordot(key_weights(tree_mesh.times, tree_mesh.roundings, time), tree_mesh.shape_keys, 1)
    return held_at(replace(tree_mesh.mesh, vertices=vertices), time, "_next")[0]


def areas_by_material(mesh):
    areas = triangle_areas(mesh.vertices, mesh.triangles)
    sums = np.bincount(mesh.face_materials[mesh.triangle_faces], areas, len(mesh.materials))
    return {each.name: area for each, area in zip(mesh.materials, sums, strict=True) if area > 1e-9}


def of_kind(mesh, kind):
    return mesh.take(mesh.layers["part_kind"].values[mesh.first_vertices] == kind)[0]


def drawn_materials(bpy, morph, frame):
    bpy.context.scene.frame_set(frame)
    mesh = morph.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return {mesh.materials[slot].name for slot in set(buffers.get(mesh.polygons, "material_index", kind=np.int32))}


def glowing(bpy, name, colour):
    material = bpy.data.materials.new(name)
    graph = Graph.shader(material)
    graph.feed(graph.tree.get_output_node("ALL"), {0: graph.node("ShaderNodeEmission", {"Color": (*colour, 1)})})
    return material


def morphed(bpy, source="Ash", target="Elm", **settings):
    bpy.ops.arbormorph.morph(source=source, target=target, in_place=True, frame_end=49, **settings)
    return bpy.context.active_object


@pytest.fixture
def pair(made):
    return made.add_asset("Ash", 1), made.add_asset("Elm", 2, (12, 0, 0))


@pytest.fixture
def pine(made):
    return made.skeleton_of(made.add_low_poly_pine())


@pytest.fixture
def ball(bpy, made):
    bpy.ops.mesh.primitive_cylinder_add(vertices=6, radius=0.2, depth=3, location=(20, 0, 1.5))
    trunk = bpy.context.active_object
    bpy.ops.mesh.primitive_uv_sphere_add(segments=8, ring_count=8, radius=1.3, location=(20, 0, 3.9))
    return made.skeleton_of(made.joined(trunk, bpy.context.active_object))


def test_one_bark_shows_between_the_assets_and_every_vertex_stays(bpy, made, pair):
    before = {each: material_files.fingerprint_of(each, {}) for each in bpy.data.materials}
    morph = morphed(bpy)
    assert drawn_materials(bpy, morph, 1) == {"Ash A", "Ash B"} and drawn_materials(bpy, morph, 49) == {
        "Elm A",
        "Elm B",
    }
    for frame in (2, 25, 48):
        assert {name for name in drawn_materials(bpy, morph, frame) if name.endswith("A")} == {"Ash A to Elm A"}
    assert len({len(vertices_at(morph, frame)) for frame in (1, 1.25, 25, 49)}) == 1, "or there is no motion blur"
    assert all(material_files.fingerprint_of(each, {}) == state for each, state in before.items())
    assert all(each.driver.is_simple_expression for each in morph.data.shape_keys.animation_data.drivers)
    materials = census()[0]["materials"]
    bpy.ops.arbormorph.update()
    assert census()[0]["materials"] == materials and len(morph.modifiers) == 1


@pytest.mark.parametrize("changes_frame", [False, True])
def test_a_script_may_clear_the_animation_and_set_the_value_itself(bpy, pair, changes_frame):
    morph = morphed(bpy)
    morph.animation_data_clear()
    morph["Morph"] = 1.0
    morph.update_tag()
    if changes_frame:
        bpy.context.scene.frame_set(3)
    mesh = morph.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert {mesh.materials[face.material_index].name for face in mesh.polygons} == {"Elm A", "Elm B"}


def test_the_shared_bark_is_each_assets_own_next_to_it(bpy, made, pair):
    for _, crown in pair:
        bpy.data.objects.remove(crown)
    morph = morphed(bpy)
    morph.animation_data.action = None
    for value, (trunk, _) in zip((0.001, 0.999), pair, strict=True):
        trunk.location.x = 0
        morph["Morph"] = value
        morph.update_tag()
        own, shared = (made.picture([each], 1, [trunk], 160) for each in (trunk, morph))
        assert np.abs(own - shared)[own[..., 3] > 0].mean() < 0.06


@pytest.mark.parametrize("stagger", [0, 0.7])
def test_black_bark_turns_white_gradually(bpy, stagger):
    for name, seed, shade in (("Ash", 1, 0), ("Elm", 2, 1)):
        add_curve(name, random_tree(seed), (9 * seed, 0, 0)).data.materials.append(glowing(bpy, name, (shade,) * 3))
    morph = morphed(bpy, stagger=stagger)
    blends = []
    for frame in range(1, 50):
        bpy.context.scene.frame_set(frame)
        mesh = morph.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        blends.append(buffers.get(mesh.attributes["blend_next"].data, "value"))
        assert len(mesh.polygons) == len(morph.data.polygons)
    on_screen = np.where(
        np.array(blends) < 0.0031, 12.92 * np.array(blends), 1.055 * np.array(blends) ** (1 / 2.4) - 0.055
    )
    assert not blends[0].any() and blends[-1].min() == 1 and np.diff(on_screen, axis=0).min() >= 0
    assert np.diff(on_screen, axis=0).max() < 0.1 and (np.ptp(blends[24]) > 0.5) == bool(stagger)


def test_any_nodes_blend_and_read_their_own_layers(bpy, made, pair):
    """The second bark reads its UVs in a group, through a ramp, and its vertex colours."""
    (ash, _), (elm, _) = pair
    for _, crown in pair:
        bpy.data.objects.remove(crown)
    ash.data.materials[0] = glowing(bpy, "Red", (1, 0, 0))
    buffers.put(
        elm.data.uv_layers["UVMap"].uv, "vector", np.full((len(elm.data.loops), 2), 1.125)
    )  # the ramp gets 0.75
    tint = elm.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT")
    buffers.put(tint.data, "color", np.tile([0, 1, 0.5, 1], (len(tint.data), 1)))
    elm.data.attributes.default_color_name = "Tint"
    group = Graph(bpy.data.node_groups.new("Ramp", "ShaderNodeTree"))
    group.tree.interface.new_socket("UV", in_out="OUTPUT", socket_type="NodeSocketVector")
    group.node("NodeGroupOutput", {0: group.node("ShaderNodeTexCoord").outputs["UV"]})
    graph = Graph.shader(elm.data.materials[0])
    ramp = graph.node("ShaderNodeValToRGB", {0: graph.node("ShaderNodeGroup", node_tree=group.tree)})
    ramp.color_ramp.interpolation = "CONSTANT"
    ramp.color_ramp.elements.new(0.7).color = (1, 1, 1, 1)
    ramp.color_ramp.elements.new(0.8).color = (0, 0, 0, 1)
    ramp.color_ramp.elements[-1].color = (0, 0, 0, 1)
    curves = graph.node("ShaderNodeFloatCurve", {"Value": 0.5})
    curves.mapping.curves[0].points.new(0.5, 1.0)
    curves.mapping.update()
    colour = graph.vector_math("MULTIPLY", ramp, graph.node("ShaderNodeVertexColor"))
    graph.feed(graph.tree.get_output_node("ALL"), {0: graph.node("ShaderNodeEmission", {0: colour, 1: curves})})
    pixels = made.picture([morphed(bpy)], 25)
    linear = ((pixels[pixels[..., 3] == 1, :3] + 0.055) / 1.055) ** 2.4
    assert np.median(linear, axis=0) == pytest.approx([0.5, 0.5, 0.25], abs=0.02)


@pytest.mark.parametrize("kind", ["cards", "canopy", "curve"])
def test_a_recoloured_copy_only_changes_colour(bpy, made, kind):
    for name, colour in (("Ash", (1, 0, 0)), ("Elm", (0, 0, 1))):
        place = (20 * colour[2], 0, 0)
        parts = {
            "cards": lambda: made.add_asset(name, 1, place),  # noqa: B023
            "canopy": lambda: [made.add_low_poly_pine(place[0])],  # noqa: B023
            "curve": lambda: made.add_leafy_curve(name, 1, place),  # noqa: B023
        }[kind]()
        parts[0].name = name
        for index, part in enumerate(parts):
            part.data.materials.clear()
            part.data.materials.append(glowing(bpy, f"{name} {index}", colour))
    morph = morphed(bpy)
    like = [each for each in bpy.data.objects if each.name.startswith("Ash") and " to " not in each.name]
    first, middle = (made.picture([morph, *morph.children], frame, like) for frame in (1, 25))
    assert np.abs(first[..., 3] - middle[..., 3]).sum() < 0.03 * first[..., 3].sum()
    solid = middle[middle[..., 3] == 1]
    assert np.abs(solid[:, 0] - solid[:, 2]).max() < 0.05 < solid[:, 0].min()


@pytest.mark.parametrize("cards", [150, 900])
def test_the_new_leaves_share_of_the_area_follows_the_morph(made, cards):
    ash, elm = made.add_asset("Ash", 1), made.add_asset("Elm", 2, (12, 0, 0), cards=cards)
    tree_mesh = animated_mesh(am.morph(*(made.skeleton_of(each[0]) for each in (ash, elm))), LookSettings())
    for time in np.linspace(0, 1, 13):
        areas = areas_by_material(shown(tree_mesh, time))
        new = areas.get("Elm B", 0) + time * areas.get("Ash B to Elm B", 0)
        assert new / sum(area for name, area in areas.items() if name.endswith("B")) == pytest.approx(time, abs=0.1)


@pytest.mark.parametrize("own", [False, True])
def test_the_motion_is_smooth_and_stays_above_the_ground(bpy, made, own):
    for name, seed in (("Ash", 1), ("Elm", 2)):
        made.add_asset(name, seed, (9 * seed, 0, 0)) if own else add_curve(name, random_tree(seed), (9 * seed, 0, 0))
    morph = morphed(bpy)
    places = np.array([vertices_at(morph, frame) for frame in range(1, 50)])
    velocities = np.diff(places, axis=0)
    assert norm(np.diff(velocities, axis=0)).mean(axis=1).max() < 0.2 * norm(velocities).mean()
    assert not own or places[..., 2].min() >= places[[0, -1], :, 2].min() - 1e-3


@pytest.mark.parametrize("ratio", [200, 1 / 200])
def test_size_changes_without_a_rush_at_the_large_end(ratio):
    tree = am.example_tree("acacia", density=0.5)
    morph = am.morph(tree, tree.transformed(ratio * np.eye(3)))
    speeds = np.diff([morph.at(time).height for time in np.linspace(0, 1, 49)])
    assert (speeds * (ratio - 1) > 0).all()
    assert np.abs(np.diff(speeds)).max() < 0.15 * np.abs(speeds).mean()


def test_halfway_between_very_different_sizes_looks_halfway():
    small, large = am.example_tree("acacia", density=0.5), am.example_tree("poplar", density=0.5)
    alike = am.morph(small.transformed(large.extent / small.extent * np.eye(3)), large).at(0.5)
    halfway = am.morph(small.transformed(large.extent / small.extent / 16 * np.eye(3)), large).at(0.5)
    assert halfway.height == pytest.approx(alike.height / 4, rel=0.1)
    assert halfway.crown_width == pytest.approx(alike.crown_width / 4, rel=0.15)


def test_a_limb_widens_along_its_parent_between_the_ends_alone(bpy, made):
    for name, x, height in (("Ash", 0, 2), ("Elm", 9, 3)):
        trunk = am.Branch([(0, 0, z) for z in range(6)], 0.3, -1)
        limb = am.Branch([(x, 0, height) for x in np.linspace(0, 2, 9)], 0.15, 0)
        made.geometry.new_object(name, made.wood_mesh(name, am.Tree.from_branches([trunk, limb])), (x, 0, 0))
    morph = morphed(bpy)
    morph.animation_data.action = None

    def collar(value):
        """How much deeper the limb is at the trunk's bark than further out."""
        morph["Morph"] = value
        morph.update_tag()
        drawn = morph.evaluated_get(bpy.context.evaluated_depsgraph_get())
        x, z = np.array([0.34, 1.0]) - morph.location.x, np.linspace(1, 4, 600) - morph.location.z
        near, far = (sum(drawn.ray_cast((along, -2, up), (0, 1, 0))[0] for up in z) for along in x)
        return near / far

    assert collar(0.5) > 1.3 and collar(0.001) == pytest.approx(collar(0), abs=0.1)


@pytest.mark.parametrize("is_flat", [False, True])
def test_two_faceted_trees_stay_faceted(bpy, pine, ball, is_flat):
    for each in bpy.data.meshes:
        each.shade_flat() if is_flat else each.shade_smooth()
    morph = morphed(bpy, "Cylinder", "Cylinder.001")
    bpy.context.scene.frame_set(25)
    mesh = morph.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    kinds = buffers.get(mesh.attributes["part_kind"].data, "value", kind=np.int32)
    flat = kinds[[face.vertices[0] for face in mesh.polygons if not face.use_smooth]]
    assert [(flat == kind).sum() > 100 for kind in (WOOD, CANOPY)] == [is_flat] * 2


@needs_shared
def test_leaves_do_not_float_ahead_of_wood_that_extends_along_guides(bpy, made):
    from benchmarks.morph_pairs import added, path_of

    palm, oak = (made.skeleton_of(added(name, path_of(name))) for name in ("PalmTree_2", "ez_oak_1"))
    tree = am.morph(palm, oak, in_place=True).at(0.08)
    mesh = static_mesh(tree, LookSettings()).mesh
    is_new = np.array([each in oak.skin.materials for each in mesh.materials])[mesh.face_materials]
    leaves = of_kind(mesh.take(is_new)[0], LEAF).vertices
    gaps = cKDTree(of_kind(mesh, WOOD).vertices).query(leaves)[0]
    assert len(leaves) > 100 and np.quantile(gaps, 0.9) < 0.05 * tree.height


def test_two_canopies_change_without_a_jump(bpy, made, pine, ball):
    morph = morphed(bpy, "Cylinder", "Cylinder.001")
    outlines = np.array(
        [
            made.picture([morph], frame, [bpy.data.objects["Cylinder"]], 48)[..., 3]
            for frame in (1, 2, 24, 25, 26, 48, 49)
        ]
    )
    steps = np.abs(np.diff(outlines, axis=0)).sum(axis=(1, 2))[[0, 2, 3, 5]]
    assert steps.min() > 0 and steps.max() < 0.06 * outlines[0].sum()


def test_a_canopy_breaks_up_into_leaves_and_leaves_no_core(made, pine):
    ash = made.skeleton_of(made.add_asset("Ash", location=(40, 0, 0), cards=600)[0])
    tree_mesh = animated_mesh(am.morph(pine, ash, in_place=True), LookSettings())
    canopies = [of_kind(shown(tree_mesh, time), CANOPY) for time in (0.001, 0.5, 0.9)]
    areas = [triangle_areas(each.vertices, each.triangles) for each in canopies]
    assert areas[2].sum() < 0.15 * areas[0].sum() and areas[1].max() < 0.01 * areas[0].sum()
    leaves = of_kind(shown(tree_mesh, 0.9), LEAF).vertices
    assert (np.abs(canopies[2].vertices - leaves.mean(axis=0)) < np.ptp(leaves, axis=0)).all()


def test_growth_and_a_loop_pass_through_every_kind(made, pine, ball):
    ash = made.skeleton_of(made.add_asset("Ash", location=(40, 0, 0))[0])
    for path in (am.grow(pine, ball, random_tree(5)), am.morph(pine, ash, random_tree(5), loop=True, smooth=True)):
        tree_mesh = animated_mesh(path, LookSettings())
        for time in np.linspace(0.03, 0.97, 7):
            tree = path.at(time)
            still, moving = static_mesh(tree, LookSettings()).mesh, shown(tree_mesh, time)
            assert (norm(still.vertices) < 2 * tree.extent).all() and len(of_kind(still, WOOD))
            assert sum(areas_by_material(still).values()) == pytest.approx(
                sum(areas_by_material(moving).values()), rel=0.35
            )


def test_an_inbetween_morphs_again(bpy, made, pair):
    bpy.ops.arbormorph.inbetweens(source="Ash", target="Elm", count=3)
    halfway = sorted(bpy.context.selected_objects, key=lambda each: each.name)[1]
    for source, target, frame in ((halfway.name, "Elm", 1), ("Ash", halfway.name, 49)):
        bpy.ops.arbormorph.morph(source=source, target=target, frame_end=49)
        morph = bpy.context.active_object
        own = made.picture([halfway])
        assert made.agreement(own, made.picture([morph], frame, [halfway])) >= 0.99
        near = made.picture([morph], 1 if frame == 1 else 49, [halfway])
        assert np.abs(near - own).mean() < 0.01


def test_a_species_file_keeps_an_inbetweens_two_barks(made, pair):
    from arbormorph.core.formats.skin_arrays import skin_arrays, with_skins

    between = am.morph(*(made.skeleton_of(each[0]) for each in pair)).at(0.4)
    (again,) = with_skins([between], skin_arrays([between.skin]))
    assert again.skin.materials == between.skin.materials and any(each.blend for each in again.skin.materials)


def test_a_species_of_version_5_opens():
    materials = am.load_model(FIXTURES / "species-v5.npz").sample(1)[0].skin.materials
    assert [each.name for each in materials[0].blend[:2]] == ["Ash A", "Elm A"]


def test_in_an_export_the_barks_meet_along_one_line(bpy, tmp_path, made):
    from exported import read_back

    for name, x, colour in (("Ash", 0, (1, 0, 0)), ("Elm", 9, (0, 0, 1))):
        bpy.ops.mesh.primitive_cone_add(vertices=7 + x, radius1=0.4, radius2=0.3, depth=5, location=(x, 0, 2.5))
        bpy.context.active_object.name = name
        bpy.context.active_object.data.materials.append(made.textured(name, colour))
    morphed(bpy)
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"))
    parts = read_back(tmp_path / "a.glb")
    heights = []
    for frame in (17, 25, 33):
        pixels = made.picture(parts, frame, size=200)
        rows = [row[row[:, 3] == 1] for row in pixels if (row[:, 3] == 1).sum() > 4][3:-3]  # less the flat ends
        is_new = np.array([(row[:, 2] > row[:, 0]).mean() for row in rows])
        assert ((is_new > 0) & (is_new < 1)).sum() <= 0.03 * len(rows) and (np.diff(is_new.round()) <= 0).all()
        heights.append(is_new.mean())
    assert 0.05 < heights[0] < heights[1] < heights[2] < 0.95


def test_a_still_export_mixes_plain_colours(bpy, tmp_path, made):
    from exported import read_back

    for name, x, colour in (("Ash", 0, (1, 0, 0, 1)), ("Elm", 9, (0, 0, 1, 1))):
        curve = add_curve(name, random_tree(1 + x), (x, 0, 0))
        curve.data.materials.append(bpy.data.materials.new(name))
        compat.shader_tree(curve.data.materials[0]).nodes["Principled BSDF"].inputs[0].default_value = colour
    bpy.ops.arbormorph.inbetweens(source="Ash", target="Elm", count=3)
    halfway = sorted(bpy.context.selected_objects, key=lambda each: each.name)[1]
    bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.glb"), morph=halfway.name)
    (material,) = read_back(tmp_path / "a.glb")[0].data.materials
    assert material.node_tree.nodes["Principled BSDF"].inputs[0].default_value[:3] == pytest.approx((0.5, 0, 0.5))


def test_a_morph_of_an_earlier_release_plays_until_update_gives_it_one_surface(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v2.blend"))
    morph = bpy.data.objects["Ash to Elm"]
    assert not morph.modifiers and {"Ash A", "Elm A"} <= drawn_materials(bpy, morph, 20)
    bpy.ops.arbormorph.update(morph=morph.name)
    assert not {"Ash A", "Elm A"} & drawn_materials(bpy, morph, 20)


def test_a_stored_morph_with_one_surface_plays_in_wind_and_exports(bpy, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "one-surface-v1.blend"))
    morph = bpy.data.objects["Ash to Elm"]
    assert vertices_at(morph, 20)[::50].ravel() == pytest.approx(list(morph["frame_20"]), abs=1e-4)
    assert "Ash A to Elm A" in drawn_materials(bpy, morph, 20)
    assert bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "a.abc"), morph=morph.name) == {"FINISHED"}
