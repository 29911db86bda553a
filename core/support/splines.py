"""Straight blends between keys, with each corner rounded into a parabola: a quadratic B-spline on those keys."""

import numpy as np

from .arrays import Floats


def bends_of(times: Floats, roundings: Floats, values: Floats) -> Floats:
    """How far the curve lies from each of the (keys, ...) values at that key's own time.

    At a time d from the key, that offset is multiplied by (1 - d / rounding)², and it is 0 beyond the rounding.
    """
    shape = (-1, *(1,) * (values.ndim - 1))
    slopes = np.diff(values, axis=0) / np.diff(times).reshape(shape)
    return np.diff(slopes, axis=0, prepend=slopes[:1], append=slopes[-1:]) * roundings.reshape(shape) / 4


def key_weights(times: Floats, roundings: Floats, time: float) -> Floats:
    """(keys,), which are never negative and sum to 1. At most three are not 0."""
    keys = np.eye(len(times))
    nearness = (1 - np.abs(time - times) / np.maximum(roundings, 1e-30)).clip(0) ** 2
    return np.array([np.interp(time, times, row) for row in keys]) + nearness @ bends_of(times, roundings, keys)
