"""Load or compile every kernel that a morph needs. Importing this loads neither numba nor scipy."""

from pathlib import Path

import numpy as np

from ..support import homes
from ..support.settings import LookSettings
from ..trees.examples import example_tree
from ..trees.mesh import Mesh
from ..trees.tree import Branch, Tree
from .compiling import compiling_ahead


def warm_up(home: Path | None = None) -> None:
    homes.preferred = home or homes.preferred
    with compiling_ahead():
        from ..meshing.meshes import animated_mesh, static_mesh
        from ..morphing.geodesic import morph
        from ..species.fitting import fit

        morph_assets()
        look = LookSettings()
        animated_mesh(morph(example_tree("acacia", density=0.5), example_tree("poplar", density=0.5)), look)
        static_mesh(fit([_sapling(1), _sapling(2)]).mean, look)


def morph_assets() -> None:
    """Read two small trees of faces, and morph them."""
    from ..meshing.meshes import animated_mesh
    from ..morphing.geodesic import morph
    from ..surfaces.assets import Asset, tree_of_asset
    from ..surfaces.tube_skin import in_tubes

    look = LookSettings()
    leaf = Mesh(np.eye(3) / 4 + (0, 1, 3), np.arange(3), np.array([0, 3]), np.zeros(1, np.int64))
    woods = (
        in_tubes(example_tree(kind, density=0.5), look).skin.patches[0].bound.mesh for kind in ("acacia", "poplar")
    )
    animated_mesh(morph(*(tree_of_asset(Asset([wood, leaf]), "auto") for wood in woods)), look)


def _sapling(lean: float) -> Tree:
    corners = [(0, 0, 0), (0, 0, 1), (lean, 0, 2), (0, 1, 3)]
    return Tree.from_branches(Branch(corners[k : k + 2], 0.1, k - 1) for k in range(3))  # type: ignore[arg-type]
