"""Shape keys that follow one value on their object, by drivers that run with Python scripts off."""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
from bpy.types import ID, FCurve, Keyframe, Object, ShapeKey

from ...core.support.arrays import Floats
from ...core.support.splines import bends_of
from ..support import buffers, compat, records

SLIDER = "Morph"
SLIDER_PATH = f'["{SLIDER}"]'


def add_slider(owner: Object) -> None:
    owner[SLIDER] = 0.0
    owner.id_properties_ui(SLIDER).update(
        min=0.0, max=1.0, soft_min=0.0, soft_max=1.0, subtype="FACTOR", description="0 is the first tree, 1 the last"
    )
    let_override(owner)


def let_override(owner: Object) -> None:
    """Let a library override of the object keep a Morph value of its own."""
    if records.has(owner, SLIDER):
        owner.property_overridable_library_set(SLIDER_PATH, True)


def key_slider(owner: Object, frame_start: int, frame_end: int) -> None:
    for frame, value in ((frame_end, 1.0), (frame_start, 0.0)):
        owner[SLIDER] = value
        owner.keyframe_insert(SLIDER_PATH, frame=frame)
    for curve in compat.fcurves_of(owner):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"


def add_shape_keys(animated: Object, shapes: Iterable[tuple[Floats, Floats | None]]) -> None:
    """A relative key for each pair of positions and, on a curve, radii. The first is the basis."""
    for index, (positions, radii) in enumerate(shapes):
        key = animated.shape_key_add(name=f"Step {index}" if index else "Basis", from_mix=False)
        key.value = 0
        if radii is None:
            buffers.put(key.points, "co", positions)
        else:
            buffers.put(key.data, "co", positions)
            buffers.put(key.data, "radius", radii)


def animate(
    animated: Object,
    shapes: Sequence[tuple[Floats, Floats | None]],
    times: Floats,
    roundings: Floats | None,
    owner: Object,
) -> None:
    """A shape for each time, following the Morph value of `owner`. One more, at the front, is a basis at no time.

    The drivers give the weights of `splines.key_weights`.
    """
    add_shape_keys(animated, shapes)
    keys = animated.data.shape_keys.key_blocks
    roundings = 0 * times if roundings is None else roundings
    bends = bends_of(times, roundings, np.eye(len(times)))
    for index, key in enumerate(keys[1:], len(times) - len(keys) + 1):
        own = float(times[index])
        rise = f"(t-{times[index - 1]:.9f})/{own - times[index - 1]:.9f}" if index else "1"
        fall = f"({times[index + 1]:.9f}-t)/{times[index + 1] - own:.9f}" if index + 1 < len(times) else "1"
        expression = f"max(0,min({rise},{fall}))"  # without spaces, since it may have only 255 characters
        for near in np.flatnonzero(bends[:, index]):
            expression += f"{bends[near, index]:+.7f}*pow(max(0,1-abs(t-{times[near]:.8f})/{roundings[near]:.8f}),2)"
        key.value = float(index == 0)
        add_driver(key, "value", expression, owner, {"t": SLIDER_PATH})


def animate_like(animated: Object, shapes: Floats, leading: Sequence[ShapeKey], owner: Object) -> None:
    """A basis, and a shape for each of the `leading` keys of `owner`, which follows the Morph value as that does."""
    add_shape_keys(animated, [(shape, None) for shape in shapes])
    drivers = owner.data.shape_keys.animation_data.drivers
    for key, leader in zip(animated.data.shape_keys.key_blocks[1:], leading, strict=True):
        expression = drivers.find(leader.path_from_id("value")).driver.expression
        add_driver(key, "value", expression, owner, {"t": SLIDER_PATH})


def add_driver(
    driven: Object | ShapeKey, path: str, expression: str, source: ID, variables: dict[str, str], index: int = -1
) -> FCurve:
    """In place of any that it has. `variables` maps each name in the expression to a data path of the source."""
    driven.driver_remove(path, index)
    curve = cast(FCurve, driven.driver_add(path, index))
    curve.keyframe_points.clear()
    for modifier in list(curve.modifiers):
        curve.modifiers.remove(modifier)
    for name, data_path in variables.items():
        variable = curve.driver.variables.new()
        variable.name = name
        variable.targets[0].id = source
        variable.targets[0].data_path = data_path
    curve.driver.expression = expression
    return curve


def set_linear_keys(curve: FCurve, frames: Sequence[float] | Floats, values: Floats) -> None:
    curve.keyframe_points.add(len(values) - len(curve.keyframe_points))
    linear = Keyframe.bl_rna.properties["interpolation"].enum_items["LINEAR"].value
    buffers.put(curve.keyframe_points, "co", np.column_stack([frames, values]).astype(float))
    buffers.put(curve.keyframe_points, "interpolation", np.full(len(values), linear))
    curve.update()
