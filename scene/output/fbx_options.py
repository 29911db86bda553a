"""How Blender's FBX exporter is set for each engine."""

from typing import Any

# Each engine's own axes and unit, so that its importer neither turns nor scales: Z up in centimetres, Y up in metres.
_SPACES: dict[str, dict[str, Any]] = {
    "unreal": {
        "axis_forward": "Y",
        "axis_up": "Z",
        "apply_scale_options": "FBX_SCALE_NONE",
        "mesh_smooth_type": "FACE",
    },
    "unity": {"axis_forward": "-Z", "axis_up": "Y", "apply_scale_options": "FBX_SCALE_ALL"},
}


def for_engine(engine: str, is_rigged: bool) -> dict[str, Any]:
    """The change of space goes into the vertices, except under an armature, where the exporter gets that wrong."""
    return _SPACES[engine] | {"bake_space_transform": not is_rigged} if engine else {}
