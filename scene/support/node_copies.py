"""Copying nodes from one tree to another, for which Blender has only the editor's clipboard."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bpy.types import ID, Node, NodeTree

_OF_THE_EDITOR = {*Node.bl_rna.properties.keys(), "rna_type"} - {"mute", "label"}


def copy_nodes(nodes: Sequence[Node], tree: NodeTree) -> dict[Node, Node]:
    """With their settings, and the links among them. Returns the copy of each."""
    copies = {node: tree.nodes.new(node.bl_idname) for node in nodes}
    for node, copy in copies.items():
        if hasattr(node, "pair_with_output") and node.paired_output:
            copy.pair_with_output(copies[node.paired_output])
        _copy_settings(node, copy, _OF_THE_EDITOR)
    for node, copy in copies.items():
        for socket, own in (
            *zip(node.inputs, copy.inputs, strict=False),
            *zip(node.outputs, copy.outputs, strict=False),
        ):
            if hasattr(socket, "default_value") and socket.type == own.type:
                own.default_value = socket.default_value
    for link in nodes[0].id_data.links if nodes else ():
        if link.from_node in copies and link.to_node in copies and not link.is_muted:
            start = copies[link.from_node].outputs[list(link.from_node.outputs).index(link.from_socket)]
            tree.links.new(start, copies[link.to_node].inputs[list(link.to_node.inputs).index(link.to_socket)])
    return copies


def _copy_settings(source: Any, target: Any, skipped: set[str]) -> None:
    for prop in source.bl_rna.properties:
        name = prop.identifier
        if name in skipped or getattr(prop, "is_deprecated", False):
            continue
        value = getattr(source, name)
        if prop.type == "COLLECTION":
            _copy_items(value, getattr(target, name))
        elif not prop.is_readonly:
            with suppress(TypeError, AttributeError):  # one that the node's other settings rule out
                setattr(target, name, value)
        elif prop.type == "POINTER" and value and not isinstance(value, ID | Node):
            _copy_settings(value, getattr(target, name), {"rna_type"})
    if source.bl_rna.identifier == "CurveMapping":
        target.update()


def _copy_items(items: Any, own: Any) -> None:
    """The stops of a colour ramp, the points of a curve, or the sockets that a zone carries."""
    kind = items[0].bl_rna.identifier if len(items) else ""
    if hasattr(own, "clear") and kind.endswith("Item"):
        own.clear()
        for item in items:
            own.new(item.socket_type, item.name)
        return
    while len(own) < len(items) and kind in ("ColorRampElement", "CurveMapPoint"):
        own.new(*((1.0,) if kind == "ColorRampElement" else (1.0, 1.0)))
    while len(own) > len(items) and kind == "ColorRampElement":
        own.remove(own[-1])
    if kind == "ColorRampElement":  # stops sort themselves, so all wait at the far end
        for stop in list(own)[::-1]:
            stop.position = 1.0
    for index, item in enumerate(items):
        _copy_settings(item, own[index], {"rna_type"})
