"""Where each kind of tree may grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from ..support.settings import KindSettings, ScatterSettings
from .site import Site, Spots, distances_to

_SLOPE_SLACK = 1e-4  # degrees: keeps ground that is exactly at the limit
_LOW = 0.15  # of the lowest kind's height: what is lower passes under the crowns
_STEP = 0.1  # of the narrowest crown's radius: how finely a clearing's outline is followed


class Size(NamedTuple):
    """Of a grown tree."""

    height: float
    crown: float  # its radius
    trunk: float  # its radius


class Kind(NamedTuple):
    name: str
    size: Size
    settings: KindSettings


@dataclass(frozen=True, eq=False)
class Habitats:
    site: Site
    kinds: Sequence[Kind]
    settings: ScatterSettings
    clearance: float

    @property
    def shares(self) -> Floats:
        shares = np.array([each.settings.share for each in self.kinds])
        return shares / shares.sum()

    def areas(self) -> Floats:
        """Of each triangle, and 0 for one that is too steep or wholly masked."""
        ground = self.site.ground
        mask = self.settings.mask
        is_open = ground.slopes <= self.settings.max_slope + _SLOPE_SLACK
        if mask:
            is_open &= ground.groups[mask][ground.triangles].max(axis=1) > 0
        if not (ground.areas * is_open).any():
            empty = f'the mask "{mask}" is empty, or ' if mask else ""
            raise ArbormorphError(f"no tree can grow on {self.site.name}: {empty}the slope limit is too low.")
        return ground.areas * is_open

    def at(self, spots: Spots) -> tuple[Floats, Floats]:
        """(kinds, spots): how well each kind grows there, from 0 to 1; and (spots,) distances to a wall."""
        ground = self.site.ground
        slopes = ground.slopes[spots.triangles] - _SLOPE_SLACK
        altitudes = spots.points[:, 2]
        common = ground.weights_at(self.settings.mask, spots) * (slopes <= self.settings.max_slope)
        rooms = np.full(len(altitudes), np.inf)
        height, crown, _ = np.min([each.size for each in self.kinds], axis=0)
        trunk = max(each.size.trunk for each in self.kinds)
        for clearing in self.site.clearings if len(altitudes) else ():
            distances, walls = distances_to(clearing, spots.points, max(_STEP * crown, 1e-6), _LOW * height)
            common *= distances > self.clearance + trunk
            rooms = np.minimum(rooms, walls)
        rules = [each.settings for each in self.kinds]
        own = [
            ground.weights_at(each.group, spots) * (slopes <= each.max_slope)
            * (altitudes >= each.min_altitude) * (altitudes <= each.max_altitude)
            for each in rules
        ]  # fmt: skip
        return common * np.array(own), rooms
