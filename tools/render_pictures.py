"""Render the pictures of the README and the docs, from Arbormorph's own example trees, with its own operators."""

import argparse
import os
from collections.abc import Sequence

import arbormorph
import bpy
import numpy as np
from arbormorph.scene.support import buffers, geometry, rollback
from bpy.types import Object
from godot_picture import godot
from picture_stage import add_haze, captioned, meadow, rendered, save, set_stage
from pictures_of_data import dataset, plot, scan
from PIL import Image

_STEPS, _STEP_TIME, _REST_TIME = 20, 80, 900  # of the moving morph; times are in milliseconds
_SUMMER, _AUTUMN = 0.55, 0.725  # the seasons in which the first leaf turns, and the first one falls
_ROW_WIDTH, _ROW_DISTANCE = 1200, 100


def add_examples(*kinds: str, count: int = 1) -> None:
    for kind in kinds:
        bpy.ops.arbormorph.add_examples(species=kind, count=count, dressed=True)


def set_season(subject: Object, season: float) -> None:
    subject["Season"] = season
    subject.update_tag()


def show_only(shown: Sequence[Object]) -> None:
    for each in bpy.data.objects:
        each.hide_render = each.type in {"MESH", "CURVE"} and each not in shown and each.parent not in shown


def set_row(count: int, spacing: float, height: float) -> None:
    """A stage on which so many trees fill the picture."""
    width = count * spacing
    tilt = 90 + np.degrees(np.arctan((0.39 * height - 4) / _ROW_DISTANCE))
    set_stage(
        (_ROW_WIDTH, round(_ROW_WIDTH * height / width)), (0, -_ROW_DISTANCE, 4), tilt, 36 * _ROW_DISTANCE / width
    )


def line_up(trees: Sequence[Object], spacing: float, haze: float = 1100) -> None:
    for index, tree in enumerate(trees):
        tree.location = (spacing * (index - (len(trees) - 1) / 2), 0, 0)
    show_only([*trees, meadow()])
    add_haze(haze)


def add_far_trees(*kinds: str) -> None:
    """The edge of a wood, which hides the horizon."""
    random, homes = np.random.default_rng(3), [bpy.data.collections[f"{kind} Examples"] for kind in kinds]
    for home in homes:
        bpy.context.scene.collection.children.unlink(home)
        for part in home.objects:
            part.hide_render = False
    for x in np.linspace(-135, 135, 190):
        home = homes[random.integers(len(homes))]
        tree = geometry.new_object("Far Tree", None)
        tree.instance_type, tree.instance_collection = "COLLECTION", home
        tree.location = (x, 270 - 0.008 * x**2 + random.uniform(0, 45), 0)
        tree.rotation_euler.z, tree.scale = random.uniform(0, 2 * np.pi), [random.uniform(0.7, 1.25)] * 3


def autumn_oak_to(target: str) -> Object:
    bpy.ops.arbormorph.morph(source="Oak 1", target=target, in_place=True)
    bpy.context.object.animation_data.action = None
    bpy.ops.arbormorph.season(season=_AUTUMN)
    return bpy.context.object


def moving_morph() -> None:
    set_stage((800, 450), (0.2, -8.5, 1.5), 98, 38)
    add_examples("OAK", "SPRUCE", "POPLAR", "BIRCH")
    tree = autumn_oak_to("Birch 1")
    line_up([tree], 0, haze=480)
    add_far_trees("Oak", "Spruce", "Poplar", "Birch")
    frames = []
    for time in np.linspace(0, 1, _STEPS):
        tree["Morph"] = (time + np.sin(np.pi / 2 * time) ** 2) / 2
        set_season(tree, _AUTUMN + time * (_SUMMER - _AUTUMN))
        frames.append(rendered())
    times = 2 * [_REST_TIME, *[_STEP_TIME] * (_STEPS - 2)]
    there_and_back = [*frames[1:], *frames[-2:0:-1]]
    save(frames[0], "morph.webp", 2_400_000, save_all=True, append_images=there_and_back, duration=times, loop=0)


def morph() -> None:
    set_row(5, 11.5, 13)
    add_examples("OAK", "WILLOW")
    steps = [autumn_oak_to("Willow 1") for _ in range(5)]
    line_up(steps, 11.5)
    for step, value, shift in zip(steps, np.linspace(0, 1, 5), (1.2, 2.2, 2.4, 2, 0.8), strict=True):
        step["Morph"] = value
        set_season(step, _AUTUMN + value * (_SUMMER - _AUTUMN))
        step.location.x += shift
    save(rendered(), "morph.jpg")


def learned(collection: str) -> str:
    bpy.ops.arbormorph.fit(collection=collection)
    return bpy.context.object.name


def hills() -> Object:
    """With the attributes Wood, which leaves a winding glade, and Blend, which rises from left to right."""
    terrain = meadow(900, 180)
    mesh = buffers.mesh_of(terrain)
    x, y, _ = buffers.positions_of(mesh).T
    heights = 7 * np.sin(x / 47 + 1) * np.cos(y / 55) + 0.05 * np.maximum(y, 0)
    glade = np.abs(x - 6 - 20 * np.sin(y / 32)) < 13 - 0.09 * y
    buffers.set_attribute(mesh, "position", np.column_stack([x, y, heights]))
    buffers.set_attribute(mesh, "Blend", np.clip(0.5 + x / (0.6 * (y + 128).clip(40)), 0, 1))
    buffers.set_attribute(mesh, "Wood", np.where((y > -62) & (np.abs(x) < 0.55 * (y + 150)) & ~glade, 1.0, 0.0))
    rollback.select([terrain], terrain)
    return terrain


def mixed_wood(season: float) -> Object:
    add_examples("OAK", "SPRUCE", "BIRCH")
    terrain = hills()
    mix = [{"name": name, "share": share} for name, share in (("Oak 1", 3), ("Spruce 1", 2), ("Birch 1", 2))]
    bpy.ops.arbormorph.scatter(mix=mix, pattern="NATURAL", mask="Wood", count=9000)
    bpy.ops.arbormorph.season(season=season)
    show_only([terrain, bpy.context.object, *variants()])
    return bpy.context.object


def wood() -> None:
    set_stage((1200, 480), (0, -118, 27), 83, 38)
    mixed_wood(0.645)
    add_haze(720)
    save(rendered(), "wood.jpg", 300_000)


def variants() -> list[Object]:
    return [each for home in bpy.data.collections if home.name.endswith("Variants") for each in home.objects]


def forest() -> None:
    set_stage((1000, 380), (0, -118, 27), 83, 38)
    add_examples("OAK", "SPRUCE", count=2)
    oak, spruce, terrain = learned("Oak Examples"), learned("Spruce Examples"), hills()
    bpy.ops.arbormorph.scatter(
        species=oak, second_species=spruce, blend_by="Blend", mask="Wood", count=1500, spacing=8, variants=2, steps=5
    )
    bpy.ops.arbormorph.season(season=_AUTUMN)
    show_only([terrain, bpy.context.object, *variants()])
    add_haze(720)
    save(rendered(), "forest.jpg")


def variations() -> None:
    set_row(5, 12.5, 13)
    add_examples("ACACIA")
    bpy.ops.arbormorph.variations(tree="Acacia 1", count=4, variety=0.8)
    line_up([bpy.data.objects["Acacia 1"], *bpy.data.collections["Acacia 1 Variation"].objects], 12.5)
    save(captioned(rendered(), ["your tree", *(f"variation {k}" for k in range(1, 5))]), "variations.jpg")


def life() -> None:
    set_row(7, 10.5, 13)
    add_examples("OAK")
    trees = []
    for age, season in ((0.12, 0.5), (0.3, 0.5), (0.6, 0.25), (1, 0.5), (1, 0.7), (1, 0.87), (1, 0.99)):
        bpy.ops.arbormorph.age(tree="Oak 1", age=age)
        bpy.ops.arbormorph.season(season=season, snow=1)
        trees.append(bpy.context.object)
    line_up(trees, 12.5)
    for tree, x in zip(trees, (-35, -31, -24, -12.5, 1.5, 15.5, 29), strict=True):
        tree.location.x = x
    save(rendered(), "life.jpg")


def wind() -> None:
    """A long exposure: the mean of frames from all through the loop."""
    set_row(4, 10, 14)
    add_examples("BIRCH")
    trees, strengths, scene = [], (0, 1, 2, 3), bpy.context.scene
    for strength in strengths:
        bpy.ops.arbormorph.wind(tree="Birch 1", strength=strength, loop=96)
        trees.append(bpy.context.object)
    line_up(trees, 10)
    scene.cycles.samples, scene.cycles.use_animated_seed, frames = 2, True, []
    for frame in range(1, 96, 13):
        scene.frame_set(frame)
        frames.append(np.asarray(rendered()))
    exposure = Image.fromarray(np.mean(frames, axis=0).astype(np.uint8))
    save(captioned(exposure, [f"Strength {each}" for each in strengths]), "wind.jpg")


def lods() -> None:
    set_row(4, 13, 13)
    add_examples("OAK")
    bpy.ops.arbormorph.lods(tree="Oak 1", count=4, ratio=0.3)
    levels = sorted(bpy.context.object.parent.children, key=lambda each: each.name)
    line_up(levels, 13)
    captions = [f"LOD{k}: {len(each.data.loop_triangles):,} triangles" for k, each in enumerate(levels)]
    save(captioned(rendered(), captions), "lods.jpg")


PICTURES = {
    each.__name__.replace("_", "-"): each
    for each in (moving_morph, wood, morph, forest, variations, life, wind, lods, godot, scan, dataset, plot)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(PICTURES)}; by default all")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture {unknown[0]!r}. Choose from {', '.join(PICTURES)}.")
    arbormorph.register()
    for name in names:
        PICTURES[name]()
    os._exit(0)  # bpy 4.5 can hang while it shuts down
