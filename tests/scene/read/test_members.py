"""Which objects make up a tree."""

import arbormorph.core as am
import numpy as np
import pytest
from helpers import DATA, needs_shared

PUBLISHED = DATA.parent / "cases" / "published"


def read(source):
    from arbormorph.scene.read import reading

    return reading.read_object(source, "auto")


def triangles(tree):
    return len(tree.skin.patches[0].bound.mesh.triangles)


def add_pine(bpy, skirt, materials, in_tiers, x=0):
    """A pole, and cones that start at the height `skirt`."""
    from made_assets import joined

    bpy.ops.mesh.primitive_cylinder_add(vertices=8, radius=0.13, depth=4.8, location=(x, 0, 2.4))
    parts = [bpy.context.active_object]
    for tier in range(4):
        bpy.ops.mesh.primitive_cone_add(vertices=9, radius1=1.6 - 0.3 * tier, location=(x, 0, skirt + 1 + tier))
        parts.append(bpy.context.active_object)
    bark, green = map(bpy.data.materials.new, materials)
    for part in parts:
        part.data.materials.append(bark if part is parts[0] else green)
    return parts if in_tiers else [parts[0], joined(*parts[1:])]


@pytest.mark.parametrize("in_tiers", [False, True])
@pytest.mark.parametrize("materials", [("Bark", "Branch"), ("Foliage Atlas", "Wood")])
@pytest.mark.parametrize("skirt", [-0.1, 0.1, 0.6])
def test_a_low_crown_belongs_to_its_trunk_and_to_no_other(bpy, skirt, materials, in_tiers):
    from arbormorph.scene.read.members import members_of_tree

    pines = [add_pine(bpy, skirt, materials, in_tiers, x) for x in (0, 2.5)]
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, radius=0.6)  # a rock round the foot
    bpy.ops.mesh.primitive_plane_add(size=8)
    for pine in pines:
        for part in pine:
            assert set(members_of_tree(part).own) == set(pine)


def scatter_on(bpy, points, leaf):
    from arbormorph.scene.support.node_trees import Graph

    graph = Graph.geometry("Scatter")
    shape = graph.node("GeometryNodeObjectInfo", {0: leaf})
    inputs = {0: graph.input("Geometry", "Geometry"), "Instance": shape.outputs["Geometry"]}
    points.modifiers.new("Scatter", "NODES").node_group = graph.finish(
        graph.node("GeometryNodeInstanceOnPoints", inputs)
    )


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("kind", ["points", "vertices", "objects", "collections", "particles"])
def test_instanced_leaves_come_with_a_click_on_any_part(bpy, made, kind, grouped):
    from scenes import select

    new_object = made.geometry.new_object
    tree = am.example_tree("acacia", 1, 0.5)
    trunk = new_object("Part", made.wood_mesh("Part", tree))
    corners = made.card_corners(tree, 40)
    leaf = bpy.data.objects.new("Card", made.cards_mesh("Card", corners[:1] - corners[0, 0]))
    if kind in ("points", "vertices"):
        crown = clicked = new_object("Scattered", bpy.data.meshes.new("Scattered"))
        crown.data.from_pydata(corners[:, 0].tolist(), [], [])
        if kind == "points":
            select(crown)
            bpy.ops.object.convert(target="POINTCLOUD")
            crown = clicked = bpy.context.active_object
        scatter_on(bpy, crown, leaf)
    elif kind == "particles":
        crown = clicked = new_object("Emitter", made.cards_mesh("Emitter", corners))
        settings = crown.modifiers.new("Hair", "PARTICLE_SYSTEM").particle_system.settings
        settings.type, settings.render_type, settings.instance_object = "HAIR", "OBJECT", leaf
        settings.count, settings.particle_size, settings.hair_length = len(corners), 1, 1
        crown.show_instancer_for_render = False
    else:
        crown, held = new_object("Group", None), bpy.data.collections.new("Prototype")
        held.objects.link(leaf)
        for place in corners[:, 0]:
            clicked = new_object("Copy", leaf.data if kind == "objects" else None, place)
            clicked.parent = crown
            if kind == "collections":
                clicked.instance_type, clicked.instance_collection = "COLLECTION", held
    if grouped:
        trunk.parent = crown.parent = new_object("Tree", None)
    for part in {trunk, crown, clicked}:
        assert triangles(read(part)) == made.triangles_of(trunk) + 2 * len(corners)


@pytest.mark.parametrize("name", ["Col-1", "col_ash", "Ash.COL", "AshCol", "Ash_phys", "Hitbox", "Convex Hull"])
def test_a_collision_mesh_is_left_out_and_a_click_on_it_means_the_tree(bpy, made, name):
    parts = made.add_asset("Ash")
    bpy.ops.mesh.primitive_cylinder_add(radius=0.5, depth=3, location=(0, 0, 1.5))
    collision = bpy.context.active_object
    collision.name = name
    for source in (parts[0], collision, bpy.context.scene.collection):
        assert triangles(read(source)) == made.triangles_of(*parts)


@pytest.mark.parametrize("name", ["Colorado Spruce", "COLUMNAR", "Broccoli", "Protocol", "Physocarpus", "Oak_Color"])
def test_other_names_are_no_collision_meshes(bpy, name):
    from arbormorph.scene.read.stand_ins import is_collision

    assert not is_collision(bpy.data.objects.new(name, None))


@pytest.mark.parametrize("how", ["bone shape", "hidden collection", "unseen by the camera"])
def test_what_is_not_drawn_is_left_out(bpy, made, how):
    parts = made.add_asset("Ash")
    bpy.ops.mesh.primitive_ico_sphere_add()
    ball = bpy.context.active_object
    if how == "bone shape":
        bpy.ops.object.armature_add()
        bpy.context.active_object.pose.bones[0].custom_shape = ball
    elif how == "hidden collection":
        ball.users_collection[0].objects.unlink(ball)
        made.geometry.new_collection("Hidden").objects.link(ball)
        ball.users_collection[0].hide_render = True
    else:
        ball.visible_camera = False
    assert triangles(read(bpy.context.scene.collection)) == made.triangles_of(*parts)


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_coarser_copy_with_its_own_material_is_left_out_but_another_tree_is_not(bpy, made, is_joined):
    from arbormorph.scene.read.members import members_of_tree

    ash, elm = (am.example_tree("acacia", seed, 0.5) for seed in (1, 2))
    parts = made.add_asset("Ash", tree=ash)
    parts = [made.joined(*parts)] if is_joined else parts
    copy, other = (made.joined(*made.add_asset(name, tree=tree)) for name, tree in (("Far", ash), ("Elm", elm)))
    for each in (copy, other):
        each.modifiers.new("Coarser", "DECIMATE").ratio = 0.4
        each.data = bpy.data.meshes.new_from_object(each.evaluated_get(bpy.context.evaluated_depsgraph_get()))
        each.modifiers.clear()
    bpy.context.view_layer.update()
    for clicked in (*parts, copy):
        found = members_of_tree(clicked)
        assert set(found.own) == set(parts) and "left out" in found.notes[0] and "Far" in found.notes[0]
    assert members_of_tree(other).own == [other]


@pytest.mark.parametrize("active", ["Light", "Camera", "Rig", None])
def test_straight_after_an_import_the_tree_is_meant(bpy, made, active):
    parts = made.add_asset("Ash")
    rig = made.geometry.new_object("Rig", None)
    made.geometry.new_object("Light", bpy.data.lights.new("Light", "SUN")).parent = rig
    made.geometry.new_object("Camera", bpy.data.cameras.new("Camera"))
    bpy.ops.object.select_all(action="SELECT")
    bpy.context.view_layer.objects.active = active and bpy.data.objects[active]
    bpy.ops.arbormorph.variations(count=1, variety=0)
    assert [made.triangles_of(each) for each in bpy.context.selected_objects] == [made.triangles_of(*parts)]


@needs_shared
@pytest.mark.parametrize(
    ("file", "clicks", "count"),
    [
        ("pine_low_skirt.obj", ["Trunk", "Boughs"], 192),
        ("instanced_leaves.usda", ["Trunk", "Leaves", "Tree"], 1292),
        ("lod_own_atlas.obj", ["oak500", "oak200"], "oak500"),
        ("skinned.glb", ["small", "small Armature"], "small"),
    ],
)
def test_published_cases(bpy, made, file, clicks, count):
    from arbormorph.scene.read import mesh_files

    path = PUBLISHED / file
    is_usd = path.suffix == ".usda"
    bpy.ops.wm.usd_import(filepath=str(path)) if is_usd else mesh_files.import_objects(path)
    count = made.triangles_of(bpy.data.objects[count]) if isinstance(count, str) else count
    trees = [read(bpy.data.objects[name]) for name in clicks]
    bpy.ops.wm.read_homefile(use_empty=True)
    trees.append(mesh_files.capture_file(path, surface="auto")())
    assert list(map(triangles, trees)) == [count] * len(trees)
    assert np.array([any("left out" in note for note in tree.notes) for tree in trees]).all() == ("lod" in file)


@pytest.mark.parametrize("scale", [1, 0.4])
@pytest.mark.parametrize("kind", ["oak", "spruce", "acacia"])
def test_trees_on_one_origin_stay_two_though_one_hangs_below_the_ground(bpy, made, kind, scale):
    from arbormorph.core import example_tree
    from arbormorph.scene.read.members import Surroundings

    trees = [
        made.geometry.new_object(each, made.wood_mesh(each, example_tree(each, 1, 0.5))) for each in (kind, "willow")
    ]
    trees[1].scale = (scale,) * 3
    bpy.context.view_layer.update()
    assert list(map(Surroundings().head_of, trees)) == trees


def test_a_tree_with_a_sunk_foot_is_no_trunk_to_another_on_its_origin(bpy, made):
    from arbormorph.scene.read.members import Surroundings

    trees = [made.add_low_poly_pine(), made.add_low_poly_pine()]
    for tree, scale, depth in zip(trees, (1, 1.7), (0.1, 0.7), strict=True):
        tree.scale, tree.location.z = (scale,) * 3, 0.8 * scale - depth
        with bpy.context.temp_override(selected_editable_objects=[tree]):
            bpy.ops.object.transform_apply()
    bpy.context.view_layer.update()
    assert list(map(Surroundings().head_of, trees)) == trees


def test_leaves_that_follow_their_twigs_are_no_coarser_copy_of_them(bpy, made):
    from arbormorph.scene.read.members import members_of_tree

    wood, _ = made.add_asset("Ash", tree=am.example_tree("acacia", 1, 0.5))
    for name, is_kept in (("Far", False), ("Needles", True)):
        skin = made.geometry.new_object("Skin", wood.data)
        skin.modifiers.new("Coarser", "DECIMATE").ratio = 0.4
        skin.data = bpy.data.meshes.new_from_object(skin.evaluated_get(bpy.context.evaluated_depsgraph_get()))
        skin.modifiers.clear()
        skin.data.materials[0] = bpy.data.materials.new(name)
        skin.parent = wood
        bpy.context.view_layer.update()
        assert (skin in members_of_tree(wood).own) == is_kept
        bpy.data.objects.remove(skin)


def test_a_weeping_tree_keeps_the_leaves_that_share_its_origin(bpy, made):
    from arbormorph.scene.read.members import members_of_tree

    limbs = [
        am.Branch(
            [(0, 0, 3.5), (1.5 * x, 1.5 * y, 3.8), *((2 * x, 2 * y, z) for z in np.linspace(3, -0.1, 12))], 0.04, 0
        )
        for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    tree = am.Tree.from_branches([am.Branch([(0, 0, z) for z in range(5)], 0.15, -1), *limbs])
    trees = [made.add_asset(f"Willow {x}", location=(x, 0, 0), tree=tree, cards=300) for x in (0, 9)]
    for _, crown in trees:
        crown.data.materials[0] = bpy.data.materials.new("Leaves")
        crown.data.vertices[0].co = (2, 0, -0.3)  # one spray hangs lowest, and could pass for a foot
    bpy.context.view_layer.update()
    for parts in trees:
        assert [set(members_of_tree(each).own) for each in parts] == [set(parts)] * 2
