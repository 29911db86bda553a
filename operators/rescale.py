"""The offer to scale a tree that was imported in the wrong unit. It lasts until another file is opened."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
from bpy.types import Context, Object
from mathutils import Matrix, Vector

from ..core.support.errors import ArbormorphError
from ..scene.read import imported
from .common import framing
from .common.job import Action

_MOST_MEASURED = 200  # parts; a panel is drawn many times a second


@dataclass(frozen=True)
class Import:
    """The objects of one file, by `session_uid`, which survives Undo and renaming."""

    origins: dict[int, Vector]  # the file's origin, in each object's own space
    is_asset: bool  # or else each object is a tree of its own

    @staticmethod
    def of(members: Sequence[Object], is_asset: bool) -> "Import":
        origins = {each.session_uid: each.matrix_world.inverted_safe().translation.copy() for each in members}
        return Import(origins, is_asset)

    def members(self) -> list[Object]:
        return [each for each in bpy.context.scene.objects if each.session_uid in self.origins]

    def offer(self) -> "Offer | None":
        """None if the size is believable as the objects now stand."""
        parts = imported.drawn_parts(self.members())
        # The largest parts set the size; of thousands of leaves, a sample will do.
        if len(parts) > _MOST_MEASURED:
            parts.sort(key=lambda part: -part.dimensions.length)
            parts = parts[:_MOST_MEASURED] + parts[:: len(parts) // _MOST_MEASURED]
        if not self.is_asset:  # a survey's trees may stand at very different heights
            parts = sorted(parts, key=lambda part: imported.size_of([part])[2])[-1:]
        size = imported.size_of(parts)
        factor = imported.unit_correction(size, may_be_small=not self.is_asset)
        return None if factor == 1 else Offer(self, float(size[2]), factor)


@dataclass(frozen=True)
class Offer:
    source: Import
    height: float  # metres
    factor: float

    @property
    def problem(self) -> str:
        return f"It is {_length(self.height)} tall, so the file's unit is probably wrong."

    @property
    def new_height(self) -> str:
        return _length(self.height * self.factor)

    def accept(self) -> None:
        """Scale about the file's origin, wherever that has been moved, so that the tree stays on its ground."""
        members = self.source.members()
        tops = [each for each in members if not each.parent or each.parent.session_uid not in self.source.origins]
        for top in tops:
            pivot = Matrix.Translation(top.matrix_world @ self.source.origins[top.session_uid])
            top.matrix_world = pivot @ Matrix.Scale(self.factor, 4) @ pivot.inverted() @ top.matrix_world
        bpy.context.view_layer.update()


doubtful: list[Import] = []  # those that came in with an unbelievable size


def offer_for(member: Object | None) -> Offer | None:
    source = next((each for each in doubtful if member and member.session_uid in each.origins), None)
    return source.offer() if source else None


def _length(metres: float) -> str:
    if metres >= 100:
        return f"{metres:,.0f} m"
    return f"{metres:.3g} m" if metres >= 1 else f"{100 * metres:.3g} cm"


class ARBORMORPH_OT_rescale(Action, bpy.types.Operator):
    """Scale the active tree, if Import found it far too large or too small, by the power of ten that is likely meant"""

    bl_idname = "arbormorph.rescale"
    bl_label = "Fix Size"

    def act(self, context: Context) -> None:
        context.view_layer.update()
        offer = offer_for(context.view_layer.objects.active)
        if offer is None:
            raise ArbormorphError("the active object is no imported tree of a doubtful size. Click one, or press S.")
        offer.accept()
        framing.frame_selection()
        self.report({"INFO"}, f"It was scaled by {offer.factor:g}, and is {offer.new_height} tall.")
