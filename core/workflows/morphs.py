"""Morph, In-betweens and Symmetrize."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..meshing.meshes import animated_mesh, static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..morphing.geodesic import Morph, grow, morph
from ..morphing.pins import Pin
from ..morphing.symmetry import symmetry
from ..support import tasks
from ..support.settings import LookSettings, MorphSettings, SymmetrySettings
from ..surfaces.leaves import Foliage
from ..surfaces.tube_skin import dressed_alike
from .placed_pins import PlacedPin
from .sources import Source, read, read_all


@dataclass(frozen=True)
class MorphRequest:
    """`own_leaves` finds, for each source, the leaves that are to ride the morph as instances."""

    sources: Sequence[Source]
    settings: MorphSettings
    look: LookSettings
    grows: bool = False
    pins: Sequence[Pin | PlacedPin] = ()
    own_leaves: Sequence[Callable[[], list[Foliage]]] = ()

    @property
    def legs(self) -> int:
        closes = self.settings.loop and len(self.sources) > 1
        return len(self.sources) - 1 + int(self.grows) + int(closes)


def make_morph(request: MorphRequest) -> tuple[Morph, TreeMesh]:
    """The morph, and the animated tree that shows it."""
    with tasks.stage("", 0, 0.55):
        path = _read_and_match(request)
    with tasks.stage("", 0.55, 1):
        return path, animated_mesh(path, request.look, [find() for find in request.own_leaves])


def make_inbetweens(request: MorphRequest, times: Sequence[float]) -> list[TreeMesh]:
    """A still tree for each of the times, which run from 0 to 1."""
    with tasks.stage("", 0, 0.3):
        trees = list(map(_read_and_match(request).at, times))
    with tasks.stage("Building meshes", 0.3, 1):
        return tasks.in_parallel(lambda tree: static_mesh(tree, request.look), trees)


def _read_and_match(request: MorphRequest) -> Morph:
    with tasks.stage("", 0, 0.5):
        trees = dressed_alike(read_all(request.sources), request.look)
    pins = [pin.on(trees) if isinstance(pin, PlacedPin) else pin for pin in request.pins]
    with tasks.stage("", 0.5, 1):
        return (grow if request.grows else morph)(*trees, pins=pins, **vars(request.settings))


def make_symmetric(
    source: Source, normal: Sequence[float] | None, amount: float, settings: SymmetrySettings, look: LookSettings
) -> tuple[float, TreeMesh]:
    """The tree's distance from its mirror image, and the tree made symmetric by that `amount`."""
    found = symmetry(read(source), normal, **vars(settings))
    return found.distance, static_mesh(found.at(amount), look)
