"""The settings that the panels show, which are saved with the scene and its objects."""

from collections.abc import Callable
from typing import Any, cast

import bpy
from bpy import props
from bpy.types import Context, PropertyGroup

from ..core.support.options import Options
from ..core.support.settings import (
    AgeSettings,
    DirectionSettings,
    KindSettings,
    LodSettings,
    LookSettings,
    MatchSettings,
    MorphSettings,
    PruneSettings,
    RigSettings,
    SampleSettings,
    ScatterSettings,
    SeasonSettings,
    ShotSettings,
    SidebarStandSettings,
    TimingSettings,
    WindSettings,
)
from ..operators.common.morphing import HIDE_SOURCES
from ..operators.common.properties import OVERRIDABLE, mixin
from ..operators.fit import MEANS
from ..scene.build import sliders, species

# An override finds the items of a list by their place, since two may share a name.
_BY_PLACE: dict[str, Any] = {"override": {"LIBRARY_OVERRIDABLE", "NO_PROPERTY_NAME"}}


def _changed(settings: PropertyGroup, context: Context) -> None:
    """A species shows its sliders and its dressing live."""
    if species.is_species(settings.id_data):
        sliders.refresh(cast(bpy.types.Object, settings.id_data))


def _group(
    name: str, *groups: type[Options], update: Callable[[PropertyGroup, Context], None] | None = None
) -> type[PropertyGroup]:
    return type(f"ARBORMORPH_PG_{name}", (mixin(*groups, update=update), bpy.types.PropertyGroup), {})


_GROUPS = {
    "wind": _group("wind", WindSettings, RigSettings),
    "morph": _group("morph", ShotSettings, MorphSettings, TimingSettings),
    "look": _group("look", LookSettings, update=_changed),
    "scatter": _group("scatter", ScatterSettings, SidebarStandSettings, DirectionSettings),
    "life": _group("life", AgeSettings, SeasonSettings, PruneSettings),
    "lods": _group("lods", LodSettings),
    "fit": _group("fit", MatchSettings),
    "sample": _group("sample", SampleSettings, DirectionSettings),
}


class ARBORMORPH_PG_pin(bpy.types.PropertyGroup):
    first: props.PointerProperty(type=bpy.types.Object)
    second: props.PointerProperty(type=bpy.types.Object)
    first_point: props.FloatVectorProperty()
    second_point: props.FloatVectorProperty()
    use_timing: props.BoolProperty(name="Own Timing", description="Let this limb change at a time of its own")
    timing: props.FloatProperty(
        name="Timing", description="0 changes first, and 1 last", min=0, max=1, subtype="FACTOR"
    )


class ARBORMORPH_PG_input(bpy.types.PropertyGroup):
    tree: props.PointerProperty(
        name="Tree", description="A tree that the morph passes through", type=bpy.types.Object, **OVERRIDABLE
    )
    group: props.PointerProperty(
        name="Tree", description="A collection that is one tree", type=bpy.types.Collection, **OVERRIDABLE
    )


OfKind: Any = mixin(KindSettings)


class ARBORMORPH_PG_member(OfKind, bpy.types.PropertyGroup):
    tree: props.PointerProperty(name="Tree", description="A tree, a species or a morph", type=bpy.types.Object)
    collection: props.PointerProperty(
        name="Tree", description="A collection that is one tree", type=bpy.types.Collection
    )


class ARBORMORPH_PG_scene(bpy.types.PropertyGroup):
    morph: props.PointerProperty(type=_GROUPS["morph"])
    look: props.PointerProperty(type=_GROUPS["look"])
    life: props.PointerProperty(type=_GROUPS["life"])
    lods: props.PointerProperty(type=_GROUPS["lods"])
    fit: props.PointerProperty(type=_GROUPS["fit"])
    sample: props.PointerProperty(type=_GROUPS["sample"])
    scatter: props.PointerProperty(type=_GROUPS["scatter"])
    wind: props.PointerProperty(type=_GROUPS["wind"])
    pins: props.CollectionProperty(type=ARBORMORPH_PG_pin)
    hide_sources: props.BoolProperty(**HIDE_SOURCES, default=True)
    last_species: props.StringProperty()


class ARBORMORPH_PG_mode(bpy.types.PropertyGroup):
    value: props.FloatProperty(
        name="Trait", description="One way in which the examples differ, in standard deviations from the average",
        min=-10, max=10, soft_min=-3, soft_max=3, update=_changed, **OVERRIDABLE,
    )  # fmt: skip


class ARBORMORPH_PG_example(bpy.types.PropertyGroup):
    value: props.FloatProperty(
        name="Example", description="How much the tree takes after this example; at 1 it is that example",
        min=0, max=1, update=_changed, **OVERRIDABLE,
    )  # fmt: skip


class ARBORMORPH_PG_object(bpy.types.PropertyGroup):
    version: props.IntProperty(**OVERRIDABLE)
    inputs: props.CollectionProperty(type=ARBORMORPH_PG_input, **_BY_PLACE)
    grows: props.BoolProperty(**OVERRIDABLE)
    origin: props.FloatVectorProperty(**OVERRIDABLE)
    morph: props.PointerProperty(type=_GROUPS["morph"], **OVERRIDABLE)
    look: props.PointerProperty(type=_GROUPS["look"], **OVERRIDABLE)
    scatter: props.PointerProperty(type=_GROUPS["scatter"], **OVERRIDABLE)
    mix: props.CollectionProperty(type=ARBORMORPH_PG_member, **_BY_PLACE)
    method: props.EnumProperty(**MEANS, update=_changed, **OVERRIDABLE)
    modes: props.CollectionProperty(type=ARBORMORPH_PG_mode, **_BY_PLACE)
    examples: props.CollectionProperty(type=ARBORMORPH_PG_example, **_BY_PLACE)
    use_root: props.BoolProperty(
        name="Own Root", description="Start the tree at the marked point, not at its thickest end", **OVERRIDABLE
    )
    root: props.FloatVectorProperty(
        name="Root", description="Where the tree starts, in the object's own space", **OVERRIDABLE
    )
    use_tip: props.BoolProperty(name="Own Trunk", description="Run the trunk through the marked point", **OVERRIDABLE)
    tip: props.FloatVectorProperty(
        name="Trunk", description="A point near the trunk's tip, in the object's own space", **OVERRIDABLE
    )
    stand_up: props.BoolProperty(
        name="Stand Upright", description="Read a tree that lies on its side as if it stood", **OVERRIDABLE
    )


CLASSES = (
    *_GROUPS.values(),
    ARBORMORPH_PG_pin,
    ARBORMORPH_PG_input,
    ARBORMORPH_PG_member,
    ARBORMORPH_PG_scene,
    ARBORMORPH_PG_mode,
    ARBORMORPH_PG_example,
    ARBORMORPH_PG_object,
)
