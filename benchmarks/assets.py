"""Finished assets, against Blender's own import and playback of them"""

import sys
import time
from functools import partial
from types import ModuleType

import numpy as np

from .measuring import DATA, blender, in_new_process, report, seconds
from .playback import plain_like, player

_PAIR = [DATA / "assets" / f"{name}.glb" for name in ("ez_oak_1", "ez_pine")]
_VARIATIONS = 10


def _imported(bpy: ModuleType) -> tuple[list[str], list[float]]:
    """A part of each asset in a new scene, and the seconds that its import took."""
    blender()
    names, times = [], []
    for shift, path in enumerate(_PAIR):
        start = time.perf_counter()
        bpy.ops.import_scene.gltf(filepath=str(path), loglevel=30)
        times.append(time.perf_counter() - start)
        for part in bpy.context.selected_objects:
            if not part.parent:
                part.location.x += 100 * shift
        names.append(next(part.name for part in bpy.context.selected_objects if part.type == "MESH"))
    return names, times


def _clicks(bpy: ModuleType) -> None:
    rows = []
    for _ in range(9):
        names, times = _imported(bpy)
        row = times + seconds(partial(bpy.ops.arbormorph.morph, source=names[0], target=names[1]), repeats=1)
        for name in names:
            for count in (1, 1 + _VARIATIONS):
                row += seconds(partial(bpy.ops.arbormorph.variations, tree=name, count=count), repeats=1)
        rows.append(row)
    best = np.min(rows, axis=0)
    imports, (morph,), by_asset = np.split(best, [len(_PAIR), len(_PAIR) + 1])
    one, many = by_asset.reshape(len(_PAIR), 2).T
    variations = (many - one) / _VARIATIONS
    report("Morph of ez_oak_1 and ez_pine", morph / sum(imports), at_most=3, detail=f"{morph * 1e3:.0f} ms")
    for path, own, whole in zip(_PAIR, variations, imports, strict=True):
        report(f"a further variation of {path.stem}", own / whole, at_most=0.5, detail=f"{own * 1e3:.0f} ms")


def _frames(bpy: ModuleType) -> None:
    source, target = _imported(bpy)[0]
    bpy.ops.arbormorph.morph(source=source, target=target)
    morph = bpy.context.active_object
    own, plain = seconds(player(morph), player(plain_like(morph)), repeats=15)
    report("a frame of that morph", own / plain, at_most=3, detail=f"{own / 48 * 1e3:.2f} ms")


def morph_large(triangles: int) -> None:
    """Prints the seconds for a morph from an asset of about that size, half wood and half cards."""
    import arbormorph.core as am
    from arbormorph.core.surfaces.leaf_placement import leafy_spans, place_leaves
    from arbormorph.core.surfaces.tubes import frames_of, tubes_for
    from arbormorph.scene.support import geometry

    from .measuring import grown

    bpy = blender()

    def add(name: str, tree: am.Tree, cards: int) -> int:
        tubes, twigs = tubes_for([tree]), float(leafy_spans(tree) @ tree.lengths)
        wood = tubes.vertices(tree.points, tree.radii, *frames_of([tree]))
        leaves = place_leaves(tree, "", twigs / cards, 0.1)
        square = np.array([(-0.3, 0), (0.3, 0), (0.3, 1), (-0.3, 1)])
        corners = leaves.stalks[0, :, None] + square @ leaves.frames[:, :2]
        quads = len(wood) + np.arange(corners.size // 3).reshape(-1, 4)
        vertices = np.vstack([wood, corners.reshape(-1, 3)])
        geometry.new_object(name, geometry.new_mesh(name, vertices, [*tubes.faces, quads]))
        return tubes.triangle_count + 2 * len(quads)

    add("Small", am.example_tree("acacia", 1, 0.5), 100)
    bpy.ops.arbormorph.morph(source="Small", target="Small")
    count = add("Large", grown(triangles // 60), triangles // 4)
    repeats = 3 if count < 500_000 else 1  # the large one is too slow to repeat
    (best,) = seconds(lambda: bpy.ops.arbormorph.morph(source="Large", target="Small"), repeats=repeats)
    print(f"\n{best} {count}")


def _size() -> None:
    code = "import sys; from benchmarks.assets import morph_large; morph_large(int(sys.argv[1]))"
    runs = [in_new_process(code, triangles) for triangles in (100_000, 1_000_000)]
    (small, few), (large, many) = (map(float, printed.split()[-2:]) for _, _, printed in runs)
    report(f"Morph of {many:,.0f} triangles against {few:,.0f}", large / small, at_most=15, detail=f"{large:.1f} s")
    report("memory of the whole process for the larger, in GB", runs[-1].peak_bytes / 1e9, at_most=2)


def run() -> None:
    if all(path.exists() for path in _PAIR):
        _clicks(blender())
        _frames(blender())
    else:
        print("  The two real assets are not at hand.", file=sys.stderr)
    _size()
