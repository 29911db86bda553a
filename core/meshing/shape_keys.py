"""The times of the shape keys that follow a path."""

from collections.abc import Callable

import numpy as np

from ..kernels.tubes import Shape, sides_of, stays_near
from ..morphing.geodesic import Geodesic
from ..morphing.growth import SEGMENTS
from ..support import tasks
from ..support.arrays import Floats, Ints
from ..trees.tree import Tree

TOLERANCE = 0.005  # of the tree's height
# The steps of a leg that are looked at, and the finer ones within a step that needed a key at each end. A large tree
# gets fewer, since a pose of it takes long.
_STEPS, _LARGE_STEPS, _LARGE_POINTS = (48, 8), (16, 3), 20_000
_HURRIED = 0.35  # a stagger or a lead above this leaves a branch so little time that the keys are doubled
_FAR_LARGER = 10  # so are they between trees whose sizes differ by more than this factor
_FLATTEST = 0.1  # of its width: the least that counts as the height of a flat tree
_ROUNDING = 1e-3  # of a step
_MARGIN = 0.82  # for what lies between the steps, and for the turning of rings


def even_times(morph: Geodesic) -> Floats:
    """For a lifelike morph. Its growth changes pace at each eighth of a leg, and further keys would only show that."""
    settings = morph.settings
    times = [np.zeros(1)]
    for leg in range(morph.legs):
        first, last = (tree.extent for tree in morph.trees[leg : leg + 2])
        is_hurried = max(morph.phases.staggers[leg], abs(settings.shape_lead)) > _HURRIED or (morph.grows and not leg)
        steps = SEGMENTS * (2 if is_hurried or max(first / last, last / first) > _FAR_LARGER else 1)
        times.append((leg + np.arange(1, steps + 1) / steps) / morph.legs)
    return np.concatenate(times)


def key_times(pose: Callable[[float], Tree], legs: int, least_steps: int = 1) -> Floats:
    """Times from 0 to 1, the ends of all legs among them, and at least `least_steps` to a leg."""
    times, (steps, finer) = [0.0], _LARGE_STEPS if len(pose(0.0).points) > _LARGE_POINTS else _STEPS
    for leg in range(legs):
        with tasks.stage("Choosing shape keys", leg / legs, (leg + 1) / legs):
            times += _keys_between(pose, leg / legs, (leg + 1) / legs, steps, steps // least_steps, finer)
    return np.array(times)


def roundings_of(times: Floats, exact: Ints) -> Floats:
    """For each key, half the time to its nearer neighbour; and 0 at the `exact` ones, which are passed through."""
    gaps = np.diff(times, prepend=times[0], append=times[-1])
    roundings = np.minimum(gaps[:-1], gaps[1:]) / 2
    roundings[exact] = 0
    return roundings


def _keys_between(
    pose: Callable[[float], Tree], start: float, end: float, steps: int, longest: int, finer: int
) -> list[float]:
    """The start is left out. No key is more than `longest` steps from the next."""
    times, span = np.linspace(start, end, steps + 1), (end - start) * (longest + _ROUNDING) / steps
    chain = _shortest_chain(pose, times, span)
    # A single step is unchecked: where one was needed, the path may bend within it.
    within = [np.linspace(times[step], times[step + 1], finer + 1)[1:-1] for step in chain[:-1][np.diff(chain) == 1]]
    if within:
        times = np.sort(np.concatenate([times, *within]))
        chain = _shortest_chain(pose, times, span)
    return times[chain[1:]].tolist()


def _shortest_chain(pose: Callable[[float], Tree], times: Floats, span: float) -> Ints:
    """A breadth-first search among the times, from the first to the last."""
    moments, last = times.tolist(), len(times) - 1

    def sampled(time: float) -> tuple[Shape, float]:
        tree = pose(time)
        sides = sides_of(tree.points)
        return (tree.points, tree.radii), max(sides[2], _FLATTEST * max(sides))

    # The first goes alone, since it works out what all the poses of its leg share.
    samples = [sampled(moments[0]), *tasks.in_parallel(sampled, moments[1:])]
    shapes, heights = [shape for shape, _ in samples], np.array([height for _, height in samples])
    tolerances = TOLERANCE * _MARGIN * (heights if heights[0] else heights.clip(heights[-1]))  # a seed has no height

    def is_straight(start: int, end: int) -> bool:
        middle, duration = (start + end) // 2, moments[end] - moments[start]
        return all(
            stays_near(shapes[start], shapes[end], (moments[k] - moments[start]) / duration, shapes[k], tolerances[k])
            for k in (*range(middle + 1, end), *range(middle, start, -1))  # the middle fails soonest
        )

    came_from, reached = {0: 0}, [0]
    for step in reached:
        if last in came_from:
            break
        for later in range(int(np.searchsorted(times, times[step] + span)) - 1, step, -1):
            if later not in came_from and is_straight(step, later):
                came_from[later] = step
                reached.append(later)
    chain = [last]
    while chain[-1]:
        chain.append(came_from[chain[-1]])
    return np.array(chain[::-1], np.int64)
