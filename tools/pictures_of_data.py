"""The pictures of a scan and of a dataset, which show points and labels."""

import colorsys
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import arbormorph.core as am
import bpy
import laspy
import numpy as np
from arbormorph import datasets
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.support.arrays import Floats, Ints
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.surfaces import scanning
from arbormorph.scene.build import examples
from arbormorph.scene.read import reading
from picture_stage import captioned, save, side_by_side
from PIL import Image

_SIDE, _FINER = 400, 2  # points are drawn finer and scaled down, which smooths them
_WHITE = (255, 255, 255)


def colours_of(ids: Ints) -> Floats:
    hues = [colorsys.hsv_to_rgb(k * 0.618 % 1, 0.75, 0.85 - 0.1 * (k % 3)) for k in range(ids.max() + 1)]
    return 255 * np.array(hues)[ids.clip(0)]


def picture_of(pixels: Floats, side: int) -> Image.Image:
    return Image.fromarray(pixels.astype(np.uint8)).resize((side, side), Image.Resampling.LANCZOS)


def dotted(points: Floats, colours: Floats, camera: dict, side: int) -> Image.Image:
    """Points as a dataset's camera sees them, the nearest on top."""
    matrix, size = np.array(camera["world_to_camera"]), side * _FINER
    seen = (points @ matrix[:3, :3].T + matrix[:3, 3]) @ np.array(camera["intrinsics"]).T
    is_inside = (seen[:, 2] > 0) & (np.abs(seen[:, :2] / seen[:, 2:] / camera["width"] - 0.5) < 0.5).all(axis=1)
    order = np.flatnonzero(is_inside)[np.argsort(-seen[is_inside, 2])]
    columns, rows = (seen[order, :2] / seen[order, 2:] * size / camera["width"]).astype(np.int64).clip(0, size - 1).T
    pixels = np.full((size, size, 3), 255.0)
    pixels[rows, columns] = colours[order]
    return picture_of(pixels, side)


def scan() -> None:
    side, tree = 540, am.example_tree("oak", 1)
    points, _ = scanning.scan(tree, np.random.default_rng(0), 200_000, scanners=3, noise=0.0003)
    found, view = am.tree_from_points(points), scanning.View.of(tree, -np.pi / 2, 0.05)
    heights = (points[:, 2:] / points[:, 2].max()).clip(0, 1)
    cloud = dotted(points, (20, 50, 130) + heights * (0, 130, -20), view.camera(side), side)
    wood = static_mesh(found, LookSettings())
    mesh = replace(wood.mesh, vertices=wood.vertices)
    _, hits = view.cast(found, side * _FINER, mesh)
    ids = wood.branch_ids[mesh.triangles[hits, 0]]
    branches = picture_of(np.where(hits[..., None] < 0, _WHITE, colours_of(ids)), side)
    sheet = side_by_side([cloud, branches]).crop((0, side // 20, 2 * side, side - side // 14))
    save(
        captioned(sheet, [f"a scan: {len(points):,} points", f"the tree found in it: {len(found)} branches"]),
        "scan.jpg",
    )


def dataset() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    trees = [reading.read_object(examples.add_example("Acacia", "acacia", seed, True), "auto") for seed in (1, 2)]
    with tempfile.TemporaryDirectory() as folder:
        datasets.generate(am.fit(trees), folder, 1, seed=1, points=80_000, views=1, resolution=_SIDE)
        item = Path(folder) / "items" / "000000"
        colour = Image.open(item / "view0_colour.png").convert("RGBA")
        ids, camera = np.load(item / "view0_branches.npy"), json.loads((item / "view0_camera.json").read_text())
        bpy.ops.wm.ply_import(filepath=str(item / "cloud.ply"))
    mesh = bpy.context.object.data
    points = np.array([vertex.co for vertex in mesh.vertices])
    labels = np.array([each.value for each in mesh.attributes["branch_id"].data], np.int64)
    panels = [
        Image.alpha_composite(Image.new("RGBA", colour.size, "white"), colour).convert("RGB"),
        picture_of(np.where(ids[..., None] < 0, _WHITE, colours_of(ids)), _SIDE),
        dotted(points, colours_of(labels), camera, _SIDE),
    ]
    save(captioned(side_by_side(panels), ["render", "the branch of each pixel", "labelled cloud"]), "dataset.jpg")


def plot() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    models = {}
    for kind in ("Oak", "Spruce", "Birch"):
        bpy.ops.arbormorph.add_examples(species=kind.upper(), count=1, dressed=True)
        models[kind] = am.fit([reading.capture(bpy.data.objects[f"{kind} 1"], "auto", portable=True)()])
    with tempfile.TemporaryDirectory() as folder:
        datasets.generate(
            models, folder, 1, seed=4, plot=60, density=450, views=2, resolution=_SIDE, points=1_500_000,
            skeleton=False, min_season=0.63, max_season=0.63, variants=5,
        )  # fmt: skip
        home = Path(folder) / "items" / "000000"
        cloud = laspy.read(home / "cloud.laz")
        rows = []
        for view in ("view0", "view1"):
            camera = json.loads((home / f"{view}_camera.json").read_text())
            trees, parts = (
                np.asarray(Image.open(home / f"{view}_{name}.png")).astype(np.int64) for name in ("trees", "parts")
            )
            labels = np.where(
                trees[..., None] > 0,
                colours_of(trees) * np.where(parts == 1, 0.55, 1)[..., None],
                255 - 30 * (parts == 0)[..., None],
            )
            shades = np.where(cloud.part[:, None] == 0, 215, colours_of(np.array(cloud.tree_id, np.int64)))
            colour = Image.open(home / f"{view}_colour.png").convert("RGB")
            rows.append(side_by_side([colour, picture_of(labels, _SIDE), dotted(cloud.xyz, shades, camera, _SIDE)]))
    sheet = Image.fromarray(np.vstack([np.asarray(each) for each in rows]))
    save(captioned(sheet, ["picture", "trees and their wood", "scan from the ground"]), "plot.jpg", 300_000)
