"""The square-root velocity function of a tree, as the matcher sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import TINY, Floats, Ints, dot, lerp_at, norm, owners_of, renumbering
from ..support.errors import SettingError
from ..support.settings import MatchSettings
from ..trees import hierarchy
from ..trees.tree import Tree

_MOST_DECADES = 15  # between the weights of the first level and the last: float64 has no more digits


def srvf(points: Floats) -> Floats:
    """The square-root velocity function (Eq. 8) of polylines.

    Args:
        points: (..., n, d) points.

    Returns:
        (..., n - 1, d), a vector for each segment. Its squared norm is the segment's length.
    """
    chords = np.diff(points, axis=-2)
    return chords / np.sqrt(np.maximum(norm(chords), TINY))[..., None]


def inverse_srvf(q: Floats) -> Floats:
    """Polylines from their square-root velocity functions.

    Args:
        q: (..., n - 1, d), as `srvf` gives.

    Returns:
        (..., n, d) points that start at the origin.
    """
    chords = q * norm(q)[..., None]
    return np.cumsum(np.concatenate([np.zeros_like(chords[..., :1, :]), chords], axis=-2), axis=-2)


def size_of(tree: Tree, scale: str) -> float:
    """The length that counts as 1."""
    return tree.reach if scale == "reach" else float(tree.lengths[0]) if scale == "trunk" else 1.0


def metric_weights(depths: Ints, settings: MatchSettings) -> tuple[Floats, Floats]:
    """The metric (Eq. 12), unrolled: what squared differences of shape and of position count at these depths."""
    main, side, position = settings.lambdas
    if side > 1 and depths.max() * np.log10(side) > _MOST_DECADES:
        raise SettingError(
            f"a subtree weight of {side:g} overflows on {depths.max() + 1} levels. Bring it nearer to 1."
        )
    return main * side**depths, position * side ** np.maximum(depths - 1, 0)


@dataclass(frozen=True, eq=False)
class Srvft:
    """The SRVFT (Eq. 11): each branch's SRVF, and its position on its parent.

    `q` is (branches, samples, 3 or 4). The metric's weights are folded into `q` and `positions`, so that

    d² = Σ pairs (|qa − qb∘γ|² + (sa − sb)²) + Σ unpaired |q|².
    """

    q: Floats
    positions: Floats
    parents: Ints

    @staticmethod
    def of(tree: Tree, settings: MatchSettings) -> "Srvft":
        """Cut each branch into cells of equal arc length, and take each cell's q from its chord."""
        corners = settings.samples + 1
        curve = tree.points - tree.points[0]
        if settings.thickness:
            curve = np.column_stack([curve, settings.thickness * tree.radii])
        places = tree.locate(np.repeat(np.arange(len(tree)), corners), np.tile(np.linspace(0, 1, corners), len(tree)))
        q = srvf(lerp_at(curve, *places).reshape(len(tree), corners, -1))
        shape, position = metric_weights(tree.depths, settings)
        q *= np.sqrt(shape / size_of(tree, settings.scale))[:, None, None]
        return Srvft(q, tree.attachments * np.sqrt(position), tree.parents.copy())

    def __len__(self) -> int:
        return len(self.q)

    @cached_property
    def energies(self) -> Floats:
        """What each branch costs when it has no partner."""
        return np.einsum("bij,bij->b", self.q, self.q)

    @cached_property
    def children(self) -> Ints:
        return hierarchy.child_offsets_of(self.parents)

    @cached_property
    def level_offsets(self) -> Ints:
        return hierarchy.level_offsets_of(self.children)

    @cached_property
    def depths(self) -> Ints:
        return owners_of(self.level_offsets)

    @cached_property
    def forks(self) -> Ints:
        """The branches that have children."""
        return np.flatnonzero(np.diff(self.children))

    @cached_property
    def fork_offsets(self) -> Ints:
        """Into `forks`, by level."""
        return np.searchsorted(self.forks, self.level_offsets)

    @cached_property
    def outlines(self) -> Floats:
        """The few numbers from which `kernels.bounds` bounds a gain, (9, branches)."""
        mean = np.einsum("bij->bj", self.q) / np.sqrt(self.q.shape[1])
        size = norm(mean)
        direction = mean / np.maximum(size, TINY)[:, None]
        parallel = np.einsum("bij,bj->bi", self.q, direction)
        rest = np.maximum(self.energies - size**2, 0)
        along = np.clip(dot(parallel, parallel) - size**2, 0, rest)
        direction = np.pad(direction, ((0, 0), (0, 4 - direction.shape[1])))
        return np.vstack([direction.T, size, np.sqrt([along, rest - along, rest]), self.positions])

    def heaviest(self, count: int) -> "Srvft":
        """The tree of the `count` branches that carry most."""
        kept = hierarchy.heaviest(self.parents, self.energies, count)
        return Srvft(self.q[kept], self.positions[kept], renumbering(kept, len(self))[self.parents[kept]])
