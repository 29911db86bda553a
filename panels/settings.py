"""The panels' settings, which are saved with the scene."""

from typing import Any

import bpy
from bpy import props

from ..operators import morph

_Morph: Any = morph.Settings


class ARBORMORPH_PG_morph(_Morph, bpy.types.PropertyGroup):
    pass


class ARBORMORPH_PG_scene(bpy.types.PropertyGroup):
    morph: props.PointerProperty(type=ARBORMORPH_PG_morph)


CLASSES = (ARBORMORPH_PG_morph, ARBORMORPH_PG_scene)
