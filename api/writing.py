"""Trees, meshes, levels of detail and morphs to files of every format."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, TypeVar

from ..core import formats
from ..core.support.errors import ArbormorphError, SettingError
from ..core.support.files import PathLike
from ..core.support.options import Options, checked_number
from ..core.support.settings import LodSettings, LookSettings, RigSettings, SeasonSettings, ShotSettings, WindSettings
from ..core.trees.tree import Tree
from . import outputs
from .outputs import Output

if TYPE_CHECKING:  # these load numba, which a skeleton's file does not need
    from ..core.meshing.tree_mesh import TreeMesh
    from ..core.morphing.geodesic import Morph

Group = TypeVar("Group", bound=Options)


def write_tree(
    tree: "Tree | TreeMesh | Morph | Sequence[Tree | TreeMesh]",
    path: PathLike,
    up: str | None = None,
    *,
    name: str = "",
    engine: str = "",
    lods: int | Mapping[str, object] | None = None,
    billboard: bool = False,
    wind: bool | Mapping[str, object] = False,
    rig: bool | Mapping[str, object] | None = None,
    resolution: int = 720,
    season: float | Mapping[str, object] | None = None,
    **settings: object,
) -> None:
    """Write a file, whole or not at all. Every format but `.swc` and `.txtskl` needs bpy, and keeps the materials.

    Args:
        tree: A tree; a mesh; a morph, which is written as an animation; or a list of trees or meshes, which are your
            own levels of detail, the finest first.
        path: A `.swc`, `.txtskl`, `.blend`, `.glb`, `.gltf`, `.fbx`, `.abc`, `.usdc`, `.usda`, `.usd` or `.png` file;
            for a morph or wind also `.mp4`.
        up: The vertical axis of a `.swc` or `.txtskl`, "y", "-y" or "z". The default is the format's custom.
        name: The object's name. The default is the file's.
        engine: "unreal", "unity", "godot" or "web" sets the format, axes, units and wind data for that engine.
        lods: How many levels of detail to make, or their settings, as `{"count": 3, "ratio": 0.25}`.
        billboard: Whether the last level is two crossed cards with a baked picture. It is added to a list of levels.
        wind: True for a wind that loops, or its settings, as `{"strength": 2, "loop": 48}`.
        rig: True for an armature, or its settings, as `{"bones": 32}`. By default a single tree with wind gets one in
            a `.glb`, `.gltf` or `.fbx`.
        resolution: The longer side of an `.mp4`, in pixels.
        season: From 0 to 1, or its settings, as `{"season": 0.95, "snow": 1}`. A `.blend` keeps it as a value.
        **settings: For a tree or a morph, the settings of the look, such as `leaves` and `sides`. For a morph also
            `frame_start`, `frame_end` and `show_matches`.
    """
    if isinstance(tree, str | os.PathLike):
        raise ArbormorphError(f"write_tree takes the tree and then the path, but its first argument is {tree!r}.")
    file = outputs.checked_path(path, (*outputs.STATIC, ".mp4"), engine=engine)
    shot = {each.name: settings.pop(each.name) for each in fields(ShotSettings) if each.name in settings}
    look = LookSettings.of(settings)
    rig_settings = _settings_of("rig", rig, RigSettings)
    output = Output(
        file,
        name or file.stem,
        engine,
        lods=_lod_settings(lods, billboard),
        wind=_settings_of("wind", wind, WindSettings),
        bones=rig_settings.bones if rig_settings else 0,
        shot=ShotSettings.of(shot),
        resolution=checked_number("resolution", resolution, 16, 8192, whole=True),
        season=None
        if season is None
        else SeasonSettings.of(season if isinstance(season, Mapping) else {"season": season}),
    )
    is_list = isinstance(tree, Sequence)
    if billboard and not (is_list or output.lods):
        raise SettingError("a billboard is the last of several levels. Add lods=N.")
    if output.lods or is_list:
        outputs.check_holds_levels(output.suffix)
    if (output.wind or output.bones) and output.suffix not in outputs.WIND:
        raise ArbormorphError(f"a {output.suffix} file holds no wind or rig. Write one of {', '.join(outputs.WIND)}.")
    if output.season and output.suffix in formats.WRITABLE:
        raise SettingError(f"a {output.suffix} file holds no leaves. Leave out season.")
    if output.suffix in formats.WRITABLE:
        formats.write_tree(_skeleton_of(tree, output), file, up)
        return
    if up is not None:
        raise SettingError(f"a {output.suffix} file has its own vertical axis. Leave out up.")
    if output.lods or output.wind or output.bones or output.season or is_list or output.suffix != ".blend":
        look = replace(look, output="mesh")
    _write_by_blender(tree, output, look, has_look=bool(settings), billboard=billboard, may_rig=rig is None)


def _settings_of(name: str, given: object, group: type[Group]) -> Group | None:
    if isinstance(given, Mapping):
        return group.of(given)
    if given is not None and not isinstance(given, bool):
        raise SettingError(f"{name} must be True, False or a dict of settings, not {given!r}.")
    return group() if given else None


def _lod_settings(lods: int | Mapping[str, object] | None, billboard: bool) -> LodSettings | None:
    if lods is None:
        return None
    return LodSettings.of({"billboard": billboard, **(lods if isinstance(lods, Mapping) else {"count": lods})})


def _skeleton_of(subject: object, output: Output) -> Tree:
    if isinstance(subject, Tree):
        return subject
    from ..core.meshing.tree_mesh import TreeMesh

    if not isinstance(subject, TreeMesh) or len(subject.skeletons) > 1:
        raise ArbormorphError(f"a {output.suffix} file holds one tree. Give a Tree, such as morph.at(0.5).")
    return subject.skeletons[0]


def _write_by_blender(
    subject: "Tree | TreeMesh | Morph | Sequence[Tree | TreeMesh]",
    output: Output,
    look: LookSettings,
    *,
    has_look: bool,
    billboard: bool,
    may_rig: bool,
) -> None:
    """For the formats that need Blender. A list is the levels of detail of one tree."""
    from ..core.meshing.tree_mesh import TreeMesh
    from ..core.morphing.geodesic import Morph, geodesic_of
    from ..core.workflows.morphs import MorphRequest
    from . import staging
    from .meshes import mesh_of

    is_list = isinstance(subject, Sequence)
    parts: list[Tree | TreeMesh | Morph] = list(subject) if isinstance(subject, Sequence) else [subject]
    if has_look and any(isinstance(part, TreeMesh) for part in parts):
        raise SettingError("a mesh already has its look. Give those settings to to_mesh.")
    is_animated = any(isinstance(part, Morph) or len(getattr(part, "skeletons", ())) > 1 for part in parts)
    if is_animated and (is_list or output.lods or output.bones):
        raise SettingError("a morph takes no levels of detail and no rig. Give one tree of it, such as morph.at(0.5).")
    if (is_list or output.lods) and output.bones:
        raise SettingError("levels of detail take no rig. Leave out rig, and name an engine for its wind data.")
    if is_list and (output.lods or not parts):
        raise SettingError("a list is taken as levels of detail. Give at least one level, and leave out lods.")
    if output.suffix == ".mp4" and not (is_animated or output.wind):
        raise ArbormorphError(f"{output.path}: a film needs a morph or wind. For a picture, write a .png.")

    if is_animated and output.suffix == ".png":
        if not isinstance(subject, Morph):
            raise ArbormorphError(f"{output.path}: a picture is made from the Morph itself, not from its mesh.")
        trees, pins = geodesic_of(subject).inputs
        request = MorphRequest(trees, subject.settings, look, subject.grows, pins)
        staging.write_sheet(staging.sheet_steps(request), output)
        return
    meshes = [part if isinstance(part, TreeMesh) else mesh_of(part, look) for part in parts]
    if is_animated:
        staging.write_animated(subject if isinstance(subject, Morph) else None, meshes[0], output)
    elif is_list:
        staging.write_levels(meshes, billboard, output)
    else:
        if may_rig and output.wind and not output.lods and output.suffix in outputs.SKELETAL:
            output = replace(output, bones=RigSettings().bones)
        staging.write_static(meshes[0], output)
