"""A scene to work in, and whole .blend files.

The command replaces Blender's open file. A script may run in a user's Blender, so there the work is done in a temporary
scene, and every data-block that it made is removed.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import ID, Collection, Object, Scene

from ..core.support.errors import ArbormorphError
from ..core.support.files import guarding, protect
from ..scene.output import verified
from ..scene.read import linked_files
from ..scene.read.members import Surroundings
from ..scene.support import libraries
from .blender import is_exclusive

_TREE_TYPES = {"CURVE", "CURVES", "MESH", "EMPTY", "ARMATURE", "POINTCLOUD"}
_MOST_LISTED = 20  # names, in an error


@contextmanager
def empty_scene() -> Iterator[Scene]:
    """Inside, the context's scene is an empty one with the factory settings."""
    if is_exclusive.get():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        yield bpy.context.scene
        return
    before = {block.session_uid for block in _data_blocks()}
    open_files = [bpy.data.filepath, *linked_files.in_use()]
    try:
        with guarding(filter(None, open_files)), _activated(bpy.data.scenes.new("Arbormorph")):
            yield bpy.context.scene
    finally:
        bpy.data.batch_remove([block for block in _data_blocks() if block.session_uid not in before])


def _data_blocks() -> list[ID]:
    """Of every type, since an appended file can bring any."""
    kinds = (each.identifier for each in bpy.data.bl_rna.properties if each.type == "COLLECTION")
    return [block for kind in kinds if kind != "all_ids" for block in getattr(bpy.data, kind)]


@contextmanager
def _activated(scene: Scene) -> Iterator[None]:
    """Operators take the selection from the window, and the rest from the context, so both are switched."""
    window = bpy.context.window
    previous = window and (window.scene, window.view_layer)
    try:
        if window:
            window.scene = scene
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            scene.view_layers[0].update()
            yield
    finally:
        if window:
            window.scene, window.view_layer = previous


@contextmanager
def opened(path: Path, name: str) -> Iterator[Object | Collection]:
    """A .blend's object or collection of that name; with no name, its only tree. The open file is read as it is now."""
    if is_exclusive.get():
        with _explained(path):
            bpy.ops.wm.open_mainfile(filepath=str(path.resolve()), load_ui=False, use_scripts=False)
        protect(linked_files.in_use())
    if is_exclusive.get() or (bpy.data.filepath and Path(bpy.data.filepath).resolve() == path.resolve()):
        yield _named(name, {block: block.name for block in (*bpy.data.objects, *bpy.data.collections)})
        return
    with empty_scene() as empty:
        with _explained(path), bpy.data.libraries.load(str(path.resolve())) as (stored, appended):
            stored_names = [*stored.objects, *stored.collections]
            for kind in ("objects", "collections", "scenes"):
                setattr(appended, kind, list(getattr(stored, kind)))
        # Blender renames what clashes with the open file. Data that the .blend links comes only with its scenes.
        names = dict(zip([*appended.objects, *appended.collections], stored_names, strict=True))
        contents = {scene: [*scene.objects, *scene.collection.children_recursive] for scene in appended.scenes}
        names |= {block: block.name for blocks in contents.values() for block in blocks if block.library}
        found = _named(name, names)
        home = next((scene for scene, blocks in contents.items() if found in blocks), empty)
        if home == empty and isinstance(found, Collection):
            empty.collection.children.link(found)
        elif home == empty and isinstance(found, Object):
            for member in (found, *found.children_recursive):
                empty.collection.objects.link(member)
        with _activated(home):
            yield found


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError):
        cause = "it is damaged, or no .blend file" if path.is_file() else "there is no such file"
        raise ArbormorphError(f"cannot be opened: {cause}. Check the path.") from None


def _named(name: str, names: Mapping[Object | Collection, str]) -> Object | Collection:
    """`names` has each object's and collection's name in its own file."""
    own = (block for block, stored in names.items() if stored == name and not block.library)
    if found := next(own, None) or libraries.named(name, (block for block in names if block.library)):
        return found
    objects = (block for block in names if isinstance(block, Object))
    trees = Surroundings().trees_among(each for each in objects if each.type in _TREE_TYPES and not each.parent)
    if not name and len(trees) == 1:
        return trees[0]
    problem = f'it has no object named "{name}"' if name else "say which object to read, as FILE.blend:Object"
    listed = ", ".join(names.get(tree, tree.name) for tree in trees[:_MOST_LISTED])
    raise ArbormorphError(f"{problem}. It holds: {listed or 'nothing'}.")


def save_blend(path: Path) -> None:
    """The scene of `empty_scene`, and all that it uses."""
    with verified.writing(path) as draft:
        target = str(draft.resolve())
        if is_exclusive.get():
            bpy.ops.wm.save_as_mainfile(filepath=target, copy=True, compress=True, relative_remap=False)
        else:
            bpy.context.view_layer.update()
            bpy.data.libraries.write(target, {bpy.context.scene}, path_remap="ABSOLUTE", compress=True)
