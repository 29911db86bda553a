"""Cameras in a plot, and what each pixel of theirs shows."""

from typing import NamedTuple

import numpy as np

from ..core.support.arrays import Floats, Ints, unit
from ..core.surfaces.scanning import View
from .plots import Plot

_EYE_HEIGHT = 1.6  # metres
_EYE_ZOOM = 0.75  # 67 degrees
_PITCHES = 0.0, 0.25  # radians above the horizon
_ABOVE = 2.5  # times the tallest tree's height
_WIDEST_FROM_ABOVE = 2.5  # the same, for the side of the ground that is seen
_EVERY_FROM_ABOVE = 3


class Seen(NamedTuple):
    """Each is (rows, columns, ...). The sky has the depth 0, the normal 0, the tree 0 and the part -1."""

    depths: Floats
    normals: Floats
    trees: Ints
    parts: Ints


def views_in(plot: Plot, count: int, camera: str, random: np.random.Generator) -> list[View]:
    """With `camera` "both", every third is from above, starting with the second."""
    views = []
    for number in range(count):
        heading = random.uniform(0, 2 * np.pi)
        ahead = np.array([np.cos(heading), np.sin(heading), 0])
        right = np.cross(ahead, (0, 0, 1))
        if camera == "above" or (camera == "both" and number % _EVERY_FROM_ABOVE == 1):
            seen = min(_WIDEST_FROM_ABOVE * plot.top, 0.8 * plot.side)
            place = plot.ground_at(random.uniform(-0.5, 0.5, (1, 2)) * max(plot.side - np.sqrt(2) * seen, 0))[0]
            axes = np.array([right, -ahead, (0, 0, -1)])
            views.append(View(place + np.array([0, 0, _ABOVE * plot.top]), axes, _ABOVE * plot.top / seen))
        else:
            wanted = (random.uniform(-0.15, 0.15, (1, 2)) - 0.25 * ahead[:2]) * plot.side  # it looks into the plot
            eye = plot.clear_places(wanted, min(_EYE_HEIGHT, plot.top / 2), random)[0]
            ahead = unit(ahead + np.array([0, 0, np.tan(random.uniform(*_PITCHES))]))
            views.append(View(eye, np.array([right, np.cross(ahead, right), ahead]), _EYE_ZOOM))
    return views


def seen_from(view: View, plot: Plot, size: int) -> Seen:
    """By one ray through each pixel's centre."""
    rows, columns = (np.mgrid[:size, :size].reshape(2, -1) - (size - 1) / 2) / (view.zoom * size)
    ways = columns[:, None] * view.axes[0] + rows[:, None] * view.axes[1] + view.axes[2]
    hits = plot.scene.cast(view.eye, ways)
    depths = np.where(hits.instances < 0, 0, hits.distances)
    values = depths, plot.scene.normals_at(hits, ways), hits.instances.clip(0), plot.scene.parts[hits.triangles]
    return Seen._make(each.reshape(size, size, *each.shape[1:]) for each in values)


def projected(view: View, points: Floats, size: int) -> Floats:
    """(n, 3): the column, the row and the depth, with (0, 0) at the picture's top left corner."""
    local = (points - view.eye) @ view.axes.T
    return np.column_stack([local[:, :2] / np.maximum(local[:, 2:], 1e-9) * view.zoom * size + size / 2, local[:, 2]])
