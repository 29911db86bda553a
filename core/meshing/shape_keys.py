"""The fewest poses between which straight blends follow a path."""

from collections.abc import Callable

import numpy as np

from ..kernels.tubes import Shape, sides_of, stays_near
from ..support import tasks
from ..support.arrays import Floats, Ints
from ..trees.tree import Tree

TOLERANCE = 0.005  # of the tree's height
# The steps of a leg that are looked at, and the finer ones within a step that needed a key at each end. A large tree
# gets fewer, since a pose of it takes long.
_STEPS, _LARGE_STEPS, _LARGE_POINTS = (48, 8), (16, 3), 20_000
_FLATTEST = 0.1  # of its width: the least that counts as the height of a flat tree
_ROUNDING = 1e-3  # of a step
_MARGIN = 0.82  # for what lies between the steps, and for the turning of rings


def key_times(pose: Callable[[float], Tree], legs: int, least_steps: int = 1) -> Floats:
    """Times from 0 to 1, the ends of all legs among them, and at least `least_steps` to a leg."""
    times, (steps, finer) = [0.0], _LARGE_STEPS if len(pose(0.0).points) > _LARGE_POINTS else _STEPS
    for leg in range(legs):
        with tasks.stage("Choosing shape keys", leg / legs, (leg + 1) / legs):
            times += _keys_between(pose, leg / legs, (leg + 1) / legs, steps, steps // least_steps, finer)
    return np.array(times)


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
