"""Where the trees of a stand are, of which kind, and how old.

A natural stand is a disc model (Deussen and others, 1998). Its ages are those that thinning leaves, many young trees
and few old ones. The oldest are planted first and keep their crowns apart, and the young ones fill the gaps.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..editing.ageing import GIRTH_POWER, WIDTH_POWER
from ..kernels.discs import Discs, Grid, Pools, place_discs
from ..support.arrays import TINY, Floats, Ints, evenly_mixed, indices, norm, offsets_of, unit
from ..support.errors import ArbormorphError
from ..support.settings import MOST_TREES, YOUNGEST, StandSettings
from .habitats import Habitats
from .site import Spots

_SPOTS = 12  # for each tree
_FEWEST_SPOTS = 4000
_MOST_MISSING = 0.05  # of the count
_OLDEST = 1.15
_YOUNG_BIAS = 1.3  # the power of a uniform number that gives an age
_SPREAD = 0.64  # the coefficient of variation of trunk diameter in real stands
_UPPER = 0.6  # of the tallest trees' height: the least of the upper layer
_MOST_COVER = 0.8  # of the ground, by the crowns of the upper layer
_LEAST_AGEING = 0.3  # the most by which a crowded stand is made younger
_NARROWING = 0.15  # of a crown, in a closed stand
_TRUNK_ROOM = 1.6  # radii, for a trunk that flares, leans or is scaled up
_CROWN_TOLERANCE = 0.28  # the most overlap that a tree of the upper layer puts up with, as `place_discs` counts it
_GAP_TOLERANCE = 0.5  # the most shade that a young tree puts up with
_GROVE = 9.0  # mean spacings: the wavelength of a kind's groves
_GROVE_CONTRAST = 1.6
_THICKET = 4.0  # the same for the clumps in which young trees stand, the more so the denser the stand is
_THICKET_SHARE = 0.02
_WAVES = 6
_EDGE_NEIGHBOURS = 24
_EDGE_OFFSETS = 0.3, 0.6  # how far to one side a place's neighbours lie, inside the stand and at its edge
_EDGE_AGE = 0.72
_EVEN_SPACING = 0.6  # of the mean spacing, where none is given
_IN_LINE = 1.9  # crown radii between the trees of an avenue, where no spacing is given


class Layout(NamedTuple):
    """A row for each tree."""

    spots: Spots
    kinds: Ints
    ages: Floats
    notes: tuple[str, ...] = ()


def sizes_at(habitats: Habitats, kinds: Ints, ages: Floats) -> Floats:
    """(3, trees): heights, and radii of crowns and of trunks."""
    grown = np.array([each.size for each in habitats.kinds])[kinds]
    return (grown * ages[:, None] ** (1, 1 + WIDTH_POWER, GIRTH_POWER)).T


def lay_out(habitats: Habitats, stand: StandSettings, random: np.random.Generator) -> Layout:
    if stand.pattern == "rows":
        return _in_rows(habitats, stand, random)
    if stand.pattern == "curve":
        return _along_curves(habitats, stand, random)
    return _thrown(habitats, stand.pattern == "natural", random)


def _surveyed(habitats: Habitats, random: np.random.Generator) -> tuple[float, int]:
    """The area on which trees can grow, and how many are wanted on it."""
    areas = habitats.areas()
    weights, _ = habitats.at(habitats.site.ground.sample(areas, _FEWEST_SPOTS, random))
    for kind, own in zip(habitats.kinds, weights, strict=True):
        if not own.any():
            raise ArbormorphError(
                f'"{kind.name}" can grow nowhere on {habitats.site.name}. Widen its limits, or keep less clear.'
            )
    area = float(areas.sum() * weights.max(axis=0).mean())
    count = round(habitats.settings.density * area) if habitats.settings.density else habitats.settings.count
    if not 0 < count <= MOST_TREES:
        raise ArbormorphError(
            f"that would be {count:,} trees, and 1 to {MOST_TREES:,} can be planted. Change the density."
        )
    return area, count


def _thrown(habitats: Habitats, is_natural: bool, random: np.random.Generator) -> Layout:
    """Dart throwing: each tree, the tallest first, takes a random spot that has room for it."""
    area, count = _surveyed(habitats, random)
    spacing = np.sqrt(area / count)
    kinds = np.searchsorted(np.cumsum(habitats.shares)[:-1], (indices(count) + 0.5) / count)
    settings = habitats.settings
    if is_natural and settings.min_age == settings.max_age == 1:
        ages, notes = _natural_ages(habitats, kinds, area)
    else:
        ages, notes = _given_ages(habitats, count, random), ()
    heights, crowns, trunks = sizes_at(habitats, kinds, ages)
    order = np.argsort(-heights, kind="stable")
    least = settings.spacing if is_natural else settings.spacing or _EVEN_SPACING * spacing
    trunks = np.maximum(_TRUNK_ROOM * (1 + settings.size_spread) * trunks, least / 2)
    upper = _UPPER * float(np.quantile(heights, 0.95)) if is_natural else 0.0
    is_low = heights < upper
    cover = min(np.pi * (crowns[~is_low] ** 2).sum() / area / _MOST_COVER, 1)
    tolerances = np.where(is_low, _GAP_TOLERANCE, _CROWN_TOLERANCE * cover) * random.random(count) * is_natural
    crowns = crowns * (1 - _NARROWING * cover * is_natural)
    pool_ids = kinds + len(habitats.kinds) * is_low
    discs = Discs._make(each[order] for each in (np.zeros((count, 2)), trunks, crowns, heights, tolerances, pool_ids))

    areas = habitats.areas()
    wanted = min(_SPOTS * count * areas.sum() / area, max(_SPOTS * count, 2e6))
    spots = habitats.site.ground.sample(areas, max(int(wanted), 4 * _FEWEST_SPOTS), random)
    weights, rooms = habitats.at(spots)
    inside = np.flatnonzero(random.random(len(rooms)) < weights.max(axis=0))
    if is_natural:
        weights = weights * _groves(spots.points, habitats.shares, _GROVE * spacing, random)
        thickets = _groves(spots.points, np.array([1 / _THICKET_SHARE - 1, 1]), _THICKET * spacing, random)[1]
        weights = np.vstack([weights, weights * thickets ** np.sqrt(cover)])
    pools = [np.flatnonzero(random.random(len(each)) * each.max() < each) for each in weights]
    rows = _placed(discs, spots.points, rooms, pools, habitats, upper) if all(map(len, pools)) else np.full(count, -1)
    if (rows < 0).mean() > _MOST_MISSING:
        raise ArbormorphError(
            f"only {(rows >= 0).sum():,} of {count:,} trees fit on {habitats.site.name}. "
            "Lower the spacing, ask for fewer, or enlarge the ground."
        )
    order = order[rows >= 0]
    chosen = spots.take(rows[rows >= 0])
    ages = ages[order]
    if is_natural:
        ages = ages * np.interp(
            _one_sidedness(chosen.points, spots.points[inside[: 2 * count]]), _EDGE_OFFSETS, (1, _EDGE_AGE)
        )
    return Layout(chosen, kinds[order], ages, notes)


def _given_ages(habitats: Habitats, count: int, random: np.random.Generator) -> Floats:
    settings = habitats.settings
    return settings.min_age + (settings.max_age - settings.min_age) * random.random(count)


def _natural_ages(habitats: Habitats, kinds: Ints, area: float) -> tuple[Floats, tuple[str, ...]]:
    """Kinds that differ in girth need less spread in age. A stand that is dense is young, as self-thinning has it."""
    quantiles = evenly_mixed(len(kinds)) ** _YOUNG_BIAS
    choices = [youngest + (_OLDEST - youngest) * quantiles for youngest in np.linspace(0.15, 0.6, 10)]
    girths = [sizes_at(habitats, kinds, ages)[2] for ages in choices]
    ages = choices[np.argmin([abs(each.std() / max(each.mean(), TINY) - _SPREAD) for each in girths])]
    heights, crowns, _ = sizes_at(habitats, kinds, ages)
    cover = np.pi * (crowns[heights >= _UPPER * np.quantile(heights, 0.95)] ** 2).sum() / area
    ageing = np.clip((_MOST_COVER / max(cover, TINY)) ** (1 / (2 + 2 * WIDTH_POWER)), _LEAST_AGEING, 1)
    note = f"So many trees have room only at {ageing:.0%} of their size. For grown trees, ask for fewer."
    return np.maximum(ages * ageing, YOUNGEST), (note,) if ageing < 0.7 else ()


def _groves(points: Floats, shares: Floats, wavelength: float, random: np.random.Generator) -> Floats:
    """(kinds, points): each kind's part of the trees there, from a smooth random field."""
    waves = random.normal(0, 2 * np.pi / wavelength / np.sqrt(2), (len(shares), _WAVES, 2))
    phases = random.uniform(0, 2 * np.pi, (len(shares), _WAVES, 1))
    fields = np.sin((waves @ points[:, :2].T + phases).astype(np.float32)).sum(axis=1) * np.sqrt(2 / _WAVES)
    parts = shares[:, None] * np.exp(_GROVE_CONTRAST * fields)
    return parts / parts.sum(axis=0)


def _placed(discs: Discs, points: Floats, rooms: Floats, pools: list[Ints], habitats: Habitats, upper: float) -> Ints:
    """The index of each tree's point, or -1."""
    count = len(discs.kinds)
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    if others := habitats.site.neighbours:
        reach = others.crowns[:, None] + discs.crowns.max()
        near = ((others.points[:, :2] > low - reach) & (others.points[:, :2] < high + reach)).all(axis=1)
        crowns = others.crowns[near]
        standing = (
            others.points[near, :2],
            crowns / 2,
            crowns,
            others.heights[near],
            0 * crowns,
            np.full(len(crowns), -1),
        )
        discs = Discs._make(map(np.concatenate, zip(standing, discs, strict=True)))
    reach = 2 * max(discs.crowns.max(), discs.trunks.max())
    cell = max(reach, (high - low).max() / np.sqrt(4 * count + 4), TINY)
    origin = low - 2 * cell
    discs.places[:] -= origin
    rows = np.concatenate(pools)
    heads = np.full(tuple(((high - origin) / cell).astype(np.int64) + 4), -1, np.int64)
    chosen = np.empty(len(discs.kinds), np.int64)
    offsets = offsets_of(list(map(len, pools)))
    places = points[rows, :2] - origin
    place_discs(
        discs, Pools(places, rooms[rows], offsets, 0 * offsets), Grid(heads, chosen.copy(), float(cell), upper), chosen
    )
    return np.where(chosen < 0, -1, rows[chosen])[-count:]


def _one_sidedness(points: Floats, inside: Floats) -> Floats:
    """The length of the mean direction from each point to the nearest of those `inside`."""
    if len(inside) < 4 * _EDGE_NEIGHBOURS:
        return np.zeros(len(points))
    nearest = cKDTree(inside[:, :2]).query(points[:, :2], _EDGE_NEIGHBOURS)[1]
    return norm(unit(inside[nearest, :2] - points[:, None, :2]).mean(axis=1))


def _in_rows(habitats: Habitats, stand: StandSettings, random: np.random.Generator) -> Layout:
    """With a spacing, as many as fit; without one, the count."""
    area, count = _surveyed(habitats, random)
    along = np.array(habitats.site.heading)
    axes = np.array([along, (-along[1], along[0])])
    flat = habitats.site.ground.vertices[:, :2] @ axes.T

    def rows_at(spacing: float) -> Layout:
        steps = np.array([spacing, stand.row_spacing or spacing])
        counts = np.maximum(np.ptp(flat, axis=0) // steps, 1).astype(np.int64)
        if counts.astype(float).prod() > 4 * MOST_TREES:
            raise ArbormorphError(f"that would be more than {MOST_TREES:,} trees. Raise the spacing.")
        cells = np.stack(np.meshgrid(*map(indices, counts)), axis=-1).reshape(-1, 2) - (counts - 1) / 2
        return _at_places(habitats, (cells * steps + (flat.min(axis=0) + flat.max(axis=0)) / 2) @ axes, random)

    if habitats.settings.spacing:
        return rows_at(habitats.settings.spacing)
    spacing = area / count / stand.row_spacing if stand.row_spacing else np.sqrt(area / count)
    for _ in range(20):
        layout = rows_at(spacing)
        if len(layout.kinds) >= count:
            break
        spacing *= 0.96
    kept = indices(min(count, len(layout.kinds)))
    return Layout(layout.spots.take(kept), layout.kinds[kept], layout.ages[kept])


def _along_curves(habitats: Habitats, stand: StandSettings, random: np.random.Generator) -> Layout:
    spacing = habitats.settings.spacing or _IN_LINE * max(each.size.crown for each in habitats.kinds)
    places = []
    for line in habitats.site.lines:
        distances = np.append(0, np.cumsum(norm(np.diff(line[:, :2], axis=0))))
        if distances[-1] > MOST_TREES * spacing / 2:
            raise ArbormorphError(f"that would be more than {MOST_TREES:,} trees. Raise the spacing.")
        count = max(int(distances[-1] / spacing), 1)
        stations = (indices(count) + 0.5) * distances[-1] / count
        before, middle, after = (
            np.column_stack([np.interp(stations + shift * spacing, distances, line[:, axis]) for axis in (0, 1)])
            for shift in (-0.25, 0, 0.25)
        )
        across = unit(after - before)[:, ::-1] * (-1, 1) * stand.row_spacing / 2
        places += [middle - across, middle + across] if stand.row_spacing else [middle]
    return _at_places(habitats, np.vstack(places), random)


def _at_places(habitats: Habitats, places: Floats, random: np.random.Generator) -> Layout:
    """A tree on each of the (n, 2) places where one can grow."""
    spots, _ = habitats.site.ground.under(places)
    weights, rooms = habitats.at(spots)
    crowns = np.array([each.size.crown for each in habitats.kinds])
    chances = np.cumsum(habitats.shares[:, None] * (weights >= 0.5) * (rooms >= crowns[:, None]), axis=0)
    is_free = chances[-1] > 0
    if others := habitats.site.neighbours:
        distances, nearest = cKDTree(others.points[:, :2]).query(spots.points[:, :2])
        is_free &= distances > others.crowns[nearest]
    if not is_free.any():
        raise ArbormorphError(
            f"no place of that pattern is free on {habitats.site.name}. Check the mask and the spacing."
        )
    turns = random.permutation((indices(is_free.sum()) + 0.5) / is_free.sum())
    kinds = (chances[:, is_free] <= turns * chances[-1, is_free]).sum(axis=0)
    return Layout(spots.take(is_free), kinds, _given_ages(habitats, len(kinds), random))
