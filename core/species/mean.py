"""The mean of a species: register every example on the mean, average them, and repeat."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..matching.matcher import EXACT_PAIRS, Matcher, Matching
from ..matching.rotation import align, refine
from ..matching.srvft import Srvft
from ..morphing.correspondence import even_warps, with_new_slots
from ..support import tasks
from ..support.arrays import TINY, Floats, Ints, norm, renumbering
from ..support.settings import MatchSettings
from ..trees import hierarchy

_MEDOID_CANDIDATES = 3
_MEDOID_SKETCH = 400  # the heaviest branches of each example, which tell well enough which is the most typical
_ITERATIONS = 4
_SETTLED = 2e-3  # the relative fall in energy below which the iteration stops
_TEMPLATE_SIZE = 2  # times the largest example: the mean's rarest branches are not offered, so cost stays linear


@dataclass(frozen=True, eq=False)
class Registration:
    """An example on the mean: each branch's slot and warp, and its q, turned and on the slot's cells."""

    rotation: Floats
    slots: Ints
    warps: Floats
    q: Floats
    positions: Floats


class _Mean:
    """Sums over the registered examples, slot by slot. Slots are only ever added; one that nobody fills is idle."""

    def __init__(self, shapes: Sequence[Srvft]) -> None:
        self.shapes, self.parents = shapes, np.empty(0, np.int64)
        self.registrations: dict[int, Registration] = {}
        self.q = np.zeros((0, *shapes[0].q.shape[1:]))  # (slots, samples, dimensions): Σ q
        self.q_squares = np.zeros(0)  # |Σ q|²
        self.counts = np.zeros(0)
        self.positions = np.zeros(0)  # Σ s
        self.position_squares = np.zeros(0)  # Σ s²

    def _tally(self, registration: Registration, sign: int) -> None:
        if len(self.parents) > len(self.q):
            self.q = np.concatenate([self.q, np.zeros((len(self.parents), *self.q.shape[1:]))])
            self.q_squares, self.counts, self.positions, self.position_squares = (
                np.pad(sums, (0, len(self.parents)))
                for sums in (self.q_squares, self.counts, self.positions, self.position_squares)
            )
        slots = registration.slots
        self.q[slots] = q = self.q[slots] + sign * registration.q
        self.q_squares[slots] = np.einsum("bij,bij->b", q, q)
        self.counts[slots] += sign
        self.positions[slots] += sign * registration.positions
        self.position_squares[slots] += sign * registration.positions**2

    def remove(self, example: int) -> None:
        self._tally(self.registrations.pop(example), -1)

    def put(self, example: int, registration: Registration) -> None:
        if example in self.registrations:
            self.remove(example)
        self.registrations[example] = registration
        self._tally(registration, 1)

    def used(self) -> Ints:
        return np.flatnonzero(self.counts)

    def energy(self) -> float:
        """Σ d²(mean, example), under the present registrations."""
        slots = self.used()
        own = sum(shape.energies.sum() for shape in self.shapes)
        # Both are Σ |x − mean|² = Σ |x|² − |Σ x|² / n. An absent branch has q = 0, but no position.
        of_shapes = own - self.q_squares[slots].sum() / len(self.shapes)
        of_positions = self.position_squares[slots] - self.positions[slots] ** 2 / self.counts[slots]
        return max(float(of_shapes + of_positions.sum()), 0.0)

    def template(self) -> tuple[Srvft, Ints]:
        """The mean as a tree to match against, and the slot of each of its branches."""
        slots = self.used()
        parents = renumbering(slots, len(self.parents))[self.parents[slots]]
        slots = slots[hierarchy.heaviest(parents, self.q_squares[slots], _TEMPLATE_SIZE * max(map(len, self.shapes)))]
        slots = slots[hierarchy.breadth_first(renumbering(slots, len(self.parents))[self.parents[slots]])]
        parents = renumbering(slots, len(self.parents))[self.parents[slots]]
        positions = self.positions[slots] / self.counts[slots]
        return Srvft(self.q[slots] / len(self.registrations), positions, parents), slots

    def registration(self, example: int, matching: Matching, template_slots: Ints) -> Registration:
        shape = self.shapes[example]
        partners, own = matching.pairs.T
        slots, self.parents = with_new_slots(self.parents, shape.parents, own, template_slots[partners])
        warps, q = even_warps(*shape.q.shape[:2]), shape.q.copy()
        warps[own], q[own] = matching.warps, matching.warped
        q[:, :, :3] = q[:, :, :3] @ matching.rotation.T
        return Registration(matching.rotation, slots, warps, q, shape.positions)


def _match(settings: MatchSettings, job: tuple[Srvft, Srvft, Floats | None]) -> Matching:
    """Search all rotations, or go on from a known one."""
    template, shape, rotation = job
    if rotation is None:
        return align(template, shape, settings)
    matcher = Matcher(template, shape, settings.births, search=settings.search)
    matching = matcher.match(rotation)
    # The heaviest branches have settled the rotation of a huge tree, and each further round would take seconds.
    return matching if matcher.pair_count > EXACT_PAIRS else refine(matcher, matching, settings.rotation)


def _aligned(settings: MatchSettings, pair: tuple[Srvft, Srvft]) -> tuple[float, Floats]:
    found = align(*pair, settings)
    return found.squared_distance, found.rotation


def _nearest_first(
    shapes: Sequence[Srvft], settings: MatchSettings, mapper: tasks.Mapper
) -> list[tuple[int, Floats | None]]:
    """The examples by distance from the medoid, sought among the few whose levels are of the most usual size.

    A large one comes with its rotation onto the medoid, since to search all rotations again would take long.
    """
    levels = max(len(shape.level_offsets) for shape in shapes)
    profiles = np.sqrt([np.bincount(shape.depths, shape.energies, levels) for shape in shapes])
    candidates = np.argsort(norm(profiles - profiles.mean(axis=0)), kind="stable")[:_MEDOID_CANDIDATES]
    is_large = [len(shape) > 2 * _MEDOID_SKETCH for shape in shapes]
    shapes = [shape.heaviest(_MEDOID_SKETCH) if large else shape for shape, large in zip(shapes, is_large, strict=True)]
    pairs = sorted({(min(c, k), max(c, k)) for c in candidates.tolist() for k in range(len(shapes)) if k != c})
    jobs, costs, rotations = [(shapes[i], shapes[j]) for i, j in pairs], {}, {}
    for (i, j), (cost, rotation) in zip(pairs, mapper(partial(_aligned, settings), jobs), strict=True):
        costs[i, j], rotations[i, j], rotations[j, i] = cost, rotation, rotation.T
    # (candidates, examples). A candidate's cost to itself is just below 0, so that it comes before any copy of it.
    rows = np.array([[costs.get((min(c, k), max(c, k)), -TINY) for k in range(len(shapes))] for c in candidates])
    order = np.argsort(rows[rows.sum(axis=1).argmin()], kind="stable").tolist()
    return [(k, rotations.get((order[0], k)) if is_large[k] else None) for k in order]


def karcher_mean(
    shapes: Sequence[Srvft], settings: MatchSettings, mapper: tasks.Mapper
) -> tuple[list[Registration], Ints, list[float]]:
    """The Karcher mean (Eq. 20), as each example's registration, the slots' parents, and each iteration's energy."""
    with tasks.stage("Finding the most typical tree", 0, 0.4):
        starts = dict(_nearest_first(shapes, settings, mapper))
    medoid, *others = starts
    mean, first = _Mean(shapes), shapes[medoid]
    mean.parents = first.parents
    mean.put(
        medoid, Registration(np.eye(3), np.arange(len(first)), even_warps(*first.q.shape[:2]), first.q, first.positions)
    )

    def enrol(example: int, rotation: Floats | None) -> None:
        template, slots = mean.template()
        mean.put(example, mean.registration(example, _match(settings, (template, shapes[example], rotation)), slots))

    # One at a time, so that a branch which the medoid lacks can still be shared by the others.
    for step, example in enumerate(others):
        with tasks.stage(
            "Matching the examples", 0.4 + 0.25 * step / len(others), 0.4 + 0.25 * (step + 1) / len(others)
        ):
            enrol(example, starts[example])
    energies = [mean.energy()]
    # Against the mean of the others, an example cannot cling to branches that only it put there.
    for step, example in enumerate([medoid, *others] if others else []):
        with tasks.stage(
            "Matching the examples", 0.65 + 0.15 * step / len(shapes), 0.65 + 0.15 * (step + 1) / len(shapes)
        ):
            before, old = mean.energy(), mean.registrations[example]
            mean.remove(example)
            enrol(example, old.rotation)
            if mean.energy() >= before:
                mean.put(example, old)
    energies.append(min(mean.energy(), energies[-1]))
    for step in range(_ITERATIONS):
        with tasks.stage("Refining the mean", 0.8 + 0.2 * step / _ITERATIONS, 0.8 + 0.2 * (step + 1) / _ITERATIONS):
            kept, (template, slots) = dict(mean.registrations), mean.template()
            jobs = [(template, shape, kept[example].rotation) for example, shape in enumerate(shapes)]
            for example, matching in enumerate(mapper(partial(_match, settings), jobs)):
                mean.put(example, mean.registration(example, matching, slots))
        if mean.energy() >= energies[-1]:
            for example, old in kept.items():
                mean.put(example, old)
            break
        energies.append(mean.energy())
        if energies[-1] > (1 - _SETTLED) * energies[-2]:
            break

    used = mean.used()
    new = renumbering(used, len(mean.parents))
    found = [mean.registrations[example] for example in range(len(shapes))]
    compact = [Registration(each.rotation, new[each.slots], each.warps, each.q, each.positions) for each in found]
    return compact, new[mean.parents[used]], energies
