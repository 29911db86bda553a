"""A mesh that follows a morph."""

from collections.abc import Callable
from dataclasses import dataclass

from ...support.arrays import Floats
from ...trees.mesh import Mesh
from ..state import State


@dataclass(frozen=True, eq=False)
class MovingMesh:
    """A mesh in its bind pose, and its vertices in any state. All are measured from the pose's root.

    Attributes:
        mesh: With the layers of `visibility.py`, and those of its binding that do not come from the skeleton.
        places: (vertices,), where on the pose each one is bound.
        tree: The tree in whose pose those places are measured, or None for the pose where each branch is longest.
        vertices_at: Gives (vertices, 3).
    """

    mesh: Mesh
    places: Floats
    tree: int | None
    vertices_at: Callable[[State], Floats]
