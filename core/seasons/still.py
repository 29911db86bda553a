"""A still mesh in one season, without Blender. Leaves that have left their twigs are gone."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, smoothstep
from ..surfaces.vertex_binding import binding_on
from ..trees.mesh import Layer, Mesh
from . import calendar, tints
from .leaf_order import bind_faces

_SMALLEST = 0.05  # of its size: a smaller leaf is left out


def in_season(mesh: Mesh, season: float, spring: Floats, autumn: Floats) -> Mesh:
    """With the layers of `tints`, as `scene/support/season_year.py` works them out."""
    binding = binding_on(mesh)
    stalks, seeds, _ = bind_faces(binding, binding.leaf_ids, mesh.vertices, mesh.triangles)
    turns, chances, kinds = seeds.T
    time = season % 1 + (season % 1 < calendar.THAW)

    def through(event: tuple[float, float, float]) -> Floats:
        first, spread, duration = event
        return smoothstep((time - spread * turns - first) / duration)

    budded = through(calendar.BUDDING)
    canopy = np.minimum(budded, 1 - through(calendar.THINNING))
    of_canopy = (canopy > 0.5) * (1 - calendar.CANOPY_SHRINK * (1 - canopy))
    scales = np.select([kinds == 1, kinds == 2], [budded * (through(calendar.FALLING) == 0), of_canopy], 1)
    vertices = mesh.vertices + (1 - scales[:, None]) * (mesh.vertices[stalks] - mesh.vertices)

    turned = autumn * (1 + chances[:, None] * (np.array(calendar.YELLOWER) - 1))
    late = turned + through(calendar.BROWNING)[:, None] * (calendar.BROWN - turned)
    amounts = (calendar.SPRING_TINT * (1 - through(calendar.GREENING)) + through(calendar.TURNING)) * (kinds > 0)
    layers = {tints.TINT: late if time > 0.5 else 0 * late + spring, tints.STATE: np.outer(amounts, (1, 0, 0))}
    tinted = mesh.with_layers({name: Layer("POINT", "FLOAT_VECTOR", each) for name, each in layers.items()})
    is_kept = scales[mesh.first_vertices] > _SMALLEST
    return replace(tinted, vertices=vertices).take(is_kept)[0] if is_kept.any() else tinted
