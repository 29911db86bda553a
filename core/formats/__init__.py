"""Tree files. Each format is a module with `check(path)`, which refuses at once what is past a limit, `read(bytes)`
and, if it can be written, `write(tree)`. One that holds several plants has `read_each(bytes)` in place of `read`.
"""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from ..reconstruction.cloud_scan import Scan
from ..support import tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError, SettingError, counted, naming
from ..support.files import PathLike, write_bytes
from ..trees.tree import Tree
from .clouds import ONLY_CLOUDS, is_cloud, scan_in
from .ply_header import header_of
from .text import head_of, read_bytes


@dataclass(frozen=True)
class _Format:
    module: str
    up: str = "z"
    has_branches: bool = False


_FORMATS = {
    ".swc": _Format("swc"),
    ".eswc": _Format("swc"),
    ".txtskl": _Format("txtskl", up="y", has_branches=True),
    ".mat": _Format("scan_mat"),
    ".csv": _Format("scan_table"),
    ".tsv": _Format("scan_table"),
    ".txt": _Format("scan_table"),
    ".asc": _Format("neurolucida"),
    ".rsml": _Format("rsml", has_branches=True),
    ".ply": _Format("skeleton_ply"),
}
WRITABLE = (".swc", ".txtskl")
USD = (".usd", ".usda", ".usdc", ".usdz")
MESHES = (".obj", ".ply", ".stl", ".fbx", ".glb", ".gltf", *USD)  # read by way of Blender
READABLE = (*(suffix for suffix in _FORMATS if suffix not in MESHES), *ONLY_CLOUDS)  # always without Blender
EXCHANGE = (".glb", ".gltf", ".fbx", ".abc", ".usdc", ".usda", ".usd")  # written by way of Blender
Y_UP_TO_Z_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
UP_AXES = {"y": Y_UP_TO_Z_UP, "-y": Y_UP_TO_Z_UP.T, "z": np.eye(3)}  # the rotation that takes each to Z


def _format(path: Path, known: tuple[str, ...], up: str | None) -> tuple[_Format, Floats]:
    """The file's format, and the rotation that makes Z up."""
    if path.suffix.lower() not in known:
        raise ArbormorphError(f"the extension {path.suffix!r} is not one of {', '.join(known)}.")
    kind = _FORMATS[path.suffix.lower()]
    return kind, turn_to_z_up(up or kind.up)


def turn_to_z_up(up: str, assumed: str = "z") -> Floats:
    """The (3, 3) rotation that makes Z up, for points that were already turned as if the axis `assumed` were up."""
    if str(up).lower() not in UP_AXES:
        raise SettingError(f"up must be y or z, or -y for Y down, not {up!r}.")
    return UP_AXES[up.lower()] @ UP_AXES[assumed].T


def turned(tree: Tree, turn: Floats) -> Tree:
    """About the origin, and exactly."""
    if np.array_equal(turn, np.eye(3)):
        return tree
    return replace(tree.transformed(turn), points=tree.points @ turn.T)


def needs_blender(path: PathLike) -> bool:
    """Whether it is a mesh file. A PLY without faces is none, as its header tells."""
    suffix = Path(path).suffix.lower()
    if suffix != ".ply":
        return suffix in MESHES
    try:
        return not (header_of(head_of(Path(path))).is_skeleton or is_cloud(Path(path)))
    except ArbormorphError:  # whoever reads it will say what is wrong
        return True


def read_scan(path: Path, up: str | None = None) -> Scan:
    """A cloud's points with Z up, their labels, and notes on the reading."""
    with naming(path), tasks.stage(f"Reading {path.name}", 0, 1):
        turn = turn_to_z_up(up or "z")
        scan = scan_in(path)
    with np.errstate(invalid="ignore"):  # points without a position are counted later
        return replace(scan, points=scan.points @ turn.T)


def read_tree(path: PathLike, up: str | None = None) -> Tree:
    """Read a skeleton or a scan. `arbormorph.read_tree` reads Blender's formats too.

    Args:
        path: The file.
        up: The file's vertical axis, "y", "-y" or "z". The default is the format's custom.

    Returns:
        The tree, with Z up. Its `notes` tell what was skipped or guessed.
    """
    file = Path(path)
    if is_cloud(file):
        from ..reconstruction.clouds import tree_of_scan  # loads numba

        with tasks.stage("", 0, 0.8):
            scan = read_scan(file, up)
        with naming(path), tasks.stage("Finding the branches", 0.8, 1):
            return tree_of_scan(scan)
    return read_plant(file, up)


def read_plant(path: Path, up: str | None = None, number: int = 0) -> Tree:
    """Of a skeleton's file, the plant of that `number`, counted from 1. With 0 it is the first, with a note."""
    plants = read_plants(path, up)
    if number > len(plants):
        raise ArbormorphError(f"{path}: it holds {counted(len(plants), 'tree')}, so there is no #{number}.")
    if number or len(plants) == 1:
        return plants[number - 1]
    return plants[0].noted(f"The file holds {len(plants)} plants; the first was read. {path.name}#2 is the second.")


def read_plants(path: Path, up: str | None = None) -> list[Tree]:
    """Every plant of a skeleton's file, with Z up. Only RSML holds more than one."""
    with naming(path):
        is_skeleton = path.suffix.lower() == ".ply" and header_of(head_of(path)).is_skeleton
        if path.suffix.lower() in MESHES and not is_skeleton:
            raise ArbormorphError("mesh files are read by Blender. Use arbormorph.read_tree, or Import.")
        kind, turn = _format(path, (*READABLE, *MESHES), up)
        reader = import_module(f".{kind.module}", __name__)
        with tasks.stage(f"Reading {path.name}", 0, 1):
            with tasks.stage("", 0, 0):
                reader.check(path)
            content = read_bytes(path)
            plants = reader.read_each(content) if hasattr(reader, "read_each") else [reader.read(content)]
    plants = [replace(plant, has_own_branches=kind.has_branches) for plant in plants]
    return [turned(plant, turn) for plant in plants]


def write_tree(tree: Tree, path: PathLike, up: str | None = None) -> None:
    """Write a skeleton, whole or not at all. `arbormorph.write_tree` writes Blender's formats too.

    Args:
        tree: The tree.
        path: A `.swc` or `.txtskl` file.
        up: The file's vertical axis, "y", "-y" or "z". The default is the format's custom.
    """
    with naming(path):
        kind, turn = _format(Path(path), WRITABLE, up)
    write_bytes(path, import_module(f".{kind.module}", __name__).write(turned(tree, turn.T)))
