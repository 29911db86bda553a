"""Labels of pictures in the layouts of COCO and YOLO, and the splits."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import find_objects

from ..core.support.arrays import Bools, Floats, unit
from ..core.support.files import write_bytes
from ..core.surfaces.scanning import View
from .inventory import BREAST_HEIGHT, on_trunk
from .plots import Plot
from .ray_casting import WOOD
from .settings import SPLITS
from .views import Seen, projected

Json = dict[str, Any]
COCO_FILE = "coco.json"  # an item's own part
KEYPOINTS = ("foot", "breast_left", "breast_right", "middle", "top")
_BONES = ((1, 2), (1, 3), (2, 4), (3, 4), (4, 5))
_FEWEST_PIXELS = 16
_OUTSIDE, _HIDDEN, _VISIBLE = range(3)


def run_lengths(mask: Bools) -> str:
    """COCO's compressed RLE: runs down the columns, each less the last of its kind, in five bits a letter."""
    flat = mask.ravel(order="F")
    runs = np.diff(np.flatnonzero(np.diff(flat, prepend=False)), prepend=0, append=len(flat))
    letters = []
    for value in np.append(runs[:3], runs[3:] - runs[1:-2]).tolist():
        has_more = True
        while has_more:
            bits = value & 31
            value >>= 5
            has_more = value != (-1 if bits & 16 else 0)
            letters.append(chr(48 + bits + 32 * has_more))
    return "".join(letters)


def annotations_of(plot: Plot, view: View, seen: Seen) -> list[Json]:
    """One for each tree that shows, without its `id` and `image_id`. A box holds the pixels that show."""
    found = []
    for tree, box in enumerate(find_objects(seen.trees), 1):
        if box is None or (seen.trees[box] == tree).sum() < _FEWEST_PIXELS:
            continue
        rows, columns = box
        mask = seen.trees == tree
        keypoints = _keypoints(plot, tree, view, mask & (seen.parts == WOOD))
        found.append({
            "tree_id": tree, "category_id": int(plot.species[tree]) + 1, "iscrowd": 0, "area": int(mask.sum()),
            "bbox": [columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start],
            "segmentation": {"size": list(mask.shape), "counts": run_lengths(mask)},
            "keypoints": [each for x, y, state in keypoints.tolist() for each in (x, y, int(state))],
            "num_keypoints": int((keypoints[:, 2] > _OUTSIDE).sum()),
        })  # fmt: skip
    return found


def _keypoints(plot: Plot, tree: int, view: View, is_wood: Bools) -> Floats:
    """(5, 3). One is visible if the tree's wood shows in its pixel or next to it."""
    skeleton = plot.skeleton(tree - 1)
    ground = plot.matrices[tree - 1, 2, 3]
    tip = skeleton[0].points[:, 2].max()
    heights = ground, min(ground + BREAST_HEIGHT, tip), (ground + tip) / 2, tip
    foot, breast, middle, top = (on_trunk(skeleton, each) for each in heights)
    sideways = breast[3] * unit((breast[:2] - view.eye[:2]) @ np.array([[0.0, -1, 0], [1, 0, 0]]))
    points = np.array([foot[:3], breast[:3] - sideways, breast[:3] + sideways, middle[:3], top[:3]])
    keypoints = np.zeros((len(points), 3))
    for row, (x, y, depth) in enumerate(projected(view, points, len(is_wood))):
        if depth > 0 and min(x, y) >= 0 and max(x, y) < len(is_wood):
            shows = is_wood[max(int(y) - 1, 0) : int(y) + 2, max(int(x) - 1, 0) : int(x) + 2].any()
            keypoints[row] = round(x, 2), round(y, 2), _VISIBLE if shows else _HIDDEN
    return keypoints


def yolo_lines(annotations: Iterable[Json], size: int) -> bytes:
    """The class, and the box's centre and sides as fractions of the picture."""
    lines = []
    for each in annotations:
        x, y, width, height = np.array(each["bbox"]) / size
        lines.append(f"{each['category_id'] - 1} {x + width / 2:.6f} {y + height / 2:.6f} {width:.6f} {height:.6f}\n")
    return "".join(lines).encode()


def files_in(has_views: bool) -> list[str]:
    """All that `write_splits` writes."""
    of_views = [
        "data.yaml",
        *(name for split in SPLITS for name in (f"{split}.txt", f"annotations/instances_{split}.json")),
    ]
    return ["splits.json", *(of_views if has_views else ())]


def write_splits(folder: Path, homes: dict[str, list[Path]], names: Sequence[str], views: int) -> None:
    """`homes` has the folders of each split's items."""
    relative = {split: [each.relative_to(folder).as_posix() for each in own] for split, own in homes.items()}
    write_bytes(folder / "splits.json", json.dumps(relative).encode())
    if not views:
        return
    for split, own in homes.items():
        write_bytes(folder / "annotations" / f"instances_{split}.json", _coco(own, names))
        lines = (f"./{home}/view{view}_colour.png\n".encode() for home in relative[split] for view in range(views))
        write_bytes(folder / f"{split}.txt", lines)
    text = "".join(f"{split}: {split}.txt\n" for split in SPLITS) + f"names: {json.dumps(list(names))}\n"
    write_bytes(folder / "data.yaml", text.encode())


def _coco(homes: Sequence[Path], names: Sequence[str]) -> Iterator[bytes]:
    """In pieces, so that no more than one item is in memory."""
    categories = [
        {"id": index, "name": name, "supercategory": "tree", "keypoints": KEYPOINTS, "skeleton": _BONES}
        for index, name in enumerate(names, 1)
    ]
    yield json.dumps({"info": {"description": "Arbormorph"}, "licenses": [], "categories": categories})[:-1].encode()
    for kind in ("images", "annotations"):
        yield f', "{kind}": ['.encode()
        rows = (row for home in homes for row in json.loads((home / COCO_FILE).read_bytes())[kind])
        for number, row in enumerate(rows, 1):
            yield ("," * (number > 1) + json.dumps({"id": number} | row)).encode()
        yield b"]"
    yield b"}\n"
