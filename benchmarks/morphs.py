"""The course of morphs, and the distance that chooses its splits"""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import arbormorph.core as am
import numpy as np
from arbormorph.core.support.arrays import norm
from arbormorph.core.trees.tree import Tree

from .measuring import DATA, report
from .morph_figures import figures_of

PAIRS = (
    ("Maple", "Birch"), ("Maple", "Pine"), ("Aspen", "Generic_Oak"), ("AL14a", "Scotch_Pine"),
    ("AL12a", "Weeping_Willow"), ("Acer_palmatum_2", "Maple_1"), ("Maple_1", "Maple_2"),
    ("AL01a", "Acer_platanoides"), ("BS07a", "Generic_Oak"),
)  # fmt: skip
_FRAMES = 48


@cache
def named(name: str) -> Tree:
    """One of the paper's trees, or Sapling's, or an example."""
    from arbormorph.cli.files import load

    if name in am.EXAMPLE_SPECIES:
        return am.example_tree(name)
    if (path := DATA / "trees" / f"{name}.txtskl").exists():
        return am.read_tree(path)
    return load(f"{DATA}/blend/sapling_{'maples' if '_' in name else 'species'}.blend:{name}")


def courses(title: str, pairs: list[tuple[str, str]]) -> None:
    rows = []
    for names in pairs:
        a, b = map(named, names)
        morph = am.morph(a, b, in_place=True)
        frames = [morph.pose(t).points for t in np.linspace(0, 1, _FRAMES)]
        step = max(norm(after - before).max() for before, after in pairwise(frames)) / max(a.height, b.height)
        rows.append((*figures_of(morph), step))
        print(f"    {', '.join(names):50}", *(f"{figure:.3f}" for figure in rows[-1]), flush=True)
    straying, crown, length, steps = np.array(rows).T
    report(f"{title}: off course, median", float(np.median(straying)), at_most=0.1)
    report(f"{title}: off course, worst", straying.max(), at_most=0.25)
    report(f"{title}: least crown, against its course", crown.min(), at_least=0.9)
    report(f"{title}: % of error in length, worst", 100 * length.max(), at_most=5)
    report(f"{title}: % of the height that a point moves in a frame, worst", 100 * steps.max())


def steadiness(title: str, trees: list[Tree]) -> None:
    distances = am.distance_matrix(trees, hierarchy="auto")
    nearest, shares = np.where(np.eye(len(trees)), np.inf, distances).min(axis=1), []
    for tree, relative in zip(trees, nearest, strict=True):
        noise = np.random.default_rng(0).normal(0, 1e-6 * tree.extent, tree.points.shape)
        shaken = replace(tree, points=tree.points + noise)
        for same in (am.resplit(tree, "straightest"), am.resplit(tree, "thickest"), am.resplit(shaken, "longest")):
            shares.append(am.distance(tree, same, hierarchy="auto") / relative)
    report(f"{title}: % of the way to the nearest relative, split anew or shaken", 100 * max(shares), at_most=5)


def run() -> None:
    if not DATA.is_dir():
        courses("examples", list(pairwise(am.EXAMPLE_SPECIES)))
        steadiness("example oaks", [am.example_tree("oak", seed) for seed in range(3)])
        return
    courses("nine pairs", list(PAIRS))
    others = sorted(path.stem for path in (DATA / "trees").glob("*.txtskl"))
    courses("other pairs", list(pairwise([*others, *am.EXAMPLE_SPECIES])))
    for folder in sorted([*(DATA / "neurons").iterdir(), *(DATA / "species").iterdir()]):
        steadiness(folder.name, [am.read_tree(path) for path in sorted(folder.iterdir())[:6]])
