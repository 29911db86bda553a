"""A species' object follows its sliders. While one is dragged, blends of a few shapes stand in for the tree."""

from contextlib import suppress
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
from ...core.support.settings import LookSettings
from ..support import buffers, records
from . import leaves, recipes
from .species import KEY, is_species, look_of, model_of
from .tree_objects import refill

_TRAIT_STOPS, _EXAMPLE_STOPS = np.linspace(-3, 3, 13), np.linspace(0, 1, 5)  # where a drag shows the exact tree
# A drag starts after two changes that are shorter than from stop to stop, or after more of any size: a script that
# sets a few values must find each in the mesh itself.
_DRAG_EVIDENCE, _SMALL_STEP_EVIDENCE = 8, 4
_DRAGGED = "arbormorph_dragged"  # on a mesh that only stands in
_REST = 0.5  # seconds without a change that end a drag
_shown: dict[int, list[float]] = {}


@dataclass
class _Drag:
    """The slider that was last changed. Its keys are kept for as long as nothing else changes."""

    species: int = 0  # its object's session_uid
    slider: int = -1
    evidence: int = 0
    keys: TreeMesh | None = None
    made_for: list[object] = field(default_factory=list)
    shapes: dict[int, Floats] = field(default_factory=dict)  # (stops, 3 × vertices), by each mesh's session_uid


_drag = _Drag()


def forget() -> None:
    _stop_waiting()
    vars(_drag).update(vars(_Drag()))
    _shown.clear()


def _sliders(species: Object) -> tuple[list[float], list[float]]:
    own = species.arbormorph
    return [slider.value for slider in own.modes], [slider.value for slider in own.examples]


def refresh(species: Object, animated: Object | None = None) -> None:
    """Show the tree at the sliders; `animated` is the evaluated object, where they are keyed."""
    modes, examples = _sliders(animated or species)
    values, before = modes + examples, _shown.get(species.session_uid, [])
    if species.mode != "OBJECT" or species.library or (animated and before == values):
        return
    changed = [k for k, (old, new) in enumerate(zip(before, values, strict=False)) if old != new]
    slider = changed[0] if len(changed) == 1 and not (animated or species.override_library) else -1
    if (_drag.species, _drag.slider) != (species.session_uid, slider):
        _drag.species, _drag.slider, _drag.evidence = species.session_uid, slider, 0
    stops = _TRAIT_STOPS if slider < len(modes) else _EXAMPLE_STOPS
    if slider >= 0:
        _drag.evidence += _SMALL_STEP_EVIDENCE if abs(values[slider] - before[slider]) < stops[1] - stops[0] else 1
    with suppress(ArbormorphError):  # a slider has nowhere to report; the next operator will say what is wrong
        # A drag would take off shape keys that the artist has added.
        is_drag = _drag.evidence >= _DRAG_EVIDENCE and not species.data.shape_keys
        if is_drag and stops[0] <= values[slider] <= stops[-1]:
            _show_dragged(species, values, stops)
        else:
            _show(species, modes, examples)
    _shown[species.session_uid] = values


def _look(species: Object) -> LookSettings:
    return recipes.with_library_leaves(species, look_of(species.arbormorph.look))


def _show(species: Object, modes: list[float], examples: list[float]) -> None:
    from ...core.meshing.meshes import static_mesh

    model = model_of(species)
    refill(species, static_mesh(model.blend(model.weights(modes, examples), species.arbormorph.method), _look(species)))


def _show_dragged(species: Object, values: list[float], stops: Floats) -> None:
    from ...core.workflows.sliders import keys_along

    slider = _drag.slider
    if species.data.session_uid not in _drag.shapes or species.data.users > 1 or _drag.made_for[:1] != [slider]:
        model, method, look = model_of(species), species.arbormorph.method.lower(), _look(species)
        needs = [slider, values[:slider], values[slider + 1 :], model, method, look]
        if _drag.keys is None or _drag.made_for != needs:
            rows, count = np.tile(values, (len(stops), 1)), len(species.arbormorph.modes)
            rows[:, slider] = stops
            weights = np.array([model.weights(row[:count], row[count:]) for row in rows])
            _drag.keys, _drag.made_for = keys_along(model, weights, method, look), needs
        refill(species, _drag.keys)
        _drag.shapes = {part.data.session_uid: _without_keys(part, len(stops)) for part in _keyed_parts(species)}
        species.data[_DRAGGED] = True
    place = float(np.interp(values[slider], stops, np.arange(len(stops))))
    before = min(int(place), len(stops) - 2)
    weights = np.array([1 - (place - before), place - before], np.float32)
    for mesh in (part.data for part in (species, *species.children) if part.type == "MESH"):
        if (shapes := _drag.shapes.get(mesh.session_uid)) is not None:
            buffers.put(mesh.attributes["position"].data, "vector", weights @ shapes[before : before + 2])
            mesh.update_tag()
    _stop_waiting()
    bpy.app.timers.register(settle, first_interval=_REST)
    bpy.app.handlers.save_pre.append(settle)


def _keyed_parts(species: Object) -> list[Object]:
    return [part for part in (species, *leaves.leaves_of(species)) if part.data.shape_keys]


def _without_keys(part: Object, count: int) -> Floats:
    """Take its last so many shape keys off. Blender would copy them all at every change of a slider."""
    shapes = np.empty((count, 3 * len(part.data.vertices)), np.float32)
    for key, shape in zip(part.data.shape_keys.key_blocks[-count:], shapes, strict=True):
        key.points.foreach_get("co", shape)
    part.shape_key_clear()
    return shapes


def settle(*_: object) -> None:
    """End any drag, also one that Undo has brought back: the species becomes the exact, still tree."""
    for species in [each for each in bpy.data.objects if is_species(each)]:
        if species.data and records.has(species.data, _DRAGGED) and species.mode == "OBJECT" and not species.library:
            with suppress(ArbormorphError):
                _show(species, *_sliders(species))
    _drag.shapes = {}


def _stop_waiting() -> None:
    if bpy.app.timers.is_registered(settle):
        bpy.app.timers.unregister(settle)
    if settle in bpy.app.handlers.save_pre:
        bpy.app.handlers.save_pre.remove(settle)


@bpy.app.handlers.persistent
def follow_animation(scene: Scene, graph: Depsgraph) -> None:
    """Blender calls no update for a keyed value. Meshes may change during a render only if the interface is locked."""
    if graph.mode == "RENDER" and not (bpy.app.background or scene.render.use_lock_interface):
        return
    for candidate in scene.objects:
        if candidate.animation_data and records.has(candidate, KEY):
            refresh(candidate, candidate.evaluated_get(graph))


def weights_over(species: Object, frames: range) -> Floats:
    """(frames, examples): where the keyed or driven sliders are on each frame."""
    scene, model, rows = bpy.context.scene, model_of(species), []
    now, handlers = scene.frame_current, bpy.app.handlers.frame_change_post
    handlers.remove(follow_animation)
    try:
        for frame in frames:
            scene.frame_set(frame)
            rows.append(model.weights(*_sliders(species.evaluated_get(bpy.context.evaluated_depsgraph_get()))))
    finally:
        handlers.append(follow_animation)
        scene.frame_set(now)
    return np.array(rows)
