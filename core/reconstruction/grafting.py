"""Loose lines to a tree: which is the trunk, which way each runs, and what it grows from.

The tree grows from the trunk by the cheapest contact first (Prim), which settles each line's direction. Then each
line moves to its best contact, if that makes no cycle. Costs are lengths.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from ..support.arrays import Bools, Floats, Ints, best_of_each, lerp_at, norm, offsets_of
from ..support.errors import counted
from ..trees import hierarchy
from ..trees.contacts import ContactFinder, Contacts
from ..trees.lines import Lines
from ..trees.tree import Tree
from .gap_notes import LOOSE
from .ground import Ground

_EXACT = 1e-5  # of the tree's extent: nearer than this is the same point
_GROUND = 0.03  # of the extent: how level with the trunk's foot another stem starts
_TOUCH_SLACK = 100 * _EXACT  # of the extent: lets lines without thickness touch
_STEM_COST = 0.005  # of the extent: a stem joins the foot, unless it all but touches other wood
_SIBLING_COST = 0.01  # of the extent: of lines that start at one place, none should carry the others
_PROMISING = 0.003  # of the extent: how much more than its piece's best a contact may cost
_SNUG = 0.2  # of that: a contact that costs less is all but perfect

# An end's girth, against another's.
_NEAR_ENDS = 0.1, 0.9  # the fractions at which it is measured, since the very ends are often pinched
_THIN = 0.8  # of the line's other end: this one is clearly the tip
_HOST_GIRTH = 0.7  # a thinner line cannot be what it grows from
_FOOT_GIRTH = 0.9  # of the thickest free end: as good a foot as that
_STEM_GIRTH = 0.2  # of the foot: anything thinner is a sucker or a twig
_STEM_RISE = 0.5  # of its length: a stem climbs, and a root does not

# The cost of a contact. Distances are in radii of the host.
_ON_BARK = 1.05  # still touching, since bark is not quite round
_INSIDE_COST = 0.1  # within the wood, the depth matters little
_INSIDE_SLOPE, _BARK = 0.95, 0.995  # the bark costs slightly more than the axis, and the same from either side
_THICKEST_CHILD = 1.2  # a flared base may be a little thicker than its host
_TOO_THICK_COST = 0.5  # of the girth beyond that
_TIP_FIRST_COST = 0.3  # of its length, for a line that joins by its thin end

# What counts against an end as the foot, besides its height.
_OFF_CENTRE = 0.4  # of its distance from the middle of the wood
_HANGING = 0.3  # of the extent, if the line's other end grows from something
_CARRYING = 0.4  # of the extent, in favour of the line that carries most


def loose(lines: Lines, notes: list[str]) -> tuple[Lines, Ints, Floats] | None:
    """Splines as pieces for `graft`: those with any length, none of them with a parent."""
    solid = np.flatnonzero(lines.lengths > 0)
    if len(solid) < len(lines):
        notes.append(f"Skipped {counted(len(lines) - len(solid), 'spline')} without length.")
    return (lines.take(solid), np.full(len(solid), -1), np.full(len(solid), np.nan)) if len(solid) else None


def graft(
    lines: Lines, parents: Ints, attachments: Floats, notes: Iterable[str] = (), main: int | None = None,
    root: Floats | None = None, origin: Floats | None = None,
) -> Tree:  # fmt: skip
    """One tree from pieces, each with some length and a first line whose parent is -1.

    The trunk is `main`, or starts nearest to `root`, or is found, by preference on the ground and on `origin`. Unless
    `main` is given, a piece of a single line may be turned round.
    """
    lines.check()
    return _Joiner(lines, parents, Ground.under(lines.points, origin), reversible=main is None).tree(
        main, root, attachments, list(notes)
    )


class _Joiner:
    """End 2k is the start of piece k's first line, and end 2k + 1 its tip."""

    def __init__(self, lines: Lines, parents: Ints, ground: Ground, reversible: bool) -> None:
        self.lines, self.parents, self.ground = lines, parents, ground
        self.firsts, self.piece_of = np.unique(hierarchy.roots_of(parents), return_inverse=True)
        self.end_lines = np.repeat(self.firsts, 2)
        self.places = np.stack([lines.starts[self.firsts], lines.tips[self.firsts]], axis=1).reshape(-1, 3)
        near_ends = lines.locate(self.end_lines, np.tile(_NEAR_ENDS, len(self.firsts)))
        self.girths = np.abs(lerp_at(lines.radii, *near_ends))
        self.thin = self.girths < _THIN * self.girths[_other_end(np.arange(len(self.girths)))]
        self.reversible = np.repeat(np.bincount(self.piece_of) == 1, 2) & reversible
        self.usable = self.reversible | (np.arange(len(self.places)) % 2 == 0)

    def tree(self, main: int | None, root: Floats | None, attachments: Floats, notes: list[str]) -> Tree:
        lines = self.lines
        contacts = self._first_contacts()
        foot = self._foot(contacts, root) if main is None else 2 * int(self.piece_of[main])
        stems = self._stems(foot, contacts)
        contacts, costs = self._promising(contacts)
        costs = np.concatenate([np.full(len(stems.end), _STEM_COST * lines.extent), costs])
        contacts, costs, chosen = self._grow(foot, _joined(stems, contacts), costs)
        joined = np.flatnonzero(chosen >= 0)
        flipped = np.zeros(len(lines), bool)
        flipped[self.firsts[joined]], flipped[self.firsts[foot // 2]] = contacts.end[chosen[joined]] % 2, foot % 2
        fractions = np.where(flipped[contacts.line], 1 - contacts.fraction, contacts.fraction)
        at_base = self._at_base(contacts, fractions) & (contacts.line != self.end_lines[foot])
        self._improve(chosen, contacts, costs + _SIBLING_COST * lines.extent * at_base)

        parents, attachments, picks = self.parents.copy(), attachments.copy(), chosen[joined]
        parents[self.firsts[joined]], attachments[self.firsts[joined]] = contacts.line[picks], fractions[picks]
        # A line that still starts where its parent starts is that parent's sibling.
        siblings = np.zeros(len(lines), bool)
        siblings[self.firsts[joined]] = at_base[picks] & (contacts.distance[picks] <= _EXACT * lines.extent)
        parents, attachments[siblings] = parents[hierarchy.roots_of(np.where(siblings, parents, -1))], np.nan

        if count := int((picks < len(stems.end)).sum()):
            notes.append(f"Joined {counted(count, 'further stem')} to the trunk at its foot.")
        apart = (picks >= len(stems.end)) & (contacts.distance[picks] - contacts.radius[picks] > LOOSE * lines.extent)
        if apart.any():
            notes.append(f"Joined {counted(int(apart.sum()), 'loose part')} to the nearest wood, keeping the gap.")
        return Tree.from_lines(_reversed(lines, flipped), parents, attachments, notes)

    def _first_contacts(self) -> Contacts:
        """Those of all usable ends, except the tips of twigs that have a far better one at their base."""
        ends, finder = np.arange(len(self.places)), ContactFinder(self.lines, np.ones(len(self.lines), bool))
        is_twig_tip = self.reversible & self.thin & (self.girths[_other_end(ends)] < _STEM_GIRTH * self.girths.max())
        is_asked, margin = self.usable & ~is_twig_tip, _PROMISING * self.lines.extent
        # Most pieces touch their host. Nothing far from those can be promising, and a short search is much faster.
        reach = (1 + _SNUG) * margin + (_ON_BARK - 1) * self.lines.radii.max()
        found = self._contacts(finder, ends[is_asked], reach)
        costs = self._costs(found)
        least = self._least(found, costs)
        is_apart = np.repeat(least > _SNUG * margin, 2)
        matters = ~is_apart[found.end] & (self._touching(found) | (costs <= least[found.end // 2] + margin))
        found = _joined(_only(found, matters), self._contacts(finder, ends[is_asked & is_apart]))
        least_by_tip = _TIP_FIRST_COST * self.lines.lengths[self.end_lines]
        is_doubtful = is_twig_tip & (least_by_tip <= self._least(found, self._costs(found))[ends // 2] + margin)
        return _joined(found, self._contacts(finder, ends[is_doubtful]))

    def _contacts(self, finder: ContactFinder, ends: Ints, reach: float = np.inf) -> Contacts:
        found = finder.near(self.places[ends], reach)
        found = found._replace(end=ends[found.end])
        return _only(found, self.piece_of[found.line] != found.end // 2)

    def _least(self, contacts: Contacts, costs: Floats) -> Floats:
        """The cost of each piece's best contact."""
        least = np.full(len(self.firsts), np.inf)
        np.minimum.at(least, contacts.end // 2, costs)
        return least

    def _costs(self, contacts: Contacts) -> Floats:
        """Least for a thick end on the axis or the bark of a thicker line."""
        distance, radius = contacts.distance, np.abs(contacts.radius)
        inside = _INSIDE_COST * np.minimum(distance, radius - _INSIDE_SLOPE * distance)
        gap = np.where(distance > radius, distance - _BARK * radius, inside)
        too_thick = np.maximum(self.girths[contacts.end] - _THICKEST_CHILD * radius, 0)
        is_tip = self.thin[contacts.end] & self.reversible[contacts.end]
        tip_first = np.where(is_tip, self.lines.lengths[self.end_lines[contacts.end]], 0)
        return gap + _TOO_THICK_COST * too_thick + _TIP_FIRST_COST * tip_first

    def _promising(self, contacts: Contacts) -> tuple[Contacts, Floats]:
        """Without those that cost far more than their piece's best. Should they be needed, `_grow` finds them again."""
        costs = self._costs(contacts)
        kept = costs <= self._least(contacts, costs)[contacts.end // 2] + _PROMISING * self.lines.extent
        return _only(contacts, kept), costs[kept]

    def _touching(self, contacts: Contacts) -> Bools:
        return contacts.distance <= _ON_BARK * contacts.radius + _TOUCH_SLACK * self.lines.extent

    def _on_host(self, contacts: Contacts) -> Bools:
        """The contacts of an end with a line about as thick or thicker."""
        return self._touching(contacts) & (contacts.radius >= _HOST_GIRTH * self.girths[contacts.end])

    def _on_flank(self, contacts: Contacts) -> Bools:
        """Those of them that are with its side."""
        margin = np.minimum(contacts.fraction, 1 - contacts.fraction) * self.lines.lengths[contacts.line]
        flank = margin > 2 * contacts.radius + _EXACT * self.lines.extent
        return flank & self._on_host(contacts)

    def _foot(self, contacts: Contacts, root: Floats | None) -> int:
        """The thickest free end, or a thinner one on the ground; of equals, a low, central one that carries much."""
        if root is not None:
            return int(np.where(self.usable, norm(self.places - root) - self.girths, np.inf).argmin())
        flank = self._on_flank(contacts)
        rooted = np.bincount(contacts.end[flank], minlength=len(self.places)) > 0
        tops = _other_end(np.arange(len(self.places)))
        rises = self.places[tops, 2] - self.places[:, 2]
        is_upright = (rises > _STEM_RISE * self.lines.lengths[self.end_lines]) & ~(rooted[tops] & self.reversible)
        is_upright &= self.ground.is_raised(self.places[tops])
        preference = np.where(is_upright, self.ground.preference(self.places, self.girths), 1)
        free, girths = self.usable & (~rooted | (preference > 1)), preference * self.girths
        ends = np.flatnonzero(free if free.any() else self.usable)
        ends = ends[girths[ends] >= _FOOT_GIRTH * girths[ends].max()]
        guests = self.lines.lengths[self.end_lines[contacts.end[flank]]]
        carried = np.bincount(self.piece_of, self.lines.lengths)
        carried += np.bincount(self.piece_of[contacts.line[flank]], guests, len(carried))
        middle = self.lines.steps @ self.lines.points[:, :2] / self.lines.steps.sum()
        awkwardness = self.places[ends, 2] + _OFF_CENTRE * norm(self.places[ends, :2] - middle)
        awkwardness[rooted[_other_end(ends)] & self.reversible[ends]] += _HANGING * self.lines.extent
        awkwardness -= _CARRYING * self.lines.extent * np.sqrt(carried[ends // 2] / carried.max())
        return int(ends[awkwardness.argmin()])

    def _stems(self, foot: int, contacts: Contacts) -> Contacts:
        """Free, thick ends from which a line rises, level with the trunk's foot."""
        heights = self.places[:, 2] - self.places[foot, 2]
        rise = heights[_other_end(np.arange(len(heights)))] - heights
        stems = self.usable & ~self.thin & (np.abs(heights) < _GROUND * self.lines.extent)
        stems &= rise > _STEM_RISE * self.lines.lengths[self.end_lines]
        stems &= self.girths >= _STEM_GIRTH * self.girths[foot]
        stems[contacts.end[self._on_host(contacts)]] = False
        stems[self.end_lines == self.end_lines[foot]] = False
        ends = np.flatnonzero(stems)
        same = np.ones(len(ends))
        distances = norm(self.places[ends] - self.places[foot])
        trunk = np.full(len(ends), self.end_lines[foot])
        return Contacts(ends, trunk, same * (foot % 2), distances, same * self.girths[foot])

    def _grow(self, foot: int, contacts: Contacts, costs: Floats) -> tuple[Contacts, Floats, Ints]:
        """The contact by which each piece joins, with the contacts that had to be added for pieces far from all."""
        chosen, joined = np.full(len(self.firsts), -1), np.arange(len(self.firsts)) == foot // 2
        while True:
            by_cost = np.argsort(costs, kind="stable")
            taken = by_cost[_prim(self.piece_of[contacts.line[by_cost]], contacts.end[by_cost] // 2, joined)]
            chosen[contacts.end[taken] // 2], joined[contacts.end[taken] // 2] = taken, True
            if joined.all():
                return contacts, costs, chosen
            finder = ContactFinder(self.lines, joined[self.piece_of], by_thickness=False)
            more = self._contacts(finder, np.flatnonzero(self.usable & ~np.repeat(joined, 2)))
            contacts, costs = _joined(contacts, more), np.concatenate([costs, self._costs(more)])

    def _at_base(self, contacts: Contacts, fractions: Floats) -> Bools:
        along, exact = fractions * self.lines.lengths[contacts.line], _EXACT * self.lines.extent
        return (along <= exact) | ((along < contacts.radius) & (contacts.distance > exact))

    def _improve(self, chosen: Ints, contacts: Contacts, costs: Floats) -> None:
        hosts = self.piece_of[contacts.line]
        own = np.flatnonzero(np.isin(contacts.end, contacts.end[chosen[chosen >= 0]]))
        above = np.append(hosts, -1)[chosen]
        cheapest = own[best_of_each(contacts.end[own], costs[own])]
        for best in cheapest[costs[cheapest] < costs[chosen[contacts.end[cheapest] // 2]]]:
            piece = contacts.end[best] // 2
            if piece not in hierarchy.path_to_root(above, hosts[best]):
                chosen[piece], above[piece] = best, hosts[best]


def _prim(hosts: Ints, guests: Ints, is_joined: Bools) -> Ints:
    """The offers by which further pieces join. Offers come cheapest first, so the heap holds plain integers."""
    by_host = np.argsort(hosts, kind="stable")
    offers, their_guests = by_host.tolist(), guests[by_host].tolist()
    offsets = offsets_of(np.bincount(hosts, minlength=len(is_joined))).tolist()
    heap, taken = np.flatnonzero(is_joined[hosts]).tolist(), []
    best = np.where(is_joined, -1, len(hosts)).tolist()  # each piece's best offer so far; -1 once it has joined
    while heap:
        cheapest = heapq.heappop(heap)
        if best[piece := guests.item(cheapest)] >= 0:
            best[piece], own = -1, slice(offsets[piece], offsets[piece + 1])
            taken.append(cheapest)
            for offer, guest in zip(offers[own], their_guests[own], strict=True):
                if offer < best[guest]:
                    best[guest] = offer
                    heapq.heappush(heap, offer)
    return np.array(taken, np.int64)


def _other_end(ends: Ints) -> Ints:
    return ends ^ 1


def _only(contacts: Contacts, kept: Bools) -> Contacts:
    rows = np.flatnonzero(kept)
    return Contacts._make(column[rows] for column in contacts)


def _joined(a: Contacts, b: Contacts) -> Contacts:
    return Contacts._make(map(np.concatenate, zip(a, b, strict=True)))


def _reversed(lines: Lines, flipped: Bools) -> Lines:
    points = np.arange(len(lines.points))
    mirrored = (lines.offsets[:-1] + lines.offsets[1:] - 1)[lines.owners] - points
    return lines.pick(np.where(flipped[lines.owners], mirrored, points), lines.offsets)
