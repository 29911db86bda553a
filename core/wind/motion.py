"""How the joints turn over a loop. `scene/build/wind_nodes.py` has the same sums as nodes."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from .joints import Joints

MOST_FORCE = 2.5  # strength levels off here, as a crown streamlines; more would stretch the bark at the joints
LULL = 0.25  # time runs so much slower where the loop closes, so that the step there is never its largest
FEWEST_FRAMES = 5  # to a swing; a quicker one would flicker
LEAN, SWING, CROSS_SWING = 0.45, 0.5, 0.3  # the steady push, and the swings along the wind and across it
GUST_RATE = 0.15  # a second
GUSTS = ((0, 1.0, 0.6), (1, 1.7, 0.4))  # two waves: cycles more to a loop, waves to a gust's size, and height
FLUTTER_RATE = 3.5  # a second


class Weather(NamedTuple):
    """The wind as one tree feels it."""

    strength: float
    gusts: float
    loop: int
    frame_rate: float
    downwind: Floats  # a unit vector in the tree's own space
    delay: float  # how many gust sizes downwind of the world's origin it stands


def turns_at(joints: Joints, weather: Weather, frames: Floats) -> Floats:
    """(frames, joints, 3): each joint's axis times its angle, before its parents turn it."""
    progress = (frames[:, None] - 1) / weather.loop % 1
    clock = 2 * np.pi * progress - LULL * np.sin(2 * np.pi * progress)

    def cycles(rates: Floats | float) -> Floats:
        whole = np.floor(rates * weather.loop / weather.frame_rate + 0.5)
        return np.maximum(np.minimum(whole, weather.loop // FEWEST_FRAMES), 1)

    lag = 2 * np.pi * weather.delay
    gust = sum(height * np.sin((cycles(GUST_RATE) + more) * clock - waves * lag) for more, waves, height in GUSTS)
    force = MOST_FORCE * np.tanh(weather.strength * (1 + weather.gusts * gust) / MOST_FORCE)
    phases = 2 * np.pi * joints.phases
    swing = cycles(joints.rates) * clock + phases - lag
    across = np.cross((0, 0, 1), weather.downwind) + np.array([0, 0, 1])
    push = (LEAN + SWING * np.sin(swing))[..., None] * weather.downwind
    push += CROSS_SWING * np.cos(swing + phases)[..., None] * across
    return np.cross(joints.levers, push) * (force * joints.gives)[..., None]
