"""Signs that a mesh was read wrongly, as notes for the artist."""

from ..support.arrays import norm
from ..trees.rooting import growth_axis
from ..trees.tree import Tree
from .gap_notes import LOOSE
from .ground import Ground

_ADVICE = "Check it with Inspect, under Reading."
_MUCH = 0.25  # of the wood's length


def doubts_about(tree: Tree) -> list[str]:
    """`tree` is the wood alone, from the foot that was found."""
    if growth_axis(tree)[2] == 0 and len(tree) > 1:
        return [f"It lies on its side, and was read so. Stand Upright changes that. {_ADVICE}"]
    is_raised = Ground.under(tree.points).is_raised(tree.starts)
    if is_raised[0] and growth_axis(tree)[2] != 0:
        return [f"Its thickest end is high above its lowest wood, and was taken as its foot. {_ADVICE}"]
    is_loose = is_raised & (norm(tree.gaps) > LOOSE * tree.extent + tree.radii.max())
    if tree.lengths[is_loose].sum() > _MUCH * tree.length:
        return [f"Much of its wood touches no other wood, so its branching is a guess. {_ADVICE}"]
    return []
