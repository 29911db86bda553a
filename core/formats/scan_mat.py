"""TreeQSM's cylinder models as MATLAB files."""

import io
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np

from ..reconstruction.cylinders import tree_of_cylinders
from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import unit
from ..support.errors import ArbormorphError
from ..trees.tree import Tree
from .links import linked
from .mat_sizes import check_sizes
from .text import head_of, opened

_FIELDS = ("start", "axis", "length", "radius", "parent", "extension")
_OLD_FIELDS = ("Sta", "Axe", "Len", "Rad", "CPar", "CExt")  # before version 2.3
_WIDTHS = (3, 3, 1, 1, 1, 1)  # each field's numbers for one cylinder
_DAMAGED = "it is damaged, or no MATLAB file. Export it again."


def check(path: Path) -> None:
    if head_of(path).startswith(b"MATLAB 7.3"):
        raise ArbormorphError("it is in MATLAB's 7.3 format. Save it again with save(..., '-v7').")
    with opened(path) as file:
        try:
            check_sizes(file, dict(zip(_FIELDS + _OLD_FIELDS, _WIDTHS * 2, strict=True)), (_FIELDS, _OLD_FIELDS))
        except (ValueError, IndexError, struct.error, zlib.error):
            raise ArbormorphError(_DAMAGED) from None


def read(content: bytes) -> Tree:
    from scipy.io import loadmat  # only now, since a refusal should not wait for scipy

    try:
        with warnings.catch_warnings(action="ignore"):
            models = _models(loadmat(io.BytesIO(content), simplify_cells=True))
        columns = [np.asarray(values, float) for values in models[0]] if models else []
    except Exception:  # scipy has no error of its own for a damaged file
        raise ArbormorphError(_DAMAGED) from None
    if not models:
        raise ArbormorphError(f"it holds no cylinders. Expected a TreeQSM model, with {', '.join(_FIELDS)}.")
    count = columns[_FIELDS.index("length")].size
    if not count or [values.size for values in columns] != [width * count for width in _WIDTHS]:
        raise ArbormorphError("its cylinders' fields are empty or differ in length. Export it again.")
    starts, axes, lengths, radii, parent_ids, extensions = (values.reshape(count, -1) for values in columns)
    radii = known(radii)
    table = np.hstack([starts, axes, lengths, np.nan_to_num(radii), parent_ids])
    sound = (np.abs(table) < limits.COORDINATE).all(axis=1)
    if not sound.all():
        raise ArbormorphError(f"cylinder {sound.argmin() + 1} holds NaN or an infinite value. Correct it.")
    if (broken := parent_ids[:, 0] % 1 != 0).any():
        raise ArbormorphError(f"cylinder {broken.argmax() + 1}: its parent is not a whole number. Correct it.")
    ids = np.arange(1, count + 1, dtype=np.int64)
    parent_ids = parent_ids[:, 0].astype(np.int64)
    parents = linked(ids, parent_ids, lambda row, cause: ArbormorphError(f"cylinder {row + 1}: {cause}"))
    ends = starts + unit(axes) * lengths
    with tasks.stage("", 0.5, 1):
        tree = tree_of_cylinders(starts, ends, radii.repeat(2, axis=1), parents, extensions[parents, 0] == ids)
    return tree.noted(f"The file holds {len(models)} models; the first was read.") if len(models) > 1 else tree


def _models(variables: dict[str, object]) -> list[list[object]]:
    """The fields of every cylinder table, however deep in structs and cells."""
    models = []
    waiting: list[object] = [variables]
    for value in waiting:
        if isinstance(value, dict):
            names = next((names for names in (_FIELDS, _OLD_FIELDS) if all(name in value for name in names)), None)
            if names:
                models.append([value[name] for name in names])
            else:
                waiting.extend(value.values())
        elif isinstance(value, list):
            waiting.extend(value)
    return models
