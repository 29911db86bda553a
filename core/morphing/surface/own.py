"""A tree's own surface, as it stands when the morph has reached that tree."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.anchors import CANOPY, LEAF, ROOT, WOOD
from ...support.arrays import Bools, Floats, Ints, renumbering
from ...surfaces.skinning import posed_with_anchors, visible_faces
from ...surfaces.vertex_binding import with_attributes
from ...surfaces.visibility import with_collapse_groups
from ...trees.mesh import Mesh, join_meshes
from ...trees.skin import FOLIAGE, Patch
from ..state import State

PIECE_LAYERS = ("leaf_id", "leaf_along", "part_kind", FOLIAGE)  # the binding that does not come from the skeleton


@dataclass(frozen=True, eq=False)
class OwnSurface:
    """All its patches as one mesh, measured from the root. A piece is a leaf, or a lump of canopy.

    Attributes:
        mesh: With the layers "leaf_id", which numbers the pieces, "leaf_along", "part_kind" and "foliage".
        state: The morph at this tree.
        places: (vertices,), where on the pose each one is bound.
        stalks: (pieces, 3), where each one meets the wood.
        stalk_places: (pieces,), where that is on the pose.
        sources: For each patch, the vertices that the mesh has of it.
    """

    mesh: Mesh
    state: State
    places: Floats
    stalks: Floats
    stalk_places: Floats
    sources: list[Ints]

    @property
    def pieces(self) -> Ints:
        """(vertices,), -1 on wood."""
        return self.mesh.layers["leaf_id"].values

    @cached_property
    def face_pieces(self) -> Ints:
        return self.pieces[self.mesh.first_vertices]

    @property
    def has_faceted_wood(self) -> bool:
        return self.mesh.is_faceted(self.face_pieces < 0)

    @property
    def is_card_canopy(self) -> Bools:
        """Of each piece: whether it is a card that is too large for a leaf."""
        is_canopy = self.mesh.layers["part_kind"].values[self.mesh.first_vertices] == CANOPY
        return (np.bincount(self.face_pieces[is_canopy], minlength=len(self.stalks)) > 0) & ~is_opaque_canopy(self)

    def faces_of(self, pieces: Bools) -> Bools:
        """Those of the marked pieces."""
        return np.append(pieces, False)[self.face_pieces]


def own_surface(patches: list[Patch], state: State, wood: bool, foliage: bool) -> OwnSurface | None:
    """Of patches on the pose of `state`, with or without their `wood` and `foliage`. None if that leaves no face."""
    meshes: list[Mesh] = []
    places = []
    stalks: list[Floats] = []
    stalk_places = []
    sources = []
    for patch in patches:
        bound = patch.bound
        anchors = bound.anchors
        mesh, used = bound.mesh.take(visible_faces(patch) & np.where(bound.is_foliage, foliage, wood))
        sources.append(used)
        if not len(mesh):
            continue
        vertices, moved = posed_with_anchors(patch, state.pose)
        own = bound.vertex_anchors[used]
        kinds = bound.part_kinds[own]
        is_foliage = (kinds != WOOD) & (kinds != ROOT)
        hubs = np.flatnonzero(np.bincount(anchors.hubs[own[is_foliage]]))
        pieces = np.full(len(own), -1)
        pieces[is_foliage] = sum(map(len, stalks)) + renumbering(hubs, len(moved))[anchors.hubs[own[is_foliage]]]
        attributes = {
            "leaf_id": pieces, "leaf_along": bound.leaf_along[used], "part_kind": kinds,
            FOLIAGE: is_foliage.astype(np.float32),
        }  # fmt: skip
        mesh = replace(with_attributes(mesh, attributes), vertices=vertices[used] - state.pose.points[0])
        groups = (
            2 * anchors.hubs[own]
            + is_foliage
            + sum(2 * len(each.bound.anchors.hubs) for each in patches[: len(sources) - 1])
        )
        mesh = with_collapse_groups(mesh, groups)
        meshes.append(mesh.inside_out() if np.linalg.det(patch.turn) < 0 else mesh)
        stations, fractions = bound.anchor_places
        places.append(_on_pose(patch, state, stations[own], fractions[own]))
        stalks.append(moved[hubs] - state.pose.points[0])
        # A card can turn with a guide, but its first handle is the wood that holds it.
        along = np.where(anchors.kinds[hubs] == LEAF, anchors.fractions[hubs], 0)
        stalk_places.append(_on_pose(patch, state, anchors.handles[hubs, 0], along))
    if not meshes:
        return None
    arrays = np.concatenate(places), np.concatenate(stalks), np.concatenate(stalk_places)
    return OwnSurface(join_meshes(meshes), state, *arrays, sources)


def _on_pose(patch: Patch, state: State, stations: Ints, fractions: Floats) -> Floats:
    """The places that lie at these fractions of the way from a station to the next."""
    of_stations = patch.index + patch.weight.clip(0, 1 - 1e-6)
    following = np.minimum(stations + 1, len(of_stations) - 1)
    slots = state.pose.owners[patch.index]
    fractions = np.where(slots[stations] == slots[following], fractions, fractions > 0.5)
    return of_stations[stations] + fractions * (of_stations[following] - of_stations[stations])


def is_opaque_canopy(surface: OwnSurface) -> Bools:
    """Of each piece. A canopy with holes in its texture is a set of large cards."""
    mesh = surface.mesh
    see_through = np.array([each.see_through for each in mesh.materials])[mesh.face_materials]
    is_canopy = mesh.layers["part_kind"].values[mesh.first_vertices] == CANOPY
    return np.bincount(surface.face_pieces[is_canopy & ~see_through], minlength=len(surface.stalks)) > 0
