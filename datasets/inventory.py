"""A plot's trees as a forester would list them, and their true skeletons."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.formats import swc
from ..core.support.arrays import Floats, indices
from ..core.support.labels import as_csv_text
from ..core.trees.tree import Tree
from .plots import Plot

BREAST_HEIGHT = 1.3  # metres
_DECIMALS = 4
_COLUMNS = (
    "tree_id", "species", "x", "y", "z", "height", "dbh", "crown_width", "wood_volume", "age", "is_dead", "variant",
)  # fmt: skip


def on_trunk(tree: Tree, height: float) -> Floats:
    """(x, y, z, radius) where its trunk first passes that Z; or at its highest."""
    trunk = tree[0]
    heights = np.maximum.accumulate(trunk.points[:, 2])
    return np.array([np.interp(height, heights, each) for each in (*trunk.points.T, trunk.radii)])


def _wood_volume(tree: Tree) -> float:
    before, after = tree.radii[:-1], tree.radii[1:]
    frusta = np.pi / 3 * tree.steps[1:] * (before**2 + before * after + after**2)
    return float(frusta[~tree.is_guide[tree.owners[1:]]].sum())


def table_of(plot: Plot, names: Sequence[str], index: int) -> bytes:
    """Heights are above the ground at the tree's foot. A tree that is lower than breast height has no diameter."""
    angles = np.pi * indices(12) / 12
    spokes = np.array([np.cos(angles), np.sin(angles)])
    tops = [each.mesh.vertices[:, 2].max() for each in plot.variants]
    widths = [np.ptp(each.mesh.vertices[:, :2] @ spokes, axis=0).max() for each in plot.variants]
    volumes = [_wood_volume(each.tree) for each in plot.variants]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    feet = plot.ground_at(plot.matrices[:, :2, 3])
    for number, (choice, matrix, foot) in enumerate(zip(plot.choices, plot.matrices, feet, strict=True), 1):
        variant = plot.variants[choice].variant
        scale = matrix[2, 2]
        depth = foot[2] - matrix[2, 3]
        tree = plot.variants[choice].tree
        breast = (depth + BREAST_HEIGHT) / scale
        diameter = 2 * scale * on_trunk(tree, breast)[3] * (breast <= tree[0].points[:, 2].max())
        sizes = [
            *foot, scale * tops[choice] - depth, diameter,
            scale * widths[choice], scale**3 * volumes[choice], scale * variant.age,
        ]  # fmt: skip
        name = as_csv_text(names[variant.kind])
        writer.writerow([number, name, *(f"{each:.6g}" for each in sizes), int(variant.is_dead), f"{index}-{choice}"])
    return text.getvalue().encode()


def skeleton_of(plot: Plot, index: int) -> bytes:
    """As SWC, in the plot's coordinates."""
    nodes = swc.nodes_to_write(plot.variants[plot.choices[index]].tree)
    matrix = plot.matrices[index]
    points = (nodes.points @ matrix[:3, :3].T + matrix[:3, 3]).round(_DECIMALS)
    return swc.text_of(replace(nodes, points=points, radii=(nodes.radii * matrix[2, 2]).round(_DECIMALS + 1)))


def branch_labels(plot: Plot, index: int) -> dict[str, dict[str, list[int]]]:
    """By the table's variant: each branch's parent, and the branch of each line of its trees' SWC files."""
    return {
        f"{index}-{choice}": {
            "parents": each.tree.parents.tolist(),
            "nodes": swc.nodes_to_write(each.tree).attributes["id"].tolist(),
        }
        for choice, each in enumerate(plot.variants)
    }
