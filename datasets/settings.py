"""What a dataset holds for each tree, or for each plot."""

from dataclasses import dataclass

from ..core.support.errors import SettingError
from ..core.support.options import Options, checked_number, option
from ..core.support.settings import LookSettings, SampleSettings, SurfaceSettings, surface_option

SPLITS = ("train", "val", "test")
_MOST_ORBIT_POINTS = 2_000_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class PlotSettings(Options):
    plot: float = option(0.0, "Plot", "The side of a forest plot in metres; 0 makes single trees", high=2000)
    density: float = option(400.0, "Density", "A plot's trees per hectare", high=100_000)
    shares: str = option("", "Shares", "Of the species in a plot, as 2,1,1; by default the same for all")
    pattern: str = option(
        "natural",
        "Pattern",
        "How a plot's trees stand",
        choices={name: (name, name) for name in ("natural", "even", "rows")},
    )
    variants: int = option(8, "Variants", "How many different trees of each species a plot has", low=1, high=200)
    relief: float = option(0.1, "Relief", "The mean slope of a plot's ground", high=1)
    min_season: float = option(0.5, "First Season", "The earliest season of a plot; 0.5 is summer", high=1)
    max_season: float = option(0.5, "Last Season", "The latest season of a plot; 0.75 is autumn", high=1)
    platform: str = option(
        "auto", "Platform", "Where the scanners are; auto is the ground in a plot, or round a single tree's bare wood",
        choices={name: (name, name) for name in ("auto", "ground", "air")},
    )  # fmt: skip
    beam: float = option(0.4, "Beam", "A platform's beam divergence, in milliradians; 0 is a thin ray", high=50)
    returns: int = option(3, "Returns", "The most returns of a platform's pulse", low=1, high=5)
    camera: str = option(
        "both",
        "Camera",
        "Where a plot's cameras are",
        choices={name: (name, name) for name in ("both", "eye", "above")},
    )
    validation: float = option(0.1, "Validation", "The fraction of the plots that is for validation", high=1)
    test: float = option(0.1, "Test", "The fraction of the plots that is for the test", high=1)


@dataclass(frozen=True)
class DatasetSettings(PlotSettings, SurfaceSettings, SampleSettings):
    skeleton: bool = option(True, "Skeleton", "Write the skeleton as SWC")
    mesh: str = option(
        "none", "Mesh", "The format of the surface; only glb holds leaves",
        choices={name: (name, name) for name in ("none", "obj", "ply", "glb")},
    )  # fmt: skip
    points: int = option(0, "Points", "The size of a labelled point cloud; 0 writes none", high=100_000_000)
    scanners: int = option(3, "Scanners", "How many scanners stand on the ground", low=1, high=16)
    noise: float = option(0.0005, "Noise", "The scanners' range error, as a share of the tallest tree's height", high=1)
    views: int = option(0, "Views", "How many cameras render colour, depth and masks", high=100)
    resolution: int = option(512, "Resolution", "The side of a render, in pixels", low=16, high=8192)
    surface: str = surface_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.validation + self.test > 1:
            raise SettingError("validation and test add up to more than 1. Lower them.")
        if self.plot and self.mesh != "none":
            raise SettingError("a plot's trees are instances, and get no mesh files. Leave out mesh.")
        if not self.has_platform:
            checked_number("points", self.points, 0, _MOST_ORBIT_POINTS, whole=True)

    def season_from(self, chance: float) -> float:
        return self.min_season + chance * (self.max_season - self.min_season)

    @property
    def has_platform(self) -> bool:
        """Whether its scanners see leaves and the ground."""
        return bool(self.plot) or self.platform != "auto"

    @property
    def casts_at_leaves(self) -> bool:
        return self.has_platform and bool(self.points or (self.plot and self.views))

    @property
    def look(self) -> LookSettings:
        own = {each.name: getattr(self, each.name) for each in SurfaceSettings.options()}
        return LookSettings(**own, surface=self.surface)

    def shares_of(self, species: int) -> list[float]:
        try:
            shares = [float(word) for word in self.shares.split(",")] if self.shares else [1.0] * species
        except ValueError:
            shares = []
        if len(shares) != species or not sum(checked_number("each of shares", each, 0, 1e9) for each in shares):
            raise SettingError(
                f"shares must be {species} numbers with commas between, and not all 0, not {self.shares!r}."
            )
        return shares

    def split_of(self, index: int) -> str:
        """It stays the same when a dataset is extended."""
        place = 1 - index * _GOLDEN_RATIO % 1
        return "test" if place <= self.test else "val" if place <= self.test + self.validation else "train"

    @property
    def needs_blender(self) -> bool:
        return self.mesh == "glb" or self.views > 0
