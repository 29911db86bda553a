"""Every setting, with its default, its limits and its words for the user.

A .blend stores a choice by the number at its end. So a number never changes, and a new choice takes an unused one.
"""

from dataclasses import dataclass
from typing import Any

from .errors import SettingError
from .options import Option, Options, checked_number, option

WEIGHT_PRESETS = {"plant": (1.0, 1.0, 1.0), "neuron": (0.2, 1.0, 0.2)}
YOUNGEST, OLDEST = 0.02, 1.5  # ages, where 1 is a tree as it was given
MOST_TREES = 2_000_000  # in a forest
_GOLDEN_RATIO = (5**0.5 - 1) / 2
CUSTOM_WEIGHTS = ("Custom", "Set the three weights yourself", 2)  # the choice that stands for three numbers


def _rotation(default: str) -> str:
    choices = {
        "upright": ("Upright", "Turn the trees about the vertical until they agree best", 0),
        "free": ("Free", "Turn the trees in any direction until they agree best", 1),
        "none": ("As Placed", "Compare the trees as they stand", 2),
    }
    return option(default, "Rotation", "How a tree may be turned to fit the other", choices=choices)


def _hierarchy(default: str, **more: tuple[str, str, int]) -> str:
    choices = more | {
        "auto": ("Automatic", "Choose for each pair of trees, so that limbs can match across levels", 4),
        "keep": ("Keep", "Keep the branches as they were made", 0),
        "straightest": ("Straightest", "Continue along the child that bends least", 1),
        "longest": ("Longest", "Continue towards the farthest tip", 2),
        "thickest": ("Thickest", "Continue along the thickest child", 3),
    }
    return option(default, "At Forks", "Which way a branch continues at a fork", choices=choices)


def surface_option() -> str:
    choices = {
        "auto": ("Own", "The tree's own mesh, materials and leaves where it has them, and else tubes", 0),
        "tubes": ("Tubes", "New tubes round the tree's skeleton", 1),
    }
    return option("auto", "Surface", "What the result is made of", choices=choices)


@dataclass(frozen=True)
class MetricSettings(Options):
    weights: str | tuple[float, float, float] = option(
        "plant", "Match Weights", "How much a branch's shape, its side branches and their positions each count",
        choices={
            "plant": ("Plant", "Shape, side branches and positions count alike", 0),
            "neuron": ("Neuron", "Side branches count five times as much as shape and position", 1),
        },
    )  # fmt: skip
    thickness: float = option(0.0, "Thickness", "How much taper counts when branches are matched", high=1000)
    scale: str = option(
        "reach", "Size", "What is made equal before the trees are compared",
        choices={
            "reach": ("Longest Path", "The longest path from the root to a tip", 0),
            "trunk": ("Trunk", "The length of the main branch", 1),
            "none": ("As Is", "Compare the trees at their own sizes", 2),
        },
    )  # fmt: skip
    births: str = option(
        "free", "New Branches", "When a branch may shrink away while another grows",
        choices={
            "free": ("Where Better", "A poor pair is dropped: one branch shrinks and the other grows", 0),
            "fewest": ("Fewest", "Every branch that can have a partner gets one", 1),
        },
    )  # fmt: skip
    samples: int = option(
        16, "Detail", "Pieces per branch while matching; results keep all their points", low=2, high=128
    )
    search: str = option(
        "auto", "Search", "How thoroughly the pairings of branches are searched",
        choices={
            "auto": ("Automatic", "Exact, except for trees of many thousands of branches", 0),
            "exact": ("Exact", "The best pairing, however long it takes", 1),
            "quick": ("Quick", "Try only the most promising partners of each limb", 2),
        },
    )  # fmt: skip
    hierarchy: str = _hierarchy("keep")

    def _checked(self, setting: Option, value: Any) -> object:
        if setting.name != "weights" or isinstance(value, str):
            return setting.checked(value)
        if not hasattr(value, "__len__") or len(value) != 3:
            raise SettingError(f"weights must be plant, neuron, or three numbers, not {value!r}.")
        return tuple(checked_number("each of weights", weight, 0, 1e6) for weight in value)

    @property
    def lambdas(self) -> tuple[float, float, float]:
        """The weights of the main branch, the subtrees and their positions."""
        return WEIGHT_PRESETS[self.weights] if isinstance(self.weights, str) else self.weights


@dataclass(frozen=True)
class MatchSettings(MetricSettings):
    rotation: str = _rotation("upright")


@dataclass(frozen=True)
class CompareSettings(MatchSettings):
    hierarchy: str = _hierarchy(
        "usual", usual=("By Format", "Automatic if a tree's file had no branches of its own, as SWC; else Keep", 5)
    )


@dataclass(frozen=True)
class SymmetrySettings(MetricSettings):
    blend: str = option(
        "natural", "Blend", "How matched branches change on the way",
        choices={
            "natural": ("Natural", "Branches keep their length, new limbs extend, and the crown stays full", 0),
            "linear": ("Shortest Path", "The exact geodesic; turning branches shorten halfway", 1),
        },
    )  # fmt: skip


@dataclass(frozen=True)
class MorphSettings(SymmetrySettings, MatchSettings):
    rotation: str = _rotation("none")
    hierarchy: str = _hierarchy("auto")
    stagger: float = option(0.0, "Stagger", "How far the last branches to change lag behind the first", high=0.9)
    in_place: bool = option(False, "Stay in Place", "Stay at the first tree's root, and do not travel to the others")
    loop: bool = option(False, "Return to Start", "Return to the first tree at the end")
    smooth: bool = option(False, "Smooth", "Curve through each tree of a sequence, with no sudden change of course")
    shape_lead: float = option(0.0, "Shape Lead", "How far the shape is ahead of the Morph value", low=-1, high=1)
    bark_lead: float = option(0.0, "Bark Lead", "How far the bark is ahead of the Morph value", low=-1, high=1)
    leaves_lead: float = option(0.0, "Leaves Lead", "How far the foliage is ahead of the Morph value", low=-1, high=1)


@dataclass(frozen=True)
class TimingSettings(Options):
    """Where in a scene a morph's change starts."""

    spread_from: str = option(
        "", "Spread From", "The change starts at the wood nearest to this object, and travels along the limbs",
        names="objects",
    )  # fmt: skip
    timing_group: str = option(
        "", "Timing Group", "A vertex group on the first tree: weight 1 changes first, and weight 0 last"
    )


@dataclass(frozen=True)
class FrameSettings(Options):
    frame_start: int = option(1, "First Frame", "The frame that shows the first tree", low=-1_000_000, high=1_000_000)
    frame_end: int = option(48, "Last Frame", "The frame that shows the last tree", low=-1_000_000, high=1_000_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frame_end <= self.frame_start:
            raise SettingError(
                f"the frames {self.frame_start} to {self.frame_end} leave no time. End on a later frame."
            )


@dataclass(frozen=True)
class ShotSettings(FrameSettings):
    """How a morph becomes an animated object."""

    show_matches: bool = option(
        False, "Show Matches", "Colour matched branches alike, on the morph and on a sleeve over each tree"
    )


@dataclass(frozen=True)
class VariationSettings(Options):
    count: int = option(10, "Count", "How many trees to make", low=1, high=10_000_000)
    seed: int = option(0, "Seed", "Another number gives other trees", high=2**31 - 1)
    variety: float = option(0.5, "Variety", "How much the new trees differ from each other", high=1)
    min_age: float = option(
        1.0, "Youngest", "The age of the youngest; 1 is the tree as given", low=YOUNGEST, high=OLDEST
    )
    max_age: float = option(1.0, "Oldest", "The age of the oldest; 1 is the tree as given", low=YOUNGEST, high=OLDEST)

    def age_of(self, index: int) -> float:
        """That of tree `index`. Even a few trees span the range."""
        return self.min_age + (self.max_age - self.min_age) * ((0.5 + (index + self.seed) * _GOLDEN_RATIO) % 1)


@dataclass(frozen=True)
class SampleSettings(VariationSettings):
    method: str = option(
        "natural", "Method", "How new trees are drawn",
        choices={
            "natural": ("Natural", "Mix the examples limb by limb, keeping their length and number of branches", 0),
            "gaussian": ("Statistical", "Move the mean along its modes at random, as the paper does", 1),
        },
    )  # fmt: skip
    clip: float = option(
        1.0, "Max Deviation", "How many standard deviations a statistical sample may move along a mode", high=10
    )
    min_height: float = option(0.0, "Min Height", "The lowest tree allowed", is_length=True)
    max_height: float = option(0.0, "Max Height", "The tallest tree allowed; 0 sets no limit", is_length=True)
    min_width: float = option(0.0, "Min Width", "The narrowest crown allowed", is_length=True)
    max_width: float = option(0.0, "Max Width", "The widest crown allowed; 0 sets no limit", is_length=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, low, high in (
            ("height", self.min_height, self.max_height),
            ("width", self.min_width, self.max_width),
        ):
            if 0 < high < low:
                raise SettingError(f"min_{name} ({low:g}) is above max_{name} ({high:g}). Swap them.")


@dataclass(frozen=True)
class DirectionSettings(Options):
    """The objects that direct new trees."""

    trunk_curve: str = option("", "Trunk Curve", "A curve for the trunk to follow, from its lower end", names="objects")
    crown: str = option("", "Crown", "A mesh for the crown to fill", names="objects")
    obstacle: str = option("", "Obstacle", "A mesh to keep clear of, such as a wall or a roof", names="objects")


@dataclass(frozen=True)
class SurfaceSettings(Options):
    sides: int = option(12, "Sides", "Round the thickest branch; thinner ones get fewer", low=3, high=64)
    flare: float = option(0.4, "Flare", "How much a branch swells where it joins its parent", high=2)
    triangles: int = option(0, "Triangles", "The most triangles for the wood; 0 sets no limit")
    leaves: int = option(0, "Leaves", "How many leaves to give a tree that has none of its own", high=1_000_000)
    leaf_size: float = option(0.0, "Leaf Size", "A leaf's length; 0 fits it to the crown", is_length=True)


@dataclass(frozen=True)
class LookSettings(SurfaceSettings):
    """How a tree becomes an object."""

    output: str = option(
        "mesh", "Output", "The kind of object to make",
        choices={
            "mesh": ("Mesh", "A smooth tube mesh, which plays fast and exports everywhere", 0),
            "curve": ("Curve", "A bevelled curve, which stays editable but is slower to draw", 1),
        },
    )  # fmt: skip
    leaf: str = option("", "Leaf", "Your own leaf, one unit long along +Y; empty for the default", names="objects")
    target_leaf: str = option(
        "", "Target Leaf", "The leaf that a morph changes to; empty for the same", names="objects"
    )
    own_leaves: bool = option(True, "Keep Own Leaves", "Keep the leaves that a tree came with")
    surface: str = surface_option()
    leaf_amount: float = option(1.0, "Leaf Amount", "How many of its own leaves a tree has: 0 none, 2 double", high=2)


@dataclass(frozen=True)
class AgeSettings(Options):
    age: float = option(
        0.3, "Age", "1 is the tree as given, and its height is about in proportion", low=YOUNGEST, high=OLDEST
    )


@dataclass(frozen=True)
class PruneSettings(Options):
    cut: str = option(
        "flush", "Cut", "Where the limb is cut",
        choices={
            "flush": ("Flush", "At its fork. The trunk has none, and is cut at the point", 0),
            "stub": ("Stub", "At the point, which leaves a stub", 1),
        },
    )  # fmt: skip


@dataclass(frozen=True)
class SeasonSettings(Options):
    season: float = option(
        0.75, "Season", "0 and 1 are winter, 0.25 spring, 0.5 the tree as given, 0.75 autumn", high=1
    )
    foliage: str = option(
        "auto", "Foliage", "Whether the tree keeps its leaves",
        choices={
            "auto": ("Automatic", "Guess from its names and the shape of its crown", 0),
            "deciduous": ("Deciduous", "Its leaves bud, turn and fall", 1),
            "evergreen": ("Evergreen", "Its leaves stay as they are", 2),
        },
    )  # fmt: skip
    spring_colour: tuple[float, ...] = option((0.3, 0.5, 0.05), "Spring", "The colour of young leaves", high=1)
    autumn_colour: tuple[float, ...] = option((0.62, 0.2, 0.02), "Autumn", "The colour that leaves turn", high=1)
    snow: float = option(0.0, "Snow", "How much snow lies in winter on what faces up", high=1)


@dataclass(frozen=True)
class WindSettings(Options):
    strength: float = option(1.0, "Strength", "0 is still, 1 a breeze, 3 a gale", high=10)
    direction: float = option(0.0, "Direction", "Where it blows to, in degrees from +X towards +Y", low=-360, high=360)
    gusts: float = option(0.5, "Gusts", "How much the wind rises and falls", high=1)
    gust_size: float = option(0.0, "Gust Size", "From one gust to the next; 0 fits it to the trees", is_length=True)
    flutter: float = option(1.0, "Flutter", "How much leaves tremble", high=2)
    loop: int = option(96, "Loop Length", "After so many frames the wind repeats", low=2, high=10_000)
    field: str = option("", "Force Field", "A Wind force field to follow", names="objects")


@dataclass(frozen=True)
class RigSettings(Options):
    bones: int = option(64, "Bones", "The most bones that the armature may have", low=2, high=100_000)


@dataclass(frozen=True)
class ScatterSettings(VariationSettings):
    count: int = option(200, "Count", "How many trees to plant", low=1, high=10_000_000)
    density: float = option(0.0, "Density", "Trees per square unit, in place of a count; 0 uses the count")
    spacing: float = option(0.0, "Spacing", "The least distance between two trees", is_length=True)
    max_slope: float = option(90.0, "Max Slope", "No trees grow on steeper ground; in degrees", high=90)
    mask: str = option("", "Mask", "A vertex group that says where trees grow", names="vertex_groups")
    turn: float = option(1.0, "Turn", "How far trees turn at random", high=1)
    size_spread: float = option(0.2, "Size Spread", "How much their sizes differ", high=0.9)
    variants: int = option(8, "Variants", "How many different trees are instanced", low=1, high=200)
    species: str = option("", "Species", "The species; by default the last one made", names="objects")
    second_species: str = option("", "Blend To", "The species that the trees turn into", names="objects")
    blend_by: str = option(
        "", "Blend By", "A vertex group: 0 grows the first species, 1 the second", names="vertex_groups"
    )
    steps: int = option(5, "Blend Steps", "Shapes from the one species to the other", low=2, high=32)


def _pattern(default: str) -> str:
    choices = {
        "natural": ("Natural", "A stand of all ages that has thinned itself, with groves, gaps and an edge", 1),
        "even": ("Even", "Trees of one age, at random places", 0),
        "rows": ("Rows", "An orchard, along the ground's X axis", 2),
        "curve": ("Curve", "An avenue or a hedge, on the ground beneath a curve", 3),
    }
    return option(default, "Pattern", "How the trees stand", choices=choices)


@dataclass(frozen=True)
class StandSettings(Options):
    pattern: str = _pattern("even")
    curve: str = option("", "Curve", "The curve to plant along, for that pattern", names="objects")
    row_spacing: float = option(
        0.0, "Row Spacing", "Between rows; 0 uses the spacing, and along a curve gives one row", is_length=True
    )
    keep_clear: str = option(
        "", "Keep Clear", "A curve, a mesh, or a collection of them: paths, rivers and buildings", names="objects"
    )
    clearance: float = option(1.0, "Clearance", "The least distance of a trunk from those", is_length=True)
    wave: str = option(
        "", "Wave", "Near this object a planted morph has run, or the season is another", names="objects"
    )
    morph_steps: int = option(24, "Morph Steps", "Shapes through which a planted morph passes", low=2, high=200)


@dataclass(frozen=True)
class SidebarStandSettings(StandSettings):
    pattern: str = _pattern("natural")


@dataclass(frozen=True)
class ShareSettings(Options):
    share: float = option(1.0, "Share", "How many of the trees are of this kind, against the other kinds' shares")


@dataclass(frozen=True)
class HabitatSettings(Options):
    min_altitude: float = option(-1e4, "Lowest", "It grows on no lower ground", low=-1e9, is_length=True)
    max_altitude: float = option(1e4, "Highest", "It grows on no higher ground", low=-1e9, is_length=True)
    max_slope: float = option(90.0, "Max Slope", "It grows on no steeper ground; in degrees", high=90)
    group: str = option("", "Vertex Group", "A vertex group of the ground that says where it grows")


@dataclass(frozen=True)
class KindSettings(HabitatSettings, ShareSettings):
    """For one kind of tree in a mix."""


@dataclass(frozen=True)
class LodSettings(Options):
    count: int = option(3, "Levels", "How many levels of detail to make, the finest included", low=1, high=8)
    ratio: float = option(0.5, "Ratio", "The share of a level's triangles that the next may have", low=0.05, high=0.5)
    triangles: int = option(0, "Triangles", "The most triangles for the finest level; 0 keeps the whole tree")
    billboard: bool = option(False, "Billboard", "Make the last level two crossed cards with a baked picture")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.billboard and self.count < 2:
            raise SettingError("a billboard is the last of several levels. Ask for at least 2.")
