"""What each connected piece of a surface is like: a card, a lump, a crumb, or a limb."""

from functools import cached_property

import numpy as np

from ..support.arrays import Bools, Floats, Ints, best_of_each, dot, norm, read_only, sum_by, unit
from .surface import Surface

_FLAT = 0.85  # the fraction of a card's area that faces along one axis, either way
_ONE_SIDED = 0.5  # or the fraction by which its faces, summed, look one way
_BENT = 0.2  # the same for a card that is bent or folded, which also has a long rim
_LONG_RIM = 9  # the rim squared over the area: 4π for a disc, far less for a tube
ROUND = 0.1  # see `roundness`
_GROUND_BAND = 0.3  # of the height: roots or hanging limbs may reach this far below a trunk
_POST = 5  # a trunk is so many times as tall as it is thick
_CRUMB_AREA = 3e-4  # of the extent squared
_BROAD = 0.4  # a canopy's second axis against its first
_FILLED = 14  # its area over the product of those two: 38 for a ball, 25 for a disc, under 10 for a forked limb
_THIN = 0.25  # a sheet's thickness against its width
_SHEET_BENDING = 0.22  # see `sheets`
_RAYS = 7  # through a piece, to measure its diameter
_RADIUS_OF_DIAMETER = 0.7  # a little over a half, since a ray through a coarse tube misses its axis
_NO_AREA = 1e-12  # of the largest piece's: rounding alone
_LUMP_THICKNESS = 2  # times the stoutest limb's
_LUMP_WIDTH = 1.3  # in that limb's radii: nearly twice its own spread across, which is its radius over √2


class PieceShapes:
    """Every property has a row for each piece."""

    def __init__(self, surface: Surface) -> None:
        from ..kernels.moments import Moments, integrate  # loads numba, which curves do without

        self.surface, self.count = surface, int(surface.pieces.max()) + 1
        self.owners = surface.pieces[surface.triangles[:, 0]]
        self.centres = sum_by(surface.pieces, surface.vertices, self.count) / np.bincount(surface.pieces)[:, None]
        spokes = surface.vertices - self.centres.take(surface.pieces, axis=0)
        self.normals = np.empty((len(surface.triangles), 3))
        self._moments = Moments(*(np.zeros((self.count, *shape)) for shape in ((), (3,), (3, 3), (3,), (3, 3))))
        triangles = read_only(surface.triangles.astype(np.int64, copy=False))
        integrate(np.ascontiguousarray(spokes), triangles, self.owners, self.normals, self._moments)
        self.triangle_areas = norm(self.normals)
        self.areas = np.maximum(np.bincount(self.owners, self.triangle_areas, self.count), 1e-100)
        heights = surface.vertices[:, 2]
        self.lowest, self.highest = (heights[best_of_each(surface.pieces, sign * heights)] for sign in (1, -1))

    @cached_property
    def thickness(self) -> Floats:
        """Twice the volume over the area, which is a tube's radius."""
        volumes = np.abs(self._moments.volumes) / 3
        return 2 * volumes / self.areas

    @cached_property
    def roundness(self) -> Floats:
        """1 for a ball, and 0.1 for a tube of 45 radii."""
        return 9 * np.pi * self.thickness**2 / self.areas

    @cached_property
    def covariances(self) -> Floats:
        """(pieces, 3, 3), of the points of the surface."""
        means = self._moments.points / self.areas[:, None]
        return self._moments.squares / self.areas[:, None, None] - means[:, :, None] * means[:, None]

    @cached_property
    def spreads(self) -> Floats:
        """(pieces, 3): the standard deviation of the surface along its own axes, least first."""
        return np.sqrt(np.linalg.eigvalsh(self.covariances).clip(0))

    @property
    def widths(self) -> Floats:
        """The middle one of the spreads."""
        return self.spreads[:, 1]

    @property
    def lengths(self) -> Floats:
        """The largest of the spreads."""
        return self.spreads[:, 2]

    @cached_property
    def cards(self) -> Bools:
        facing = norm(self._moments.normals) / self.areas
        rim = self.surface.edges[self.surface.is_border]
        ends = self.surface.vertices[rim]
        rims = np.bincount(self.surface.pieces[rim[:, 0]], norm(ends[:, 0] - ends[:, 1]), self.count)
        flat = np.linalg.eigvalsh(self._moments.normal_squares)[:, 2] > _FLAT * self.areas
        bent = (facing > _BENT) & (rims**2 > _LONG_RIM * self.areas)
        return flat | bent | (facing > _ONE_SIDED) | (self.areas < _NO_AREA * self.areas.max())

    @cached_property
    def girths(self) -> Floats:
        """How far the surface reaches to the sides of its centre: an upright segment's radius."""
        pieces = self.surface.pieces
        reaches = norm((self.surface.vertices - self.centres[pieces])[:, :2])
        return np.bincount(pieces, reaches**3) / np.maximum(np.bincount(pieces, reaches**2), 1e-200)

    @cached_property
    def sheets(self) -> Bools:
        """Thin shells with a front and a back, such as a closed frond or a pine's tier.

        A mass of twigs is thin and filled in too. But tubes curve everywhere, and a sheet only at its rim: thickness
        times total mean curvature, over area, is 0.3 to 0.5 for tubes of any girth.
        """
        is_thin = ~self.cards & self._is_filled & (self.thickness < _THIN * self.widths)
        if not is_thin.any():
            return is_thin
        triangles = np.flatnonzero(is_thin[self.owners])
        sides = self.surface.triangle_edges[triangles].ravel()
        order = np.argsort(sides, kind="stable")
        shared = np.flatnonzero(np.diff(sides[order]) == 0)
        left, right = triangles[order[shared] // 3], triangles[order[shared + 1] // 3]
        angles = np.arccos(dot(unit(self.normals[left]), unit(self.normals[right])).clip(-1, 1))
        ends = self.surface.vertices[self.surface.edges[sides[order[shared]]]]
        curvatures = np.bincount(self.owners[left], angles * norm(ends[:, 0] - ends[:, 1]) / 2, self.count)
        # Open ends and flipped faces spoil a tube's volume, and with it the thickness. They do not spoil its diameter.
        thickness = np.maximum(self.thickness, _RADIUS_OF_DIAMETER * self._diameters(triangles))
        return is_thin & (curvatures * thickness < _SHEET_BENDING * self.areas) & (thickness < _THIN * self.widths)

    def _diameters(self, triangles: Ints) -> Floats:
        """The shape diameter of the pieces that these triangles make up: the median way through, along the normal."""
        triangles = triangles[np.argsort(self.owners[triangles], kind="stable")]
        pieces, firsts, owners = np.unique(self.owners[triangles], return_index=True, return_inverse=True)
        a, b, c = self.surface.vertices[self.surface.triangles[triangles].T] - self.centres[self.owners[triangles]]
        normals, areas = self.normals[triangles], self.triangle_areas[triangles]
        sums, ways = np.cumsum(areas), []
        for fraction in (np.arange(_RAYS) + 0.5) / _RAYS:
            starts = np.searchsorted(sums, (sums - areas)[firsts] + fraction * self.areas[pieces]).clip(0, len(a) - 1)
            origins, directions = ((a + b + c)[starts] / 3)[owners], unit(normals[starts])[owners]
            p, q, r = a - origins, b - origins, c - origins
            sides = np.array([dot(np.cross(u, v), directions) for u, v in ((p, q), (q, r), (r, p))])
            is_hit = (sides > 0).all(axis=0) | (sides < 0).all(axis=0)
            is_hit[starts] = False
            distances = np.abs(dot(p, normals)) / np.maximum(np.abs(dot(directions, normals)), 1e-300)
            ways.append(np.minimum.reduceat(np.where(is_hit, distances, np.inf), firsts))
        diameters = np.zeros(self.count)
        diameters[pieces] = np.nan_to_num(np.median(ways, axis=0), posinf=0)
        return diameters

    @property
    def _is_filled(self) -> Bools:
        return self.areas > _FILLED * self.widths * self.lengths

    @cached_property
    def grounded(self) -> Bools:
        floor, top = self.lowest[~self.cards & ~self.sheets].min(initial=np.inf), self.highest.max()
        is_post = self.highest - self.lowest > _POST * self.thickness
        is_post &= self.widths < _BROAD * self.lengths
        # A cypress's crown is as slim as a post, but it stands plumb on a thinner one.
        lowest = np.abs(self.lowest - floor).argmin()
        is_crown = (self.roundness > ROUND) & (self.thickness > _LUMP_THICKNESS * self.thickness[lowest])
        is_post &= ~(is_crown & (norm((self.centres - self.centres[lowest])[:, :2]) < self.thickness / 2))
        return (self.lowest == floor) | (is_post & (self.lowest - floor < _GROUND_BAND * (top - floor)))

    @cached_property
    def broad(self) -> Bools:
        """As wide as long, and filled in: a ball, a cone or a block."""
        return (self.widths > _BROAD * self.lengths) & self._is_filled & (self.thickness > ROUND * self.widths)

    def not_wood(self) -> dict[str, Bools]:
        """The pieces that are no limbs, by kind.

        A lump of foliage is fatter than any limb. A crumb, as a remesh leaves of a thin twig, is round and tiny.
        """
        solid = ~self.cards & ~self.sheets
        aloft = solid & ~self.grounded
        blobs, broad = aloft & (self.roundness > ROUND), aloft & self.broad
        limbs = self.thickness[solid & ~blobs & ~broad]
        stoutest = limbs.max() if len(limbs) else np.inf
        lumps = blobs & (self.thickness > _LUMP_THICKNESS * stoutest)
        lumps |= broad & (self.widths > _LUMP_WIDTH * stoutest)
        crumbs = blobs & ~lumps & (self.areas < _CRUMB_AREA * np.ptp(self.surface.vertices, axis=0).max() ** 2)
        return {"flat card": self.cards, "thin shell": self.sheets, "lump": lumps, "crumb": crumbs}
