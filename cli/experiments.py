"""Redo the paper's experiments on a folder of trees: correspondences, geodesics, mean, modes, samples, symmetry."""

import argparse
import json
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..api import outputs
from ..core import formats
from ..core.support import tasks
from ..core.support.errors import ArbormorphError
from ..core.support.files import unnamed, write_bytes
from ..core.support.settings import LookSettings, MatchSettings
from ..core.trees.tree import Tree
from . import files, flags
from .terminal import blender

_COLUMNS = 5
_MOST_ROWS = 4
_SHEETS = ("correspondences", "geodesics", "mean", "modes", "samples", "symmetry")
_FIGURES = "figures.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="Two or more tree files")
    flags.add_output(parser, "DIR", "The folder for the pictures and figures.json")
    flags.add_up(parser)
    flags.add_flags(parser, MatchSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = vars(flags.settings_of(arguments, MatchSettings))
    out = Path(arguments.out)
    paths = [path for path in sorted(Path(arguments.folder).glob("*")) if path.suffix.lower() in formats.READABLE]
    if len(paths) < 2:
        raise ArbormorphError(f"{arguments.folder} holds fewer than two tree files ({', '.join(formats.READABLE)}).")
    files.check_inputs(map(str, paths))
    outputs.check_unnamed([*(out / f"{name}.png" for name in _SHEETS), out / _FIGURES])
    trees = [files.load(str(path), arguments.up) for path in paths]
    from ..core.morphing.geodesic import geodesic_of, morph
    from ..core.morphing.symmetry import symmetry
    from ..core.species.fitting import fit

    unturned = {name: value for name, value in settings.items() if name != "rotation"}
    with tasks.stage("", 0, 0.2):
        model = fit(trees, **settings)
        geodesics = [morph(a, b, blend="linear", **settings) for a, b in pairwise(trees[: _MOST_ROWS + 1])]
        mirrors = [symmetry(tree, blend="linear", **unturned) for tree in trees[:_MOST_ROWS]]
    times = np.linspace(0, 1, _COLUMNS)
    modes = range(min(len(model.variances), _MOST_ROWS))
    sheets: dict[str, list[Tree]] = {
        "correspondences": [tree for path in geodesics for tree in path.trees],
        "geodesics": [path.at(time) for path in geodesics for time in times],
        "mean": [model.karcher_mean, model.mean, *model.examples[: 2 * _COLUMNS - 2]],
        "modes": [model.mode(mode, sigma, "gaussian") for mode in modes for sigma in 2 * times - 1],
        "samples": [*model.sample(_COLUMNS, method="gaussian"), *model.sample(_COLUMNS)],
        "symmetry": [_facing(mirror.morph.at(time), mirror.normal) for mirror in mirrors for time in times],
    }
    with blender("drawing the experiments"), unnamed():
        from ..api import documents
        from ..core.meshing.meshes import static_mesh
        from ..scene.build import curves, morphs, tree_objects
        from ..scene.output import studio

        for step, (name, shown) in enumerate((name, shown) for name, shown in sheets.items() if shown):
            with tasks.stage(f"Drawing {name}", 0.2 + 0.13 * step, 0.33 + 0.13 * step), documents.empty_scene():
                shown = [_facing_camera(tree) for tree in shown]
                if name == "correspondences":
                    colours = [
                        morphs.match_colours(path)[member.slots]
                        for path in geodesics
                        for member in geodesic_of(path).correspondence.members
                    ]
                    subjects = [curves.add_sleeve(name, *both) for both in zip(shown, colours, strict=True)]
                else:
                    subjects = [tree_objects.add_tree(name, static_mesh(tree, LookSettings())) for tree in shown]
                studio.contact_sheet(subjects, 4 if name == "correspondences" else _COLUMNS, out / f"{name}.png")
    found = {
        "trees": [path.name for path in paths],
        "geodesic_lengths": [path.distance for path in geodesics],
        "karcher_energies": model.energies.tolist(),
        "cumulative_variance": (np.cumsum(model.all_variances) / model.all_variances.sum()).tolist(),
        "asymmetries": [mirror.distance for mirror in mirrors],
    }
    with unnamed():
        write_bytes(out / _FIGURES, json.dumps(found, indent=1).encode())


def _facing(tree: Tree, normal: np.ndarray) -> Tree:
    """With its mirror plane seen edge on."""
    return tree.transformed(np.vstack([normal, np.cross((0, 0, 1), normal), np.eye(3)[2]]))


def _facing_camera(tree: Tree) -> Tree:
    """A neuron that lies flat is shown from above."""
    return tree.transformed(formats.Y_UP_TO_Z_UP) if tree.lies_flat else tree
