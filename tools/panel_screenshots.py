"""Take the manual's screenshots of the sidebar, in a real Blender window. `make screenshots` runs it."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent))  # Blender does not put a script's folder there
import window_pass as window
from window_pass import Pixels, Steps, call, choose, click

IMAGES = window.ROOT / "docs" / "images"
TABS, MARGIN = 21, 6  # pixels at a UI scale of 1: the strip of tabs on the right, and the room under the last panel
LARGEST_FILE = 60_000  # bytes; each new screenshot stays in the history


def cropped_to_panels(pixels: Pixels) -> Pixels:
    region, scale = window.viewport("UI")["region"], bpy.context.preferences.system.ui_scale
    margin = round(MARGIN * scale)
    sidebar = pixels[region.y + margin : region.y + region.height, region.x : region.x + region.width]
    sidebar = sidebar[:, : -round(TABS * scale)]
    middle = sidebar[:, sidebar.shape[1] // 2]
    lowest = int(np.flatnonzero((middle != middle[0]).any(axis=1))[0])
    return sidebar[max(lowest - margin, 0) :]


def screenshot(name: str, *panels: str) -> Steps:
    with window.showing(*panels):
        yield from window.DRAWING
        path = IMAGES / f"panel-{name}.png"
        window.save(cropped_to_panels(window.window_pixels()), path)
        window.expect(path.stat().st_size < LARGEST_FILE, f"{path.name} is too large; use a UI scale of 1")


def all_screenshots() -> Steps:
    bpy.context.preferences.system.use_region_overlap = False  # a plain ground; the script quits without saving it
    yield from window.open_sidebar()
    window.viewport()["area"].spaces[0].region_3d.view_location.z = 1000  # no tree in view: a virtual screen is slow
    settings = bpy.context.scene.arbormorph
    for species in ("WILLOW", "OAK"):
        yield from click("add_examples", species=species, count=2, dressed=True)
    choose("Oak 1", "Willow 1")
    yield from screenshot("sidebar")
    yield from screenshot("morph", "morph", "directing", "timing", "pins")
    choose("Oak 1")
    for name, *others in (("variations", "shaping"), ("wind",), ("lods",), ("export",)):
        yield from screenshot(name, name, *others)
    yield from screenshot("reading", "start", "reading")
    choose("Oak 1", "Oak 2")
    yield from click("fit")
    yield from screenshot("species", "species", "explore")
    call(bpy.ops.mesh.primitive_plane_add, size=200)
    settings.scatter.spacing = 6
    yield from screenshot("forest", "forest", "planting")


if __name__ == "__main__":
    window.run(all_screenshots(), IMAGES)
