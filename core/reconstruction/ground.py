"""What gravity and an asset's origin say about where its foot is."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, norm

_BAND = 0.05  # of the height: this near to the lowest wood is on the ground, and this near to the origin is on that
_ON_THE_GROUND, _ON_THE_ORIGIN = 2.5, 6.0  # so many times as thick must a raised end be, to be the foot instead
RAISED = 0.3  # of the height: no foot of a standing tree is higher, even above its roots


@dataclass(frozen=True)
class Ground:
    """`floor` and `height` are those of all the wood."""

    floor: float
    height: float
    origin: Floats | None = None

    @classmethod
    def under(cls, points: Floats, origin: Floats | None = None) -> "Ground":
        return cls(float(points[:, 2].min()), float(np.ptp(points[:, 2])), origin)

    def is_raised(self, places: Floats) -> Bools:
        return places[:, 2] > self.floor + RAISED * self.height

    def preference(self, places: Floats, radii: Floats) -> Floats:
        """For the (n, 3) lower ends of upright wood: the factor by which their girth counts as a foot, at least 1."""
        factors = np.where(places[:, 2] < self.floor + _BAND * self.height, _ON_THE_GROUND, 1.0)
        if self.origin is not None:
            is_on_origin = norm(places - self.origin) < _BAND * self.height + radii
            factors[is_on_origin & ~self.is_raised(places)] = _ON_THE_ORIGIN
        return factors
