"""Objects to trees, in two steps: copy the geometry out of Blender, then make sense of it away from Blender."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError, naming
from ...core.trees.mesh import Material, Mesh
from ...core.trees.tree import Tree
from ...core.workflows.sources import Reading
from ..support import bindings, buffers, own_materials, records
from ..support.calm import calm
from . import bark_and_leaves, clouds, edges_and_bones, members, surfaces
from .centre_lines import centre_lines, has_nodes
from .drawn import is_only_instances


def capture(
    source: Object | Collection, surface: str | None = None, portable: bool = False,
    surroundings: members.Surroundings | None = None,
) -> Reading:  # fmt: skip
    """Copy a tree's geometry: for its bare skeleton, or with the given `surface`.

    Materials that are `portable` are packed, for a tree that will leave this scene.
    """
    from ...core.surfaces.assets import Asset  # loads scipy

    with naming(f'"{source.name}"'), calm(bpy.context.view_layer.objects):
        found = (surroundings or members.Surroundings()).members_of_tree(source)
        head, own, relatives, notes = found
        records.check_versions(*own, *relatives)
        wood = members.could_be_wood(own)
        if not wood and not any(each.is_instancer for each in own):
            raise ArbormorphError("it is no tree: it holds no curve, mesh, armature or point cloud. Choose a tree.")
        if isinstance(head, Object):
            _check_scale(head, notes)
        carries_leaves = any(map(is_only_instances, wood)) and not all(map(clouds.is_cloud, [*wood, *relatives]))
        if wood and all(map(clouds.is_cloud, wood)) and not carries_leaves:
            root, tip, stand_up = _overrides(source, head)
            scan = Asset(root=root, tip=tip, stand_up=stand_up, notes=notes, cloud=clouds.scan_of(wood))
            return Reading(f'"{source.name}"', scan, [], surface)
        wood = [each for each in wood if each.type != "POINTCLOUD"]
        recorded = _recorded(wood[0], notes) if len(wood) == 1 else None
        lines = {} if recorded else _lines(wood, notes)
        is_mesh_tree = not lines and any(each.type == "MESH" for each in wood)
        if not recorded and not is_mesh_tree:  # a mesh tree takes no curve beside it for a limb
            lines |= _lines(relatives, notes)
        faced = [each for each in (*wood, *relatives) if each not in lines and _draws_faces(each, recorded)]
        has_skin = surface in ("auto", "leaves", "extracted")
        drawn = {}
        if has_skin or not recorded:
            instancers = [*own, *filter(is_only_instances, relatives)] if has_skin or not lines else []
            drawn = surfaces.capture_surfaces(faced, instancers, portable, has_skin)
        if not (recorded or lines or drawn):
            closed = any("closed" in note for note in notes)
            raise ArbormorphError(
                f"it {'has only closed splines, and a ring is no branch' if closed else 'is empty'}. Choose a tree."
            )
        bark = _bark([*lines, *wood][0], portable) if surface and (lines or recorded) else None
        origin = members.origin_of(found)
    root, tip, stand_up = _overrides(source, head)
    around = list(lines).index(head) if relatives and head in lines else None
    known = set(own)
    own_meshes: list[Mesh] = [mesh for owner, meshes in drawn.items() if owner in known for mesh in meshes]
    others: list[Mesh] = [mesh for owner, meshes in drawn.items() if owner not in known for mesh in meshes]
    asset = Asset(own_meshes, others, (), around, recorded, bark, root, tip, stand_up, notes, origin=origin)
    return Reading(f'"{source.name}"', asset, list(lines.values()), surface)


def read_object(source: Object | Collection, surface: str | None = None) -> Tree:
    """The tree that an object or a collection stands for, in world space."""
    return capture(source, surface)()


def _draws_faces(member: Object, recorded: Tree | None) -> bool:
    """Of an object that Arbormorph made, tubes are not the tree's own surface."""
    if recorded:
        return records.is_own_surface(member)
    return member.type == "MESH" or (member.type == "CURVE" and has_nodes(member))


def _bark(wood: Object, portable: bool) -> Material | None:
    material = bark_and_leaves.first_bark(wood)
    return own_materials.described([material], portable)[material] if material else None


def _overrides(*holders: Object | Collection) -> tuple[Floats | None, Floats | None, bool]:
    """Those of the first that has any."""
    for holder in holders:
        chosen = getattr(holder, "arbormorph", None)
        if chosen and (chosen.use_root or chosen.use_tip or chosen.stand_up):
            root, tip = (
                buffers.to_world(holder.matrix_world, np.array(place)) if used else None
                for used, place in ((chosen.use_root, chosen.root), (chosen.use_tip, chosen.tip))
            )
            return root, tip, chosen.stand_up
    return None, None, False


def _check_scale(head: Object, notes: list[str]) -> None:
    scale = np.array(head.scale)
    if (scale == 0).sum() > 1:
        raise ArbormorphError("its scale is zero, so it has no size. Clear its scale (Alt+S).")
    if (scale == 0).any():
        notes.append("Its scale is zero on one axis; it was read flat, as it appears.")
    if (scale < 0).any():
        notes.append("Its scale is negative; it was read mirrored, as it appears.")


def _recorded(wood: Object, notes: list[str]) -> Tree | None:
    """The tree that Arbormorph made the object from, if it has not been reshaped since."""
    if wood.type == "CURVE" and (record := records.recall(wood.data)):
        own = list(notes)
        (lines,) = centre_lines([wood], own)
        return record.fitted(lines, own) if lines else None
    if wood.type != "MESH" or not records.is_made(wood):
        return None
    evaluated = wood.evaluated_get(bpy.context.evaluated_depsgraph_get())
    shown = buffers.mesh_of(evaluated)
    vertices = buffers.positions_of(shown)
    mesh = buffers.mesh_of(wood)
    matrix = np.array(wood.matrix_world)
    tree = bindings.skeleton_of(mesh, matrix, vertices) or bindings.pose_of(mesh, evaluated.get("Morph", 0.0), matrix)
    if tree is None and _has_two_barks(wood) and "level" in shown.attributes:
        from ...core.surfaces.refitting import refitted  # loads scipy

        unedited = bindings.skeleton_of(mesh, matrix)
        tree = unedited and refitted(unedited, buffers.to_world(matrix, vertices), bindings.binding_in(shown))
    return replace(Tree.from_lines(tree, tree.parents, notes=notes), soma=tree.soma) if tree else None


def _has_two_barks(made: Object) -> bool:
    """As an in-between of own surfaces from an earlier release has. Tracing would find a tree in each bark.

    A mesh that was stored without a binding does not say, and may have.
    """
    stored = records.stored(made.data, records.BINDING_KEY)
    return records.is_own_surface(made) and (stored is None or bool(stored.get("is_blend")))


def _lines(members: list[Object], notes: list[str]) -> dict[Object, edges_and_bones.Later]:
    """Of those that have no surface to trace: their curves, their edges or their bones."""
    curved = [each for each in members if each.type in {"CURVE", "CURVES"} or (each.type == "MESH" and has_nodes(each))]
    lines = dict(zip(curved, centre_lines(curved, notes), strict=True)) if curved else {}
    parts: dict[Object, edges_and_bones.Later | None] = {}
    for member in members:
        if found := lines.get(member):
            parts[member] = found.without_repeats
        elif member.type == "ARMATURE":
            parts[member] = edges_and_bones.capture_armature(member)
        elif member.type == "MESH" and edges_and_bones.may_be_edges(member):
            parts[member] = edges_and_bones.capture_edges(member)
    return {member: part for member, part in parts.items() if part}
