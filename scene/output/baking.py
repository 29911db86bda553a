"""Temporary copies of a tree or a forest, with all baked that exchange formats cannot hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Key, Material, Mesh, Node, Object
from mathutils import Matrix

from ...core.support import tasks
from ...core.support.arrays import Floats, offsets_of
from ...core.trees.lines import Lines
from ..build import animation, forests, leaves, rig, surface_nodes, wind, wind_copies, wind_data
from ..build.tree_objects import mesh_data
from ..read.members import Surroundings
from ..support import buffers, compat, geometry, own_materials, records
from ..support.calm import calm, wind_modifier
from ..support.node_trees import Graph
from . import held_seasons, subjects, usd_instances
from .rest_shapes import artist_keys, artist_offsets, make_whole
from .unblending import layer_morph, unblend

_COLOUR_SOURCES = {"TEX_IMAGE", "VERTEX_COLOR", "ATTRIBUTE"}  # what the formats can hold
_NAME_ROOM = 50  # characters, which leaves room for a suffix in the 63 that Blender allows
_BONES = 128  # for wind that has no rig: the joints whose swing shows, and few enough for a phone
Borrowed = list[tuple[ID, str]]  # originals whose names the copies have taken, and those names


class _Modified(NamedTuple):
    mesh: Mesh
    shapes: list[Floats]  # the vertices of each shape key


@dataclass
class Baked:
    """The copies, the whole's first. `notes` tells what the format could not take."""

    frames: range
    kind: str  # the file's extension
    borrowed: Borrowed
    as_one_tree: bool = False  # see `make_whole`
    finest_only: bool = False  # of levels of detail
    objects: list[Object] = field(default_factory=list)
    copies: dict[Object, list[Object]] = field(default_factory=dict)  # the same, by the subject that each is of
    foliage: list[Object] = field(default_factory=list)  # those that are added leaves
    notes: list[str] = field(default_factory=list)
    armatures: dict[Object, Object] = field(default_factory=dict)  # the copy of each
    instances: dict[Object, Floats] = field(default_factory=dict)  # where a forest's variant is to be drawn
    leaf_shapes: list[Object] = field(default_factory=list)  # not exported themselves

    @property
    def meshes(self) -> set[Mesh]:
        return {buffers.mesh_of(copy) for copy in self.objects if copy.type == "MESH"}

    @property
    def applies(self) -> bool:
        """Alembic and USD apply modifiers frame by frame; glTF and FBX keep shape keys and bones instead."""
        return self.kind in (".glb", ".gltf", ".fbx")


def bake(originals: Sequence[Object], baked: Baked) -> Baked:
    """Fill `baked` with what the viewport shows of these subjects and their parts."""
    parts = _parts_of(originals, baked.notes)  # before any copy is in the scene
    for index, original in enumerate(originals):
        first = len(baked.objects)
        trees = forests.variants_of(original) if records.is_forest(original) else subjects.trees_in(original)
        with tasks.stage("", index / len(originals), (index + 1) / len(originals)), held_seasons.held(trees):
            if records.is_forest(original):
                baked.objects += _forest_copies(original, baked)
                baked.notes += ["A forest is exported without its wind."] if wind.has_wind(original) else []
            else:
                _add_trees(original, parts, baked)
        baked.copies[original] = baked.objects[first:]
    for copy in baked.objects:
        held_seasons.strip(copy)
    plain: dict[Material, Material] = {}
    tinted: dict[tuple, Material] = {}
    for data in {buffers.mesh_of(copy) for copy in (*baked.objects, *baked.leaf_shapes) if copy.type == "MESH"}:
        held_seasons.wear_originals(data)
        unblend(data)
        held_seasons.apply_tints(data, tinted)
        for slot, material in enumerate(data.materials):
            if material:
                plain[material] = plain.get(material) or with_plain_colour(material, baked.borrowed)
                data.materials[slot] = plain[material]
    return baked


def _parts_of(originals: Sequence[Object], notes: list[str]) -> dict[Object, list[Object]]:
    """For each of their trees, the other objects that go with it. None is listed twice."""
    surroundings = Surroundings()
    trees = [tree for each in originals if not records.is_forest(each) for tree in subjects.trees_in(each)]
    taken = set(trees)
    parts = {}
    for tree in trees:
        parts[tree] = [each for each in subjects.other_parts(tree, surroundings) if each not in taken]
        taken.update(parts[tree])
    touching = {each for tree in trees for each in surroundings.members_of_tree(tree).relatives} - taken
    if touching:
        first = min(each.name for each in touching)
        notes.append(f'Objects that only touch it, such as "{first}", are left out. Select them too if they belong.')
    return parts


def _add_trees(original: Object, parts: dict[Object, list[Object]], baked: Baked) -> None:
    trees = subjects.trees_in(original)[: 1 if baked.finest_only and original.type == "EMPTY" else None]
    armature = None  # the one that all levels of detail share
    parents = baked.armatures
    axes = Matrix.Identity(4)
    if original.type == "EMPTY":
        baked.objects.append(_linked_copy(original))
        borrow_name(original, baked.objects[-1], baked.borrowed)
        parents = {original: baked.objects[-1]}
        if baked.applies and wind.has_wind(trees[0]) and not (original.animation_data or original.constraints):
            axes = rig.axes_for(original.matrix_world)  # no mirror may stand above an armature either
            parents[original].matrix_basis = original.matrix_basis @ axes
    for index, tree in enumerate(trees):
        with tasks.stage("", index / len(trees), (index + 1) / len(trees)):
            if baked.applies and wind.has_wind(tree) and wind_data.can_bend(tree) and not tree.data.shape_keys:
                if armature:
                    _add_rigged(tree, parts[tree], baked, armature)
                    continue
                top = _add_rigged(tree, parts[tree], baked)
                armature = top if original.type == "EMPTY" else None
            else:
                top = _add_tree(tree, parts[tree], baked)
        if tree.parent in parents:
            inverse = axes @ tree.matrix_parent_inverse
            basis = tree.matrix_basis.copy()
            if top.type == "ARMATURE":
                basis @= rig.axes_for(tree.matrix_world)
            top.parent, top.matrix_parent_inverse, top.matrix_basis = parents[tree.parent], inverse, basis
    if armature and baked.kind == ".fbx":  # an engine looks for the levels right under their group
        bpy.context.view_layer.update()
        for level in armature.children:
            place = level.matrix_world.copy()
            level.parent = parents[original]
            level.matrix_world = place
        place = armature.matrix_world.copy()
        armature.parent = None
        armature.matrix_world = place
    for copy in baked.objects:
        copy.hide_viewport = copy.hide_render = copy.hide_select = False


def _add_rigged(original: Object, others: list[Object], baked: Baked, shared: Object | None = None) -> Object:
    """Its wind as skeletal animation, on a new armature or on a finer level's. Returns the armature."""
    blowing, copy = rig.wind_of(original), wind_copies.frozen(original, original.name)
    copy.users_collection[0].objects.unlink(copy)
    bpy.context.scene.collection.objects.link(copy)
    borrow_name(original, copy, baked.borrowed)
    armature = rig.add_rig(copy, _BONES, None if shared else blowing)
    if shared:  # it has the same bones
        copy.parent = copy.modifiers[-1].object = shared
        bpy.data.objects.remove(armature)
        armature = shared
    baked.objects += [copy] if shared else [copy, armature]
    for child in others:
        baked.objects.append(_surface_copy(child, _through_modifiers(child)))
        borrow_name(child, baked.objects[-1], baked.borrowed)
        _attach(baked.objects[-1], child, copy, original)
        inverse = baked.objects[-1].matrix_parent_inverse
        baked.objects[-1].matrix_parent_inverse = rig.axes_for(original.matrix_world) @ inverse
    if any(each.show_viewport for each in original.modifiers if each != wind_modifier(original)):
        baked.notes.append("Its wind became bones, without its other modifiers. Alembic and USD keep both.")
    return armature


def _attach(copy: Object, part: Object, tree_copy: Object, tree: Object) -> None:
    """Parent a part's copy to its tree's, where it stands."""
    inverse = part.matrix_parent_inverse.copy()
    if part.parent != tree:
        inverse = tree.matrix_world.inverted_safe() @ part.matrix_world @ part.matrix_basis.inverted_safe()
        copy.parent_type = "OBJECT"
    copy.parent = tree_copy
    copy.matrix_parent_inverse = inverse


def borrow_name(original: ID, copy: ID, borrowed: Borrowed) -> None:
    name = original.name
    if not original.library:
        borrowed.append((original, name))
        original.name = f"{name[:_NAME_ROOM]} (exporting)"
    copy.name = name


def _forest_copies(forest: Object, baked: Baked) -> list[Object]:
    """At full detail and at rest: an object for each variant where the format has instances, or else for each tree."""
    placed = forests.at_rest(forest)
    home = bpy.context.scene.collection
    meshes = [variant.data.copy() for variant in placed.variants]
    copies = []
    is_many = len(placed.choices) > forests.MOST_OBJECTS
    if meshes and (
        baked.kind.startswith(".usd") or (baked.kind in (".glb", ".gltf") and (baked.as_one_tree or is_many))
    ):
        for index, mesh in enumerate(meshes):
            copies.append(
                geometry.new_object(usd_instances.NAME.format(len(baked.instances) + 1), mesh, collection=home)
            )
            baked.instances[copies[-1]] = placed.matrices[placed.choices == index]
        return copies
    forests.check_count(forest, placed, " Export it as glTF or USD, which hold instances.")
    for index, (variant, matrix) in enumerate(zip(placed.choices, placed.matrices, strict=True)):
        tasks.checkpoint(index / len(placed.choices))
        copies.append(geometry.new_object(f"Tree {index + 1} of {forest.name}", meshes[variant], collection=home))
        copies[-1].matrix_world = Matrix(matrix.tolist())
    return copies


def _add_tree(original: Object, others: list[Object], baked: Baked) -> Object:
    """Add copies of a tree, its added leaves and its `others` parts to `baked`, all parented to the first copy."""
    added = leaves.leaves_of(original)
    parts, blows = [original, *added, *others], wind.has_wind(original)
    with calm(parts):
        with tasks.stage("", 0, 0.8):
            values, progress = _key_values(parts, baked.frames)
        # Added leaves have no weights, so their tree keeps its present pose.
        skinned = [part for part in parts if baked.applies and not added and subjects.armature_of(part)]
        needed = [*([original] if baked.applies or added else []), *(others if baked.applies else [])]
        modified = {part: _through_modifiers(part, but_armature=part in skinned) for part in needed}
    copies: dict[Object, Object] = {}
    layered: dict[Object, Floats] = {}
    for index, part in enumerate(parts):
        tasks.checkpoint(0.8 + 0.2 * index / len(parts))
        if part not in added:
            copy = _surface_copy(part, modified.get(part) if baked.applies else None, blows and not baked.applies)
        elif blows and not baked.applies:
            copy = _blowing_leaves_copy(part, baked)
        else:
            copy = leaves_copy(part, modified[original].shapes if modified[original] else None)
            if copy and part in values and original in values:
                values[part] = np.hstack([values[part], _artist_values(original, values)])
        if copy is None:
            continue
        if surface_nodes.modifier_of(part) and copy.data.shape_keys:
            layered[part] = layer_morph(copy, part, values[part], progress)
        borrow_name(part, copy, baked.borrowed)
        if copies:
            _attach(copy, part, copies[original], original)
            if part in added and not (blows and not baked.applies):  # realized in the tree's space
                copy.matrix_parent_inverse.identity()
        copies[part] = copy
    baked.objects += copies.values()
    baked.foliage += [copies[part] for part in added if part in copies]
    for part in skinned:
        _skin(copies[part], subjects.armature_of(part), baked)
    keyed = {copy: (values | layered)[part] for part, copy in copies.items() if copy.data.shape_keys}
    if baked.applies and records.has(original, animation.SLIDER):
        artists = [copies[part] for part in others if not records.is_own_surface(part)]
        keyed |= make_whole({copy: own for copy, own in keyed.items() if copy not in artists}, baked.as_one_tree)
    for copy, own in keyed.items():
        _key_frames(copy.data.shape_keys, baked.frames, own)
    if blows and baked.applies:
        baked.notes.append("Its wind is left out, since bones cannot follow a morph. Alembic and USD keep both.")
    return copies[original]


def _skin(copy: Object, armature: Object, baked: Baked) -> None:
    if armature not in baked.armatures:
        baked.armatures[armature] = _linked_copy(armature)
        borrow_name(armature, baked.armatures[armature], baked.borrowed)
        baked.objects.append(baked.armatures[armature])
    own = next((each for each in copy.modifiers if each.type == "ARMATURE"), None)
    (own or copy.modifiers.new("Armature", "ARMATURE")).object = baked.armatures[armature]


def _blowing_leaves_copy(child: Object, baked: Baked) -> Object | None:
    """Its nodes go on following the original tree, and one more makes a mesh of their instances."""
    if not (leaf := leaves.leaf_of(child)):
        return None
    copy, graph = _linked_copy(child), Graph.geometry("Realise")
    baked.leaf_shapes.append(_linked_copy(leaf))
    compat.set_input(leaves.modifier_of(copy), "Leaf", baked.leaf_shapes[-1])
    real = graph.node("GeometryNodeRealizeInstances", {0: graph.input("Leaves", "Geometry")})
    copy.modifiers.new("Realise", "NODES").node_group = graph.finish(real)
    return copy


def _key_values(parts: list[Object], frames: range) -> tuple[dict[Object, Floats], Floats]:
    """(frames, keys but the basis) for each part that has shape keys; and each frame's Morph value."""
    progress = []
    rows: dict[Object, list[list[float]]] = {part: [] for part in parts if part.data.shape_keys}
    for frame in frames if rows else ():
        tasks.checkpoint((frame - frames[0]) / len(frames))
        bpy.context.scene.frame_set(frame)
        progress.append(parts[0].evaluated_get(bpy.context.evaluated_depsgraph_get()).get(animation.SLIDER, 0.0))
        for part, own in rows.items():
            keys = part.data.shape_keys.evaluated_get(bpy.context.evaluated_depsgraph_get()).key_blocks
            own.append([key.value * (not key.mute) for key in keys[1:]])
    return {part: np.array(own) for part, own in rows.items()}, np.array(progress)


def _artist_values(tree: Object, values: dict[Object, Floats]) -> Floats:
    """(frames, the artist's keys), which added leaves follow."""
    columns = [index - 1 for index in artist_keys(tree)] if tree.type == "MESH" else []
    return values[tree][:, columns]


def _linked_copy(original: Object) -> Object:
    copy = original.copy()
    copy.hide_viewport = False
    if original.data:
        copy.data = original.data.copy()
    bpy.context.scene.collection.objects.link(copy)
    return copy


def _through_modifiers(original: Object, but_armature: bool = False) -> _Modified | None:
    """Its mesh with the modifiers applied, and each shape key's vertices. None if it has none, or the keys differ."""
    others = [each for each in original.modifiers if each != surface_nodes.modifier_of(original)]
    shown = [
        each in others and each.show_viewport and not (but_armature and each.type == "ARMATURE")
        for each in original.modifiers
    ]
    if original.type != "MESH" or not any(shown):
        return None
    probe, meshes = _linked_copy(original), []
    for modifier, is_shown in zip(probe.modifiers, shown, strict=True):
        modifier.show_viewport = is_shown
    probe.show_only_shape_key = True
    for probe.active_shape_key_index in range(
        len(original.data.shape_keys.key_blocks) if original.data.shape_keys else 1
    ):
        graph = bpy.context.evaluated_depsgraph_get()
        meshes.append(
            bpy.data.meshes.new_from_object(probe.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph)
        )
    shapes = [buffers.positions_of(mesh) for mesh in meshes]
    meshes[0].name = original.data.name
    return _Modified(meshes[0], shapes) if len({len(shape) for shape in shapes}) == 1 else None


def _surface_copy(original: Object, modified: _Modified | None, keeps_wind: bool = False) -> Object:
    if original.type == "CURVE" or modified:
        copy = _keyed(*(modified or _as_tubes(original)))
        copy.parent, copy.matrix_parent_inverse = original.parent, original.matrix_parent_inverse
        copy.matrix_basis = original.matrix_basis
        compat.share_action(original, copy)
        _name_keys_as(copy, original)
    else:
        copy = _linked_copy(original)
    if keeps_wind:
        return copy
    if modifier := wind_modifier(copy):
        copy.modifiers.remove(modifier)
    if copy.animation_data and all(curve.data_path == animation.SLIDER_PATH for curve in compat.fcurves_of(copy)):
        copy.animation_data_clear()
    return copy


def _name_keys_as(copy: Object, original: Object) -> None:
    """So that the artist's keys can still be told from the poses."""
    if not copy.data.shape_keys:
        return
    keys = copy.data.shape_keys.key_blocks
    sources = original.data.shape_keys.key_blocks
    for index, key in enumerate(keys):
        key.name = str(index)  # or a key that the artist has moved would clash with a later one
    for key, source in zip(keys, sources, strict=True):
        key.name = source.name
        key.relative_key = keys[sources.find(source.relative_key.name)]


def with_plain_colour(material: Material, borrowed: Borrowed | None = None) -> Material:
    """A colour that nodes work out is exported as white. A copy gets the colour that they start from."""
    nodes = list(own_materials.nodes_in(material.node_tree))
    if any(node.type in _COLOUR_SOURCES for node in nodes):
        return material
    if not any(node.type == "BSDF_PRINCIPLED" and node.inputs["Base Color"].is_linked for node in nodes):
        return material
    copy = material.copy()
    for node in copy.node_tree.nodes:
        if node.type == "BSDF_PRINCIPLED" and node.inputs["Base Color"].is_linked:
            socket = node.inputs["Base Color"]
            socket.default_value = _first_colour(socket.links[0].from_node) or material.diffuse_color
            copy.node_tree.links.remove(socket.links[0])
    if borrowed is not None:
        borrow_name(material, copy, borrowed)
    return copy


def _first_colour(node: Node) -> tuple[float, ...] | None:
    if node.type == "RGB":
        return tuple(node.outputs[0].default_value)
    if node.type == "VALTORGB":
        return tuple(node.color_ramp.evaluate(0.5))
    for socket in (each for each in node.inputs if each.enabled and each.type == "RGBA"):
        return _first_colour(socket.links[0].from_node) if socket.is_linked else tuple(socket.default_value)
    return None


def _as_tubes(original: Object) -> tuple[bpy.types.Mesh, list[Floats]]:
    """No format animates a bevel, so a curve's poses become tubes."""
    curve = original.data
    if not curve.shape_keys or any(spline.type != "POLY" for spline in curve.splines):
        return bpy.data.meshes.new_from_object(original.evaluated_get(bpy.context.evaluated_depsgraph_get())), []
    from ...core.surfaces.tubes import frames_of, tubes_for

    offsets = offsets_of([len(spline.points) for spline in curve.splines])
    poses = [
        Lines(buffers.get(key.data, "co", 3), buffers.get(key.data, "radius") * curve.bevel_depth, offsets)
        for key in curve.shape_keys.key_blocks
    ]
    tubes = tubes_for(poses)
    shapes = [
        tubes.vertices(pose.points, pose.radii, frame) for pose, frame in zip(poses, frames_of(poses), strict=True)
    ]
    mesh = geometry.new_mesh(original.name, shapes[0], tubes.faces)
    geometry.paint(mesh, list(curve.materials))
    return mesh, shapes


def leaves_copy(child: Object, wood: list[Floats] | None) -> Object | None:
    """`wood` has its tree's vertices for each shape key, where modifiers have moved them."""
    tree = child.parent
    shapes = buffers.shapes_of(buffers.mesh_of(child))
    offsets = artist_offsets(tree, wood) if tree.type == "MESH" and child.data.shape_keys else {}
    if offsets:
        extra = artist_keys(tree)
        wood = wood or buffers.shapes_of(buffers.mesh_of(tree))
        wood = [shape for index, shape in enumerate(wood) if index not in extra]
    # The leaves' keys are the tree's last ones: an own surface has a basis more, at the front.
    wood = wood and wood[-len(shapes) :]
    if wood:
        wood += [wood[0] + each for each in offsets.values()]
    found = leaves.realized(child, shapes + shapes[:1] * len(offsets), wood)
    if not found:
        return None
    mesh = mesh_data(leaves.leaf_of(child).name, found[0])
    del mesh[records.SURFACE_KEY]  # its basis is its first pose
    copy = _keyed(mesh, found[1])
    for index, name in enumerate(offsets, len(shapes)):
        mesh.shape_keys.key_blocks[index].name = name
    return copy


def _keyed(mesh: Mesh, shapes: list[Floats]) -> Object:
    copy = geometry.new_object(mesh.name, mesh, collection=bpy.context.scene.collection)
    if len(shapes) > 1:
        animation.add_shape_keys(copy, ((each, None) for each in shapes))
    return copy


def _key_frames(keys: Key, frames: range, values: Floats) -> None:
    """F-curves in place of drivers, which glTF does not export."""
    keys.animation_data_clear()
    for key, column in zip(keys.key_blocks[1:], values.T, strict=False):
        key.slider_min = min(key.slider_min, column.min())
        key.slider_max = max(key.slider_max, column.max())
        key.keyframe_insert("value", frame=frames[0])
    for curve, column in zip(compat.fcurves_of(keys), values.T, strict=False):
        animation.set_linear_keys(curve, frames, column)
