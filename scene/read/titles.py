"""The name that results take from a tree, which its exporter may have called "Sketchfab_model" or "Branches"."""

import re
from collections.abc import Sequence

from bpy.types import Collection, Object

from . import stand_ins

FILE_NAME = "Source File"  # a custom property that Import leaves on an asset's topmost objects
_PARTS = "bark|branch|branches|trunk|wood|stem|leaf|leafs|leaves|foliage|canopy|crown|material|geometry|geo|mesh"
_WRAPPERS = r"sketchfab[ _](?:model|scene)|(?:gltf_?scene)?root_?(?:node)?|tmpparent|node|scene|collection|group|empty"
_UNTELLING = re.compile(rf"(?:{_PARTS}|{_WRAPPERS}|object|model|default|[\W\d_])*|.*\.(?:fbx|obj|gl[bt]f?)[\d.]*", re.I)
_NUMBER = re.compile(r"[\W\d_]+$")
_MOST_TRIED = 32  # descendants


def is_telling(name: str) -> bool:
    return not _UNTELLING.fullmatch(name)


def _has_own_name(member: Object) -> bool:
    """Sketchfab splits an object by material, into children named OBJECT_MATERIAL_0."""
    stem = member.parent and re.escape(re.sub(r"\.\d+$", "", member.parent.name))
    is_split = stem and re.fullmatch(rf"{stem}_.+_0(?:\.\d+)?", member.name)
    return is_telling(member.name) and not is_split


def title_of(source: Object | Collection) -> str:
    """Its own name if that tells anything. Else that of its file, or of the nearest object above or below it."""
    if isinstance(source, Collection) or _has_own_name(source):
        return source.name
    lineage = stand_ins.lineage(source)
    below = sorted(source.children_recursive[:_MOST_TRIED], key=lambda each: len(stand_ins.lineage(each)))
    files = [each[FILE_NAME] for each in lineage if isinstance(each.get(FILE_NAME), str)]
    others = [each.name for each in (*lineage, *below) if _has_own_name(each)]
    names = [stand_ins.without_level(name) for name in (*files, *others)]
    return next((name for name in names if is_telling(name) and not stand_ins.names_collision(name)), source.name)


def title_of_group(collection: str, trees: Sequence[Object]) -> str:
    """Their collection's name if that tells anything. Else the title that they share but for a number, or the last."""
    if is_telling(collection) or not trees:
        return collection
    titles = [title_of(each) for each in trees]
    stems = {_NUMBER.sub("", each) for each in titles}
    return (stems.pop() if len(stems) == 1 else "") or titles[-1]
