"""How far a morph's in-betweens stray from an even change of shape, crown and length."""

from typing import NamedTuple

from arbormorph.core.morphing.course import off_course, profiles_of, spread_over
from arbormorph.core.morphing.geodesic import Morph, geodesic_of
from arbormorph.core.support.arrays import Floats
from arbormorph.core.trees.lines import Lines
from scipy.spatial import ConvexHull

_POINTS, _DIRECTIONS, _TIMES = 4000, 64, (0.25, 0.5, 0.75)


class Figures(NamedTuple):
    """The worst at a quarter, a half and three quarters."""

    off_course: float
    crown: float  # its volume, over that of a crown whose width changes evenly
    length_error: float  # as a fraction


def figures_of(morph: Morph) -> Figures:
    """Ends of very different size are brought to the morph's own first, since that changes by factors."""

    def measures(tree: Lines) -> tuple[Floats, float, float]:
        points = spread_over(tree, _POINTS)[0]
        return profiles_of(points, _DIRECTIONS), ConvexHull(points).volume ** (1 / 3), float(tree.lengths.sum())

    first, last, rows = measures(morph.at(0)), measures(morph.at(1)), []
    for t in _TIMES:
        profiles, width, length = measures(morph.at(t))
        before, after = geodesic_of(morph).resizing(t) * (1 - t, t)
        due_width = before * first[1] + after * last[1]
        due_length = before * first[2] + after * last[2]
        straying = off_course(profiles, before * first[0] + after * last[0])
        rows.append((straying, (width / due_width) ** 3, abs(length / due_length - 1)))
    strayings, crowns, errors = zip(*rows, strict=True)
    return Figures(max(strayings), min(crowns), max(errors))
