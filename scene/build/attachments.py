"""Objects that follow a limb. Each is vertex-parented to a socket: four vertices with the tree's shape keys and wind.

The first three are a triangle about the limb's axis. The fourth gives them the volume that wind's nodes need.
"""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.morphing.limb_frames import Limbs, Seat, frames_at, seat_near
from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
from ..read.limbs import limbs_of, pose_keys, pose_weights
from ..support import buffers, geometry, libraries, records
from ..support.records import SOCKET_KEY, SOCKET_VERSION
from . import animation, wind

_CORNERS = np.array([(-1.0, -0.5, 0.0), (1.0, -0.5, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)])
_SIZE = 0.02  # of the tree's extent: a smaller triangle would jitter with rounding
_GROWN = 0.05  # of a stretch of limb at its longest: a shorter one is still to grow, or has gone
_REACH = 0.25  # of the extent: how far from a limb an object may hang


def attach(tree: Object, guests: Sequence[Object]) -> None:
    """Each stays where it is now, and from then on follows the nearest limb. Its own transform does not change."""
    limbs = limbs_of(tree)
    seats = [_seat_of(guest, tree, limbs) for guest in guests]
    sockets = []
    for guest, seat in zip(guests, seats, strict=True):
        name = f"{guest.name} Socket"
        socket = geometry.new_object(name, bpy.data.meshes.new(name), collection=libraries.home_beside(tree))
        socket.parent, socket.hide_render, socket.hide_select = tree, True, True
        _shape(socket, tree, limbs, seat)
        sockets.append(socket)
    if wind.has_wind(tree):
        wind.bind(tree)

    for guest, socket in zip(guests, sockets, strict=True):
        old, world = guest.parent, guest.matrix_world.copy()
        guest.parent, guest.parent_type, guest.parent_vertices = socket, "VERTEX_3", (0, 1, 2)
        _keep_in_place(guest, world)
        if old and records.has(old, SOCKET_KEY) and not old.children and libraries.is_own(old):
            bpy.data.batch_remove([old, old.data])


def _seat_of(guest: Object, tree: Object, limbs: Limbs) -> Seat:
    weights = pose_weights(tree, len(limbs.points))
    place = buffers.to_world(tree.matrix_world.inverted_safe(), np.array(guest.matrix_world.translation))
    seat = seat_near(limbs, weights, place)
    if seat.clearance > _REACH * np.ptp(np.tensordot(weights, limbs.points, 1), axis=0).max():
        raise ArbormorphError(
            f'"{guest.name}" is near no limb of "{tree.name}" on this frame. Move its origin to the limb.'
        )
    return seat


def reseat(tree: Object) -> None:
    """After the tree has got a new shape: each socket goes to the limb that now lies where its own did."""
    sockets = [each for each in records.sockets_of(tree) if libraries.is_own(each)]
    if not sockets:
        return
    limbs = limbs_of(tree)
    for socket in sockets:
        shapes = buffers.poses_of(buffers.mesh_of(socket))
        moment = records.stored(socket, SOCKET_KEY)["moment"]
        local = socket.matrix_parent_inverse @ socket.matrix_basis
        corners = buffers.to_world(local, shapes[round(moment * (len(shapes) - 1))])
        pose = round(moment * (len(limbs.points) - 1))
        seat = seat_near(limbs, np.eye(len(limbs.points))[pose], corners[:3].mean(axis=0))
        socket.matrix_parent_inverse = socket.matrix_basis = Matrix.Identity(4)
        _shape(socket, tree, limbs, seat, (pose, corners))


def _shape(socket: Object, tree: Object, limbs: Limbs, seat: Seat, turned: tuple[int, Floats] | None = None) -> None:
    """`turned` is a pose, and the old corners whose orientation the socket keeps in that pose."""
    origins, frames, along = frames_at(limbs, seat)
    corners = _SIZE * np.ptp(limbs.points, axis=1).max() * _CORNERS
    if turned:
        corners = (turned[1] - turned[1][:3].mean(axis=0)) @ frames[turned[0]].T
    shapes = origins[:, None] + corners @ frames
    old, socket.data = socket.data, geometry.new_mesh(socket.name, shapes[0])
    if not old.users:
        bpy.data.batch_remove([old])
    for name, value in (("branch_id", limbs.ids[seat.branch]), ("along", along)):
        buffers.set_attribute(buffers.mesh_of(socket), name, np.full(len(_CORNERS), value))
    if len(shapes) > 1:
        animation.animate_like(socket, shapes, pose_keys(tree)[1 - len(shapes) :], tree)

    # The place is looked up again at an end of the morph, which no setting moves, if the limb reaches it there.
    sizes = np.linalg.norm(limbs.points[:, int(seat.position) + 1] - limbs.points[:, int(seat.position)], axis=1)
    pose = next(each for each in (0, len(sizes) - 1, int(sizes.argmax())) if sizes[each] >= _GROWN * sizes.max())
    socket[SOCKET_KEY] = {"version": SOCKET_VERSION, "moment": pose / max(len(sizes) - 1, 1)}


def _keep_in_place(guest: Object, world: Matrix) -> None:
    guest.matrix_parent_inverse = Matrix.Identity(4)
    bpy.context.view_layer.update()
    from_basis = guest.matrix_basis.inverted_safe()
    guest.matrix_parent_inverse = (guest.matrix_world @ from_basis).inverted_safe() @ world @ from_basis
    bpy.context.view_layer.update()
