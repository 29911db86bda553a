"""What a dataset shows of itself as a whole: the mean that its ids refer to, and a contact sheet."""

from pathlib import Path

import numpy as np

from ..core.formats import plain, write_tree
from ..core.species.model import ShapeModel
from ..core.species.sampling import draw
from ..core.support.files import write_bytes
from ..core.surfaces.scanning import View
from .items import Job, shared_models
from .settings import DatasetSettings

MEAN_FILE, SHEET_FILE = "mean.txtskl", "sheet.png"
_SHEET_COLUMNS, _SHEET_TREES, _THUMBNAIL = 6, 24, 256
_FROM_ABOVE = 1.57  # radians: just short of straight down, where a camera has no sideways
_PAPER, _INK = 255, 20  # greys


def write_overview(job: Job) -> int:
    """Returns the number of items written, as `write_items` does: none."""
    model = shared_models(job.folder, job.model_hash)[0]
    write_tree(model.karcher_mean, Path(job.folder) / MEAN_FILE)
    write_bytes(Path(job.folder) / SHEET_FILE, _contact_sheet(model, job.settings))
    return 0


def _contact_sheet(model: ShapeModel, settings: DatasetSettings) -> bytes:
    count, fine = min(settings.count, _SHEET_TREES), 3
    rows = int(np.ceil(count / _SHEET_COLUMNS))
    cells = np.full((rows * _SHEET_COLUMNS, _THUMBNAIL, _THUMBNAIL), _PAPER, np.uint8)
    for index in range(count):
        tree = draw(model, index, settings)
        view = View.of(tree, -np.pi / 2, _FROM_ABOVE if tree.lies_flat else 0.0)
        depths, _ = view.cast(tree, _THUMBNAIL * fine)
        # Each pixel is the mean of fine × fine rays, and the square root keeps thin twigs visible.
        covered = (depths < np.inf).reshape(_THUMBNAIL, fine, _THUMBNAIL, fine).mean(axis=(1, 3))
        cells[index] = _PAPER - (_PAPER - _INK) * np.sqrt(covered)
    return plain.png(np.vstack([np.hstack(row) for row in cells.reshape(-1, _SHEET_COLUMNS, _THUMBNAIL, _THUMBNAIL)]))
