"""Leaves' colours in a season. `scene/support/season_materials.py` has the same sums as shader nodes."""

import numpy as np

from ..support.arrays import Floats

TINT = "season_tint"  # on vertices: the colour that a leaf takes
STATE = "season_state"  # on vertices: how far it has taken that, how far a canopy has thinned, and the snow
LUMINANCE = 0.2126, 0.7152, 0.0722
USUAL_LUMINANCE = 0.13  # of a leaf: one so bright gets the tint itself
SHADES = 0.35, 1.35  # the least and the most by which the tint is multiplied
SNOW = 0.85, 0.87, 0.92
SNOW_SLOPES = 0.25, 0.6  # the upward parts of a normal between which snow comes to lie


def tinted(colours: Floats, tint: Floats, amount: float) -> Floats:
    """(..., 3) linear colours. Each keeps its light and dark, so that the veins of a leaf still show."""
    shades = np.sqrt((colours @ LUMINANCE).clip(0) / USUAL_LUMINANCE).clip(*SHADES)
    return colours + amount * (shades[..., None] * tint - colours)
