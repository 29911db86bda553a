"""A slow, obvious twin of every kernel."""

from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
from scipy.optimize import linear_sum_assignment

STEPS = [(1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2)]


def overlaps(down, across):
    """The cells that a step runs through, and the weight of their product in the integral."""
    cuts = sorted({Fraction(k, down) for k in range(down + 1)} | {Fraction(k, across) for k in range(across + 1)})
    return [(int(a * down), int(a * across), float(b - a) * np.sqrt(down * across)) for a, b in pairwise(cuts)]


OVERLAPS = {step: overlaps(*step) for step in STEPS}


def warp_score(qa, qb):
    products = (qa @ qb.T).tolist()
    best = {(0, 0): 0.0}
    for i in range(len(qa)):
        for j in range(len(qa)):
            for (down, across), cells in OVERLAPS.items() if (i, j) in best else ():
                if max(i + down, j + across) <= len(qa):
                    score = best[i, j] + sum(weight * products[i + k][j + m] for k, m, weight in cells)
                    best[i + down, j + across] = max(score, best.get((i + down, j + across), -np.inf))
    return best[len(qa), len(qa)]


def best_assignment(values, births):
    values = np.maximum(values, 0) if births == "free" else values
    return values[linear_sum_assignment(values, maximize=True)].sum()


def squared_distance(a, b, weights=(1, 1, 1), births="free", samples=16, thickness=0):
    """The definition itself, by brute force over every pairing of children. No scaling, no rotation."""
    main, side, position = weights

    def srvf(tree, branch):
        points, radii = tree[branch].points, tree[branch].radii
        along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        curve = np.column_stack([points, thickness * radii])
        chords = np.diff([np.interp(np.linspace(0, along[-1], samples + 1), along, axis) for axis in curve.T]).T
        return chords / np.sqrt(np.linalg.norm(chords, axis=1, keepdims=True))

    def children(tree, branch):
        return np.flatnonzero(tree.parents == branch).tolist()

    def alone(tree, branch):
        return main * (srvf(tree, branch) ** 2).sum() + side * sum(alone(tree, c) for c in children(tree, branch))

    def paired(i, j):
        qa, qb = srvf(a, i), srvf(b, j)
        left, right = children(a, i), children(b, j)
        costs = {
            (x, y): side * paired(x, y) + position * (a.attachments[x] - b.attachments[y]) ** 2
            for x in left
            for y in right
        }
        costs |= {(x, None): side * alone(a, x) for x in left} | {(None, y): side * alone(b, y) for y in right}
        size = len(left) + len(right) if births == "free" else max(len(left), len(right))
        left, right = left + [None] * (size - len(left)), right + [None] * (size - len(right))
        below = min(
            sum(costs.get(pair, 0) for pair in zip(left, order, strict=True)) for order in set(permutations(right))
        )
        return main * ((qa**2).sum() + (qb**2).sum() - 2 * warp_score(qa, qb)) + below

    return paired(0, 0)
