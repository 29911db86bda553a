"""A tree of 1.2 million triangles, against Blender's own import and Decimate"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .measuring import blender, grown, in_new_process, report

_BRANCHES, _LEAVES = 14_000, 100_000
_REPEATS = 3
# How many trees each needs, and its code. They are "Bark", "Bark.001" and so on, in the collection "Trees".
_FEATURES = {
    "Variations": (1, "run.variations(tree='Bark', count=1)"),
    "Age, and Add Seasons": (1, "run.age(tree='Bark', age=0.6); run.season()"),
    "Make LODs": (1, "run.lods(tree='Bark', count=3)"),
    "Add Wind, and a glTF export": (1, "run.wind(tree='Bark'); run.export_morph(filepath=folder + '/windy.glb')"),
    "Morph of two trees": (2, "run.morph(source='Bark', target='Bark.001')"),
    "Learn Species on three trees": (3, "run.fit(collection='Trees')"),
}


def write_tree(path: Path, size: float, seed: int) -> None:
    """Loose tubes and leaves of two materials, with nothing of ours on them. At `size` 1, 1.2 million triangles."""
    from arbormorph.core.surfaces.leaf_placement import leafy_spans, place_leaves
    from arbormorph.core.surfaces.leaves import default_leaf, frame_points, realize
    from arbormorph.core.surfaces.tubes import frames_of, tubes_for
    from arbormorph.scene.support import geometry

    bpy = blender()
    tree = grown(int(size * _BRANCHES), seed=seed)
    tubes = tubes_for([tree], 40)
    leaves = place_leaves(tree, "", float(leafy_spans(tree) @ tree.lengths) / (size * _LEAVES), 0.1)
    foliage, (corners,) = realize(default_leaf(), frame_points(leaves), {})
    parts = {
        "Bark": (tubes.vertices(tree.points, tree.radii, *frames_of([tree])), tubes.faces),
        "Leaves": (corners, [foliage.triangles]),
    }
    for name, (vertices, faces) in parts.items():
        mesh = geometry.new_mesh(name, vertices, faces, vertices[np.concatenate([each.ravel() for each in faces]), :2])
        geometry.paint(mesh, [bpy.data.materials.new(name)])
        geometry.new_object(name, mesh)
    bpy.ops.export_scene.gltf(filepath=str(path))


def _timed(work: Callable[..., object], *arguments: object, **keywords: object) -> float:
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start


def _imported(path: Path, x: float = 0) -> tuple[str, float]:
    """The name of a part of it, and the seconds that the import took."""
    import bpy

    seconds = _timed(bpy.ops.import_scene.gltf, filepath=str(path), loglevel=30)
    for part in bpy.context.selected_objects:
        part.location.x += x
    return bpy.context.selected_objects[0].name, seconds


def _decimate(parts: list[str]) -> None:
    """To the two coarser of three levels."""
    import bpy

    from .lods import decimated

    for name in parts:
        for ratio in (0.5, 0.25):
            decimated(bpy.data.objects[name], ratio)


def _clicks(first: Path, second: Path) -> list[float]:
    """The seconds of both imports, two variations, Decimate, Make LODs and Morph."""
    bpy = blender()
    run = bpy.ops.arbormorph
    source, one = _imported(first)
    parts = [each.name for each in bpy.context.selected_objects]
    variations = [_timed(run.variations, tree=source, count=1, seed=seed) for seed in (0, 1)]
    decimate = _timed(_decimate, parts)
    blender()
    lods = _timed(run.lods, tree=_imported(first)[0], count=3)
    blender()
    source = _imported(first)[0]
    target, other = _imported(second, 30)
    return [one, other, *variations, decimate, lods, _timed(run.morph, source=source, target=target)]


def _file_growth(path: Path) -> float:
    """A .blend of a variation in wind, against the still one."""
    bpy = blender()
    source = _imported(path)[0]
    parts = list(bpy.context.selected_objects)
    bpy.ops.arbormorph.variations(tree=source, count=1)
    bpy.data.batch_remove([*parts, *(each.data for each in parts)])
    saved = path.with_suffix(".blend")
    bpy.ops.wm.save_as_mainfile(filepath=str(saved), compress=False)
    still = saved.stat().st_size
    bpy.ops.arbormorph.wind()
    bpy.ops.wm.save_as_mainfile(filepath=str(saved), compress=False)
    return saved.stat().st_size / still


def write_scene(path: str, size: float, count: int) -> None:
    """A .blend of so many trees, as Blender's importer leaves them."""
    files = [Path(path).with_name(f"{size}-{seed}.glb") for seed in range(1, count + 1)]
    for seed, file in enumerate(files, 1):
        if not file.exists():
            write_tree(file, size, seed)
    bpy = blender()
    home = bpy.data.collections.new("Trees")
    bpy.context.scene.collection.children.link(home)
    bpy.context.view_layer.active_layer_collection = bpy.context.view_layer.layer_collection.children[0]
    for index, file in enumerate(files):
        _imported(file, 30 * index)
    bpy.ops.wm.save_as_mainfile(filepath=path, compress=False)


def use_feature(path: str, feature: str) -> None:
    """Prints its seconds."""
    bpy = blender()
    bpy.ops.wm.open_mainfile(filepath=path)
    names = {"run": bpy.ops.arbormorph, "folder": str(Path(path).parent)}
    print(f"\n{_timed(exec, _FEATURES[feature][1], names)}")


def _scaling(folder: Path) -> None:
    start = "import sys; from benchmarks import film; "
    for feature, (count, _) in _FEATURES.items():
        runs = []
        for size in (0.19, 1.9):
            path = folder / f"{size}x{count}.blend"
            if not path.exists():
                in_new_process(f"{start}film.write_scene(sys.argv[1], {size}, {count})", path)
            runs.append(in_new_process(f"{start}film.use_feature(*sys.argv[1:])", path, feature))
        small, large = (float(each.printed.split()[-1]) for each in runs)
        report(f"{feature}: GB at 2.3 million triangles", runs[1].peak_bytes / 1e9, at_most=3)
        report("  its time against a tenth of the size", large / small, at_most=12, detail=f"{large:.1f} s")


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, first, second = (folder / f"{each}.glb" for each in ("small", "first", "second"))
        for path, size, seed in ((small, 0.05, 1), (first, 1, 1), (second, 1, 2)):
            write_tree(path, size, seed)
        _clicks(small, small)  # loads the kernels
        best = np.min([_clicks(first, second) for _ in range(_REPEATS)], axis=0)
        one, other, varied, again, decimate, lods, morph = best
        report("the first variation, against the import", varied / one, at_most=1.25, detail=f"{varied:.1f} s")
        report("a second click", again / one, at_most=0.3, detail=f"{again:.1f} s")
        report("Morph of two, against importing both", morph / (one + other), at_most=2, detail=f"{morph:.1f} s")
        report("three levels of detail, against Decimate", lods / decimate, at_most=0.5, detail=f"{lods:.1f} s")
        report("a .blend with wind, against the still one", _file_growth(first), at_most=2)
        blender()
        _scaling(folder)
