"""A tree, still or moving, as the few poses, surfaces and leaves that shape keys blend between."""

from dataclasses import dataclass, field

from ..support.arrays import Array, Floats
from ..surfaces.leaves import LeafShape
from ..surfaces.tubes import Tubes
from ..trees.mesh import Material, Mesh
from ..trees.tree import Tree
from ..wind.joints import Joints


@dataclass(frozen=True, eq=False)
class TreeMesh:
    """Positions are measured from `origin`. The wood is a curve through the poses, or else `tubes`, or a part of `own`.

    `own` is the trees' own surface, joined with any tubes, and each part whole. `vertices` moves it, or else the
    tubes, through the poses. `leaves` has, for each shape of added leaf, the anchors in every pose.
    """

    times: Floats
    skeletons: list[Tree]
    origin: Floats
    leaves: dict[LeafShape | str, list[Floats]]
    tubes: Tubes | None = None
    vertices: list[Floats] = field(default_factory=list)
    uvs: Floats | None = None
    attributes: dict[str, Array] = field(default_factory=dict)
    own: Mesh | None = None
    is_curve: bool = False
    bark: Material | None = None
    joints: Joints | None = None  # for wind: a moving mesh cannot tell how its skeleton moves
