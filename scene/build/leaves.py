"""Leaves as objects: a mesh of anchors, on which Geometry Nodes instances a leaf.

The mesh has five blocks, each with a vertex for every leaf: the origins, the ends of the three axes, and where a
vertex of the tree near by should be. A modifier that moves that vertex moves the leaf. Version 1 has only the four.
"""

from collections.abc import Iterable
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Material, Mesh, NodesModifier, NodeTree, Object

from ...core.seasons import tints
from ...core.support.arrays import Array, Floats, Ints, indices, norm
from ...core.support.errors import ArbormorphError
from ...core.surfaces.leaves import Leaves, Prototype, default_leaf, frame_points, realize
from ...core.surfaces.vertex_binding import taken
from ...core.trees.mesh import Mesh as MeshArrays
from ..support import (
    bindings,
    buffers,
    compat,
    geometry,
    libraries,
    materials,
    own_materials,
    own_meshes,
    records,
    season_materials,
)
from ..support.node_trees import Graph, Inputs
from ..support.records import LEAVES_KEY

VERSION = records.LEAVES_VERSION
_HOLD, _TREE_SIZE = "hold", "tree_size"  # attributes: that vertex, and how many the tree should have
_FEWEST_CANDIDATES = 5000  # vertices among which they are sought; all of a dense tree's would take long
_DEFAULT = "Arbormorph Leaf"
_GROUP = "Arbormorph Leaves"
_ANCHORS = 4  # blocks: the origins, and the ends of the X, Y and Z axes
_BLOCKS = _ANCHORS + 1
_BINDING = ("branch_id", "level", "along", "root_distance")  # the attributes that each leaf keeps


def leaves_of(tree_object: Object) -> list[Object]:
    children = [child for child in tree_object.children if records.has(child, LEAVES_KEY)]
    records.check_versions(tree_object, *children)
    return sorted(filter(modifier_of, children), key=lambda child: child.name)


def modifier_of(leaves: Object) -> NodesModifier | None:
    return records.modifier_with(leaves, LEAVES_KEY)


def leaf_of(leaves: Object) -> Object | None:
    """The object that is instanced, or None."""
    modifier = modifier_of(leaves)
    return compat.get_input(modifier, "Leaf") if modifier else None


def anchor_mesh(name: str, table: Leaves, wood: list[Floats], follows: bool) -> tuple[Mesh, list[Floats]]:
    """The mesh, and its vertices in each key. `wood` has the tree's vertices, if any, which version 2 `follows`."""
    shapes = frame_points(table)
    attributes = {key: table.attributes[key] for key in _BINDING}
    if follows:
        nearest = _nearest_vertices(shapes, wood)
        shapes = [np.vstack([each, [wood[key][nearest] if wood else each[0]]]) for key, each in enumerate(shapes)]
        attributes |= {_HOLD: nearest, _TREE_SIZE: np.full(len(table), len(wood[0]) if wood else -1)}
    mesh = geometry.new_mesh(name, shapes[0].reshape(-1, 3))
    for key, values in attributes.items():
        buffers.set_attribute(mesh, key, np.tile(values, len(shapes[0])))
    return mesh, [each.reshape(-1, 3) for each in shapes]


def _nearest_vertices(points: list[Floats], wood: list[Floats]) -> Ints:
    """For each leaf, a vertex of the wood near its stalk, in the key where the leaf is largest."""
    from scipy.spatial import cKDTree

    largest = np.argmax([norm(each[2] - each[0]) for each in points], axis=0)
    nearest = np.zeros(len(largest), np.int64)
    for key in np.unique(largest) if wood else ():
        stride = max(len(wood[key]) // max(len(nearest), _FEWEST_CANDIDATES), 1)
        search = cKDTree(wood[key][::stride], balanced_tree=False)
        nearest[largest == key] = stride * search.query(points[key][0, largest == key])[1]
    return nearest


def blocks_of(child: Object, shape: Floats) -> Floats:
    """(blocks, leaves, 3) from the vertices of its mesh."""
    return shape.reshape(_ANCHORS + records.follows_parent(child), -1, 3)


def matrix_in_tree(child: Object) -> Floats:
    """(4, 4). It is the identity until a transform is applied to the tree, or the tree's origin is moved."""
    return np.array(child.matrix_parent_inverse @ child.matrix_basis)


def followed_vertices(child: Object) -> Ints:
    """The vertex of the tree that each leaf of version 2 follows."""
    return bindings.attributes_in(buffers.mesh_of(child), [_HOLD])[_HOLD][: len(child.data.vertices) // _BLOCKS]


def attributes_of(child: Object) -> dict[str, Array]:
    """Each leaf's binding. Leaves that were stored without one take that of the nearest wood."""
    mesh = buffers.mesh_of(child)
    count = len(mesh.vertices) // (_ANCHORS + records.follows_parent(child))
    attributes = taken(bindings.attributes_in(mesh, _BINDING), indices(count))
    if not attributes and child.parent.type == "MESH":
        points = [blocks_of(child, each) for each in buffers.poses_of(mesh)]
        nearest = _nearest_vertices(points, buffers.poses_of(buffers.mesh_of(child.parent))[-len(points) :])
        attributes = taken(bindings.attributes_in(buffers.mesh_of(child.parent), _BINDING), nearest)
    return attributes | {"leaf_id": indices(count)}


def realized(
    child: Object, shapes: list[Floats], wood: list[Floats] | None = None, first_id: int = 0
) -> tuple[MeshArrays, list[Floats]] | None:
    """Its instances as faces in the space of its tree, for each of these shapes of its mesh. None if it has none.

    `wood` has the tree's vertices for each shape, where modifiers have moved them; the nodes move the leaves along.
    """
    if not (leaf_of(child) and len(child.data.vertices)):
        return None
    blocks = [blocks_of(child, buffers.to_world(matrix_in_tree(child), each)) for each in shapes]
    if wood and records.follows_parent(child) and len(wood[0]) == child.data.attributes[_TREE_SIZE].data[0].value:
        nearest = followed_vertices(child)
        blocks = [each + moved[nearest] - each[_ANCHORS] for each, moved in zip(blocks, wood, strict=True)]
    prototype = prototype_of(leaf_of(child))
    prototype = replace(prototype, vertices=prototype.vertices * compat.get_input(modifier_of(child), "Size"))
    attributes = attributes_of(child)
    attributes["leaf_id"] += first_id
    for name in (tints.TINT, tints.STATE):  # it has them while its season is held for export
        if name in child.data.attributes:
            attributes[name] = buffers.get(child.data.attributes[name].data, "vector", 3)[: blocks[0].shape[1]]
    return realize(prototype, [each[:_ANCHORS] for each in blocks], attributes)


def named_prototypes(prototypes: Iterable[Prototype]) -> dict[str, MeshArrays]:
    """The mesh of each that names an object. The default leaf is one too, once it is in the file."""
    names = [each for each in prototypes if isinstance(each, str)]
    return {
        each: prototype_of(leaf_object(each)) for each in names if each or libraries.local(_DEFAULT, bpy.data.objects)
    }


def prototype_of(leaf: Object) -> MeshArrays:
    """The mesh that a leaf object draws."""
    data = bpy.data.meshes.new_from_object(leaf.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    found = [
        season_materials.original_of(each and each.original) or materials.foliage()
        for each in list(data.materials) or [None]
    ]
    described = own_materials.described(found, portable=False)
    mesh = own_meshes.read_mesh(data, [described[each] for each in found])
    bpy.data.meshes.remove(data)
    return mesh


def add_leaves(tree_object: Object, shape: Prototype, mesh: Mesh) -> Object:
    leaves = geometry.new_object(f"{tree_object.name} Leaves", mesh, collection=libraries.home_beside(tree_object))
    leaves.parent, leaves[LEAVES_KEY] = tree_object, VERSION
    modifier = leaves.modifiers.new("Leaves", "NODES")
    groups = (group for group in bpy.data.node_groups if group.get(LEAVES_KEY) == VERSION and libraries.is_own(group))
    modifier.node_group = next(groups, None) or _instancer()
    for link in modifier.node_group.links:  # an earlier release's nodes took the tree and its leaves to share a space
        if link.from_socket.name == "Tree" and link.to_node.transform_space != "RELATIVE":
            link.to_node.transform_space = "RELATIVE"
    compat.set_input(modifier, "Tree", tree_object)
    compat.set_input(modifier, "Leaf", leaf_object(shape))
    return leaves


def leaf_object(shape: Prototype) -> Object:
    if not isinstance(shape, str):
        return _new_leaf(
            "Own Leaf", shape, [each or materials.foliage() for each in own_materials.in_scene(shape.materials)]
        )
    if not shape:
        return libraries.local(_DEFAULT, bpy.data.objects) or _new_leaf(_DEFAULT, default_leaf(), [materials.foliage()])
    found = libraries.named(shape, bpy.data.objects)
    if found is None or found.type not in {"MESH", "CURVE"}:
        raise ArbormorphError(
            f'there is no mesh named "{shape}" to use as a leaf. Choose another, or none for the default.'
        )
    return found


def _new_leaf(name: str, prototype: MeshArrays, slots: list[Material]) -> Object:
    used, numbers = np.unique(prototype.face_materials, return_inverse=True)
    mesh = own_meshes.write_mesh(name, replace(prototype, face_materials=numbers))
    geometry.paint(mesh, [slots[slot] for slot in used])
    return bpy.data.objects.new(name, mesh)


def _instancer() -> NodeTree:
    graph = Graph.geometry(_GROUP)
    anchors = graph.input("Anchors", "Geometry")
    leaf = graph.node("GeometryNodeObjectInfo", {"Object": graph.input("Leaf", "Object", "Lies along +Y, faces +Z")})
    size = graph.input("Size", "Float", "Scales every leaf", default_value=1.0, min_value=0.0)
    count = graph.math("DIVIDE", graph.node("GeometryNodeAttributeDomainSize", {0: anchors}), _BLOCKS)
    index, position = graph.node("GeometryNodeInputIndex"), graph.node("GeometryNodeInputPosition")
    rows = [graph.math("MULTIPLY_ADD", count, block, index) for block in range(_BLOCKS)]
    origin, *ends, held = (graph.sample(anchors, position, row, "FLOAT_VECTOR") for row in rows)
    tree = graph.input("Tree", "Object", "Leaves follow its modifiers")
    wood = graph.node("GeometryNodeObjectInfo", {"Object": tree}, transform_space="RELATIVE").outputs["Geometry"]
    moved = graph.sample(wood, position, graph.attribute(_HOLD, "INT"), "FLOAT_VECTOR")
    vertices = graph.node("GeometryNodeAttributeDomainSize", {0: wood})
    is_whole = graph.math("COMPARE", vertices, graph.attribute(_TREE_SIZE, "INT"), 0.5)
    shift = graph.vector_math("SCALE", graph.vector_math("SUBTRACT", moved, held), is_whole)
    matrix = graph.node("FunctionNodeCombineMatrix")
    axes = [graph.vector_math("SCALE", graph.vector_math("SUBTRACT", end, origin), size) for end in ends]
    for column, vector in enumerate([*axes, graph.vector_math("ADD", origin, shift)]):
        parts = graph.node("ShaderNodeSeparateXYZ", {0: vector}).outputs
        graph.feed(matrix, {4 * column + row: parts[row] for row in range(3)})
    is_origin = graph.math("LESS_THAN", index, count)
    inputs: Inputs = {0: anchors, "Selection": is_origin, "Instance": leaf.outputs["Geometry"]}
    instances = graph.node("GeometryNodeInstanceOnPoints", inputs)
    graph.tree[LEAVES_KEY] = VERSION
    return graph.finish(graph.node("GeometryNodeSetInstanceTransform", {0: instances, "Transform": matrix}))
