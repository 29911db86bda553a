"""A PLY file of vertices alone.

Unlike `plyfile`, this reads in blocks, which `limits.CLOUD_POINTS` and cancelling need, and text about ten times as
fast (`python -m benchmarks ply`).
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..reconstruction.cloud_scan import Scan, label_fields
from ..support import limits, tasks
from ..support.errors import ArbormorphError
from . import cloud_text
from .ply_header import header_of
from .text import head_of, opened

_AT_ONCE = 1 << 25  # bytes
_CUT_SHORT = "its header announces more points than the file holds. It is cut short: export it again."


def parts_of(path: Path, notes: list[str]) -> Iterator[Scan]:
    head = head_of(path)
    header = header_of(head)
    count, properties = header.count("vertex"), header.elements["vertex"].properties
    limits.check_size(count, limits.CLOUD_POINTS, "points")
    comes_first = next((name for name, element in header.elements.items() if element.count), "vertex") == "vertex"
    if not ({"x", "y", "z"} <= properties.keys() and comes_first) or max(map(len, properties.values())) > 1:
        raise ArbormorphError("expected vertices first, with x, y and z and no lists. Export it again.")
    done, labelled = 0, label_fields(properties)
    if not header.order:
        fields = {axis: axis for axis in "xyz"} | labelled
        columns = {name: list(properties).index(field) for name, field in fields.items()}
        for part in cloud_text.columns_of(path, columns, header.lines, count, []):
            done += len(part.points)
            yield part
    elif end := re.search(rb"(?i)end_header *(\r\n|\n|\r)", head):
        row = np.dtype([(name, header.order + kind) for name, (kind,) in properties.items()])
        with opened(path, limits.CLOUD_BYTES) as file:
            file.seek(end.end())
            while content := file.read(min(count - done, _AT_ONCE // row.itemsize) * row.itemsize):
                tasks.checkpoint(done / count)
                rows = np.frombuffer(content, row, len(content) // row.itemsize)
                done += len(rows)
                with np.errstate(invalid="ignore"):
                    points = np.column_stack([rows[axis] for axis in "xyz"]).astype(float)
                    labels = {name: rows[field].astype(float) for name, field in labelled.items()}
                yield Scan(points, labels)
    if done < count:
        raise ArbormorphError(_CUT_SHORT)
