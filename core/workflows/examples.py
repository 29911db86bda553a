"""Learn Species and Compare: what a group of examples tells."""

from dataclasses import dataclass

import numpy as np

from ..matching.comparison import Comparison, compare
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..species.fitting import fit
from ..species.model import ShapeModel, load_model
from ..support import tasks
from ..support.arrays import Floats
from ..support.files import PathLike
from ..support.settings import LookSettings, MatchSettings
from ..trees.ground import ground_point
from .sources import Group, read_group


@dataclass(frozen=True, eq=False)
class Learned:
    model: ShapeModel
    mean: TreeMesh
    feet: Floats  # (examples, 3): where they stood, on the ground
    warnings: list[str]


def learn_species(
    examples: Group, settings: MatchSettings, look: LookSettings, mapper: tasks.Mapper = tasks.in_parallel
) -> Learned:
    with tasks.stage("", 0, 0.2):
        names, trees, warnings = read_group(examples)
    with tasks.stage("", 0.2, 0.95):
        model = fit(trees, names=names, mapper=mapper, **vars(settings))
    if not len(model.variances):
        warnings.append("The examples do not differ, so new trees will be variations of the one.")
    return Learned(model, static_mesh(model.mean, look), np.array([ground_point(tree) for tree in trees]), warnings)


def load_species(path: PathLike) -> tuple[ShapeModel, TreeMesh]:
    """With its mean."""
    model = load_model(path)
    return model, static_mesh(model.mean, LookSettings())


def compare_group(group: Group, settings: MatchSettings) -> tuple[Comparison, list[str]]:
    """With the warnings from reading it."""
    with tasks.stage("", 0, 0.2):
        names, trees, warnings = read_group(group)
    with tasks.stage("", 0.2, 1):
        return compare(trees, names, **vars(settings)), warnings
