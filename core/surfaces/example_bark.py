"""The bark of each example species, as square pictures that tile. A picture's width goes once round a branch."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, unit

Colour = tuple[float, float, float]  # in sRGB, as a picture stores it
_SIDE = 256
_LICHEN: Colour = (0.5, 0.55, 0.42)
_SCAR: Colour = (0.13, 0.12, 0.11)


@dataclass(frozen=True)
class Bark:
    plates: tuple[int, int]  # round the branch, and along it
    furrow: float  # its width, as a fraction of a plate's
    depth: float  # of a furrow, as a fraction of the girth
    low: Colour
    high: Colour
    lichen: float = 0.0
    scars: float = 0.0  # the dark bands and dashes of a smooth bark


BARKS = {
    "oak": Bark((22, 4), 0.55, 0.012, (0.17, 0.13, 0.1), (0.47, 0.4, 0.32), lichen=0.5),
    "birch": Bark((3, 14), 0.1, 0.001, (0.74, 0.7, 0.64), (0.9, 0.88, 0.83), scars=1.0),
    "spruce": Bark((20, 13), 0.3, 0.006, (0.2, 0.14, 0.11), (0.46, 0.35, 0.28), lichen=0.25),
    "willow": Bark((18, 2), 0.7, 0.014, (0.19, 0.15, 0.11), (0.52, 0.45, 0.35), lichen=0.3),
    "poplar": Bark((20, 3), 0.4, 0.007, (0.29, 0.27, 0.22), (0.6, 0.58, 0.5), scars=0.35),
    "acacia": Bark((26, 5), 0.4, 0.007, (0.24, 0.15, 0.1), (0.55, 0.43, 0.31)),
}


def bark_pictures(bark: Bark) -> tuple[Floats, Floats]:
    """Its colour and its tangent-space normal map, each (rows from the bottom, columns, 3) from 0 to 1."""
    random = np.random.default_rng(bark.plates)
    edges, shades = _plates(random, *bark.plates)
    grain = _noise(random, 70, 30)
    relief = np.sqrt((edges / bark.furrow).clip(0, 1)) * (0.8 + 0.2 * shades) + 0.07 * grain
    colour = _mixed(np.array(bark.low), bark.high, relief) * (1 + 0.05 * (grain + _noise(random, 4, 3)))[..., None]
    colour = _mixed(colour, _LICHEN, bark.lichen * relief * (_noise(random, 4, 3) + 0.4 * grain - 0.6).clip(0, 1))
    dashes, bands = _noise(random, 9, 70) - 1.6, _noise(random, 2.5, 7) + 0.25 * grain - 1.25
    scars = bark.scars * (3 * np.maximum(dashes, bands)).clip(0, 1)
    heights = bark.depth * _SIDE * (relief - 2 * scars)
    slopes = [(np.roll(heights, 1, axis) - np.roll(heights, -1, axis)) / 2 for axis in (1, 0)]
    normals = unit(np.stack([*slopes, np.ones_like(heights)], axis=-1))
    return _mixed(colour, _SCAR, scars).clip(0, 1), normals / 2 + 0.5


def _mixed(under: Floats, over: Colour, weights: Floats) -> Floats:
    return under + (np.array(over) - under) * weights.clip(0, 1)[..., None]


def _noise(random: np.random.Generator, across: float, along: float) -> Floats:
    """Of unit deviation, with up to about so many waves each way. It tiles, as all that an FFT makes."""
    waves = (np.fft.rfftfreq(_SIDE) * _SIDE / across) ** 2 + (np.fft.fftfreq(_SIDE)[:, None] * _SIDE / along) ** 2
    values = np.fft.irfft2(np.fft.rfft2(random.standard_normal((_SIDE, _SIDE))) * np.exp(-waves))
    return (values - values.mean()) / values.std()


def _plates(random: np.random.Generator, across: int, along: int) -> tuple[Floats, Floats]:
    """Wavering Voronoi cells: how far each texel is from its cell's edge, and a number from 0 to 1 for that cell."""
    steps = np.arange(_SIDE) / _SIDE
    x = steps * across + 0.2 * _noise(random, 8, 9) + 0.06 * _noise(random, 30, 40)
    y = steps[:, None] * along + 0.1 * _noise(random, 20, 9)
    seeds = random.random((3, along, across))
    nearest, second, shades = np.full(x.shape, np.inf), np.full(x.shape, np.inf), np.zeros(x.shape)
    for right, up in np.ndindex(3, 3):
        column, row = np.floor(x).astype(np.int64) + right - 1, np.floor(y).astype(np.int64) + up - 1
        seed_x, seed_y, shade = seeds[:, row % along, column % across]
        distance = np.sqrt((column + seed_x - x) ** 2 + (row + seed_y - y) ** 2)
        shades = np.where(distance < nearest, shade, shades)
        nearest, second = np.minimum(nearest, distance), np.minimum(second, np.maximum(nearest, distance))
    return second - nearest, shades
