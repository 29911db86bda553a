"""Bringing a result into view."""

from collections.abc import Iterator

import bpy
from bpy.types import Area, Object, Region
from bpy_extras import view3d_utils
from mathutils import Vector

from ...scene.support import buffers, records


def _viewports() -> Iterator[tuple[Area, Region]]:
    """But those that look through a camera: the animator's shot stays."""
    if bpy.app.background or not bpy.context.screen:
        return
    for area in (each for each in bpy.context.screen.areas if each.type == "VIEW_3D"):
        region = next(each for each in area.regions if each.type == "WINDOW")
        if region.data.view_perspective != "CAMERA":
            yield area, region


def _frame(area: Area, region: Region) -> None:
    with bpy.context.temp_override(area=area, region=region):
        bpy.ops.view3d.view_selected()


def frame_selection() -> None:
    for area, region in _viewports():
        _frame(area, region)


def is_in_view(shown: Object, region: Region) -> bool:
    """Whether its middle is in the viewport, or the viewport looks at a part of it, as in a close-up."""
    low, high = map(Vector, buffers.box_of(shown))
    middle = (low + high) / 2
    if (region.data.view_location - middle).length < (high - middle).length:
        return True
    pixel = view3d_utils.location_3d_to_region_2d(region, region.data, middle)
    return pixel is not None and 0 <= pixel.x <= region.width and 0 <= pixel.y <= region.height


def selection_now() -> set[int]:
    return {each.session_uid for each in bpy.context.view_layer.objects.selected}


def show_results(selected_before: set[int]) -> None:
    """Frame the selection where a newly selected object is out of view. A forest is on the ground that was clicked."""
    selected = bpy.context.view_layer.objects.selected
    results = [each for each in selected if each.session_uid not in selected_before and not records.is_forest(each)]
    for area, region in _viewports():
        if not all(is_in_view(each, region) for each in results):
            _frame(area, region)
