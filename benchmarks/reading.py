"""Reading: ten times the size, in time and in memory"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import arbormorph.core as am
import numpy as np
from arbormorph.core.reconstruction.parts import tree_of_parts
from arbormorph.core.surfaces.tubes import Tubes, frames_of
from arbormorph.core.trees.lines import Lines
from arbormorph.core.trees.mesh import mesh_of_faces
from arbormorph.core.trees.tree import Tree

from .measuring import grown, peak_bytes, report, seconds


def readers(tree: Tree, folder: Path) -> dict[str, Callable[[], object]]:
    paths = {kind: folder / f"{len(tree)}.{kind}" for kind in ("swc", "txtskl", "csv")}
    am.write_tree(tree, paths["swc"])
    am.write_tree(tree, paths["txtskl"])
    ids, _, x, y, z, radii, parent_ids = np.loadtxt(paths["swc"]).T
    # A cylinder from its parent to each node but the root. SWC counts from 1.
    points, parents = np.column_stack([x, y, z]), parent_ids[1:].astype(int) - 1
    cylinders = np.column_stack([ids[1:] - 1, parents, points[parents], points[1:], radii[1:]])
    header = "ID,parentID,startX,startY,startZ,endX,endY,endZ,radius"
    np.savetxt(paths["csv"], cylinders, "%.9g", ",", header=header, comments="")
    tubes = Tubes(np.arange(len(tree.points)), tree.offsets, np.full(len(tree), 7))
    vertices, triangles = (
        tubes.vertices(tree.points, tree.radii, *frames_of([tree])),
        mesh_of_faces(tree.points, tubes.faces).triangles,
    )
    return {
        "SWC": lambda: am.read_tree(paths["swc"]),
        ".txtskl": lambda: am.read_tree(paths["txtskl"]),
        "scan CSV": lambda: am.read_tree(paths["csv"]),
        "loose splines": lambda: tree_of_parts([Lines(tree.points, tree.radii, tree.offsets)], []),
        f"tubes, {len(vertices) / 1e6:.1f} million vertices": lambda: am.tree_from_mesh(vertices, triangles),
    }


def run() -> None:
    usual, large = grown(5_000), grown(50_000)
    print(f"  {len(large):,} branches against {len(usual):,}")
    with tempfile.TemporaryDirectory() as folder:
        for few, (name, many) in zip(
            readers(usual, Path(folder)).values(), readers(large, Path(folder)).items(), strict=True
        ):
            (short,), (long,), peak = seconds(few, repeats=2), seconds(many, repeats=1), peak_bytes(many)
            report(f"{name}: time", long / short, at_most=15, detail=f"{long:.1f} s")
            report(f"{name}: memory", peak / peak_bytes(few), at_most=15, detail=f"{peak / 1e6:.0f} MB")
