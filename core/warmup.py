"""Load or compile every kernel that a morph needs."""

from .flipbook import moving
from .geodesic import morph
from .settings import LookSettings
from .tree import Branch, Tree


def warm_up() -> None:
    def sapling(lean: float) -> Tree:
        corners = [(0, 0, 0), (0, 0, 1), (lean, 0, 2), (0, 1, 3)]
        return Tree.from_branches(Branch(corners[k : k + 2], 0.1, k - 1) for k in range(3))  # type: ignore[arg-type]

    moving(morph(sapling(1), sapling(-1)), LookSettings())
