"""Scans of forest plots"""

import tempfile
from pathlib import Path

import arbormorph
import laspy
import numpy as np
from arbormorph import datasets
from arbormorph.core.species.model import ShapeModel
from arbormorph.core.support import tasks
from arbormorph.core.support.arrays import unit
from arbormorph.datasets import cutouts, plots
from arbormorph.datasets.settings import DatasetSettings

from .measuring import DATA, blender, in_new_process, report, seconds

_DATASET = "import sys; from arbormorph.cli import main; assert main(['dataset', *sys.argv[1:]]) == 0"
_PERCENTILES = 25, 50, 75, 95
_LOW = 0.5  # metres: a lower point counts as the ground's, since the real scan's classes leave out some of those


def against_blender(model: ShapeModel, folder: Path) -> None:
    from arbormorph.scene.build import tree_objects
    from arbormorph.scene.support import geometry, own_meshes

    bpy = blender()
    (folder / cutouts.FILE).write_bytes(cutouts.content_of(cutouts.holed_materials([model])))
    plot = plots.make_plot([model], ["pine"], 0, DatasetSettings(plot=100), cutouts.read(folder, [model]))
    geometry.new_object("Ground", own_meshes.write_mesh("Ground", plot.ground))
    meshes = [tree_objects.mesh_data("Tree", each.mesh) for each in plot.variants]
    for choice, matrix in zip(plot.choices, plot.matrices, strict=True):
        geometry.new_object("Tree", meshes[choice]).matrix_world = matrix.T.tolist()
    graph = bpy.context.evaluated_depsgraph_get()
    ways = unit(np.random.default_rng(0).normal(size=(200_000, 3)))
    eye = np.array([0, 0, 1.5])
    with tasks.threads(1):
        ours, theirs = seconds(
            lambda: plot.scene.cast(eye, ways),
            lambda: [bpy.context.scene.ray_cast(graph, eye, way) for way in ways[:2000].tolist()],
            repeats=3,
        )
    report(
        "rays a second on one core, against scene.ray_cast", 100 * theirs / ours, 20, detail=f"{0.2 / ours:.1f} million"
    )


def against_a_real_scan(model: ShapeModel, folder: Path) -> None:
    """The plot gets the real one's side, its number of trees, and the range of heights of most of them."""
    real = laspy.read(DATA / "clouds" / "plot_from_air.laz")
    tops = [real.z[real.treeID == each].max() for each in np.unique(real.treeID[real.treeID < 1e6])]
    low, middle, high = np.percentile(tops, (15, 50, 85))
    side = float(np.ptp(real.x))
    datasets.generate(
        model, folder, 1, plot=side, density=len(tops) / side**2 * 1e4, pattern="even", relief=0, platform="air",
        returns=1, points=len(real), min_height=middle, max_height=middle, min_age=low / middle, max_age=high / middle,
        skeleton=False,
    )  # fmt: skip
    ours, theirs = np.array(laspy.read(folder / "items" / "000000" / "cloud.laz").z), np.array(real.z)
    shares = (ours < _LOW).mean(), (theirs < _LOW).mean()
    report(
        "share of ground points, off the real scan's",
        abs(shares[0] - shares[1]),
        at_most=0.1,
        detail="{:.2f}, {:.2f}".format(*shares),
    )
    ratios = np.percentile(ours[ours > _LOW], _PERCENTILES) / np.percentile(theirs[theirs > _LOW], _PERCENTILES)
    report(
        "percentiles of height above the ground, off the real ones: worst",
        np.abs(ratios - 1).max(),
        at_most=0.15,
        detail=str(ratios.round(2)),
    )


def run() -> None:
    if not DATA.exists():
        return
    blender()
    model = arbormorph.fit([arbormorph.read_tree(DATA / "assets" / "ez_pine.glb")])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        against_blender(model, folder)
        against_a_real_scan(model, folder / "real")
        model.save(folder / "pine.npz")
        few, many = (
            in_new_process(
                _DATASET, folder / "pine.npz", "-n", 1, "--plot", 100, "--points", count, "-o", folder / str(count)
            )
            for count in (500_000, 5_000_000)
        )
    report("gigabytes for a hectare with 5,000,000 points", many.peak_bytes / 1e9, at_most=2)
    report("its time against 500,000 points", many.seconds / few.seconds, at_most=12, detail=f"{many.seconds:.0f} s")
