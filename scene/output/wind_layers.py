"""What an engine's wind shader reads, on the copies that are exported."""

from pathlib import Path

import bpy
import numpy as np
from bpy.types import Mesh

from ...core.engines import pivot_painter
from ...core.engines.presets import companions_of
from ...core.engines.wind_weights import BoundVertices, WindWeights, wind_weights
from ...core.support.arrays import Array, Floats
from ...core.support.errors import ArbormorphError
from ...core.trees.tree import Tree
from ...core.wind.branches import branch_wind
from ..support import buffers

_MOST_UV_MAPS = 8  # in Blender, Unreal and Unity alike


def write_pivots(tree: Tree, bound: dict[Mesh, BoundVertices], path: Path, centimetres: float) -> None:
    """For Unreal. The textures are written beside `path`, and `centimetres` are those in a unit."""
    painted = pivot_painter.painted(tree, centimetres)
    for place, pixels in zip(companions_of(path, "unreal"), (painted.pivots, painted.axes), strict=True):
        _write_image(place, pixels)
    is_limb = branch_wind(tree).gives > 0  # a root gets the trunk's pivot, about which it does not move
    for mesh, vertices in bound.items():
        _insert_second_uv_map(mesh, "PivotPainter", painted.uvs[vertices.branches * is_limb[vertices.branches]])


def write_weights(tree: Tree, bound: dict[Mesh, BoundVertices], engine: str) -> None:
    """For the other engines."""
    for mesh, weights in zip(bound, wind_weights(tree, list(bound.values())), strict=True):
        # The FBX exporter writes colours in sRGB, and the glTF exporter as they are.
        _insert_first_colours(mesh, "Wind", _colours(engine, weights), "color_srgb" if engine == "unity" else "color")
        if engine == "unity":
            _insert_second_uv_map(mesh, "WindBend", np.column_stack([weights.trunk_bend, weights.limb_bend]))


def _colours(engine: str, weights: WindWeights) -> Floats:
    ones = np.ones(len(weights.phase))
    if engine == "unity":
        return np.column_stack([weights.phase, weights.flutter, 0 * ones, ones])
    return np.column_stack([(weights.trunk_bend + weights.limb_bend) / 2, weights.flutter, weights.phase, ones])


def _write_image(path: Path, pixels: Array) -> None:
    """With Blender's own OpenImageIO, since Blender's images would weigh the colours by the alpha, which is data."""
    bpy.utils.expose_bundled_modules()
    try:
        import OpenImageIO
    except ImportError:
        raise ArbormorphError(
            "this Blender lacks OpenImageIO for Python, which writes Unreal's textures. Use one from blender.org."
        ) from None

    rows, columns, channels = pixels.shape
    layout = OpenImageIO.ImageSpec(columns, rows, channels, "half" if pixels.dtype == np.float16 else "uint8")
    layout.attribute("oiio:UnassociatedAlpha", 1)
    layout.attribute("DateTime", "1970:01:01 00:00:00")  # so that the same tree gives the same bytes
    file = OpenImageIO.ImageOutput.create(str(path))
    if not (file.open(str(path), layout) and file.write_image(pixels) and file.close()):
        raise OSError(file.geterror())


def _insert_second_uv_map(mesh: Mesh, name: str, of_vertices: Floats) -> None:
    """The artist's further maps move up by one. Materials know them by name."""
    maps = mesh.uv_layers
    if len(maps) >= _MOST_UV_MAPS:
        raise ArbormorphError(f'"{mesh.name}" has {_MOST_UV_MAPS} UV maps, and the wind needs one more. Remove one.')
    if not maps:
        maps.new(name="UVMap")
    shown = next((each.name for each in maps if each.active_render), maps[0].name)
    later = {each.name: buffers.get(each.uv, "vector", 2) for each in maps[1:]}
    for key in later:
        maps.remove(maps[key])
    own = of_vertices[buffers.get(mesh.loops, "vertex_index", kind=np.int32)]
    for key, values in ((name if name not in later else f"Arbormorph {name}", own), *later.items()):
        buffers.put(maps.new(name=key, do_init=False).uv, "vector", values)
    maps.active = maps[shown]
    maps[shown].active_render = True


def _insert_first_colours(mesh: Mesh, name: str, of_vertices: Floats, space: str) -> None:
    """Engines read the first set. The artist's follow, and stay the ones that materials read."""
    layers, shown = mesh.color_attributes, mesh.attributes.default_color_name
    others = {each.name: (each.data_type, each.domain, buffers.get(each.data, "color", 4)) for each in layers}
    for key in others:
        layers.remove(layers[key])
    # Sets are listed domain by domain, those of vertices first.
    first = layers.new(name if name not in others else f"Arbormorph {name}", "FLOAT_COLOR", "POINT")
    buffers.put(first.data, space, of_vertices)
    for key, (kind, domain, values) in others.items():
        buffers.put(layers.new(key, kind, domain).data, "color", values)
    if shown in others:
        mesh.attributes.default_color_name = mesh.attributes.active_color_name = shown
