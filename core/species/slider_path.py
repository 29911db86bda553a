"""A path through a species."""

import numpy as np

from ..morphing.blending import Mix
from ..support.arrays import Floats, lerp_at
from ..trees.skin import Patch
from ..trees.tree import Tree
from .model import ShapeModel
from .space import space_of

_FRAMES_A_LEG = 48


class SliderPath:
    """Follows (frames, examples) weights, on the slots that any frame fills."""

    def __init__(self, model: ShapeModel, weights: Floats, method: str = "natural") -> None:
        self.space = space_of(model)
        self.weights = weights
        self.method = method
        self.legs = -(-(len(weights) - 1) // _FRAMES_A_LEG)
        self.favour = weights.mean(axis=0)  # the same examples lend their skins throughout
        self.slots = np.unique(np.concatenate([self.space.mix(row, method, self.favour)[1] for row in weights]))
        self.trees = [self.space.finished(self.pose(0.0), self._mix(0.0)[1], self.slots)]

    def _mix(self, t: float) -> tuple[Floats, Mix]:
        frame = t * (len(self.weights) - 1)
        index = min(int(frame), len(self.weights) - 2)
        weights = lerp_at(self.weights, np.array(index), np.array(frame - index))
        return weights, self.space.mix(weights, self.method, self.favour)[0]

    def pose(self, t: float) -> Tree:
        return self.space.figure(*self._mix(t), self.slots).tree

    def patches_on(self, pose: Tree, t: float) -> list[Patch]:
        return list(self.space.finished(pose, self._mix(t)[1], self.slots).skin.patches)
