"""Displacing a solid canopy, on top of what its skeleton does to it."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats
from ..trees.skin import Patch


def displace_canopy(patch: Patch, displacements: Floats) -> Patch:
    """The patch with its anchors moved by (anchors, 3) world-space `displacements`, after skinning.

    They add to earlier ones, and rotate and scale with the whole tree. The bind pose does not change.
    """
    shifts = displacements @ np.linalg.inv(patch.turn).T
    return replace(patch, shifts=shifts if patch.shifts is None else patch.shifts + shifts)
