"""Trunks that are modelled as a stack of short, separate segments, as palms and bamboo often are."""

import numpy as np

from ..support.arrays import Floats, Ints, norm, offsets_of
from ..trees.lines import Lines
from .piece_shapes import PieceShapes
from .surface import PIECE

_SQUAT = 0.2  # a segment's least roundness: a longer tube has a skeleton of its own
_ON_THE_FLOOR = 0.05  # of the height
_GIRTHS = 0.55, 1.45  # of the segment below: a wider piece is a canopy, and a narrower one is a limb or a fruit
_GAP = 0.3  # of the girth: what a stack may leave open between two segments
_LEAST_RISE = 0.3  # of the lower one's height, so that a piece around it, or a copy of it, is not the next
_SLENDER = 5  # girths of height: less is a pile of stones


def stacks_of(shapes: PieceShapes) -> list[Ints]:
    """The pieces of each stack that stands on the ground, from the bottom up."""
    segments = np.flatnonzero(shapes.roundness > _SQUAT)
    if len(segments) < 2:
        return []
    floor = shapes.lowest[~shapes.cards].min(initial=shapes.lowest[segments].min())
    firsts = segments[shapes.lowest[segments] < floor + _ON_THE_FLOOR * (shapes.highest.max() - floor)]
    stacks, girths = [], shapes.girths
    for first in firsts[np.argsort(shapes.lowest[firsts], kind="stable")]:
        if first not in segments:
            continue
        stack = [first]
        while len(above := _resting_on(shapes, stack[-1], segments)):
            stack.append(above[shapes.centres[above, 2].argmin()])
        if len(stack) > 1 and shapes.highest[stack[-1]] - shapes.lowest[first] > _SLENDER * girths[stack].max():
            stacks.append(np.array(stack))
            segments = np.setdiff1d(segments, stack)
    return stacks


def _resting_on(shapes: PieceShapes, piece: int, others: Ints) -> Ints:
    girth, offsets = shapes.girths[piece], shapes.centres[others] - shapes.centres[piece]
    fits = (shapes.girths[others] > _GIRTHS[0] * girth) & (shapes.girths[others] < _GIRTHS[1] * girth)
    fits &= shapes.lowest[others] < shapes.highest[piece] + _GAP * girth
    fits &= offsets[:, 2] > _LEAST_RISE * (shapes.highest[piece] - shapes.lowest[piece])
    return others[fits & (norm(offsets[:, :2]) < np.maximum(girth, offsets[:, 2]))]


def axis_of(shapes: PieceShapes, stack: Ints) -> Lines:
    """One line from the bottom of a stack to its top, through the centre of each segment."""
    centres = shapes.centres[stack]
    bottom = _at_height(centres[0], centres[1], shapes.lowest[stack[0]])
    top = _at_height(centres[-1], centres[-2], shapes.highest[stack[-1]])
    pieces = np.r_[stack[0], stack, stack[-1]]
    tags = shapes.surface.tags
    attributes = {PIECE: np.full(len(pieces), tags[shapes.surface.pieces == stack[0]][0])} if len(tags) else {}
    points = np.vstack([bottom, centres, top])
    return Lines(points, shapes.girths[pieces], offsets_of([len(pieces)]), attributes=attributes)


def _at_height(point: Floats, other: Floats, height: float) -> Floats:
    """The place of that height on the line through two points."""
    return point + (other - point) * (height - point[2]) / (other[2] - point[2])
