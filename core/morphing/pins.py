"""Pins: limbs that the artist wants to become each other."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, lerp_at, norm
from ..support.errors import ArbormorphError, SettingError
from ..support.options import checked_number
from ..trees import hierarchy
from ..trees.pieces import Split
from ..trees.tree import Tree

if TYPE_CHECKING:
    from ..matching.splits import Choice

Pin = Sequence[int]

_CLEAR_OF_FORKS = 0.05, 0.95  # the fractions that count, since a branch's very ends lie on other branches too
_AXIS_PULL = 0.05  # inside several barks at once, the nearest axis wins


class Pinned(NamedTuple):
    number: int
    leg: int
    branches: tuple[int, int]  # of the leg's two trees, as they were given


def branch_near(tree: Tree, place: Floats) -> tuple[int, Floats, float]:
    """The branch whose bark is nearest to a place, the nearest point on its axis, and the distance to the bark."""
    branches = np.arange(len(tree))
    fractions = tree.nearest_fractions(branches, np.tile(place, (len(tree), 1)))
    spots = tree.locate(branches, fractions.clip(*_CLEAR_OF_FORKS))
    points = lerp_at(tree.points, *spots)
    distances = norm(points - place)
    clearances = np.maximum(distances - lerp_at(tree.radii, *spots), 0)
    best = int((clearances + _AXIS_PULL * distances).argmin())
    return best, points[best], float(clearances[best])


def checked_pins(trees: Sequence[Tree], pins: Iterable[Pin]) -> list[Pinned]:
    checked: list[Pinned] = []
    for number, pin in enumerate(pins, 1):
        if not hasattr(pin, "__len__") or len(pin) not in (2, 3):
            raise SettingError(f"pin {number} must be (branch, branch) or (leg, branch, branch), not {pin!r}.")
        leg = checked_number(f"the leg of pin {number}", pin[0] if len(pin) == 3 else 0, 0, len(trees) - 2, whole=True)
        first, last = (
            checked_number(f"a branch of pin {number}", branch, 0, len(tree) - 1, whole=True)
            for tree, branch in zip(trees[leg:], pin[-2:], strict=False)
        )
        for other in checked:
            if other.leg == leg and (other.branches[0] == first) != (other.branches[1] == last):
                raise _conflict(other.number, number)
        checked.append(Pinned(number, leg, (first, last)))
    return checked


def on_one_level(choices: Sequence["Choice"], pins: Sequence[Pinned]) -> list["Choice"]:
    """The choices, held so that both ends of each pin are on one level: the deeper takes over from its parents."""
    splits = [choice.start.copy() for choice in choices]
    held = [np.zeros(len(choice.pieces), bool) for choice in choices]  # the paths from the root to the pinned tips
    ends = [  # each pin's two trees, with the piece at its branch's tip
        [(tree, int(choices[tree].pieces.offsets[branch + 1]) - 1) for tree, branch in enumerate(pin.branches, pin.leg)]
        for pin in pins
    ]

    def level(end: tuple[int, int]) -> int:
        tree, tip = end
        return int(choices[tree].pieces.depths(splits[tree])[tip])

    for _ in range(sum(choice.pieces.tree.levels for choice in choices) * len(pins)):  # conflicting pins never settle
        uneven = next((max(both, key=level) for both in ends if level(both[0]) != level(both[1])), None)
        if uneven is None:
            break
        tree, tip = uneven
        parents = choices[tree].pieces.parents
        head = next(piece for piece in hierarchy.path_to_root(parents, tip) if not splits[tree][piece])
        splits[tree][parents == parents[head]] = False
        splits[tree][head] = True
    for tree, tip in (end for both in ends for end in both):
        held[tree][hierarchy.path_to_root(choices[tree].pieces.parents, tip)] = True
    return [_held(*each) for each in zip(choices, splits, held, strict=True)]


def _held(choice: "Choice", split: Bools, path: Bools) -> "Choice":
    """With the split along the `path` fixed."""
    parents = choice.pieces.parents
    is_taken = np.isin(parents, parents[path & split])
    return replace(choice, start=split, barred=np.where(path | is_taken, ~split, choice.barred))


def pinned_pairs(first: Split, last: Split, pins: Sequence[Pinned]) -> Ints:
    """For the pins of one leg: their pairs and those of their parents, as branches of the trees once split anew."""
    pairs: dict[tuple[int, int], int] = {}
    for number, _, branches in pins:
        paths = [
            hierarchy.path_to_root(split.tree.parents, split.homes[branch])
            for split, branch in zip((first, last), branches, strict=True)
        ]
        if len(paths[0]) != len(paths[1]):
            raise ArbormorphError(
                f"pin {number} joins a branch on level {len(paths[0])} to one on level {len(paths[1])}, and their "
                "parents must become each other too. Set At Forks to Automatic; if it is, remove another pin."
            )
        for pair in zip(paths[0][:-1], paths[1][:-1], strict=True):
            for other, earlier in pairs.items():
                if (other[0] == pair[0]) != (other[1] == pair[1]):
                    raise _conflict(earlier, number)
            pairs[pair] = number
    return np.array(list(pairs), np.int64).reshape(-1, 2)


def _conflict(earlier: int, later: int) -> ArbormorphError:
    return ArbormorphError(f"pins {earlier} and {later} conflict: they ask one limb to become two. Remove one of them.")
