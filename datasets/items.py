"""One tree of a dataset, as files."""

import hashlib
import io
import json
import subprocess
import sys
import threading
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
from ..core.support.arrays import Array, ranks
from ..core.support.errors import ArbormorphError
from ..core.support.files import write_bytes
from ..core.support.settings import LookSettings, SurfaceSettings
from ..core.surfaces.scanning import View, scan
from ..core.surfaces.vertex_binding import binding_on, is_foliage
from ..core.trees.mesh import Mesh
from ..core.trees.tree import Tree
from .settings import DatasetSettings

VERSION = 1
# Settings that the first folders did not have. A default is not written, so that every folder of version 1 reads alike.
LATER_SETTINGS = {"surface": "auto", "min_age": 1.0, "max_age": 1.0}
_LABELS = ("branch_id", "level")
MODEL_FILE, RECORD_FILE = "model.npz", "item.json"
_SCAN_STREAM, _VIEW_STREAM = 1, 2  # random streams of their own, so that asking for one does not change the other
_HIGHEST_VIEW, _VIEW_MARGIN = 0.35, 1.12  # radians above the horizon, and room for leaves round the wood
_ITEM_TIMEOUT = 3600  # seconds, after which Blender is taken to hang


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It reads the model from the shared folder."""

    folder: str
    model_hash: str
    settings: DatasetSettings

    def home_of(self, index: int) -> Path:
        return Path(self.folder) / "items" / f"{index:06}"

    def description(self) -> dict[str, Any]:
        """What decides an item's bytes, besides its index."""
        settings = {name: value for name, value in asdict(self.settings).items() if name != "count"}
        settings = {name: value for name, value in settings.items() if LATER_SETTINGS.get(name) != value}
        return {"version": VERSION, "model": self.model_hash, "settings": settings}


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


@lru_cache(maxsize=1)
def shared_model(folder: str, model_hash: str) -> ShapeModel:
    path = Path(folder) / MODEL_FILE
    content = read_bytes(path) if path.exists() else b""
    if hashlib.sha256(content).hexdigest() != model_hash:
        raise ArbormorphError(f"a worker cannot see {path}. The output folder must be shared, under the same path.")
    return model_from(content)


def write_items(job: Job, indices: list[int]) -> int:
    """Each item's record is written last: an item that has one is whole.

    Dask can run a task twice at once. Both runs make the same bytes, and each file appears in one step.
    """
    if job.settings.needs_blender and threading.current_thread() is not threading.main_thread():
        return _in_own_process(job, indices)
    model = shared_model(job.folder, job.model_hash)
    for index in indices:
        tree = draw(model, index, job.settings)
        with tasks.threads(1):
            files = _files_of(tree, index, job.settings)
        home = job.home_of(index)
        for name, content in files.items():
            write_bytes(home / name, content)
        paths = [f"{home.parent.name}/{home.name}/{name}" for name in files]
        record = {
            "index": index,
            "seed": job.settings.seed,
            **job.description(),
            "measures": tree.measures(),
            "files": paths,
        }
        write_bytes(home / RECORD_FILE, as_json(record))
    return len(indices)


def _in_own_process(job: Job, indices: list[int]) -> int:
    """Blender works on a process's main thread only, and Dask runs tasks on others."""
    request = as_json([job.folder, job.model_hash, asdict(job.settings), indices])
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
    look = LookSettings(
        **{each.name: getattr(settings, each.name) for each in SurfaceSettings.options()}, surface=settings.surface
    )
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
        files |= {f"view{k}_depth.npy": _npy(render.depth), f"view{k}_mask.npy": _npy(render.mask)}
        if has_own_surface(tree_mesh.mesh):
            files[f"view{k}_branches.npy"] = _npy(render.branches)
        files[f"view{k}_camera.json"] = as_json(views[k].camera(settings.resolution))
    return files


def _npy(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()
