"""A plot: a stand on uneven ground, in one season. It is in metres, about the origin, with Z up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.forests.habitats import Habitats, Kind
from ..core.forests.light import in_light
from ..core.forests.site import Ground, Site
from ..core.forests.stands import Stand, Variant, aged, plant, size_of
from ..core.meshing.meshes import static_mesh
from ..core.meshing.tree_mesh import from_the_ground, realize_leaves
from ..core.seasons.evergreens import is_evergreen
from ..core.seasons.still import in_season
from ..core.species.model import ShapeModel
from ..core.species.sampling import draw
from ..core.support.arrays import Bools, Floats, Ints, indices
from ..core.support.errors import ArbormorphError
from ..core.support.settings import KindSettings, LookSettings, ScatterSettings, SeasonSettings, StandSettings
from ..core.surfaces.vertex_binding import binding_on, is_foliage, with_full_binding
from ..core.trees.mesh import Material, Mesh, mesh_of_faces
from ..core.trees.tree import Tree
from ..core.workflows.edits import look_at_age
from .ray_casting import RayScene
from .settings import DatasetSettings

_PLOT_STREAM = 3
_HECTARE = 10_000
_CELLS = 32  # along the plot's side. The ground goes on for a side beyond it.
_WAVES = 10
_WAVELENGTHS = 12.0, 150.0  # of the ground, in metres
_FOOT = 1.5  # trunk radii, which a slope must not uncover
_LONE_SIDE = 1.5  # of a single tree's size: that of its plot


@dataclass(frozen=True, eq=False)
class Grown:
    """A variant, with its ground at the origin. Its branches' ids are their indices, unless it stands alone."""

    tree: Tree
    mesh: Mesh
    variant: Variant


@dataclass(frozen=True, eq=False)
class Plot:
    """Tree i, whose id is i + 1, is `variants[choices[i]]` at the (4, 4) `matrices[i]`."""

    side: float
    ground: Mesh
    variants: Sequence[Grown]
    choices: Ints
    matrices: Floats
    season: float
    cutouts: Mapping[Material, Bools]

    @cached_property
    def scene(self) -> RayScene:
        """An instance's number is its tree's id, and 0 for the ground."""
        meshes = [self.ground, *(each.mesh for each in self.variants)]
        return RayScene(
            meshes, np.append(0, self.choices + 1), np.vstack([np.eye(4)[None], self.matrices]), self.cutouts
        )

    @cached_property
    def species(self) -> Ints:
        """By the trees' ids, and -1 for the ground."""
        return np.append(-1, np.array([each.variant.kind for each in self.variants])[self.choices])

    @cached_property
    def top(self) -> float:
        """The height of its tallest tree."""
        heights = np.array([each.mesh.vertices[:, 2].max() for each in self.variants])
        return float((heights[self.choices] * self.matrices[:, 2, 2]).max())

    def skeleton(self, index: int) -> Tree:
        tree = self.variants[self.choices[index]].tree
        matrix = self.matrices[index]
        return tree.transformed(matrix[:3, :3], matrix[:3, :3] @ tree.points[0] + matrix[:3, 3])

    def ground_at(self, places: Floats) -> Floats:
        """(n, 3) from (n, 2)."""
        return Ground(self.ground.vertices, self.ground.triangles).under(places)[0].points

    def clear_places(self, wanted: Floats, height: float, random: np.random.Generator) -> Floats:
        """(n, 3), so high above the ground: near each of the (n, 2) places, where there is most room all round."""
        tries = (wanted[:, None] + random.uniform(-0.08, 0.08, (len(wanted), 12, 2)) * self.side).reshape(-1, 2)
        points = self.ground_at(tries) + np.array([0, 0, height])
        angles = indices(48) * 2 * np.pi / 48
        ways = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        distances = self.scene.cast(points.repeat(len(ways), axis=0), np.tile(ways, (len(points), 1))).distances
        rooms = np.quantile(distances.reshape(len(wanted), -1, len(ways)).clip(max=self.side), 0.1, axis=2)
        return points.reshape(len(wanted), -1, 3)[indices(len(wanted)), rooms.argmax(axis=1)]


def _ground(side: float, relief: float, random: np.random.Generator) -> Mesh:
    """A sum of waves, whose slope is `relief` on average, and whose height is 0 at the origin."""
    steps = np.linspace(-1.5 * side, 1.5 * side, 3 * _CELLS + 1)
    places = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    numbers = 2 * np.pi / np.geomspace(*_WAVELENGTHS, _WAVES)
    headings, phases = random.uniform(0, 2 * np.pi, (2, _WAVES))
    angles = (places[:, :1] * np.cos(headings) + places[:, 1:] * np.sin(headings)) * numbers + phases
    heights = ((np.sin(angles) - np.sin(phases)) / numbers).sum(axis=1) * relief * np.sqrt(2 / _WAVES)
    corners = indices(len(places)).reshape(len(steps), -1)[:-1, :-1].reshape(-1, 1)
    return mesh_of_faces(np.column_stack([places, heights]), [corners + np.array([0, 1, len(steps) + 1, len(steps)])])


def planted(
    models: Sequence[ShapeModel], names: Sequence[str], index: int, settings: DatasetSettings
) -> tuple[Mesh, Stand, np.random.Generator]:
    """The ground and the stand of an item, and its random numbers to go on with."""
    random = np.random.default_rng([settings.seed, index, _PLOT_STREAM])
    shares = settings.shares_of(len(models))
    adults = replace(settings, min_age=1, max_age=1)
    kinds = [
        Kind(name, size_of(draw(model, 0, adults)), KindSettings(share))
        for model, name, share in zip(models, names, shares, strict=True)
        if share
    ]
    widest = max(kinds, key=lambda each: each.size.crown)
    count = round(settings.density * settings.plot**2 / _HECTARE)
    if 2 * widest.size.crown * max(settings.min_age, settings.max_age) > settings.plot or not count:
        raise ArbormorphError(
            f'a plot of {settings.plot:g} m is too small: "{widest.name}" is {2 * widest.size.crown:.3g} m wide, and '
            f"the density gives {count} trees. Enlarge the plot."
        )
    ground = _ground(settings.plot, settings.relief, random)
    is_inside = (np.abs(ground.vertices[ground.triangles, :2]) < 0.501 * settings.plot).all(axis=(1, 2))
    site = Site(Ground(ground.vertices, ground.triangles[is_inside]), "the plot")
    scatter = ScatterSettings(
        count, int(random.integers(2**31 - 1)), min_age=settings.min_age, max_age=settings.max_age,
        variants=settings.variants,
    )  # fmt: skip
    stand = plant(Habitats(site, kinds, scatter, 0.0), StandSettings(settings.pattern), shades=True)
    used = np.flatnonzero(shares)
    variants = [each._replace(kind=int(used[each.kind])) for each in stand.variants]
    slopes = np.tan(np.radians(site.ground.slopes[stand.spots.triangles]))
    trunks = np.array([kinds[each.kind].size.trunk * each.age for each in stand.variants])[stand.choices]
    stand.spots.points[:, 2] -= _FOOT * trunks * stand.scales * slopes
    return ground, stand._replace(variants=variants), random


def make_plot(
    models: Sequence[ShapeModel], names: Sequence[str], index: int, settings: DatasetSettings,
    cutouts: Mapping[Material, Bools],
) -> Plot:  # fmt: skip
    """Each item has samples of its own, so no two items share a variant."""
    ground, stand, random = planted(models, names, index, settings)
    season = settings.season_from(random.random())
    adults = replace(settings, min_age=1, max_age=1)
    variants = []
    for variant in stand.variants:
        drawn = draw(models[variant.kind], index * settings.variants + variant.number, adults)
        tree = in_light(drawn, variant.exposure, keeps_height=bool(settings.max_height))
        look = replace(settings.look, leaves=0) if variant.is_dead else look_at_age(settings.look, tree, variant.age)
        tree = aged(tree, variant)
        tree = replace(tree, attributes={**tree.attributes, "id": tree.owners})
        variants.append(_grown(tree, variant, look, names[variant.kind], season))
    cos, sin = np.cos(stand.turns) * stand.scales, np.sin(stand.turns) * stand.scales
    matrices = np.zeros((len(cos), 4, 4))
    matrices[:, :2, :2] = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
    matrices[:, 2, 2] = stand.scales
    matrices[:, :, 3] = np.column_stack([stand.spots.points, np.ones(len(cos))])
    return Plot(settings.plot, ground, variants, stand.choices, matrices, season, cutouts)


def plot_around(
    tree: Tree, name: str, index: int, settings: DatasetSettings, cutouts: Mapping[Material, Bools]
) -> Plot:
    """A single tree where it stands, on level ground."""
    random = np.random.default_rng([settings.seed, index, _PLOT_STREAM])
    season = settings.season_from(random.random())
    grown = _grown(tree, Variant(0, 0), settings.look, name, season)
    matrix = np.eye(4)
    matrix[:3, 3] = tree.points[0] - grown.tree.points[0]
    side = _LONE_SIDE * tree.extent + 2 * float(np.abs(matrix[:2, 3]).max())
    ground = _ground(side, 0.0, random)
    ground = replace(ground, vertices=ground.vertices + matrix[:3, 3] * (0, 0, 1))
    return Plot(side, ground, [grown], np.zeros(1, np.int64), matrix[None], season, cutouts)


def _grown(tree: Tree, variant: Variant, look: LookSettings, name: str, season: float) -> Grown:
    tree_mesh = from_the_ground(realize_leaves(static_mesh(tree, look)))
    mesh = with_full_binding(tree_mesh.mesh)
    foliage = mesh.vertices[is_foliage(binding_on(mesh))]
    if not is_evergreen([name, *(each.name for each in mesh.materials)], foliage):
        colours = SeasonSettings()
        mesh = in_season(mesh, season, np.array(colours.spring_colour), np.array(colours.autumn_colour))
    return Grown(tree.transformed(root=tree.points[0] - tree_mesh.origin), mesh, variant)
