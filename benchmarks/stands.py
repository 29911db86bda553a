"""A mixed wood from ez_oak_1, ez_pine and ez_aspen"""

import tempfile
import time

from .measuring import DATA, blender, report, seconds
from .morph_pairs import added, path_of
from .stand_figures import figures_of

_SHARES = {"ez_oak_1": 2, "ez_pine": 1, "ez_aspen": 1}
_ROOM = 4.0  # metres from tree to tree


def imported() -> list[dict[str, object]]:
    blender()
    return [{"name": added(name, path_of(name)).name, "share": share} for name, share in _SHARES.items()]


def planted(count: int) -> float:
    """Seconds, until the forest is evaluated."""
    import bpy

    mix = imported()
    bpy.ops.mesh.primitive_plane_add(size=_ROOM * count**0.5)
    start = time.perf_counter()
    bpy.ops.arbormorph.scatter(mix=mix, pattern="NATURAL", count=count)
    bpy.context.view_layer.update()
    return time.perf_counter() - start


def exported(count: int) -> float:
    import bpy

    planted(count)
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: bpy.ops.arbormorph.export_morph(filepath=f"{folder}/wood", engine="GODOT"), repeats=1)[0]


def run() -> None:
    if not DATA.exists():
        return
    bpy = blender()
    (importing,), (emptying,) = seconds(imported), seconds(blender)
    many, few = (min(planted(count) for _ in range(3)) for count in (100_000, 10_000))
    report("10,000 trees, against importing the three", few / (importing - emptying), at_most=30, detail=f"{few:.1f} s")
    report("100,000 against 10,000", many / few, at_most=3, detail=f"{many:.1f} s")
    found = figures_of(bpy.context.active_object, _ROOM * 100)
    report("trees that stand, of 10,000", found.trees, 9500, 10_500)
    report("Clark-Evans index", found.clark_evans, 0.8, 1.15)
    report("coefficient of variation of trunk diameter", found.girth_spread, 0.5, 0.8)
    report("pairs of trunks that touch", found.touching, at_most=0)
    report("overlap of the upper crowns, against random places", found.overlap, at_most=0.5)
    exports = [exported(count) for count in (10_000, 100)]
    report(
        "export of 10,000 trees for Godot, against 100",
        exports[0] / exports[1],
        at_most=3,
        detail=f"{exports[0]:.0f} s",
    )
