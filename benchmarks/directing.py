"""Directed trees, against shapes whose insides have a formula; the worst of all the trees"""

from collections.abc import Callable
from typing import Any

import arbormorph.core as am
import numpy as np
from arbormorph.core.directing.shapes import line_through
from arbormorph.core.support.arrays import Bools, Floats, Ints, norm, unit
from arbormorph.core.trees.tree import Tree
from scipy.spatial import ConvexHull, cKDTree

from .measuring import DATA, report, seconds

Mesh = tuple[Floats, Ints]
Inside = Callable[[Floats], Bools]
NEAR = 0.2  # of the cube root of a crown's volume: a place that has wood so near is filled


def blob(centre: tuple, axes: tuple, waist: float = 0.0) -> tuple[Mesh, Inside]:
    """An ellipsoid, which a waist makes concave. Its faces point either way."""

    def radius(directions: Floats) -> Floats:
        return 1.0 - waist * (1.0 - directions[:, 0] ** 2)

    directions = unit(np.random.default_rng(0).standard_normal((4000, 3)))
    mesh = centre + directions * radius(directions)[:, None] * axes, ConvexHull(directions).simplices
    return mesh, lambda points: norm((points - centre) / axes) < radius(unit((points - centre) / axes))


def box(low: tuple, high: tuple) -> tuple[Mesh, Inside]:
    corners = np.array(np.meshgrid(*zip(low, high, strict=True)), float).reshape(3, -1).T
    return (corners, ConvexHull(corners).simplices), lambda points: ((points > low) & (points < high)).all(axis=1)


def sheet(axis: int, at: float) -> tuple[Mesh, Inside]:
    """What lies beyond it counts as inside."""
    corners = np.insert(np.array([[-99.0, -99], [99, -99], [99, 99], [-99, 99]]), axis, at, axis=1)
    return (corners, np.array([[0, 1, 2], [0, 2, 3]])), lambda points: points[:, axis] > at


# For trees that are 10 high and stand at the origin.
ALONG = np.linspace(0, 1, 200)
CURVES = {
    "an S": np.column_stack([1.5 * np.sin(7 * ALONG), 0 * ALONG, 10 * ALONG]),
    "an arch": np.column_stack([8 * (1 - np.cos(1.7 * ALONG)), 0 * ALONG, 8 * np.sin(1.7 * ALONG)]),
    "a spiral": np.column_stack([np.cos(12 * ALONG), np.sin(12 * ALONG), 14 * ALONG]),
}
CROWNS = {
    "a small ball": blob((0, 0, 4), (1.5, 1.5, 1.5)),
    "a large cube": box((-9, -9, 6), (9, 9, 24)),
    "a column": blob((0, 0, 8), (2, 2, 7)),
    "an umbrella, aside": blob((2, 0, 8), (7, 7, 2)),
    "a peanut": blob((0, 0, 8), (7, 6, 6), waist=0.65),
}
OBSTACLES = {"a wall": sheet(0, 1), "a roof": sheet(2, 6), "an overhang": box((-0.7, -9, 5), (9, 9, 6))}


def wood_of(tree: Tree, first: int = 0) -> Floats:
    """Points spread evenly over the branches from the `first` on."""
    random, lengths = np.random.default_rng(0), tree.lengths[first:]
    return tree.points_at(first + random.choice(len(lengths), 20_000, p=lengths / lengths.sum()), random.random(20_000))


def off_curve(tree: Tree, curve: Floats) -> float:
    """The Hausdorff distance between the trunk and the curve, over the height."""
    along = np.linspace(0, 1, 4000)
    a, b = (each.points_at(np.zeros(len(along), np.int64), along) for each in (tree, line_through(curve)))
    return max(cKDTree(a).query(b)[0].max(), cKDTree(b).query(a)[0].max()) / tree.height


def outside(tree: Tree, inside: Inside) -> float:
    """The share of the wood, without the trunk below the place where it enters."""
    along = np.linspace(0, 1, 1000)
    trunk = inside(tree.points_at(np.zeros(len(along), np.int64), along))
    limbs = (~inside(wood_of(tree, 1))).mean() * tree.lengths[1:].sum()
    return (limbs + (~trunk[trunk.argmax() :]).sum() / len(along) * tree.lengths[0]) / tree.length


def filled(tree: Tree, mesh: Mesh, inside: Inside) -> float:
    tried = np.random.default_rng(0).uniform(mesh[0].min(axis=0), mesh[0].max(axis=0), (5000, 3))
    volume = inside(tried).mean() * np.ptp(mesh[0], axis=0).prod()
    return (cKDTree(wood_of(tree)).query(tried[inside(tried)])[0] < NEAR * np.cbrt(volume)).mean()


def fork_angle(tree: Tree) -> float:
    """The median, in degrees."""
    index, _ = tree.locate(tree.parents[1:], tree.attachments[1:])
    parents, children = (unit(tree.points[each + 1] - tree.points[each]) for each in (index, tree.offsets[1:-1]))
    return np.degrees(np.median(np.arccos((parents * children).sum(axis=1).clip(-1, 1))))


def trees() -> dict[str, Tree]:
    found = {path.stem: am.read_tree(path) for path in sorted((DATA / "trees").glob("*.txtskl"))}
    found |= {f"example {name}": am.example_tree(name) for name in ("oak", "spruce", "willow")}
    return {name: tree.transformed(np.eye(3) * 10 / tree.height, (0, 0, 0)) for name, tree in found.items()}


def run() -> None:
    given = trees()

    def worst(what: str, values: list[float], **goal: float) -> None:
        index = np.argmin(values) if "at_least" in goal else np.argmax(values)
        report(what, values[index], detail=f"{list(given)[index]}; median {np.median(values):.3g}", **goal)

    def directed(name: str, **shapes: Any) -> list[Tree]:
        results = [am.direct(tree, **shapes) for tree in given.values()]
        changes = [abs(fork_angle(a) - fork_angle(b)) for a, b in zip(given.values(), results, strict=True)]
        worst(f"{name}: degrees by which the usual fork changes", changes)
        return results

    for name, curve in CURVES.items():
        offs = [100 * off_curve(tree, curve) for tree in directed(name, trunk_curve=curve)]
        worst(f"{name}: trunk off the curve, % of the height", offs, at_most=2)
    for name, (mesh, inside) in CROWNS.items():
        results = directed(name, crown=mesh)
        worst(f"{name}: % of the wood outside", [100 * outside(tree, inside) for tree in results], at_most=1)
        worst(f"{name}: % filled", [100 * filled(tree, mesh, inside) for tree in results], at_least=70)
    for name, (mesh, inside) in OBSTACLES.items():
        shares = [100 * inside(wood_of(tree)).mean() for tree in directed(name, obstacle=mesh)]
        worst(f"{name}: % of the wood inside or beyond", shares, at_most=1)
    oak, crown = given["example oak"], CROWNS["a peanut"][0]
    with am.threads(1):
        filling, matching = seconds(
            lambda: am.direct(oak, crown=crown), lambda: am.distance(oak, given["example willow"])
        )
    report("matchings per filled crown", filling / matching)
