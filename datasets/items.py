"""One item of a dataset, as files."""

import hashlib
import subprocess
import sys
import threading
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..core.formats import plain, swc
from ..core.formats.text import read_bytes
from ..core.meshing.meshes import static_mesh
from ..core.meshing.tree_mesh import TreeMesh, has_own_surface
from ..core.species.model import ShapeModel, model_from
from ..core.species.sampling import draw
from ..core.support import tasks
from ..core.support.arrays import ranks
from ..core.support.errors import ArbormorphError
from ..core.support.files import write_bytes
from ..core.surfaces.scanning import View, scan
from ..core.surfaces.vertex_binding import binding_on, is_foliage
from ..core.trees.mesh import Mesh
from ..core.trees.tree import Tree
from . import cutouts, plot_items, plots
from .encoding import as_json, as_npy
from .settings import DatasetSettings, PlotSettings

VERSION = 2
# A folder of single trees without a platform is still of version 1. It has the later settings only if they are changed.
_LATER_NAMES = {"surface", "min_age", "max_age", *(each.name for each in PlotSettings.options())}
LATER_SETTINGS = {each.name: each.default for each in DatasetSettings.options() if each.name in _LATER_NAMES}
_LABELS = ("branch_id", "level")
MODEL_FILE, RECORD_FILE = "model.npz", "item.json"
_SCAN_STREAM, _VIEW_STREAM = 1, 2  # random streams of their own, so that asking for one does not change the other
_HIGHEST_VIEW, _VIEW_MARGIN = 0.35, 1.12  # radians above the horizon, and room for leaves round the wood
_ITEM_TIMEOUT = 3600  # seconds, after which Blender is taken to hang


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It reads the models from the shared folder; `model_hash` joins theirs by commas."""

    folder: str
    model_hash: str
    settings: DatasetSettings
    names: tuple[str, ...] = ("tree",)  # of the species

    def home_of(self, index: int) -> Path:
        return Path(self.folder) / "items" / f"{index:06}"

    def description(self) -> dict[str, Any]:
        """What decides an item's bytes, besides its index."""
        settings = {name: value for name, value in asdict(self.settings).items() if name != "count"}
        if self.settings.has_platform:
            return {"version": VERSION, "model": self.model_hash, "species": list(self.names), "settings": settings}
        settings = {name: value for name, value in settings.items() if LATER_SETTINGS.get(name) != value}
        return {"version": 1, "model": self.model_hash, "settings": settings}


def model_file(number: int) -> str:
    return f"model_{number + 1}.npz" if number else MODEL_FILE


@lru_cache(maxsize=1)
def shared_models(folder: str, model_hash: str) -> list[ShapeModel]:
    models = []
    for number, digest in enumerate(model_hash.split(",")):
        path = Path(folder) / model_file(number)
        content = read_bytes(path) if path.exists() else b""
        if hashlib.sha256(content).hexdigest() != digest:
            raise ArbormorphError(f"a worker cannot see {path}. The output folder must be shared, under the same path.")
        models.append(model_from(content))
    return models


def write_items(job: Job, indices: list[int]) -> int:
    """Each item's record is written last: an item that has one is whole.

    Dask can run a task twice at once. Both runs make the same bytes, and each file appears in one step.
    """
    if job.settings.needs_blender and threading.current_thread() is not threading.main_thread():
        return _in_own_process(job, indices)
    for index in indices:
        home = job.home_of(index)
        paths = []
        with tasks.threads(1):
            measures, files = _item(job, index)
            for name, content in files:
                write_bytes(home / name, content)
                paths.append(f"{home.parent.name}/{home.name}/{name}")
        record = {"index": index, "seed": job.settings.seed, **job.description(), "measures": measures, "files": paths}
        if job.settings.has_platform:
            record["split"] = job.settings.split_of(index)
        write_bytes(home / RECORD_FILE, as_json(record))
    return len(indices)


def _item(job: Job, index: int) -> tuple[dict[str, float], Iterable[tuple[str, bytes]]]:
    """Its measures, and the name and the content of each of its files."""
    settings = job.settings
    models = shared_models(job.folder, job.model_hash)
    holes = cutouts.read(Path(job.folder), models) if settings.has_platform else {}
    if settings.plot:
        plot = plots.make_plot(models, job.names, index, settings, holes)
        measures = {"trees": len(plot.choices), "height": plot.top, "season": plot.season}
        return measures, plot_items.files_of(plot, job.names, index, settings)
    tree = draw(models[0], index, settings)
    files = _files_of(tree, index, replace(settings, points=0) if settings.has_platform else settings)
    if settings.has_platform and settings.points:
        plot = plots.plot_around(tree, job.names[0], index, settings, holes)
        files["cloud.laz"] = plot_items.cloud_of(plot, index, settings)
    return tree.measures(), files.items()


def _in_own_process(job: Job, indices: list[int]) -> int:
    """Blender works on a process's main thread only, and Dask runs tasks on others."""
    request = as_json([job.folder, job.model_hash, asdict(job.settings), job.names, indices])
    done = subprocess.run(
        [sys.executable, "-m", __package__], input=request, capture_output=True, timeout=_ITEM_TIMEOUT * len(indices)
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ArbormorphError(cause or "a worker's Blender died. Run the same command again to go on.")
    return len(indices)


def _files_of(tree: Tree, index: int, settings: DatasetSettings) -> dict[str, bytes]:
    ids = tree.attributes["id"][tree.offsets[:-1]]
    labels, files = {"branches": ids.tolist(), "parents": np.append(ids, -1)[tree.parents].tolist()}, {}
    if settings.skeleton:
        nodes = swc.nodes_to_write(tree)
        files["skeleton.swc"], labels["nodes"] = swc.text_of(nodes), nodes.attributes["id"].tolist()
    files["labels.json"] = as_json(labels)
    if not (settings.points or settings.mesh != "none" or settings.views):
        return files
    look = settings.look
    tree_mesh = static_mesh(tree, look if settings.needs_blender else replace(look, leaves=0))
    wood = _wood_of(tree_mesh.mesh)
    own = wood if tree_mesh.wood == "own" else None
    if settings.points:
        random = np.random.default_rng([settings.seed, index, _SCAN_STREAM])
        points, branches = scan(tree, random, settings.points, settings.scanners, settings.noise, own)
        files["cloud.ply"] = plain.ply(points, {"branch_id": ids[branches], "level": tree.depths[branches] + 1})
    if settings.mesh in ("obj", "ply"):
        vertices = wood.vertices
        triangles = wood.triangles
        if not own:  # version 1 lists the tubes' quads by their first halves, then their second, and then the caps
            triangles = triangles[np.lexsort((ranks(wood.face_sizes - 2), wood.face_sizes[wood.triangle_faces] == 3))]
        attributes = {name: wood.layers[name].values for name in _LABELS}
        is_obj = settings.mesh == "obj"
        files[f"mesh.{settings.mesh}"] = (
            plain.obj(vertices, triangles) if is_obj else plain.ply(vertices, attributes, triangles)
        )
    if settings.needs_blender:
        files |= _from_blender(tree_mesh, index, settings)
    return files


def _wood_of(mesh: Mesh) -> Mesh:
    """Or the foliage, of a tree that has no wood."""
    wood = ~is_foliage(binding_on(mesh))[mesh.first_vertices]
    return mesh.take(wood)[0] if wood.any() else mesh


def _from_blender(tree_mesh: TreeMesh, index: int, settings: DatasetSettings) -> dict[str, bytes]:
    from ..scene.output import ground_truth

    random = np.random.default_rng([settings.seed, index, _VIEW_STREAM])
    turns = random.uniform(0, 2 * np.pi) + np.linspace(0, 2 * np.pi, settings.views, endpoint=False)
    own = tree_mesh.mesh if has_own_surface(tree_mesh.mesh) else None
    views = [
        View.of(tree_mesh.skeletons[0], turn, random.uniform(0, _HIGHEST_VIEW), _VIEW_MARGIN, own) for turn in turns
    ]
    files = {"mesh.glb": ground_truth.glb_of(tree_mesh)} if settings.mesh == "glb" else {}
    for k, render in enumerate(ground_truth.renders_of(tree_mesh, views, settings.resolution)):
        files[f"view{k}_colour.png"] = render.colour
        files |= {f"view{k}_depth.npy": as_npy(render.depth), f"view{k}_mask.npy": as_npy(render.mask)}
        if has_own_surface(tree_mesh.mesh):
            files[f"view{k}_branches.npy"] = as_npy(render.branches)
        files[f"view{k}_camera.json"] = as_json(views[k].camera(settings.resolution))
    return files
