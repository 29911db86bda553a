"""A forest in a USD file that Blender has written, as a PointInstancer of its variants."""

from collections.abc import Mapping
from pathlib import Path

import bpy
import numpy as np

from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError

NAME = "Variant_{}_of_the_forest"  # it needs no change to be the name of a prim


def instance(path: Path, placements: Mapping[str, Floats]) -> None:
    """Draw the prim of each name, which has no transform, at its (n, 4, 4) matrices."""
    from ...core.engines.gltf import decomposed  # loads scipy

    bpy.utils.expose_bundled_modules()
    try:
        from pxr import Sdf, Usd, UsdGeom, Vt
    except ImportError:
        raise ArbormorphError(
            "this Blender lacks USD for Python, which writes a forest. Use one from blender.org."
        ) from None

    stage = Usd.Stage.Open(str(path))
    root = stage.GetDefaultPrim().GetPath()
    instancer = UsdGeom.PointInstancer.Define(stage, root.AppendChild("Arbormorph_Forest"))
    home = instancer.GetPath().AppendChild("Prototypes")
    stage.OverridePrim(home)  # so that they are not drawn by themselves
    found = {prim.GetName(): prim.GetPath() for prim in reversed(list(stage.Traverse()))}
    edit = Sdf.BatchNamespaceEdit()
    for name in placements:
        edit.Add(found[name], home.AppendChild(name))
    stage.GetRootLayer().Apply(edit)
    instancer.CreatePrototypesRel().SetTargets([home.AppendChild(name) for name in placements])
    places, turns, scales = decomposed(np.concatenate(list(placements.values())))
    choices = np.repeat(np.arange(len(placements), dtype=np.int32), list(map(len, placements.values())))
    instancer.CreateProtoIndicesAttr(Vt.IntArray.FromNumpy(choices))
    instancer.CreatePositionsAttr(Vt.Vec3fArray.FromNumpy(places.astype(np.float32)))
    instancer.CreateOrientationsAttr(Vt.QuathArray.FromNumpy(turns.astype(np.float16)))
    instancer.CreateScalesAttr(Vt.Vec3fArray.FromNumpy(scales.astype(np.float32)))
    stage.GetRootLayer().Save()
