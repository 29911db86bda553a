"""A tree, still or moving, as the few poses and surfaces that shape keys blend between."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from . import tasks
from .arrays import Floats
from .keys import key_times
from .settings import LookSettings
from .tree import Tree
from .tubes import Tubes, frames_of, tubes_for


class Path(Protocol):
    """Trees of one topology for t from 0 to 1, smooth within each of its equal legs."""

    legs: int

    def pose(self, t: float) -> Tree: ...


@dataclass(frozen=True, eq=False)
class Flipbook:
    """Vertices are measured from `origin`. Without `tubes` there are none: the poses are for a curve."""

    times: Floats
    poses: list[Tree]
    origin: Floats
    tubes: Tubes | None
    vertices: list[Floats]


def moving(path: Path, look: LookSettings) -> Flipbook:
    with tasks.stage("", 0, 0.6):
        times = key_times(path.pose, path.legs)
    return _bound(times, [path.pose(time) for time in times], look)


def still(tree: Tree, look: LookSettings) -> Flipbook:
    return _bound(np.zeros(1), [tree], look)


def _bound(times: Floats, poses: list[Tree], look: LookSettings) -> Flipbook:
    origin = poses[0].points[0]
    if look.output == "curve":
        return Flipbook(times, poses, origin, None, [])
    tubes = tubes_for(poses)
    shapes = zip(poses, frames_of(poses), strict=True)
    return Flipbook(times, poses, origin, tubes, [tubes.vertices(p.points - origin, p.radii, f) for p, f in shapes])
