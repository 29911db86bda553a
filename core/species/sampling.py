"""Drawing new trees from a species."""

from dataclasses import replace

import numpy as np

from ..editing.ageing import at_age
from ..editing.branches import loose_branches
from ..editing.deforming import deformed
from ..morphing.blending import Mix
from ..support.arrays import Floats, Ints, lerp_at, turn_about_z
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
_LIKE_LEADER = 0.7  # of the leader's departure from the proportions that are due at its size
_NEW_HEADING = 0.6  # radians at full variety, one standard deviation, by which a loose limb swings
_TRACE = 1e-9  # a weight that keeps a sum of weights from being 0
_ROUNDING = 1e-9  # so that a chance of 1 is never lost to rounding


def draw(species: HasSpace, index: int, settings: SampleSettings) -> Tree:
    """Sample `index` of the settings' seed. The bounds on its size hold for it at age 1."""
    return at_age(_grown(species, index, settings), settings.age_of(index))


def _grown(species: HasSpace, index: int, settings: SampleSettings) -> Tree:
    """Bounds are met by drawing again, and failing that by scaling."""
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
        draw_one = _of_mixed_sizes if model.allometry.strength else _of_one_size
        tree = draw_one(model, random, settings, leader, noise)
        return _with_new_headings(tree, random, settings.variety) if tree.skin.has_wood else tree
    sigmas = 2 * settings.variety * random.standard_normal(len(model.variances))
    return model.blend(model.weights(sigmas.clip(-settings.clip, settings.clip)), "gaussian")


def _of_one_size(
    model: ShapeSpace, random: np.random.Generator, settings: SampleSettings, leader: int, noise: Floats
) -> Tree:
    mix, slots = _natural(model, random, settings.variety, leader, np.full(len(noise), 1 / len(noise)))
    figure = Figure(*model.branch_table.measured_pose(mix, slots))
    return model.finished(figure.fitted(_proportions(model, settings.variety, leader, noise), model.spread), mix, slots)


def _of_mixed_sizes(
    model: ShapeSpace, random: np.random.Generator, settings: SampleSettings, leader: int, noise: Floats
) -> Tree:
    """Its height comes first. It takes after the examples of about that height, and has the proportions due at it."""
    allometry = model.allometry
    middle = allometry.heights.mean()
    wanted = middle + min(np.sqrt(2 * settings.variety), 1) * (allometry.height_near(leader, random.random()) - middle)
    height = float(np.log(np.clip(np.exp(wanted), settings.min_height, settings.max_height or np.inf)))
    kinship = allometry.strength * allometry.kinship(height) + (1 - allometry.strength) / len(noise)
    leader = leader if np.isclose(height, wanted) else int(random.choice(len(kinship), p=kinship))
    logs = allometry.at_height(height)
    usual = (kinship + 1 / len(kinship)) @ logs / 2
    stray = _STRAY * (noise - noise.mean()) @ (logs - usual) / np.sqrt(len(logs))
    *measures, radius = np.exp(
        usual + np.sqrt(2 * settings.variety) * (_LIKE_LEADER * (logs[leader] - usual) + stray)
    ).tolist()
    goal = Proportions(*measures)
    mix, slots = _natural(model, random, settings.variety, leader, kinship)
    blend, along = model.branch_table.measured_pose(mix, slots)
    scale = goal.height / max(blend.height, 1e-3 * blend.extent)
    figure = Figure(replace(blend, points=scale * blend.points, radii=scale * blend.radii), scale * along)
    tree = figure.fitted(goal, Proportions(*logs[:, :-1].std(axis=0).tolist()))
    return model.finished(replace(tree, radii=tree.radii * radius / tree[0].radii.max()), mix, slots)


def _with_new_headings(tree: Tree, random: np.random.Generator, variety: float) -> Tree:
    """The examples were turned to agree, so their limbs would point the same way in every sample."""
    swings = (tree.parents == 0) * loose_branches(tree) * random.normal(0, _NEW_HEADING * variety, len(tree))
    turn = turn_about_z(min(2 * variety, 1) * random.uniform(-np.pi, np.pi))
    if swings.any():
        tree = deformed(tree, swings, np.ones(len(tree)), np.zeros_like(tree.points), tree.attachments)
    return tree.transformed(turn)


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


def _natural(
    model: ShapeSpace, random: np.random.Generator, variety: float, leader: int, kinship: Floats
) -> tuple[Mix, Ints]:
    """Weights drift from limb to limb. A branch's weight is its chance, and it is blended from those that have it.

    `kinship` is each example's expected weight.
    """
    branch_table, parents, count = model.branch_table, model.correspondence.parents, len(model.examples)
    strength = _concentration(variety)
    whole = _dirichlet(random, strength * kinship + _TRACE)
    whole[[leader, whole.argmax()]] = whole.max(), whole[leader]
    limbs = branch_table.limbs[branch_table.row_slots]
    expected = _FROM_WHOLE * whole + _FROM_ANY * kinship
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
