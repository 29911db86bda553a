"""Drawing new trees from a species."""

from dataclasses import replace

import numpy as np

from ..morphing.blending import Mix
from ..support.arrays import Floats, Ints, lerp_at
from ..support.settings import SampleSettings
from ..trees import hierarchy
from ..trees.tree import Tree
from .proportions import Figure, Proportions
from .space import HasSpace, ShapeSpace, space_of
from .variations import vary

_TRIES = 12
_MOST_FROM_ONE = 0.6  # of a limb, from any one example: no sample is a copy
_FROM_WHOLE, _FROM_ANY = 0.8, 0.2  # a limb mostly takes after the whole tree's examples, but may after any
_STRAY = 0.3  # of the examples' spread: how far a sample's proportions stray from those that it takes after
_TRACE = 1e-9  # a weight that keeps a sum of weights from being 0
_ROUNDING = 1e-9  # so that a chance of 1 is never lost to rounding


def draw(species: HasSpace, index: int, settings: SampleSettings) -> Tree:
    """Sample `index` of the settings' seed. Bounds are met by drawing again, and failing that by scaling."""
    model = space_of(species)
    random = np.random.default_rng([settings.seed, index])
    # Even a few samples are to span the species and keep its average. So the examples take turns to lead, and of two
    # rounds of turns the second strays from each leader the opposite way.
    count, misses = len(model.examples), []
    pair, turn = divmod(index, 2 * count)
    shared = np.random.default_rng([settings.seed, pair, 1])
    leaders = np.append(shared.permutation(count), shared.permutation(count))
    strays = shared.standard_normal((count, count)) * (1 if turn < count else -1)
    for attempt in range(_TRIES):
        leader = int(leaders[(turn + attempt) % len(leaders)])
        tree = _unbounded(model, random, settings, leader, random.standard_normal(count) if attempt else strays[leader])
        stretch = _stretch_into_bounds(tree, settings)
        if (stretch == 1).all():
            return tree
        misses.append((np.abs(np.log(stretch)).sum(), tree, stretch))
    _, tree, stretch = min(misses, key=lambda miss: miss[0])
    return _stretched(tree, stretch)


def _unbounded(
    model: ShapeSpace, random: np.random.Generator, settings: SampleSettings, leader: int, noise: Floats
) -> Tree:
    if not len(model.variances):
        return vary(model.mean, random, settings.variety)
    if settings.method == "natural":
        mix, slots = _natural(model, random, settings.variety, leader)
        figure = Figure(*model.branch_table.measured_pose(mix, slots))
        goal = _proportions(model, settings.variety, leader, noise)
        return model.finished(figure.fitted(goal, model.spread), mix, slots)
    sigmas = 2 * settings.variety * random.standard_normal(len(model.variances))
    return model.blend(model.weights(sigmas.clip(-settings.clip, settings.clip)), "gaussian")


def _proportions(model: ShapeSpace, variety: float, leader: int, noise: Floats) -> Proportions:
    """Near the leader's at half variety, so that samples spread as the examples do; their average at none."""
    average = model.proportions.mean(axis=0)
    logs = np.log(model.proportions / average)
    stray = _STRAY * (noise - noise.mean()) @ logs / np.sqrt(len(logs))
    return Proportions(*(average * np.exp(np.sqrt(2 * variety) * (logs[leader] + stray))).tolist())


def _dirichlet(random: np.random.Generator, strengths: Floats) -> Floats:
    """Along the last axis, with no example's weight above its cap."""
    weights = random.gamma(strengths) + _TRACE * strengths
    weights /= weights.sum(axis=-1, keepdims=True)
    even = 1 / weights.shape[-1]
    cap = _MOST_FROM_ONE + (1 - _MOST_FROM_ONE) * even**2
    return even + (weights - even) * (cap - even) / np.maximum(weights.max(axis=-1, keepdims=True) - even, cap - even)


def _concentration(variety: float) -> float:
    """Dirichlet's: about 60 at no variety, for nearly even weights, down to 0.6 at full, where few examples lead."""
    return 60 * 0.002**variety + 1.2 * (1 - variety) + 0.5


def _natural(model: ShapeSpace, random: np.random.Generator, variety: float, leader: int) -> tuple[Mix, Ints]:
    """Weights drift from limb to limb. A branch's weight is its chance, and it is blended from those that have it."""
    branch_table, parents, count = model.branch_table, model.correspondence.parents, len(model.examples)
    strength = _concentration(variety)
    whole = _dirichlet(random, np.full(count, strength / count))
    whole[[leader, whole.argmax()]] = whole.max(), whole[leader]
    limbs = branch_table.limbs[branch_table.row_slots]
    expected = _FROM_WHOLE * whole + _FROM_ANY / count
    by_limb = _dirichlet(random, np.tile(strength * expected, (branch_table.limbs.max() + 1, 1)))  # (limbs, examples)
    by_limb[0] = whole
    weights = by_limb[limbs, branch_table.row_members] + _TRACE
    slot_weights = branch_table.per_slot(weights)
    # A limb exists by the whole tree's weights, and a branch on it by the limb's, given that its parent does.
    # The leader has more say in how many limbs there are, since no stretching could make up for too few.
    counted = (1 - variety) * whole + variety * (np.arange(count) == leader)
    of_limbs = branch_table.per_slot(counted[branch_table.row_members])
    chances = np.where(parents > 0, slot_weights / slot_weights[parents], of_limbs).clip(0, 1)

    # A systematic draw along each parent keeps both the count and the spacing.
    order = branch_table.along_parents
    reached = np.cumsum(chances[order])
    phases = random.random(len(parents))[parents[order]]
    exists = np.empty(len(parents), bool)
    exists[order] = np.floor(reached + phases + _ROUNDING) > np.floor(reached - chances[order] + phases)
    exists[0] = True
    donors, presence = model.donors.choose(weights, exists.astype(float))
    slots = np.flatnonzero(~hierarchy.on_marked(parents, presence == 0))
    among = weights / slot_weights[branch_table.row_slots]
    return Mix(np.array([among, among * (whole @ branch_table.sizes), among]), np.zeros(3), donors=donors), slots


def _stretch_into_bounds(tree: Tree, settings: SampleSettings) -> Floats:
    """The factors for x, y and z nearest to 1 that meet the bounds: one for all three, if that can."""
    spans = []
    for low, high, measure in (
        (settings.min_width, settings.max_width, "crown_width"),
        (settings.min_height, settings.max_height, "height"),
    ):
        value = getattr(tree, measure) if low or high else 0
        spans.append((low / value, high / value or np.inf) if value else (0, np.inf))
    (lows, highs) = np.array(spans).T
    if lows.max() <= highs.min():
        return np.full(3, np.clip(1.0, lows.max(), highs.min()))
    wider, taller = np.clip(1.0, lows, highs)
    return np.array([wider, wider, taller])


def _stretched(tree: Tree, stretch: Floats) -> Tree:
    forks = tree.locate(np.maximum(tree.parents, 0), tree.attachments)
    size = stretch.prod() ** (1 / 3)
    moved = replace(
        tree, points=tree.points * stretch, radii=tree.radii * size, skin=tree.skin.transformed(size * np.eye(3))
    )
    return replace(moved, attachments=lerp_at(moved.fractions, *forks))
