"""Two trees whose surfaces differ in their materials alone. They need no matching, and only change colour."""

import numpy as np

from ...support.arrays import Floats
from ...surfaces.sampling import blended
from ...trees.mesh import Mesh
from ...trees.skin import FOLIAGE
from ..state import State
from .legs import Leg
from .moving import MovingMesh

_TOLERANCE = 2e-3  # of the extent


def are_copies(first: Mesh, second: Mesh) -> bool:
    """Whether they have the same faces, and the same shape but for their place and size."""
    if len(first.vertices) != len(second.vertices) or not np.array_equal(first.corners, second.corners):
        return False
    spokes = [each.vertices - each.vertices.mean(axis=0) for each in (first, second)]
    one, other = (each / max(np.ptp(each, axis=0).max(), 1e-30) for each in spokes)
    return bool(np.abs(one - other).max() < _TOLERANCE)


def recoloured(leg: Leg) -> MovingMesh | None:
    """The one surface of the leg's two trees, if they are copies."""
    first, second = (each.surface for each in leg.ends)
    if not (first and second and are_copies(first.mesh, second.mesh)):
        return None
    leads = np.where(first.mesh.layers[FOLIAGE].values > 0, leg.leaves_lead, leg.bark_lead)
    mesh = leg.shown_between(leg.with_blend(blended(first.mesh, second.mesh, leg.suffix), first.places, leads))

    def vertices_at(state: State) -> Floats:
        progress = state.progress(leg.index)
        scales = state.scales[leg.index : leg.index + 2]
        return (1 - progress) * scales[0] * first.mesh.vertices + progress * scales[1] * second.mesh.vertices

    return MovingMesh(mesh, first.places, leg.index, vertices_at)
