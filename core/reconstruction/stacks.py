"""Trunks that are modelled as a stack of short, separate segments, as palms and bamboo often are."""

import numpy as np

from ..support.arrays import Floats, Ints, norm, offsets_of, perpendicular, unit
from ..trees.lines import Lines
from .piece_shapes import ROUND, PieceShapes
from .surface import PIECE

_ON_THE_FLOOR = 0.05  # of the height
_GIRTHS = 0.55, 1.45  # of the segment below: a wider piece is a canopy, and a narrower one is a limb or a fruit
_OVAL = 1.5  # the most that a segment's cross-section is longer than wide
_RISE = 0.3  # the sine of the least slope from one segment to the next
_GAP = 0.3  # of the girth: what a stack may leave open between two segments
_OVERLAP = 0.6  # of the shorter one's length: a piece around a segment, or a copy of it, is not the next
_SLENDER = 5  # girths of height: a lower stack is a pile of stones
_STUB = 3.5  # girths of height: too short for rings to show which way it runs
_UP = np.array([[0.0, 0.0, 1.0]])


def stacks_of(shapes: PieceShapes) -> list[Ints]:
    """The pieces of each stack that stands on the ground, from the bottom up."""
    segments, stacks = np.flatnonzero(shapes.roundness > ROUND), []
    for first in _on_the_floor(shapes, segments):
        if first not in segments:
            continue
        stack = [first]
        while (above := _next_segment(shapes, stack[-1], segments)) is not None:
            stack.append(above)
        if len(stack) > 1 and shapes.highest[stack[-1]] - shapes.lowest[first] > _SLENDER * shapes.girths[first]:
            stacks.append(np.array(stack))
            segments = np.setdiff1d(segments, stack)
    return stacks


def stubs_of(shapes: PieceShapes) -> Ints:
    """The pieces that stand on the ground as one short, upright segment, like the trunk under a fir's cones."""
    pieces = _on_the_floor(shapes, np.flatnonzero(shapes.roundness > 3 * ROUND))
    is_short = shapes.highest[pieces] - shapes.lowest[pieces] < _STUB * shapes.girths[pieces]
    return pieces[is_short & (_sections(shapes, pieces, _UP)[1] < _OVAL)]


def axis_of(shapes: PieceShapes, stack: Ints) -> Lines:
    """One line from the bottom of a stack to its top, through the centre of each segment."""
    centres = shapes.centres[stack]
    directions = unit(np.gradient(centres, axis=0)) if len(stack) > 1 else _UP
    bottom = centres[0] + _extent(shapes, stack[0], directions[0])[0] * directions[0]
    top = centres[-1] + _extent(shapes, stack[-1], directions[-1])[1] * directions[-1]
    points = np.vstack([bottom, centres, top])
    radii = np.pad(_sections(shapes, stack, directions)[0], 1, "edge")
    tags = shapes.surface.tags
    attributes = {PIECE: np.full(len(points), tags[shapes.surface.pieces == stack[0]][0])} if len(tags) else {}
    return Lines(points, radii, offsets_of([len(points)]), attributes=attributes)


def _on_the_floor(shapes: PieceShapes, pieces: Ints) -> Ints:
    """Lowest first."""
    if not len(pieces):
        return pieces
    floor = shapes.lowest[~shapes.cards].min(initial=shapes.lowest[pieces].min())
    low = pieces[shapes.lowest[pieces] < floor + _ON_THE_FLOOR * (shapes.highest.max() - floor)]
    return low[np.argsort(shapes.lowest[low], kind="stable")]


def _next_segment(shapes: PieceShapes, piece: int, others: Ints) -> int | None:
    """Both it and `piece` are round about the line between their centres, and they meet end to end."""
    offsets = shapes.centres[others] - shapes.centres[piece]
    distances = norm(offsets)
    is_near = distances < 2 * (shapes.lengths[others] + shapes.lengths[piece]) + shapes.girths[piece]
    above = np.flatnonzero(is_near & (offsets[:, 2] > _RISE * distances))
    others, distances, directions = others[above], distances[above], unit(offsets[above])
    own_girths, own_ovals = _sections(shapes, np.full(len(others), piece), directions)
    girths, ovals = _sections(shapes, others, directions)
    ovals = np.maximum(ovals, own_ovals)
    fitting = np.flatnonzero((ovals < _OVAL) & (girths > _GIRTHS[0] * own_girths) & (girths < _GIRTHS[1] * own_girths))
    for row in fitting[np.argsort((distances * ovals)[fitting], kind="stable")]:
        lower = _extent(shapes, piece, directions[row])
        upper = _extent(shapes, others[row], directions[row])
        overlap = lower[1] - upper[0] - distances[row]
        if -_GAP * girths[row] < overlap < _OVERLAP * min(np.ptp(lower), np.ptp(upper)):
            return int(others[row])
    return None


def _sections(shapes: PieceShapes, pieces: Ints, directions: Floats) -> tuple[Floats, Floats]:
    """Seen along the directions: each piece's radius, and how many times as long as wide it is."""
    side = perpendicular(directions)
    across = np.stack([side, np.cross(directions, side)], axis=1)
    variances = np.linalg.eigvalsh(across @ shapes.covariances[pieces] @ across.transpose(0, 2, 1)).clip(1e-200)
    return np.sqrt(variances.sum(axis=1)), np.sqrt(variances[:, 1] / variances[:, 0])


def _extent(shapes: PieceShapes, piece: int, direction: Floats) -> Floats:
    """The least and the greatest offset from its centre."""
    along = (shapes.surface.vertices[shapes.surface.pieces == piece] - shapes.centres[piece]) @ direction
    return np.array([along.min(), along.max()])
