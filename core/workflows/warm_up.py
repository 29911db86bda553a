"""Load or compile every kernel that a morph needs. Importing this loads neither numba nor scipy."""

from pathlib import Path

import numpy as np

from ..support import homes
from ..support.settings import LookSettings
from ..trees.examples import example_tree
from ..trees.mesh import Mesh
from ..trees.tree import Branch, Tree


def warm_up(home: Path | None = None) -> None:
    homes.preferred = home or homes.preferred
    from ..meshing.meshes import animated_mesh, static_mesh
    from ..morphing.geodesic import morph
    from ..species.fitting import fit
    from ..surfaces.assets import Asset, tree_of_asset
    from ..surfaces.tube_skin import in_tubes

    def sapling(lean: float) -> Tree:
        corners = [(0, 0, 0), (0, 0, 1), (lean, 0, 2), (0, 1, 3)]
        return Tree.from_branches(Branch(corners[k : k + 2], 0.1, k - 1) for k in range(3))  # type: ignore[arg-type]

    look = LookSettings()
    animated_mesh(morph(example_tree("acacia", density=0.5), example_tree("poplar", density=0.5)), look)
    static_mesh(fit([sapling(1), sapling(2)]).mean, look)
    tubes = in_tubes(sapling(1), look).skin.patches[0].bound.mesh
    leaf = Mesh(np.eye(3) / 4 + (0, 1, 3), np.arange(3), np.array([0, 3]), np.zeros(1, np.int64))
    asset = tree_of_asset(Asset([tubes, leaf]), "auto")
    static_mesh(asset, look)
    animated_mesh(morph(asset, sapling(2)), look)
