"""A guess at whether a tree keeps its leaves."""

import re
from collections.abc import Iterable

import numpy as np

from ..support.arrays import Floats, norm

_EVERGREEN = re.compile(
    r"(?<![a-z])(pine|pinus|spruce|picea|firs?(?![a-z])|abies|cedar|cypress|juniper|yews?(?![a-z])|conifer|needle|palm(?!at)"
    r"|frond|cact|holly|evergreen|eucalyp)"
)
_DECIDUOUS = re.compile(
    r"(?<![a-z])(oak|maple|birch|aspen|beech|willow|poplar|elm|ash(?![a-z])|larch|linden|cherry|autumn|deciduous)"
)
_TOP = 0.3  # of the crown's height
_CONE = 0.42  # the width of that top over the width of the crown's lower half, below which the crown is a conifer's


def is_evergreen(names: Iterable[str], foliage: Floats) -> bool:
    """By the first of the names that tells; or else by whether the (n, 3) points of its foliage make a cone."""
    for name in names:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
        if _EVERGREEN.search(words) or _DECIDUOUS.search(words):
            return not _DECIDUOUS.search(words)
    if not len(foliage) or not np.ptp(foliage[:, 2]):
        return False
    heights = (foliage[:, 2] - foliage[:, 2].min()) / np.ptp(foliage[:, 2])
    top, bottom = (
        np.quantile(norm(each - each.mean(axis=0)), 0.9)
        for each in (foliage[heights >= 1 - _TOP, :2], foliage[heights <= 0.5, :2])
    )
    return bool(top < _CONE * bottom)
