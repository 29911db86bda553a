"""How a species' proportions depend on its size: regressions on the logarithm of height."""

import numpy as np

from ..support.arrays import Floats, smoothstep

# Slopes that hold where the examples say little: height, width, roundness, length, volume, and the trunk's radius.
_USUAL_SLOPES = np.array([1.0, 1.0, 0.0, 1.8, 3.0, 1.5])
_PRIOR = 0.05  # the sum of squared log heights that those count for
_MIXED = 0.15, 0.3  # standard deviations of the log height, between which the examples come to count as mixed in size
_FLATTEST = 0.3  # height over width: the height of what is flatter, such as a neuron, says nothing of its size
_KINSHIP = 0.6  # in those: how near in size an example must be to lend a tree much of its shape


class Allometry:
    """`measures` is (examples, 6): the fields of `Proportions`, and then the trunk's radius."""

    def __init__(self, measures: Floats) -> None:
        self.logs = np.log(measures)
        self.heights = self.logs[:, 0]
        centred = self.logs - self.logs.mean(axis=0)
        self._slopes = (centred[:, 0] @ centred + _PRIOR * _USUAL_SLOPES) / (centred[:, 0] @ centred[:, 0] + _PRIOR)
        self.strength = float(smoothstep((self.heights.std() - _MIXED[0]) / (_MIXED[1] - _MIXED[0])))
        self.strength *= bool(np.median(measures[:, 0] / measures[:, 1]) > _FLATTEST)

    def height_near(self, example: int, chance: float) -> float:
        """A log height around that example's, up to halfway to the next in size. `chance` is from 0 to 1."""
        rank = np.argsort(np.argsort(self.heights, kind="stable"), kind="stable")[example]
        return float(np.interp(rank + chance - 0.5, np.arange(len(self.heights)), np.sort(self.heights)))

    def at_height(self, height: float) -> Floats:
        """(examples, 6): the logarithms of each one's measures, had it that log height."""
        return self.logs + np.outer(height - self.heights, self._slopes)

    def kinship(self, height: float) -> Floats:
        """(examples,), which sum to 1: the more, the nearer to that log height."""
        distances = np.abs(self.heights - height) / (_KINSHIP * self.heights.std())
        weights = np.exp(distances.min() - distances)
        return weights / weights.sum()
