"""One plot of a dataset, as files."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.formats import plain
from . import annotations, inventory, lidar, views
from .encoding import as_json, as_npy
from .plots import Plot
from .settings import DatasetSettings

_SCAN_STREAM, _VIEW_STREAM = 1, 2
_SKY = 255  # in the picture of the parts


def cloud_of(plot: Plot, index: int, settings: DatasetSettings) -> bytes:
    return lidar.laz_of(plot, settings, np.random.default_rng([settings.seed, index, _SCAN_STREAM]))


def files_of(plot: Plot, names: Sequence[str], index: int, settings: DatasetSettings) -> Iterator[tuple[str, bytes]]:
    yield "trees.csv", inventory.table_of(plot, names, index)
    yield "ground.ply", plain.ply(plot.ground.vertices, {}, plot.ground.triangles)
    if settings.skeleton:
        yield "labels.json", as_json(inventory.branch_labels(plot, index))
        for tree in range(len(plot.choices)):
            yield f"skeletons/{tree + 1:05}.swc", inventory.skeleton_of(plot, tree)
    if settings.points:
        yield "cloud.laz", cloud_of(plot, index, settings)
    if settings.views:
        yield from _pictures(plot, index, settings)


def _pictures(plot: Plot, index: int, settings: DatasetSettings) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file that a plot's views give."""
    from ..scene.output.plot_pictures import pictures_of

    random = np.random.default_rng([settings.seed, index, _VIEW_STREAM])
    size = settings.resolution
    cameras = views.views_in(plot, settings.views, settings.camera, random)
    meshes = [each.mesh for each in plot.variants]
    colours = pictures_of(plot.ground, meshes, plot.choices, plot.matrices, cameras, size, random)
    coco: dict[str, list[annotations.Json]] = {"images": [], "annotations": []}
    for number, (view, colour) in enumerate(zip(cameras, colours, strict=True)):
        seen = views.seen_from(view, plot, size)
        found = annotations.annotations_of(plot, view, seen)
        image = index * settings.views + number + 1
        name = f"view{number}"
        coco["images"].append(
            {"id": image, "file_name": f"items/{index:06}/{name}_colour.png", "width": size, "height": size}
        )
        coco["annotations"] += [each | {"image_id": image} for each in found]
        yield f"{name}_colour.png", colour
        yield f"{name}_colour.txt", annotations.yolo_lines(found, size)
        yield f"{name}_depth.npy", as_npy(seen.depths.astype(np.float32))
        yield f"{name}_normals.npy", as_npy(seen.normals.astype(np.float16))
        yield f"{name}_trees.png", plain.png(seen.trees.astype(np.uint16))
        yield (
            f"{name}_parts.png",
            plain.png(np.where(seen.parts < 0, _SKY, seen.parts.astype(np.int64)).astype(np.uint8)),
        )
        yield f"{name}_camera.json", as_json(view.camera(size))
    yield annotations.COCO_FILE, as_json(coco)
