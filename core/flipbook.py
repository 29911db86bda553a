"""A morph as the few poses, and the surfaces around them, that shape keys blend between."""

from dataclasses import dataclass

import numpy as np

from . import forest, tasks
from .arrays import Floats, Ints
from .geodesic import Morph
from .keys import key_times
from .tree import Tree
from .tubes import Tubes, frames_of, tubes_for


@dataclass(frozen=True, eq=False)
class Flipbook:
    """Positions are measured from `origin`. Without `tubes` there are no `vertices`: the poses are for a curve."""

    times: Floats
    poses: list[Tree]
    origin: Floats
    tubes: Tubes | None
    vertices: list[Floats]


def flipbook(morph: Morph, surface: bool) -> Flipbook:
    with tasks.stage("", 0, 0.6):
        times = key_times(morph.pose, morph.legs)
    poses = [morph.pose(time) for time in times]
    origin = poses[0].points[0]
    if not surface:
        return Flipbook(times, poses, origin, None, [])
    tubes = tubes_for(poses)
    shapes = zip(poses, frames_of(poses), strict=True)
    return Flipbook(times, poses, origin, tubes, [tubes.vertices(p.points - origin, p.radii, f) for p, f in shapes])


def match_colours(morph: Morph, hues: int) -> Ints:
    """A colour for each branch of the morph: 0 if it has no partner, else one of two shades of its limb's hue."""
    parents = morph.atlas.parents
    limbs = forest.roots_of(np.where(parents > 0, parents, -1))
    matched = (morph.pairs >= 0).sum(axis=1) > 1
    return np.where(matched, 1 + 2 * (limbs % hues) + (limbs != np.arange(len(parents))), 0)
