"""A skeleton measured again on the wood. Traced rings go astray on end caps, and where roots and limbs crowd."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import cKDTree

from ..support.arrays import Floats, dot, norm, perpendicular, sum_by, unit
from ..trees.lines import Lines
from .surface import PIECE, Surface

_SECTIONS = 24  # the most along a trunk
_RAYS = 16  # in a section; even, so that opposite rays make a chord
_REACH = 2  # of the thickest wood further up: bark that is further from the axis is another limb's
_TANGENT_REACH = 1.5  # in radii, to either side
_ROUND = 1.25  # of the median chord: a longer one runs along a root or a limb
_OFF_CENTRE = 0.15  # in radii: a traced ring that is nearer to the middle is the better measure
_WAIST = 1.2  # a section so much wider than the traced ring replaces it
_FLARE, _FLARE_HEIGHT = 1.4, 2  # at most so much wider than its sections is the foot, up to so many radii
_BLUNT = 0.008  # of the extent: the radius of an end whose cap is wide enough to be seen
_CAP_REACH = 2.4  # in radii, from a point on a cap's rim to all its vertices
_CAP_DEPTH = 0.6  # in radii: vertices further along the foot are the trunk's
_ANGLES = (np.arange(_RAYS) + 0.5) * 2 * np.pi / _RAYS
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def remeasured(tree: Lines, wood: Surface) -> Lines:
    """The same lines, of which the first is the trunk, fitted to the outer surface of `wood`."""
    points, radii = _measured_trunk(tree, wood)
    lines = Lines(points, radii, tree.offsets, attributes=tree.attributes)
    return Lines(_with_centred_ends(lines, wood), radii, tree.offsets, attributes=tree.attributes)


def _with_centred_ends(lines: Lines, wood: Surface) -> Floats:
    """The points, with the foot and each blunt tip in the middle of its cap. Tracing ends at a vertex of the rim."""
    ends = np.append(0, lines.offsets[1:] - 1)
    ends = ends[lines.radii[ends] > _BLUNT * lines.extent]
    if not len(ends):
        return lines.points
    places = lines.points[ends]
    girths = lines.radii[ends]
    distances, owners = cKDTree(places).query(wood.vertices, distance_upper_bound=_CAP_REACH * girths.max())
    if ends[0] == 0:  # the tips of roots must not take a side of the foot away
        from_foot = norm(wood.vertices - places[0])
        at_foot = from_foot <= _CAP_REACH * girths[0]
        distances[at_foot] = from_foot[at_foot]
        owners[at_foot] = 0
    near = np.flatnonzero(distances <= _CAP_REACH * np.append(girths, 0)[owners])
    if len(wood.tags) and PIECE in lines.attributes:  # a loose limb that starts beside a cap is no part of it
        near = near[wood.tags[near] == lines.attributes[PIECE][ends[owners[near]]]]
    owners = owners[near]
    spokes = wood.vertices[near] - places[owners]
    # The last segment runs to the rim, so the axis is taken from further back, to the middle of these vertices.
    middles = sum_by(owners, spokes, len(ends)) / np.maximum(np.bincount(owners, minlength=len(ends)), 1)[:, None]
    axes = unit(places + middles - lines.points[np.maximum(ends - 2, lines.offsets[lines.owners[ends]])])
    if ends[0] == 0:  # the ground is level, however the trunk leans
        axes[0] = np.eye(3)[np.abs(lines.points[lines.offsets[1] - 1] - places[0]).argmax()]
    depths = dot(spokes, axes[owners])
    on_cap = (ends[owners] > 0) | (np.abs(depths) < _CAP_DEPTH * girths[owners])
    across = (spokes - depths[:, None] * axes[owners])[on_cap]
    counts = np.bincount(owners[on_cap], minlength=len(ends))
    moves = sum_by(owners[on_cap], across, len(ends)) / np.maximum(counts, 1)[:, None]
    is_plausible = (norm(moves) > _OFF_CENTRE * girths) & (norm(moves) < _ROUND * girths)
    points = lines.points.copy()
    points[ends[is_plausible]] += moves[is_plausible]
    return points


def _measured_trunk(tree: Lines, wood: Surface) -> tuple[Floats, Floats]:
    """The tree's (n, 3) points and (n,) radii, with the trunk centred in the outer surface of `wood`, and as wide."""
    count = tree.offsets[1]
    fractions = tree.fractions[:count]
    chosen = np.unique(np.rint(np.linspace(0, count - 1, _SECTIONS)).astype(np.int64))[1:-1]  # ends may be caps
    if not len(chosen):
        return tree.points, tree.radii
    girths = np.maximum.accumulate(tree.radii[:count][::-1])[::-1][chosen]
    window = _TANGENT_REACH * girths / tree.lengths[0]
    trunk = np.zeros_like(chosen)
    ahead = tree.points_at(trunk, np.minimum(fractions[chosen] + window, 1))
    behind = tree.points_at(trunk, np.maximum(fractions[chosen] - window, 0))
    centres = tree.points[chosen]
    reaches = _REACH * girths
    near = _within_box(wood, (centres - reaches[:, None]).min(axis=0), (centres + reaches[:, None]).max(axis=0))
    shifts = np.zeros((len(chosen), 3))
    widths = np.zeros(len(chosen))
    for index, tangent in enumerate(unit(ahead - behind)):
        shifts[index], widths[index] = _section(near, centres[index], tangent, reaches[index])
    found = np.flatnonzero(widths > 0)
    if not len(found):
        return tree.points, tree.radii

    points = tree.points.copy()
    radii = tree.radii.copy()
    knots = fractions[chosen[found]]
    shifts = median_filter(shifts[found], size=(3, 1), mode="mirror")  # a single section may run through a whorl
    shifts[norm(shifts) < _OFF_CENTRE * widths[found]] = 0
    moves = np.column_stack([np.interp(fractions, knots, column) for column in shifts.T])
    moves[0, np.abs(ahead[0] - behind[0]).argmax()] = 0  # the foot stays on the ground
    moves[np.append(chosen, count)[found[-1] + 1] :] = 0  # from where no more sections were found
    points[:count] += moves
    is_waist = widths[found] > _WAIST * tree.radii[chosen[found]]
    widened = np.interp(fractions, knots, np.where(is_waist, widths[found], 0), right=0)
    radii[:count] = np.maximum(radii[:count], widened)
    # Rings about the foot also span its roots.
    at_foot = np.flatnonzero(fractions * tree.lengths[0] < _FLARE_HEIGHT * girths[0])
    radii[at_foot] = np.minimum(radii[at_foot], _FLARE * np.interp(fractions[at_foot], knots, widths[found]))
    return points, radii


def _within_box(wood: Surface, low: Floats, high: Floats) -> Surface:
    """The triangles that may reach into a box, by Cohen-Sutherland outcodes."""
    codes = np.packbits(np.hstack([wood.vertices < low, wood.vertices > high]), axis=1)[:, 0]
    first, second, third = codes[wood.triangles.T]
    return wood.only(wood.triangles[(first & second & third) == 0])


def _section(wood: Surface, centre: Floats, normal: Floats, reach: float) -> tuple[Floats, float]:
    """The way from `centre` to the middle of a plane section, and its radius; 0 if the bark does not surround it."""
    side = perpendicular(normal)
    frame = np.array([side, np.cross(normal, side)])
    outline = (_plane_cut(wood, centre, normal) - centre) @ frame.T
    forward, backward = _furthest_hits(outline, reach).reshape(2, -1)
    closed = (forward > 0) & (backward > 0)
    if 2 * closed.sum() < len(closed):
        return np.zeros(3), 0.0
    chords = forward + backward
    median = np.median(chords[closed])
    kept = closed & (chords <= _ROUND * median)
    # The middle of a circle's chord is its centre, projected on that chord.
    shift = np.linalg.lstsq(_DIRECTIONS[: _RAYS // 2][kept], (forward - backward)[kept] / 2, rcond=0.3)[0]
    return shift @ frame, float(median) / 2


def _plane_cut(wood: Surface, centre: Floats, normal: Floats) -> Floats:
    """(n, 2, 3) segments in which a plane cuts the triangles."""
    heights = wood.vertices @ normal - centre @ normal
    first, second, third = (heights > 0)[wood.triangles.T]
    corners = wood.triangles[(first != second) | (first != third)]
    following = np.roll(corners, -1, axis=1)
    crosses = (heights[corners] > 0) != (heights[following] > 0)
    start, end = corners[crosses], following[crosses]
    weights = heights[start] / (heights[start] - heights[end])
    return (wood.vertices[start] + weights[:, None] * (wood.vertices[end] - wood.vertices[start])).reshape(-1, 2, 3)


def _furthest_hits(outline: Floats, reach: float) -> Floats:
    """Each ray's last hit from the origin within `reach` on (n, 2, 2) segments, or 0. Others are inner faces."""
    along = outline @ _DIRECTIONS.T
    across = outline @ (_DIRECTIONS[:, ::-1] * (-1, 1)).T
    crosses = (across[:, 0] > 0) != (across[:, 1] > 0)
    weights = across[:, 0] / np.where(crosses, across[:, 0] - across[:, 1], 1)
    distances = along[:, 0] + weights * (along[:, 1] - along[:, 0])
    return np.where(crosses & (distances <= reach), distances, 0).max(axis=0, initial=0)
