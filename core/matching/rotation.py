"""The search for the rotation under which two trees agree best.

Starts are laid out between frames that turn with the trees, so the result does not depend on how they were placed.
"""

from functools import cache

import numpy as np

from ..support import tasks
from ..support.arrays import Floats, Ints, perpendicular, turn_about_z, unit
from ..support.settings import MatchSettings
from .matcher import NO_PINS, Matcher, Matching
from .srvft import Srvft

_SKETCH = 600  # the branches on which starts are tried
_TURNS = 12
_FINALISTS = {"upright": 3, "free": 6}
_ROUNDS = 12
_SETTLED = 2e-4  # the relative fall of d² below which alternating stops
_NO_LEAN = 1e-18  # a squared fraction of the lean that is rounding alone


def align(a: Srvft, b: Srvft, settings: MatchSettings, pins: Ints = NO_PINS, prune: bool = True) -> Matching:
    """The registration of b on a (Eq. 16): the best matching over the rotations that the settings allow."""
    mode = settings.rotation
    whole = Matcher(a, b, settings.births, pins, prune, settings.search)
    if mode == "none":
        return whole.match(np.eye(3))
    sketch = whole
    if max(len(a), len(b)) > 2 * _SKETCH and not len(pins):
        sketch = Matcher(a.heaviest(_SKETCH), b.heaviest(_SKETCH), settings.births, prune=prune)
    frame_a, frame_b = _frame(a, mode), _frame(b, mode)
    with tasks.stage("", 0, 0.3):
        tried = tasks.in_parallel(sketch.match, [frame_a @ turn @ frame_b.T for turn in _turns(mode)])
    tried.sort(key=_cost)
    with tasks.stage("", 0.3, 0.5):
        finalists = tasks.in_parallel(lambda start: refine(sketch, start, mode), tried[: _FINALISTS[mode]])
    if sketch is whole:
        return min(finalists, key=_cost)
    with tasks.stage("", 0.5, 0.8):
        best = min(tasks.in_parallel(whole.match, [found.rotation for found in finalists]), key=_cost)
    with tasks.stage("", 0.8, 1):
        return refine(whole, best, mode)


def refine(matcher: Matcher, matching: Matching, mode: str) -> Matching:
    """The alignment (Algorithm 1): alternate Procrustes and matching, which can only lower the distance."""
    for _ in range(0 if mode == "none" else _ROUNDS):
        dimensions = matching.warped.shape[2]
        own, partner = (
            matcher.a.q[matching.pairs[:, 0]].reshape(-1, dimensions),
            matching.warped.reshape(-1, dimensions),
        )
        cross = np.einsum("ni,nj->ij", own[:, :3], partner[:, :3])
        rotation = _procrustes(cross, mode)
        if 2 * ((rotation - matching.rotation) * cross).sum() <= _SETTLED * matching.squared_distance:
            break
        matching = min(matching, matcher.match(rotation), key=_cost)
    return matching


def _cost(matching: Matching) -> float:
    return matching.squared_distance


def _procrustes(cross: Floats, mode: str) -> Floats:
    """The rotation R with the largest Σ qa·R qb, from Σ qa qbᵀ."""
    if mode == "upright":
        return turn_about_z(np.arctan2(cross[1, 0] - cross[0, 1], cross[0, 0] + cross[1, 1]))
    left, _, right = np.linalg.svd(cross)
    return left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right


def _frame(tree: Srvft, mode: str) -> Floats:
    """Axes, as columns, that turn with the tree: up along its growth, and sideways where it leans most."""
    chords = tree.q[:, :, :3].sum(axis=1)
    up = np.array([0.0, 0.0, 1.0])
    if mode == "free" and (growth := np.sqrt(tree.energies) @ chords).any():
        up = unit(growth)
    lean = (tree.energies * (1 + tree.positions)) @ chords
    side = lean - (lean @ up) * up
    side = unit(side) if side @ side > _NO_LEAN * (lean @ lean) else perpendicular(up)
    return np.column_stack([side, np.cross(up, side), up])


@cache
def _turns(mode: str) -> Floats:
    turns = np.array([turn_about_z(2 * np.pi * k / _TURNS) for k in range(_TURNS)])
    if mode == "upright":
        return turns
    from scipy.spatial.transform import Rotation

    return np.concatenate([turns, Rotation.create_group("I").as_matrix()])
