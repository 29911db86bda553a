"""From a skeleton that was traced on a mesh to one that a tree could have, and that tubes can be built on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from ..support.arrays import TINY, Bools, Floats, Ints, dot, lerp_at, norm, offsets_of, ranges, take_rows, unit
from ..trees.lines import Lines
from ..trees.tree import Tree
from .sections import remeasured
from .surface import Surface

MOST_BEND = 0.3  # curvature times radius: neighbouring rings of a tube stay well apart
_AIMED_BEND = 0.26  # a margin, so that smoothing ends
_SWELLING = 1.3  # wood that grows so much thicker, clear of any fork, really swells
_MISJOINED = 3  # times its parent's radius: such a limb only touches a twig or a tip, and keeps its girth
_STOUT_LIMB = 0.4  # of its parent's radius: a thinner limb makes no bulge
_PASSES = 8  # over the limbs whose parents have got a new start
_SMOOTHING_ROUNDS = 12  # each moves the limbs' starts with their parents
_CONFINED_STEPS, _FREE_STEPS = 60, 100  # of smoothing in a round
_STRAIGHTENING = 0.15  # of the way to the chord, in a step
_DIFFUSION_STEPS = 4

# In radii of the wood.
_MEDIAN_WINDOW = np.linspace(-2, 2, 5)  # a shorter bulge or waist is no shape of the branch
_FORK_REACH = 2.5  # of the bulge, to either side of a fork
_LONGEST_RUN = 1.5  # of a limb along its parent, before it is out
_OFF_AXIS = 0.1  # a limb that starts further from its parent's axis is joined to it
_SHORTEST_STEP = 0.5  # from the point where a limb leaves its parent to its next
_ROOM = 0.7  # how far the axis may move to ease a bend
_WIDENING = 1.2  # the most that smoothing widens the wood above a step
_FORK_ROOM = 0.4  # and to pass straight through a fork


def cleaned(tree: Tree, wood: Surface | None = None) -> Tree:
    """A skeleton whose limbs start where they leave their parents, whose radii fall, and whose axes bend gently.

    Args:
        tree: A skeleton that was traced from a mesh, without guides or a skin.
        wood: That mesh, on which the trunk and the blunt ends are measured again.

    Returns:
        A tree with the same branches, attributes and notes.
    """
    lines = remeasured(tree, wood) if wood else Lines(tree.points, tree.radii, tree.offsets, attributes=tree.attributes)
    hosts = np.append(np.inf, _radii_at(lines, tree.parents[1:], tree.attachments[1:]))
    is_near_fork = _near_forks(lines, tree.parents, tree.attachments, hosts)
    radii, swells = _tapered(lines, hosts, is_near_fork)
    lines = _evened(replace(lines, radii=radii), is_near_fork, swells)
    is_exempt = swells | (radii[lines.offsets[:-1]] > _MISJOINED * hosts)
    lines, parents, attachments = _started_at_exits(lines, tree.parents)
    forks = lines.locate(parents[1:], attachments[1:])
    lines = replace(lines, radii=_no_thicker_than_parents(lines, forks, is_exempt, tree.level_offsets))
    lines = replace(lines, points=_gently_bent(lines, forks))
    attachments = np.append(0, lerp_at(lines.fractions, *forks))
    return Tree.from_lines(lines, parents, attachments, tree.notes)


def _radii_at(lines: Lines, branches: Ints, fractions: Floats) -> Floats:
    return lerp_at(lines.radii, *lines.locate(branches, fractions))


def _tapered(lines: Lines, hosts: Floats, is_near_fork: Bools) -> tuple[Floats, Bools]:
    """Radii that fall towards each tip, except on the branches that really swell; and which those are."""
    logs = np.log(np.maximum(lines.radii, 1e-9 * lines.extent))
    # Each branch is put below the one before, so that a single regression, or running minimum, keeps them apart.
    drops = (np.ptp(logs) + 1) * lines.owners
    radii = np.exp(isotonic_regression(logs - drops, increasing=False).x + drops)

    thinnest = np.exp(np.minimum.accumulate(logs - drops) + drops)
    suspects = np.flatnonzero(_on_branches_with(lines, lines.radii > _SWELLING * thinnest))
    owners = lines.owners[suspects]
    windows = radii[suspects] / np.maximum(lines.lengths[owners], TINY)
    places = (lines.fractions[suspects] + _MEDIAN_WINDOW[:, None] * windows).clip(0, 1)
    medians = np.median([_radii_at(lines, owners, row) for row in places], axis=0)
    logs = np.log(np.maximum(medians, 1e-9 * lines.extent)) - drops[suspects]
    thinnest = np.exp(np.minimum.accumulate(logs) + drops[suspects])
    is_clear = lines.fractions[suspects] * lines.lengths[owners] > _FORK_REACH * np.nan_to_num(hosts[owners], posinf=0)
    is_swollen = (medians > _SWELLING * thinnest) & is_clear & ~is_near_fork[suspects]
    swells = np.bincount(owners[is_swollen], minlength=len(lines)) > 0
    measured = np.clip(lines.radii[suspects], medians / _SWELLING, medians * _SWELLING)
    radii[suspects] = np.where(swells[owners], measured, radii[suspects])
    return radii, swells


def _on_branches_with(lines: Lines, marked: Bools) -> Bools:
    """The points of the branches that have a marked one."""
    return np.logical_or.reduceat(marked, lines.offsets[:-1])[lines.owners]


def _near_forks(lines: Lines, parents: Ints, attachments: Floats, hosts: Floats) -> Bools:
    """The points whose rings may span a fork. `hosts` is the parent's radius at each branch."""
    limbs = 1 + np.flatnonzero(lines.radii[lines.offsets[1:-1]] > _STOUT_LIMB * hosts[1:])
    reaches = _FORK_REACH * hosts[limbs] / np.maximum(lines.lengths[parents[limbs]], TINY)
    firsts, _ = lines.locate(parents[limbs], np.maximum(attachments[limbs] - reaches, 0))
    lasts, _ = lines.locate(parents[limbs], np.minimum(attachments[limbs] + reaches, 1))
    is_near = np.zeros(len(lines.points), bool)
    is_near[ranges(firsts + 1, lasts - firsts)] = True
    return is_near


def _is_inner(lines: Lines) -> Bools:
    """The points that are neither a start nor a tip."""
    is_inner = np.ones(len(lines.points), bool)
    is_inner[lines.offsets[:-1]] = False
    is_inner[lines.offsets[1:] - 1] = False
    return is_inner


def _evened(lines: Lines, is_near_fork: Bools, swells: Bools) -> Lines:
    """Without steps in the radii, and without the pull of a limb on the rings that span its fork."""
    moves = _diffused(lines, lines.points, is_near_fork) - lines.points
    points = lines.points + _at_most(moves, _FORK_ROOM * lines.radii)
    radii = _diffused(lines, lines.radii[:, None], ~swells[lines.owners])[:, 0]
    return replace(lines, points=points, radii=np.minimum(radii, _WIDENING * lines.radii))


def _diffused(lines: Lines, values: Floats, marked: Bools) -> Floats:
    """(n, k) values, Laplacian smoothed over about a radius at the marked points. What was monotonic stays so."""
    inner = np.flatnonzero(marked & _is_inner(lines))
    near = lines.steps[inner, None]
    far = lines.steps[inner + 1, None]
    rates = np.minimum(lines.radii[inner, None] ** 2 / np.maximum(near * far, 1e-100), 1) / 2
    weights = near / np.maximum(near + far, TINY)
    values = values.copy()
    for _ in range(_DIFFUSION_STEPS):
        chords = (1 - weights) * values.take(inner - 1, axis=0) + weights * values.take(inner + 1, axis=0)
        values[inner] = (1 - rates) * values.take(inner, axis=0) + rates * chords
    return values


def _at_most(vectors: Floats, lengths: Floats) -> Floats:
    return vectors * np.minimum(lengths / np.maximum(norm(vectors), 1e-100), 1)[:, None]


def _beside(lines: Lines, hosts: Ints, places: Floats) -> tuple[Floats, Floats]:
    """For each place: the nearest fraction of its host, and its height above the bark there."""
    fractions = lines.nearest_fractions(hosts, places)
    spots = lines.locate(hosts, fractions)
    return fractions, norm(places - lerp_at(lines.points, *spots)) - lerp_at(lines.radii, *spots)


def _exits(lines: Lines, limbs: Ints, hosts: Ints, abreast: Floats, heights: Floats) -> tuple[Ints, Floats]:
    """Where each limb first leaves its host, or else its tip, for `lerp_at`. Its start is given as by `_beside`."""
    index = lines.offsets[limbs]
    weights = np.zeros(len(limbs))
    inside = np.flatnonzero(heights < 0)
    abreast = abreast[inside]
    heights = heights[inside]
    while len(inside):
        straight = _cylinder_exits(lines, index[inside], lines.locate(hosts[inside], abreast))
        depths = -heights
        abreast, heights = _beside(lines, hosts[inside], lines.points[index[inside] + 1])
        weights[inside] = np.maximum(straight, depths / (depths + np.maximum(heights, 0)))  # the host may bend along
        goes_on = (heights < 0) & (index[inside] + 2 < lines.offsets[limbs[inside] + 1])
        weights[inside[(abreast == 1) & (heights > 0)]] = 0  # it leaves by the open end
        inside = inside[goes_on]
        abreast = abreast[goes_on]
        heights = heights[goes_on]
        index[inside] += 1
    return index, weights


def _cylinder_exits(lines: Lines, segments: Ints, spots: tuple[Ints, Floats]) -> Floats:
    """The fraction of each segment that lies within the cylinder which fits the wood at its spot."""
    axes = _directions(lines, spots[0])
    origins = np.cross(lines.points[segments] - lerp_at(lines.points, *spots), axes)
    rays = np.cross(lines.points[segments + 1] - lines.points[segments], axes)
    squares = np.maximum(dot(rays, rays), 1e-100)
    halves = dot(origins, rays)
    discriminants = halves**2 - squares * (dot(origins, origins) - lerp_at(lines.radii, *spots) ** 2)
    return ((np.sqrt(np.maximum(discriminants, 0)) - halves) / squares).clip(0, 1)


def _started_at_exits(lines: Lines, parents: Ints) -> tuple[Lines, Ints, Floats]:
    """Lines, parents and attachments, such that each limb that touches its parent runs straight out from its axis."""
    parents = parents.copy()
    attachments = np.zeros(len(lines))
    is_changed = np.zeros(len(lines), bool)
    limbs = np.arange(1, len(lines))
    for _ in range(_PASSES):
        # What starts on a stretch that was cut off grows from the wood in which that stretch lay.
        moved = limbs[is_changed[parents[limbs]]]
        _, above_parent = _beside(lines, parents[moved], lines.starts[moved])
        _, above_grandparent = _beside(lines, parents[parents[moved]], lines.starts[moved])
        orphans = moved[(above_parent > lines.radii[lines.offsets[moved]]) & (above_grandparent < 0)]
        parents[orphans] = parents[parents[orphans]]

        lines, attachments[limbs], is_changed = _restarted(lines, limbs, parents[limbs])
        limbs = 1 + np.flatnonzero(is_changed[parents[1:]])
        if not len(limbs):
            break
    attachments[limbs] = lines.nearest_fractions(parents[limbs], lines.starts[limbs])
    return lines, parents, attachments


def _restarted(lines: Lines, limbs: Ints, hosts: Ints) -> tuple[Lines, Floats, Bools]:
    """New lines, the attachments of `limbs` on their `hosts`, and which of all the lines have changed."""
    attachments, heights = _beside(lines, hosts, lines.starts[limbs])
    index, weights = _exits(lines, limbs, hosts, attachments, heights)
    exits = lerp_at(lines.points, index, weights)
    abreast = lines.nearest_fractions(hosts, exits)
    spots = lines.locate(hosts, abreast)
    girths = lerp_at(lines.radii, *spots)
    lengths = np.maximum(lines.lengths[hosts], TINY)
    is_buried = np.abs(abreast - attachments) * lengths > _LONGEST_RUN * girths
    is_off_axis = norm(lines.starts[limbs] - lines.points_at(hosts, attachments)) > _OFF_AXIS * girths
    is_touching = heights < lines.radii[lines.offsets[limbs]]
    changed = np.flatnonzero(is_touching & (is_buried | is_off_axis))

    # Followed backwards, the limb meets the axis a radius times the cotangent of its angle lower; at most a radius.
    cosines = dot(_directions(lines, index), _directions(lines, spots[0]))
    cotangents = cosines / np.sqrt(np.maximum(1 - cosines**2, 0.5))
    lowered = (abreast - cotangents.clip(-1, 1) * girths / lengths).clip(0, 1)
    lowered[abreast == 1] = 1  # it carries on from its parent's tip
    attachments[changed] = lowered[changed]
    starts = lines.points_at(hosts[changed], lowered[changed])
    is_changed = np.zeros(len(lines), bool)
    is_changed[limbs[changed]] = True
    return _cut(lines, limbs[changed], index[changed], weights[changed], starts), attachments, is_changed


def _directions(lines: Lines, segments: Ints) -> Floats:
    return unit(lines.points[segments + 1] - lines.points[segments])


def _cut(lines: Lines, limbs: Ints, index: Ints, weights: Floats, starts: Floats) -> Lines:
    """`limbs` run from `starts` to their places at `index` and `weights`, and on as before."""
    exits = lerp_at(lines.points, index, weights)
    girths = lerp_at(lines.radii, index, weights)
    has_exit = norm(lines.points[index + 1] - exits) > _SHORTEST_STEP * girths
    firsts = lines.offsets[:-1].copy()
    firsts[limbs] = index - has_exit
    counts = lines.offsets[1:] - firsts
    cut = lines.pick(np.maximum(ranges(firsts, counts), np.repeat(lines.offsets[:-1], counts)), offsets_of(counts))
    cut.points[cut.offsets[limbs] + has_exit] = exits
    cut.radii[cut.offsets[limbs] + has_exit] = girths
    cut.points[cut.offsets[limbs]] = starts
    cut.radii[cut.offsets[limbs]] = girths
    return cut


def _no_thicker_than_parents(lines: Lines, forks: tuple[Ints, Floats], is_exempt: Bools, levels: Ints) -> Floats:
    """The radii, each at most the parent's at the fork. An exempt limb only starts so."""
    radii = lines.radii.copy()
    is_free = is_exempt[lines.owners] & (lines.fractions > 0)
    index, weights = forks
    for first, last in pairwise(levels[1:]):
        own = slice(lines.offsets[first], lines.offsets[last])
        limits = lerp_at(radii, index[first - 1 : last - 1], weights[first - 1 : last - 1])[lines.owners[own] - first]
        radii[own] = np.where(is_free[own], radii[own], np.minimum(radii[own], limits))
    return radii


def _bends(points: Floats, radii: Floats, inner: Ints) -> tuple[Floats, Floats]:
    """At these inner points: curvature times radius, and the way to the chord between the two neighbours."""
    here = points.take(inner, axis=0)
    before = here - points.take(inner - 1, axis=0)
    after = points.take(inner + 1, axis=0) - here
    near = norm(before)
    far = norm(after)
    angles = np.arccos(np.clip(dot(before, after) / np.maximum(near * far, TINY), -1, 1))
    spans = np.maximum(near + far, TINY)
    return 2 * angles * radii[inner] / spans, (near[:, None] * after - far[:, None] * before) / spans[:, None]


def _gently_bent(lines: Lines, forks: tuple[Ints, Floats]) -> Floats:
    """The points, moved until no bend exceeds MOST_BEND. Tips stay, and each limb's start goes with its parent."""
    points = lines.points.copy()
    is_inner = _is_inner(lines)
    starts = lines.offsets[1:-1]
    gaps = points[starts] - lerp_at(points, *forks)
    doubtful = np.flatnonzero(is_inner)
    for _ in range(_SMOOTHING_ROUNDS):
        _relax(points, lines, is_inner, doubtful)
        followed = lerp_at(points, *forks) + gaps
        moved = starts[norm(followed - points[starts]) > 1e-9 * lines.extent]
        if not len(moved):
            break
        points[starts] = followed
        doubtful = moved[is_inner[moved + 1]] + 1
    return points


def _relax(points: Floats, lines: Lines, is_inner: Bools, doubtful: Ints) -> None:
    """Flatten, in place, the sharp bends among the `doubtful` points, and those that this makes beside them."""
    for step in range(_CONFINED_STEPS + _FREE_STEPS):
        bends, to_chords = _bends(points, lines.radii, doubtful)
        is_sharp = bends > MOST_BEND
        if not is_sharp.any():
            return
        sharp = doubtful[is_sharp]
        moves = to_chords[is_sharp] * (1 - _AIMED_BEND / bends[is_sharp, None])
        if step < _CONFINED_STEPS:
            # The neighbours give way outwards, so the curve swings wide and cuts the corner less.
            points[sharp] += moves / 2
            for neighbours in (sharp - 1, sharp + 1):
                points[neighbours] -= moves / 4 * is_inner[neighbours, None]
        else:
            points[sharp] += moves * 2 / 3
        doubtful = np.unique((sharp[:, None] + np.arange(-2, 3)).clip(0, len(points) - 1))
        doubtful = doubtful[is_inner[doubtful]]
        if step < _CONFINED_STEPS:
            strays = points[doubtful] - lines.points[doubtful]
            points[doubtful] = lines.points[doubtful] + _at_most(strays, _ROOM * lines.radii[doubtful])
    _straighten(points, lines, is_inner, doubtful)


def _straighten(points: Floats, lines: Lines, is_inner: Bools, doubtful: Ints) -> None:
    """Draw branches that are still too bent towards their chords, in place. They are about as thick as long."""
    for _ in range(_FREE_STEPS):
        branches = np.unique(lines.owners[doubtful[_bends(points, lines.radii, doubtful)[0] > MOST_BEND]])
        if not len(branches):
            return
        own, _ = take_rows(lines.offsets, branches)
        doubtful = own[is_inner[own]]
        starts = points[lines.offsets[lines.owners[doubtful]]]
        tips = points[lines.offsets[lines.owners[doubtful] + 1] - 1]
        chords = starts + lines.fractions[doubtful, None] * (tips - starts)
        points[doubtful] += _STRAIGHTENING * (chords - points[doubtful])
