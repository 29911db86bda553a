"""PLY files, beside plyfile"""

import io
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from arbormorph.core.formats import clouds, plain
from arbormorph.core.support.arrays import Floats, Ints

from .measuring import peak_bytes, report

_BINARY_POINTS, _TEXT_POINTS, _TRIANGLES = 2_000_000, 200_000, 100_000


def cpu_seconds(work: Callable[[], object], repeats: int = 2) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def read_by_plyfile(path: Path) -> Floats:
    from plyfile import PlyData

    vertices = PlyData.read(path)["vertex"]
    return np.column_stack([vertices[axis] for axis in "xyz"]).astype(float)


def written_by_plyfile(points: Floats, triangles: Ints) -> bytes:
    from plyfile import PlyData, PlyElement

    vertices = np.rec.fromarrays(points.T, [(axis, "<f4") for axis in "xyz"])
    faces = np.zeros(len(triangles), [("vertex_indices", "<i4", 3)])
    faces["vertex_indices"] = triangles
    file = io.BytesIO()
    PlyData([PlyElement.describe(vertices, "vertex"), PlyElement.describe(faces, "face")], byte_order="<").write(file)
    return file.getvalue()


def compare_reading(what: str, path: Path) -> None:
    ours = partial(clouds.scan_in, path)
    theirs = partial(read_by_plyfile, path)
    assert np.allclose(ours().points, theirs())
    report(f"speed of reading {what}, against plyfile", cpu_seconds(theirs) / cpu_seconds(ours))
    report("  memory, against plyfile", peak_bytes(ours) / peak_bytes(theirs))


def run() -> None:
    if find_spec("plyfile") is None:
        print("  plyfile is not installed")
        return
    random = np.random.default_rng(0)
    points = random.random((_BINARY_POINTS, 3))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cloud.ply"
        path.write_bytes(plain.ply(points, {}))
        compare_reading(f"{len(points):,} binary points", path)
        header = ["ply", "format ascii 1.0", f"element vertex {_TEXT_POINTS}"]
        header += [*(f"property float {axis}" for axis in "xyz"), "end_header"]
        np.savetxt(path, points[:_TEXT_POINTS], "%.6f", header="\n".join(header), comments="")
        compare_reading(f"{_TEXT_POINTS:,} points as text", path)
    corners = points[: _TRIANGLES // 2]
    triangles = random.integers(len(corners), size=(_TRIANGLES, 3))
    ours = partial(plain.ply, corners, {}, triangles)
    theirs = partial(written_by_plyfile, corners, triangles)
    detail = "the same bytes" if ours() == theirs() else "other bytes"
    speed = cpu_seconds(theirs) / cpu_seconds(ours)
    report(f"speed of writing {_TRIANGLES:,} triangles, against plyfile", speed, detail=detail)
