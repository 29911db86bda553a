"""Age, Prune and Season, and how variations and samples compare with real trees"""

import arbormorph.core as am
import numpy as np
from arbormorph.core.trees.tree import Tree

from .measuring import DATA, blender, report, seconds
from .morph_pairs import added, path_of
from .playback import player


def clicks() -> None:
    tree = _read("ez_oak_1")
    bpy = blender()
    name = added("ez_oak_1", path_of("ez_oak_1")).name
    point = tree[int(np.argmax(tree.lengths * (tree.parents == 0)))].points[-2]
    run = bpy.ops.arbormorph
    variation, age, prune = seconds(
        lambda: run.variations(tree=name, count=1),
        lambda: run.age(tree=name),
        lambda: run.prune(tree=name, point=point),
    )
    report("Age of ez_oak_1, against one variation", age / variation, at_most=2, detail=f"{age * 1e3:.0f} ms")
    report("Prune", prune / variation, at_most=2, detail=f"{prune * 1e3:.0f} ms")

    bpy = blender()
    name = added("ez_oak_1", path_of("ez_oak_1")).name
    bpy.ops.arbormorph.wind(tree=name, loop=48)
    blown = bpy.context.active_object
    bpy.ops.arbormorph.season(tree=name)
    falling = bpy.context.active_object
    for frame, falling["Season"] in ((1, 0.75), (48, 0.95)):
        falling.keyframe_insert('["Season"]', frame=frame)
    wind, season = seconds(player(blown), player(falling))
    report("a frame of falling leaves, against wind", season / wind, at_most=2, detail=f"{season / 48 * 1e3:.2f} ms")


def slenderness() -> None:
    exponents = []
    for name in ("ez_oak_1", "ez_pine", "ez_aspen", "gazebo_oak", "kenney_oak", "CommonTree_1"):
        tree = _read(name)
        ages = [am.at_age(tree, age) for age in np.linspace(0.15, 1, 6)]
        girths, heights = np.log([(each.radii[0], each.height) for each in ages]).T
        exponents.append(np.polyfit(girths, heights, 1)[0])
    report("power of trunk diameter by which height goes: least of six assets", min(exponents), at_least=0.55)
    report("the greatest", max(exponents), at_most=0.75)


def mixed_sizes() -> None:
    trees = sorted(map(am.read_tree, (DATA / "species" / "corymbia").iterdir()), key=lambda tree: tree.height)
    for half in (0, 1):
        model = am.fit(trees[half::2])
        ratios = [
            (sample[0].radii.max() / tree[0].radii.max(), sample.crown_width / tree.crown_width)
            for tree in trees[1 - half :: 2]
            for sample in model.sample(5, min_height=tree.height, max_height=tree.height)
        ]
        factors = np.exp(np.abs(np.median(np.log(ratios), axis=0)))
        errors = np.exp(np.median(np.abs(np.log(ratios)), axis=0))
        for name, factor, error in zip(("trunk radius", "crown width"), factors, errors, strict=True):
            what = f"corymbia, half {half + 1}: median factor between a sample's {name} and the tree's"
            report(what, error, at_most=1.3, detail=f"the median ratio is off by {factor:.2f}")


def welded_variations() -> None:
    trees = [_read(f"CommonTree_Dead_{number}") for number in range(1, 6)]
    for number, tree in enumerate(trees, 1):
        ratio = _median_distance(am.variations(tree, 10)) / _median_distance(trees)
        report(f"distance among variations of CommonTree_Dead_{number}, against the five", ratio, 0.8, 1.3)


def _read(name: str) -> Tree:
    from arbormorph.scene.read import reading

    blender()
    return reading.read_object(added(name, path_of(name)), "auto")


def _median_distance(trees: list[Tree]) -> float:
    return float(np.median(am.distance_matrix(trees)[np.triu_indices(len(trees), 1)]))


def run() -> None:
    if DATA.exists():
        clicks()
        slenderness()
        mixed_sizes()
        welded_variations()
