"""Every difference between the Blender versions that Arbormorph runs on."""

import atexit
import typing
from collections.abc import Sequence
from typing import Any

import bpy
from bpy.types import ID, FCurve, Material, Modifier, NodeTree, RenderSettings, World


def _clear_typing_caches() -> None:
    """As a module, bpy 4.5 stops its threads only when it is freed, and else the process waits for them for ever.

    The glTF add-on's annotations put its classes, and through them bpy, in these caches, which outlive Python's
    shutdown once a compiled library keeps any object of `typing`.
    """
    for clear in getattr(typing, "_cleanups", ()):
        clear()


if not bpy.app.binary_path:
    atexit.register(_clear_typing_caches)


def fcurves_of(owner: ID) -> Sequence[FCurve]:
    """The F-curves that animate a data-block."""
    animation = owner.animation_data
    if not animation or not animation.action:
        return []
    strips = [strip for layer in animation.action.layers for strip in layer.strips]
    bag = strips[0].channelbag(animation.action_slot) if strips and animation.action_slot else None
    return bag.fcurves if bag else []


def _identifier(modifier: Modifier, name: str) -> str:
    sockets = modifier.node_group.interface.items_tree
    return next(item.identifier for item in sockets if item.name == name and item.in_out == "INPUT")


def set_input(modifier: Modifier, name: str, value: object) -> None:
    """Set an input of a Geometry Nodes modifier."""
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, _identifier(modifier, name)).value = value
    else:
        modifier[_identifier(modifier, name)] = value
    modifier.id_data.update_tag()


def get_input(modifier: Modifier, name: str) -> Any:
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, _identifier(modifier, name)).value
    return modifier[_identifier(modifier, name)]


def input_path(modifier: Modifier, name: str) -> str:
    """From its object, for a key or a driver."""
    if hasattr(modifier, "properties"):
        return f"{modifier.path_from_id()}.properties.inputs.{_identifier(modifier, name)}.value"
    return f'{modifier.path_from_id()}["{_identifier(modifier, name)}"]'


def input_property(modifier: Modifier, name: str) -> tuple[Any, str]:
    """What a layout needs to draw it."""
    if hasattr(modifier, "properties"):
        return getattr(modifier.properties.inputs, _identifier(modifier, name)), "value"
    return modifier, f'["{_identifier(modifier, name)}"]'


def share_action(owner: ID, other: ID) -> None:
    if owner.animation_data and owner.animation_data.action:
        other.animation_data_create().action = owner.animation_data.action
        other.animation_data.action_slot = owner.animation_data.action_slot


def use_video(render: RenderSettings) -> None:
    if bpy.app.version >= (5, 0):
        render.image_settings.media_type = "VIDEO"
    render.image_settings.file_format = "FFMPEG"


def shader_tree(owner: Material | World) -> NodeTree:
    """The nodes of a material or a world, which older versions make only when asked."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree
