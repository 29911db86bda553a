"""Point clouds, thinned as they are read, so that a file of any size takes little memory."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..reconstruction.cloud_scan import Scan
from ..support import limits
from ..support.errors import ArbormorphError, counted
from ..support.voxels import one_in_each
from . import cloud_las, cloud_ply, cloud_text
from .ply_header import header_of
from .text import head_of

ONLY_CLOUDS = (".xyz", ".pts", ".las", ".laz")
_TABLES = (".txt", ".csv", ".tsv", ".asc")
_KEPT = 2_000_000  # points; twice as many wait before they are thinned again
_FIRST_VOXEL = 1 / 2000  # of the height
_TAILS = 0.001  # the fraction at each side that may be far off without counting in the height


def is_cloud(path: Path) -> bool:
    """By the extension, or by the first lines. A file that cannot be read is left to another reader to explain."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".ply":
            return header_of(head_of(path)).is_cloud
        return suffix in ONLY_CLOUDS or (suffix in _TABLES and cloud_text.holds_points(path))
    except ArbormorphError:
        return False


def scan_in(path: Path) -> Scan:
    """In the file's own axes. Its units stay too, unless it states them: then they become metres."""
    reader = {".las": cloud_las, ".laz": cloud_las, ".ply": cloud_ply}.get(path.suffix.lower(), cloud_text)
    notes: list[str] = []
    scan = _thinned_as_they_come(reader.parts_of(path, notes), notes)
    return replace(scan, notes=tuple(notes))


def _thinned_as_they_come(parts: Iterable[Scan], notes: list[str]) -> Scan:
    held: list[Scan] = []
    count, unsound, width = 0, 0, 0.0
    for part in parts:
        count += len(part.points)
        limits.check_so_far(count, limits.CLOUD_POINTS, "points")
        held.append(part)
        if sum(len(each.points) for each in held) > 2 * _KEPT:
            scan = Scan.joined(held)
            is_sound = (np.abs(scan.points) < limits.COORDINATE).all(axis=1)
            unsound += int((~is_sound).sum())
            scan = scan.take(is_sound)
            sample = scan.points[:: len(scan.points) // 10_000 + 1]
            low, high = np.quantile(sample, [_TAILS, 1 - _TAILS], axis=0)
            width = max(width, _FIRST_VOXEL * float(high[2] - low[2]), _FIRST_VOXEL**2 * float((high - low).max()))
            while len((scan := scan.take(one_in_each(scan.points, width))).points) > _KEPT:
                width *= max((len(scan.points) / _KEPT) ** 0.5, 1.2)
            held = [scan]
    if unsound:
        notes.append(f"Skipped {counted(unsound, 'point')} without a position.")
    return Scan.joined(held)
