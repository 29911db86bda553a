"""A path through a species."""

import numpy as np

from .arrays import Floats, lerp_at
from .species import ShapeModel
from .tree import Tree

_FRAMES_A_LEG = 48


class Tour:
    """Follows (frames, examples) weights, on the slots that any frame fills."""

    def __init__(self, model: ShapeModel, weights: Floats, method: str = "natural") -> None:
        self.model, self.weights, self.method = model, weights, method
        self.legs = -(-(len(weights) - 1) // _FRAMES_A_LEG)
        self.slots = np.unique(np.concatenate([model.mix(row, method)[1] for row in weights]))

    def pose(self, t: float) -> Tree:
        frame = t * (len(self.weights) - 1)
        index = min(int(frame), len(self.weights) - 2)
        mix, _ = self.model.mix(lerp_at(self.weights, np.array(index), np.array(frame - index)), self.method)
        return self.model.stack.pose(mix, self.slots)
