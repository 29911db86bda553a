"""The layers that tell, for a Morph value, which faces of a morph show and how far their materials have blended.

`scene/build/surface_nodes.py` does the same sums in Geometry Nodes.
"""

from dataclasses import replace

import numpy as np

from ..support.arrays import Bools, Floats, Ints, smoothstep
from ..trees.mesh import Layer, Mesh

SHOWN_FROM = "shown_from"  # on faces: the least Morph value at which each shows
HIDDEN_FROM = "hidden_from"  # on faces: the least at which it no longer does
BLEND_RANGE = "blend_range"  # on vertices: the Morph values at which a blend starts and ends, and its value halfway
COLLAPSE_GROUP = "collapse_group"  # on vertices: with each group at one point, no face has any area
SIDES = "blend_sides"  # on faces: which of its two materials a format that cannot mix them gives each
FIRST, SECOND, BOTH = range(3)
LAYERS = (SHOWN_FROM, HIDDEN_FROM, BLEND_RANGE, COLLAPSE_GROUP, SIDES)
END_WIDTH = 1e-4  # so near to one of its trees, a morph shows that tree's own surface


def blend_layer(suffix: str) -> str:
    """The name of the layer by which a blended material mixes its two."""
    return f"blend{suffix}"


def with_visibility(mesh: Mesh, shown_from: Floats | float, hidden_from: Floats | float) -> Mesh:
    """Each is one value, or one for each face."""
    times = {SHOWN_FROM: shown_from, HIDDEN_FROM: hidden_from}
    return mesh.with_layers(
        {name: Layer("FACE", "FLOAT", np.full(len(mesh), each, np.float32)) for name, each in times.items()}
    )


def with_blend_range(mesh: Mesh, times: Floats, halfway: Floats | float) -> Mesh:
    """`times` is (2, vertices). `halfway` is the blend in the middle of that range, before easing."""
    values = np.column_stack([*times, np.full(times.shape[1], halfway)]).astype(np.float32)
    return mesh.with_layers({BLEND_RANGE: Layer("POINT", "FLOAT_VECTOR", values)})


def with_collapse_groups(mesh: Mesh, groups: Ints) -> Mesh:
    return mesh.with_layers({COLLAPSE_GROUP: Layer("POINT", "INT", groups.astype(np.int32))})


def shown_faces(mesh: Mesh, time: float) -> Bools:
    """A face without a range, such as one that an artist has joined in, always shows."""
    if SHOWN_FROM not in mesh.layers:
        return np.ones(len(mesh), bool)
    start = mesh.layers[SHOWN_FROM].values
    end = mesh.layers[HIDDEN_FROM].values
    time = min(max(time, 0), 1)
    return (start == end) | ((start <= time) & (time < end))


def blends_at(ranges: Floats, time: float) -> Floats:
    """From (n, 3) values of `BLEND_RANGE`: 0 for the first material, and 1 for the second."""
    start, end, halfway = ranges.T
    progress = ((time - start) / np.maximum(end - start, 1e-30)).clip(0, 1)
    ahead = progress * halfway
    return smoothstep(ahead / np.maximum(ahead + (1 - progress) * (1 - halfway), 1e-30))


def held_at(mesh: Mesh, time: float, suffix: str) -> tuple[Mesh, Ints]:
    """The faces that show at a Morph value, with their blend as a layer; and the vertices that they use."""
    layers = {name: layer for name, layer in mesh.layers.items() if name not in LAYERS}
    if BLEND_RANGE in mesh.layers:
        blends = blends_at(mesh.layers[BLEND_RANGE].values, time)
        layers[blend_layer(suffix)] = Layer("POINT", "FLOAT", blends.astype(np.float32))
    return replace(mesh, layers=layers).take(shown_faces(mesh, time))
