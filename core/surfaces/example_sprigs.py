"""A leafy sprig of each example species, drawn as a picture with transparency.

Places are complex numbers: the sprig starts at 0 and ends near 1j, and the picture spans -0.5 to 0.5 across.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from .example_bark import Colour

_SIDE = 512
_TWIG: Colour = (0.33, 0.27, 0.15)
_TWIG_WIDTH = 0.005
_CARD_WAIST = (0.3, 0.8)  # between these heights a card has its full width
_SHRINKING = (1.0, 0.85, 0.7, 0.55)  # sizes that are tried until a leaf fits on the card


@dataclass(frozen=True)
class Blade:
    """One leaf or needle. Its length is a fraction of the sprig's, and its half width a fraction of that."""

    length: float
    half_width: float
    widest: float  # where, from its stalk
    lobes: int = 0
    lobe_depth: float = 0.0


@dataclass(frozen=True)
class Sprig:
    blade: Blade
    half_width: float  # of the card
    shoots: int  # at the sides of the stem
    spacing: float  # from leaf to leaf
    angle: float  # of a leaf from its shoot, in degrees
    dark: Colour
    light: Colour

    @property
    def outline(self) -> Floats:
        """(4, 2): the right half of the card that holds the picture, from its stalk to its tip."""
        return np.array([(0, 0), *((self.half_width, height) for height in _CARD_WAIST), (0, 1)])


SPRIGS = {
    "oak": Sprig(Blade(0.25, 0.33, 0.62, 5, 0.45), 0.46, 4, 0.085, 48, (0.24, 0.39, 0.11), (0.47, 0.59, 0.19)),
    "birch": Sprig(Blade(0.15, 0.38, 0.3, 11, 0.13), 0.36, 4, 0.085, 50, (0.39, 0.54, 0.15), (0.63, 0.72, 0.25)),
    "spruce": Sprig(Blade(0.06, 0.085, 0.5), 0.36, 10, 0.006, 42, (0.12, 0.27, 0.16), (0.3, 0.48, 0.25)),
    "willow": Sprig(Blade(0.22, 0.08, 0.4), 0.19, 0, 0.052, 32, (0.43, 0.57, 0.2), (0.69, 0.78, 0.36)),
    "poplar": Sprig(Blade(0.18, 0.46, 0.25, 9, 0.07), 0.42, 4, 0.09, 52, (0.72, 0.6, 0.12), (0.95, 0.79, 0.2)),
    "acacia": Sprig(Blade(0.055, 0.24, 0.5), 0.46, 10, 0.014, 72, (0.31, 0.44, 0.15), (0.52, 0.62, 0.25)),
}


def sprig_picture(sprig: Sprig) -> Floats:
    """(rows from the bottom, columns, 4). What is clear has the leaves' colour, so that no fringe shows from afar."""
    random = np.random.default_rng(sprig.shoots)
    dark, light = np.array(sprig.dark), np.array(sprig.light)
    picture = np.full((_SIDE, _SIDE, 4), (*(dark + light) / 2, 0), np.float32)
    for start, reach in _shoots(sprig, random):
        _draw(picture, start, reach, Blade(1, _TWIG_WIDTH / abs(reach), 0.2), np.array(_TWIG))
        count = int(abs(reach) / sprig.spacing) + 1
        for rank, fraction in enumerate(np.linspace(1, 0.15, count)[::-1]):
            turn = 0 if rank == count - 1 else (-1) ** rank * np.radians(sprig.angle * random.uniform(0.7, 1.25))
            stalk = start + fraction * reach
            leaf = reach / abs(reach) * np.exp(1j * turn) * sprig.blade.length * random.uniform(0.8, 1.1)
            size = next((size for size in _SHRINKING if _fits(sprig, stalk, size * leaf)), 0)
            if size:
                youth = 0.45 * fraction + 0.55 * random.random()
                _draw(picture, stalk, size * leaf, sprig.blade, dark + youth * (light - dark))
    return picture.clip(0, 1)


def _shoots(sprig: Sprig, random: np.random.Generator) -> Iterator[tuple[complex, complex]]:
    """Where each starts, and the way from there to its tip. The stem is last, and so on top."""
    stem = 1 - sprig.blade.length
    for rank, height in enumerate(np.linspace(0.12, 0.72, sprig.shoots) * stem):
        heading = 1j * np.exp(1j * (-1) ** rank * random.uniform(0.7, 0.85))
        length = min((sprig.half_width - sprig.blade.length * 0.7) / abs(heading.real), 0.85 * (stem - height))
        yield 1j * height, heading * length
    yield 0j, 1j * stem


def _fits(sprig: Sprig, stalk: complex, leaf: complex) -> bool:
    blade, (widths, heights) = sprig.blade, sprig.outline.T
    ends = stalk + leaf * np.array([1, blade.widest + 1j * blade.half_width, blade.widest - 1j * blade.half_width])
    return bool((np.abs(ends.real) <= np.interp(ends.imag, heights, widths, -1, -1)).all())


def _draw(picture: Floats, stalk: complex, leaf: complex, blade: Blade, colour: Floats) -> None:
    corners = (stalk + 0.5 + leaf * (np.array([[0], [1]]) + np.array([1j, -1j]) * blade.half_width)) * _SIDE
    rows, columns = (slice(max(int(at.min()), 0), min(int(at.max()) + 1, _SIDE)) for at in (corners.imag, corners.real))
    y, x = np.ogrid[rows, columns]
    local = ((x + 0.5 + 1j * (y + 0.5)) / _SIDE - 0.5 - stalk) / leaf
    along, across = local.real.clip(0, 1), np.abs(local.imag)
    swelling = np.sin(np.pi * along ** (np.log(0.5) / np.log(blade.widest))).clip(0) ** 0.85
    ribs = np.abs(np.sin(np.pi * max(blade.lobes, 5) * (along - 0.7 * across)))  # they lean towards the tip
    notches = 1 - np.abs(np.sin(np.pi * blade.lobes * (along - 0.4 * across)))
    edge = blade.half_width * swelling * (1 - blade.lobe_depth * notches)
    inside = (across < edge) & (local.real > 0) & (local.real < 1)
    veins = np.maximum(1 - across / 0.025, 0.5 * (ribs - 0.9) / 0.1).clip(0)
    shade = 1 + 0.06 * np.sign(local.imag) + 0.22 * veins - 0.12 * (1 - along)
    picture[rows, columns][inside] = np.column_stack([shade[inside, None] * colour, np.ones(inside.sum())])
