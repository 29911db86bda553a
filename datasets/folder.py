"""A dataset's folder: claim it, fill in what is missing, and finish with the manifest."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from importlib.util import find_spec
from itertools import chain
from operator import call
from pathlib import Path

from ..core.formats.text import read_bytes
from ..core.species.model import ShapeModel
from ..core.species.model_file import model_bytes
from ..core.support import drafts, tasks
from ..core.support.errors import ArbormorphError, SettingError
from ..core.support.files import PathLike, check_output, write_bytes
from ..core.support.options import checked_number
from . import annotations, cutouts
from . import workers as pools
from .encoding import as_json
from .items import LATER_SETTINGS, RECORD_FILE, VERSION, Job, model_file, write_items
from .overview import MEAN_FILE, SHEET_FILE, write_overview
from .plots import planted
from .settings import SPLITS, DatasetSettings

_ABOUT_FILE, MANIFEST_FILE = "dataset.json", "manifest.jsonl"
_BATCH, _BLENDER_BATCH = 16, 4  # items a task: enough to outweigh handing it out, and fewer of the slow ones


def generate(
    model: ShapeModel | Mapping[str, ShapeModel],
    folder: PathLike,
    count: int,
    seed: int = 0,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    **settings: object,
) -> Path:
    """Write a labelled dataset, or the items that its folder still lacks. The bytes are the same however the work is
    spread.

    Args:
        model: The species. For a plot also several, by their names.
        folder: Where to write. On a cluster, all workers must share it.
        count: How many trees, or plots.
        seed: The random seed.
        workers: How many local processes to use. With several, call it under `if __name__ == "__main__"`.
        scheduler: The address of a Dask cluster to use instead.
        **settings: The settings of datasets and of sampling.

    Returns:
        The manifest's path.
    """
    chosen = DatasetSettings.of({"count": count, "seed": seed, **settings})
    if checked_number("workers", workers, 1, 1024, whole=True) > 1 and scheduler:
        raise SettingError("give either workers or a scheduler, not both.")
    if chosen.needs_blender and not scheduler and find_spec("bpy") is None:
        raise ArbormorphError(
            'glb meshes and renders need Blender. Install the extra "blender": pip install ".[blender]"'
        )
    species = dict(model) if isinstance(model, Mapping) else {"tree": model}
    if len(species) != 1 and not (species and chosen.plot):
        raise SettingError("a dataset of single trees takes one species, and a plot at least one. Give a plot's side.")
    models = list(species.values())
    if chosen.plot:
        planted(models, list(species), 0, chosen)  # it raises what every item would
    contents = {model_file(number): model_bytes(each) for number, each in enumerate(models)}
    folder = Path(folder).resolve()
    job = Job(
        str(folder), ",".join(hashlib.sha256(each).hexdigest() for each in contents.values()), chosen, tuple(species)
    )
    _check(folder, job)
    holed = cutouts.holed_materials(models) if chosen.casts_at_leaves else []
    if holed and not (folder / cutouts.FILE).is_file():
        contents[cutouts.FILE] = cutouts.content_of(holed)
    opening = _changed(folder, {_ABOUT_FILE: as_json({**job.description(), "count": chosen.count}), **contents})
    closing = annotations.files_in(bool(chosen.plot and chosen.views)) if chosen.has_platform else []
    for name in (*opening, *closing, MEAN_FILE, SHEET_FILE, MANIFEST_FILE):
        check_output(folder / name)
    with _pool_for(workers, scheduler) as pool:
        for name, each in opening.items():
            write_bytes(folder / name, each)
        batches = (partial(write_items, job, each) for each in _missing(job))
        work = chain([] if chosen.plot else [partial(write_overview, job)], batches)
        done = 0

        def report() -> None:
            tasks.checkpoint(done / count)

        with tasks.stage("Writing plots" if chosen.plot else "Writing trees", 0, 1):
            for written in pools.unordered(pool, call, work, report) if pool else map(call, work):
                done += written
                report()
    if chosen.has_platform:
        homes = {
            split: [job.home_of(each) for each in range(count) if chosen.split_of(each) == split] for split in SPLITS
        }
        annotations.write_splits(folder, homes, job.names, chosen.views if chosen.plot else 0)
    write_bytes(folder / MANIFEST_FILE, ((job.home_of(index) / RECORD_FILE).read_bytes() for index in range(count)))
    return folder / MANIFEST_FILE


def _pool_for(workers: int, scheduler: str | None) -> AbstractContextManager[pools.Pool | None]:
    """None to work in this process."""
    if scheduler:
        return pools.cluster(scheduler)
    return pools.processes(workers) if workers > 1 else nullcontext()


def _check(folder: Path, job: Job) -> None:
    """Refuse a folder that holds anything but this dataset, or the start of it."""
    if not folder.is_dir() or all(entry.name.startswith(".") for entry in folder.iterdir()):
        return
    try:
        about = json.loads((folder / _ABOUT_FILE).read_bytes())
        version, count, theirs = (
            int(about["version"]),
            int(about["count"]),
            {"model": about["model"], "species": about.get("species"), **LATER_SETTINGS, **about["settings"]},
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise ArbormorphError(
            f"{folder} holds other files, and no readable {_ABOUT_FILE}. Choose an empty folder."
        ) from None
    if version > VERSION:
        raise ArbormorphError(f"{folder} was made by a newer Arbormorph. Update it, or choose an empty folder.")
    description = job.description()
    ours = {"model": job.model_hash, "species": description.get("species"), **LATER_SETTINGS, **description["settings"]}
    differing = [name for name in theirs if ours.get(name) != theirs[name]]
    if count > job.settings.count:
        differing.append("count")
    if differing:
        raise ArbormorphError(
            f"{folder} was made with other settings ({', '.join(differing)}). Use the same, or an empty folder."
        )


def _changed(folder: Path, contents: dict[str, bytes]) -> dict[str, bytes]:
    """What is there already is left alone: the folder's model can be the very input."""
    return {
        name: content
        for name, content in contents.items()
        if not (folder / name).is_file() or read_bytes(folder / name) != content
    }


def _missing(job: Job) -> Iterator[list[int]]:
    size = 1 if job.settings.has_platform else _BLENDER_BATCH if job.settings.needs_blender else _BATCH
    batch = []
    for index in range(job.settings.count):
        if not _is_whole(job, index):
            drafts.sweep(job.home_of(index))
            drafts.sweep(job.home_of(index) / "skeletons")
            batch.append(index)
        if len(batch) == size or (batch and index == job.settings.count - 1):
            yield batch
            batch = []


def _is_whole(job: Job, index: int) -> bool:
    try:
        record = json.loads((job.home_of(index) / RECORD_FILE).read_bytes())
        return all((Path(job.folder) / name).is_file() for name in record["files"])
    except (OSError, ValueError, KeyError):
        return False
