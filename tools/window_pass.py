"""Go through every panel and operator in a real Blender window, and leave screenshots to look at.

`make window` runs it. It checks what a window alone can show: drawing, the redo panel, Undo, progress and Esc.
"""

import faulthandler
import importlib.util
import itertools
import os
import struct
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

import bpy
import numpy as np
from bpy.types import Panel
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
OUT = Path(os.environ.get("ARBORMORPH_SHOTS", Path(tempfile.gettempdir()) / "arbormorph-window"))
# On a virtual screen Blender's own screenshots are black. `Xvfb -fbdir /tmp` keeps the picture here.
FRAMEBUFFER = Path("/tmp/Xvfb_screen0")
DRAWING = (0.3,) * 3  # seconds; slow drawing can swallow one wait
Steps = Iterator[float]
Pixels = NDArray[np.uint8]  # RGB, the bottom row first, as in Blender
serial = itertools.count()
faults: list[str] = []
used: set[str] = set()


def add_on() -> ModuleType:
    """The enabled extension, or else this checkout."""
    for name, module in list(sys.modules.items()):
        if name.rpartition(".")[2] == "arbormorph":
            return module
    spec = importlib.util.spec_from_file_location("arbormorph", ROOT / "__init__.py")
    sys.modules["arbormorph"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.register()
    return module


def viewport(region: str = "WINDOW") -> dict[str, Any]:
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    return {"window": window, "area": area, "region": next(each for each in area.regions if each.type == region)}


def call(operator: Callable[..., set[str]], *how: str | bool, **settings: object) -> set[str]:
    with bpy.context.temp_override(**viewport()):
        return operator(*how, **settings)


def start(name: str, how: str = "INVOKE_DEFAULT", **settings: object) -> set[str]:
    used.add(name)
    return call(getattr(bpy.ops.arbormorph, name), how, True, **settings)


def finish() -> Steps:
    while add_on().operators.common.progress.running:
        yield 0.1
    yield 0.3


@contextmanager
def unfinished() -> Iterator[None]:
    """No computing ends meanwhile. One redraw of a virtual screen can outlast the run that a key is meant to stop."""
    with patch.object(add_on().operators.common.engine.Computing, "has_finished", False):
        yield


def record_errors() -> None:
    """An operator that fails after a click only reports, so make each such error a fault."""
    action = add_on().operators.common.job.Action
    guarded = action.guarded

    def recording(operator: Any, work: Callable[[], None]) -> set[str]:
        def recorded() -> None:
            try:
                work()
            except Exception:
                faults.append(traceback.format_exc())
                raise

        return guarded(operator, recorded)

    action.guarded = recording


def click(name: str, how: str = "INVOKE_DEFAULT", **settings: object) -> Steps:
    start(name, how, **settings)
    yield from finish()


def press(key: str, x: int = 300, y: int = 500, **modifiers: bool) -> Steps:
    for kind, value in (("MOUSEMOVE", "NOTHING"), (key, "PRESS"), (key, "RELEASE")):
        viewport()["window"].event_simulate(kind, value, x=x, y=y, **modifiers)
        yield 0.2


def sidebar_panels() -> list[type[Panel]]:
    return [each for each in add_on().panels.CLASSES if issubclass(each, bpy.types.Panel)]


def short_name(panel: type[Panel] | str) -> str:
    return getattr(panel, "__name__", panel).removeprefix("ARBORMORPH_PT_")


@contextmanager
def showing(*names: str) -> Iterator[None]:
    """Only these panels, open; their other parts are folded. With no names, the whole sidebar as it is."""
    panels, copies = sidebar_panels() if names else [], []
    # Blender remembers by name which panels are closed, so copies under new names stand in for them.
    prefix = f"PASS_PT_{next(serial)}_"
    for each in panels:
        name, parent = short_name(each), short_name(getattr(each, "bl_parent_id", ""))
        if name in names or parent in names:
            options: set[str] = getattr(each, "bl_options", set()) - ({"DEFAULT_CLOSED"} if name in names else set())
            own = {"bl_label": each.bl_label, "draw": each.draw, "bl_options": options}
            own["bl_parent_id"] = prefix + parent if parent in names else ""
            own["poll"] = classmethod(each.poll.__func__)
            own |= {key: getattr(each, key) for key in ("applies_to", "icon", "draw_header") if hasattr(each, key)}
            copies.append(type(prefix + name, (add_on().panels.base.Sidebar, bpy.types.Panel), own))
    swap(panels, copies)
    viewport()["area"].tag_redraw()
    yield
    swap(copies, panels)


def framebuffer_pixels() -> Pixels:
    """The window's part of Xvfb's screen, which is an XWD file: a header, a colour table, and rows of BGRX."""
    content, shown = FRAMEBUFFER.read_bytes(), viewport()["window"]
    header = struct.unpack_from(">20I", content)
    header_size, height, row_size, colours = header[0], header[5], header[12], header[19]
    rows = np.frombuffer(content, np.uint8, height * row_size, header_size + 12 * colours).reshape(height, -1, 4)
    return rows[::-1, :, 2::-1][shown.y :, shown.x :]


def window_pixels() -> Pixels:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "window.png")
        call(bpy.ops.screen.screenshot, filepath=path)
        image = bpy.data.images.load(path)
        rgba = np.empty((image.size[1], image.size[0], 4), np.float32)
        image.pixels.foreach_get(rgba.ravel())
        bpy.data.images.remove(image)
    colours = np.round(rgba[:, :, :3] * 255).astype(np.uint8)
    return colours if colours.any() else framebuffer_pixels()


def save(pixels: Pixels, path: Path) -> None:
    height, width = pixels.shape[:2]
    image = bpy.data.images.new(path.stem, width, height)
    image.pixels.foreach_set(np.dstack([pixels / 255, np.ones((height, width))]).astype(np.float32).ravel())
    image.save(filepath=str(path))
    bpy.data.images.remove(image)


def shot(name: str, panel: str = "") -> Steps:
    """With `panel`, only that one and its parts, all open."""
    parts = [each for each in sidebar_panels() if short_name(getattr(each, "bl_parent_id", "")) == panel]
    with showing(*([panel, *map(short_name, parts)] if panel else [])):
        yield from DRAWING
        save(window_pixels(), OUT / f"{name}.png")


def swap(old: list[type[Panel]], new: list[type[Panel]]) -> None:
    for each in reversed(old):
        bpy.utils.unregister_class(each)
    for each in new:
        bpy.utils.register_class(each)


def choose(*names: str) -> None:
    chosen = [bpy.data.objects[name] for name in names]
    add_on().scene.support.rollback.select(chosen, chosen[-1])
    call(bpy.ops.ed.undo_push)


def expect(condition: object, what: str) -> None:
    if not condition:
        faults.append(what)


def morphing() -> Steps:
    before = set(bpy.data.objects.keys())
    yield from click("morph")
    expect(len(bpy.data.objects) == len(before) + 1, "Morph adds one object")
    yield from press("LEFTMOUSE", 75, viewport()["region"].y + 16)
    yield from shot("redo panel")
    bpy.context.window_manager.operators[-1].properties.leaves = 3000
    call(bpy.ops.ed.undo_redo, "EXEC_DEFAULT", True)
    expect(len(bpy.data.objects) > len(before) + 1, "the redo panel changes the result")
    yield from press("Z", ctrl=True)
    expect(set(bpy.data.objects.keys()) == before, "one Undo takes a morph back")

    for name in ("Spruce 1", "Willow 1"):
        bpy.context.scene.cursor.location = (
            bpy.data.objects[name].matrix_world @ bpy.data.objects[name].data.splines[3].points[5].co.xyz
        )
        yield from click("pin")
    yield from click("morph", leaves=3000, hide_sources=True)
    morph = bpy.context.view_layer.objects.active
    expect(bpy.data.objects["Spruce 1"].hide_get() and morph.visible_get(), "Morph hides its sources")
    bpy.data.collections.new("Props").objects.link(lantern := bpy.data.objects.new("Lantern", None))
    bpy.context.scene.collection.children.link(bpy.data.collections["Props"])
    lantern.location = morph.location
    yield from click("attach", object="Lantern")
    expect(lantern.parent and lantern.parent.parent == morph, "Attach to Limb parents the object")
    bpy.context.scene.frame_set(24)
    yield from click("update")
    yield from shot("morph", "morph")
    yield from click("export_morph", "EXEC_DEFAULT", filepath=str(OUT / "morph.glb"))
    yield from click("inbetweens", count=2)
    yield from click("make_plain")
    yield from click("unpin", index=0)
    for name in ("Spruce 1", "Willow 1"):
        bpy.data.objects[name].hide_set(False)


def browsing() -> Steps:
    """The file browser's button starts work that shows progress, like any other click."""
    choose("Oak 1", "Oak 2", "Oak 3")
    for key, name in (("ESC", "cancelled"), ("", "finished")):
        start("compare", filepath=str(OUT / "any.csv"), rotation="FREE", samples=8)
        yield from DRAWING * 4  # the browser must have been drawn before its button is pressed
        browser = bpy.context.window_manager.windows[-1]
        area = next(area for area in browser.screen.areas if area.type == "FILE_BROWSER")
        area.spaces[0].params.filename = f"{name}.csv"
        with unfinished():
            with bpy.context.temp_override(window=browser, area=area):
                bpy.ops.file.execute()
            yield 0.5
            expect(add_on().operators.common.progress.running, "Compare from the file browser shows progress")
            if key:
                yield from press(key)
        yield from finish()
        expect((OUT / f"{name}.csv").exists() == (not key), f"Compare was not {name}")


def interrupting() -> Steps:
    """Whatever happens during a run does no harm."""
    for mishap in ("Esc", "Undo", "deleting", "disabling", "loading"):
        choose("Oak 1", "Oak 2", "Oak 3")
        before = set(bpy.data.objects.keys())
        with unfinished():
            expect(start("fit", rotation="FREE", samples=8) == {"RUNNING_MODAL"}, "long work leaves Blender free")
            expect(threading.active_count() == 1, "no thread outlives its operator")
            yield 0.3
            if mishap == "Esc":
                yield from shot("progress")
                yield from press("ESC")
            elif mishap == "Undo":
                yield from press("Z", ctrl=True)
            elif mishap == "deleting":
                bpy.data.objects.remove(bpy.data.objects["Oak 3"])
                bpy.data.objects["Willow 3"].name = "Oak 3"
            elif mishap == "disabling":
                add_on().unregister()
                yield 0.5
                add_on().register()
            else:
                call(bpy.ops.wm.save_as_mainfile, filepath=str(OUT / "pass.blend"))
                call(bpy.ops.wm.revert_mainfile)
            yield 0.5
        yield from finish()
        made = set(bpy.data.objects.keys()) - before
        expect(bool(made) == (mishap in ("Undo", "deleting")), f"{mishap} during a run left {made}")


def populating() -> Steps:
    choose("Willow 1")
    yield from click("mark", part="ROOT")
    bpy.context.view_layer.objects.active.arbormorph.use_root = False
    yield from shot("reading", "reading")
    for name in ("inspect", "extract_skeleton", "symmetrize"):
        choose("Willow 1")
        yield from click(name)
        if name == "inspect":
            yield from shot("inspect", "reading")
    yield from click("variations", count=2)
    yield from shot("variations", "variations")
    yield from shot("export", "export")
    yield from click("export_tree", "EXEC_DEFAULT", filepath=str(OUT / "tree.swc"))
    yield from click("import_tree", filepath=str(OUT / "tree.swc"))
    choose("Acacia 1")
    yield from click("compare", "EXEC_DEFAULT", filepath=str(OUT / "compare.csv"))
    view = viewport()["region"].data
    view.view_location.x += 1000
    yield from DRAWING
    yield from click("fit")
    yield from DRAWING
    is_in_view = add_on().operators.common.framing.is_in_view
    expect(is_in_view(bpy.context.view_layer.objects.active, viewport()["region"]), "a result comes into view")
    slider = bpy.context.view_layer.objects.active.arbormorph.modes[0]
    for frame in (1, 5):
        slider.value = frame / 4
        slider.keyframe_insert("value", frame=frame)
    yield from shot("species", "species")
    yield from click("bake", frame_start=1, frame_end=5)
    yield from click("save_species", "EXEC_DEFAULT", filepath=str(OUT / "species.npz"))
    yield from click("load_species", "EXEC_DEFAULT", filepath=str(OUT / "species.npz"))
    yield from click("sample", count=2)
    yield from click("mark_assets")
    call(bpy.ops.mesh.primitive_plane_add, size=80)
    yield from shot("scatter", "forest")
    yield from shot("dressing", "dressing")
    yield from click("scatter", count=12, variants=2)
    yield from shot("forest", "forest")
    yield from click("wind")
    yield from shot("forest_wind", "wind")
    yield from click("make_real")
    real = bpy.context.view_layer.objects.active.name
    choose("Oak 1", "Spruce 1", "Plane")
    yield from click("scatter", count=6, variants=1, pattern="NATURAL", use_selection=True)
    yield from click("update")
    yield from shot("stand", "forest")
    choose(real)
    yield from click("lods", count=2)
    yield from shot("lods", "lods")
    yield from shot("wind", "wind")
    yield from click("rig", bones=8)


def editing() -> Steps:
    choose("Willow 2")
    yield from click("age", leaves=300)
    yield from click("leaf_amount")
    yield from click("season")
    yield from shot("life", "life")
    choose("Willow 2")
    willow = bpy.data.objects["Willow 2"]
    yield from click("prune", point=willow.matrix_world @ willow.data.splines[3].points[-1].co.xyz)
    yield from click("extract_skeleton")
    yield from click("apply_skeleton")
    yield from shot("editing", "editing")


def reading_assets() -> Steps:
    """Two low-poly trees in one mesh."""
    parts = []
    for x in (100, 120):
        call(bpy.ops.mesh.primitive_cylinder_add, vertices=8, radius=0.2, depth=4, location=(x, 0, 2))
        parts.append(bpy.context.view_layer.objects.active.name)
        call(bpy.ops.mesh.primitive_ico_sphere_add, radius=2, location=(x, 0, 5))
        parts.append(bpy.context.view_layer.objects.active.name)
    choose(*parts)
    call(bpy.ops.object.join)
    bpy.context.view_layer.objects.active.data.materials.append(bpy.data.materials.new("Plain"))
    yield from click("mark_role", role="AUTO")
    before = len(bpy.data.objects)
    yield from click("split_grove")
    expect(len(bpy.data.objects) == before + 2, "Split Grove gives both trees")


def importing() -> Steps:
    """A tree that was saved in centimetres."""
    call(bpy.ops.mesh.primitive_cone_add, radius1=60, depth=325, location=(0, 300, 162.5))
    call(bpy.ops.wm.obj_export, filepath=str(OUT / "huge.obj"), export_selected_objects=True)
    call(bpy.ops.object.delete)
    for way in ("button", "redo panel"):
        call(bpy.ops.ed.undo_push)
        yield from click("import_file", filepath=str(OUT / "huge.obj"))
        if way == "button":
            yield from shot("import")
            yield from click("rescale")
        else:
            bpy.context.window_manager.operators[-1].properties.fix_size = True
            call(bpy.ops.ed.undo_redo, "EXEC_DEFAULT", True)
        height = max(bpy.context.view_layer.objects.active.dimensions[:])
        expect(abs(height - 3.25) < 0.01, f"Fix Size by the {way} left a height of {height}")


def open_sidebar() -> Steps:
    """On an empty scene."""
    add_on().core.support.worker_process.avoid_preemption()  # scripts and the redo panel compute in this process
    bpy.data.batch_remove(list(bpy.data.objects))
    yield from press("ESC")
    space = viewport()["area"].spaces[0]
    space.show_region_ui, space.region_3d.view_distance, space.region_3d.view_rotation = True, 50, (0.76, 0.65, 0, 0)
    yield 1
    viewport("UI")["region"].active_panel_category = "Arbormorph"


def whole_pass() -> Steps:
    yield from open_sidebar()
    record_errors()
    yield from shot("empty")
    yield from click("add_examples")
    for name in ("Birch", "Poplar"):  # a virtual screen draws slowly
        bpy.data.collections[f"{name} Examples"].hide_viewport = True
    for part in (morphing, populating, editing, reading_assets, importing, browsing, interrupting):
        yield from part()
    engine = add_on().operators.common.engine
    expect(not engine.note, engine.note)
    expect(used >= set(dir(bpy.ops.arbormorph)), f"never run: {set(dir(bpy.ops.arbormorph)) - used}")


def step(steps: Steps, folder: Path) -> float | None:
    try:
        return next(steps)
    except StopIteration:
        pass
    except Exception:
        faults.append(traceback.format_exc())
    print(*faults, f"{len(faults)} faults; look at the screenshots in {folder}", sep="\n", flush=True)
    os._exit(bool(faults))


def run(script: Steps, folder: Path) -> None:
    """Play the script between Blender's redraws, and quit."""
    faulthandler.enable()  # names the step if Blender crashes
    folder.mkdir(parents=True, exist_ok=True)
    sys.excepthook = lambda *error: faults.append("".join(traceback.format_exception(*error)))  # from drawing, too
    bpy.app.timers.register(lambda: step(script, folder), first_interval=3, persistent=True)


if __name__ == "__main__":
    run(whole_pass(), OUT)
