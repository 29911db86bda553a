"""A species, as users hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..formats.text import read_bytes
from ..morphing.correspondence import Correspondence
from ..support import deprecated, tasks
from ..support.arrays import Floats
from ..support.errors import SettingError, naming
from ..support.files import PathLike, write_bytes
from ..support.options import checked_number
from ..support.settings import MatchSettings, SampleSettings
from ..trees.mesh import Material
from ..trees.tree import Tree
from .model_file import model_bytes, parse_model
from .sampling import draw
from .space import FURTHEST_SIGMA, ShapeSpace, space_of


class ShapeModel:
    """A species: a mean and its modes, from which new trees are drawn. Make one with `fit` or `load_model`.

    Its trees are rooted at the origin, and their attribute "id" is each branch's index in `karcher_mean`.

    Attributes:
        examples: The trees that it was fitted on, aligned, in an order of its own.
        names: The name of each example.
        mean: The mean tree that keeps the examples' length and crown: their most common branches, at full size.
        karcher_mean: The paper's mean tree: every branch of every example, shrunk by how rare it is.
        variances: (modes,) variances of the modes that explain 99% of the variation, largest first.
        all_variances: (all modes,) variances.
        directions: (examples, all modes). Each mode, as a unit vector of the examples' weights.
        coefficients: (examples, all modes). Where each example lies, in standard deviations.
        energies: (iterations,) Karcher energy after each iteration of the fit.
        settings: The settings that it was fitted with.
    """

    def __init__(
        self, atlas: Correspondence, settings: MatchSettings, names: Sequence[str], all_variances: Floats,
        directions: Floats, energies: Floats,
    ) -> None:  # fmt: skip
        self._space = ShapeSpace(atlas, settings, names, all_variances, directions, energies)
        self.examples = self._space.examples
        self.names = self._space.names
        self.variances = self._space.variances
        self.all_variances = all_variances
        self.directions = directions
        self.coefficients: Floats = directions * np.sqrt(len(self.examples) - 1)
        self.energies = energies
        self.settings = settings

    @property
    def mean(self) -> Tree:
        return self._space.mean

    @cached_property
    def karcher_mean(self) -> Tree:
        return self.rebuild((), "gaussian")

    def sample(self, count: int = 1, seed: int = 0, *, start: int = 0, **settings: object) -> list[Tree]:
        """Draw new trees. Sample i of a seed is the same whatever the count.

        Args:
            count: How many.
            seed: The random seed.
            start: The first i.
            **settings: The settings of sampling, such as `method`, `variety` and `max_height`.

        Returns:
            The trees.
        """
        chosen = SampleSettings.of({"count": count, "seed": seed, **settings})
        first = checked_number("start", start, 0, whole=True)
        trees = []
        for index in range(chosen.count):
            with tasks.stage("", index / count, (index + 1) / count):
                trees.append(draw(self, first + index, chosen))
        return trees

    def mode(self, index: int, sigma: float = 1.0, method: str = "natural") -> Tree:
        """Move the mean along one mode.

        Args:
            index: The mode, from 0.
            sigma: How far, in standard deviations, from -10 to 10.
            method: "natural" keeps branches at full size; "gaussian" is the paper's.

        Returns:
            The tree.
        """
        if not len(self.variances):
            raise SettingError(
                "this species has no modes, since its examples do not differ. Fit it on different trees."
            )
        sigmas = np.zeros(checked_number("the mode", index, 0, len(self.variances) - 1, whole=True) + 1)
        sigmas[index] = checked_number("sigma", sigma, -FURTHEST_SIGMA, FURTHEST_SIGMA)
        return self.rebuild(sigmas, method)

    def rebuild(self, coefficients: ArrayLike, method: str = "natural") -> Tree:
        """Move the mean along several modes.

        Args:
            coefficients: (k,) standard deviations along the first k modes.
            method: As for `mode`.

        Returns:
            The tree.
        """
        return self.blend(self.weights(coefficients), method)

    def weights(self, modes: ArrayLike = (), examples: ArrayLike = ()) -> Floats:
        """The blend weights for given settings of the species' sliders.

        Args:
            modes: (k,) standard deviations along the first k modes.
            examples: (k,) how far to move towards each of the first k examples, from 0 to 1.

        Returns:
            (examples,) weights that sum to 1, for `blend`.
        """
        return self._space.weights(modes, examples)

    def blend(self, weights: Floats, method: str = "natural") -> Tree:
        """Blend the examples.

        Args:
            weights: (examples,) weights that sum to 1.
            method: As for `mode`.

        Returns:
            The tree. With all the weight on one example, it is that example.
        """
        return self._space.blend(weights, method)

    def save(self, path: PathLike) -> None:
        """Write the species, with its examples' surfaces, whole or not at all.

        Args:
            path: A `.npz` file, for `load_model`.
        """
        write_bytes(path, model_bytes(self))


deprecated.add_shims(ShapeModel, ShapeSpace, space_of, build=deprecated.build)


def materials_of(model: ShapeModel) -> list[Material]:
    """Those of its examples, each once. Empty slots are left out."""
    return list(dict.fromkeys(each for tree in model.examples for each in tree.skin.materials if each.name))


def with_materials(model: ShapeModel, replacements: Mapping[Material, Material]) -> ShapeModel:
    """The same species, with those materials replaced."""
    if not replacements:
        return model
    old = space_of(model).correspondence
    members = [
        replace(member, tree=replace(member.tree, skin=member.tree.skin.with_materials(replacements)))
        for member in old.members
    ]
    correspondence = Correspondence(members, old.parents)
    return ShapeModel(
        correspondence, model.settings, model.names, model.all_variances, model.directions, model.energies
    )


def model_from(content: bytes) -> ShapeModel:
    return parse_model(content, ShapeModel)


def load_model(path: PathLike) -> ShapeModel:
    """Read a species.

    Args:
        path: A `.npz` file that `ShapeModel.save`, the command or the add-on wrote.

    Returns:
        The species.
    """
    with naming(path):
        return model_from(read_bytes(Path(path)))
