"""An artist's mesh as arrays, with all that it carries: materials, UV maps, colours, normals and weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..support import tasks
from ..support.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    indices,
    norm,
    offsets_of,
    owners_of,
    pair_keys,
    ranges,
    renumbering,
)

NORMALS = "custom_normal"  # in Blender's own encoding, relative to the surface, so that they follow any deformation
# Layers that tell what Blender instanced: each vertex's instance, counted from 1, and its position in that. They are
# never written to a mesh.
INSTANCE, INSTANCE_POSITION = ".instance", ".instance_position"
COLOURS = ("FLOAT_COLOR", "BYTE_COLOR")
_WHOLE_FAN = 32767  # in that encoding, the angle from one side of a corner's fan of faces to the other
_MANY_CORNERS = 500_000  # fewer are not worth threads


@dataclass(frozen=True)
class Texture:
    """An image file, and its SHA-256."""

    digest: str
    content: bytes = field(repr=False, compare=False)


@dataclass(frozen=True)
class Material:
    """A material by name. Away from its scene it travels in `library`, which only Blender can open, and `textures`.

    Equal materials have the same `fingerprint`. Those of a version 2 species have none, and their library holds their
    textures too. A species in a .blend refers to that file's own materials, each by a `key`.

    `role` is "wood" or "foliage" where the artist has said so. `cutout` is its opacity over the UVs, in rows from the
    bottom, where that has been read. A morph's material is a `blend` of two others.
    """

    name: str = ""
    role: str = ""
    see_through: bool = False
    library: bytes = field(default=b"", repr=False)
    cutout: Floats | None = field(default=None, repr=False, compare=False)
    textures: tuple[Texture, ...] = field(default=(), repr=False)
    fingerprint: str = field(default="", repr=False)
    key: str = field(default="", repr=False)
    blend: "MaterialBlend | None" = field(default=None, repr=False)


class MaterialBlend(NamedTuple):
    """Two materials, mixed by a layer of the mesh. The `layers` that the second reads have `suffix` after their names.

    `uv_map` and `colours` are those among them that it gets when it names none.
    """

    first: Material
    second: Material
    suffix: str
    layers: tuple[str, ...]
    uv_map: str
    colours: str


DEFAULT_BARK = Material("Arbormorph Bark")
LEAF_MATERIAL = Material("Arbormorph Leaf")


class Layer(NamedTuple):
    """An attribute, in Blender's words; a vertex group's kind is "WEIGHT". An edge's value is kept on its corners."""

    domain: str
    kind: str
    values: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """Face i has the vertices `corners[face_offsets[i]:face_offsets[i + 1]]`.

    `uv_map` and `colours` name the layers that a material gets when it names none. `edges` may have the edges and
    the edge of each corner, which spares Blender the time to find them.
    """

    vertices: Floats
    corners: Ints
    face_offsets: Ints
    face_materials: Ints
    materials: tuple[Material, ...] = (Material(),)
    layers: Mapping[str, Layer] = field(default_factory=dict)
    uv_map: str = ""
    colours: str = ""
    edges: tuple[Ints, Ints] | None = None

    def __len__(self) -> int:
        return len(self.face_offsets) - 1

    @cached_property
    def face_sizes(self) -> Ints:
        return np.diff(self.face_offsets)

    @cached_property
    def corner_faces(self) -> Ints:
        return owners_of(self.face_offsets)

    @cached_property
    def first_vertices(self) -> Ints:
        return self.corners[self.face_offsets[:-1]]

    @cached_property
    def next_corners(self) -> Ints:
        following = np.arange(1, len(self.corners) + 1)
        following[self.face_offsets[1:] - 1] = self.face_offsets[:-1]
        return following

    @cached_property
    def triangle_faces(self) -> Ints:
        is_triangulated = len(self.corners) == 3 * len(self)
        return indices(len(self)) if is_triangulated else np.repeat(indices(len(self)), self.face_sizes - 2)

    @property
    def triangle_corners(self) -> Ints:
        """(n, 3) corners: each face as a fan."""
        if len(self.corners) == 3 * len(self):
            return indices(len(self.corners)).reshape(-1, 3)
        seconds = ranges(self.face_offsets[:-1] + 1, self.face_sizes - 2)
        return np.column_stack([self.face_offsets[self.triangle_faces], seconds, seconds + 1])

    @cached_property
    def triangles(self) -> Ints:
        """(n, 3) vertices."""
        return (
            self.corners.reshape(-1, 3) if len(self.corners) == 3 * len(self) else self.corners[self.triangle_corners]
        )

    def is_faceted(self, faces: Bools | None = None) -> bool:
        """Whether it is mostly shaded flat; or else the marked `faces` are."""
        faces = np.ones(len(self), bool) if faces is None else faces
        rows = {"sharp_face": faces, "sharp_edge": faces[self.corner_faces]}
        return any(name in self.layers and self.layers[name].values[own].mean() > 0.5 for name, own in rows.items())

    def with_layers(self, layers: Mapping[str, Layer]) -> "Mesh":
        return replace(self, layers={**self.layers, **layers})

    def take(self, faces: Bools) -> tuple["Mesh", Ints]:
        """The marked faces without the vertices that they do not use, and the vertices that are left."""
        is_whole = faces.all()
        is_kept = np.repeat(faces, self.face_sizes)
        vertices = self.corners if is_whole else self.corners[is_kept]
        is_used = np.zeros(len(self.vertices), bool)
        is_used[vertices] = True
        used = np.flatnonzero(is_used)
        if is_whole and len(used) == len(self.vertices):
            return self, used
        kept = np.flatnonzero(faces)
        corners = np.flatnonzero(is_kept)
        numbers = renumbering(used, len(self.vertices))[vertices]
        return self.picked(used, kept, corners, numbers, offsets_of(self.face_sizes[kept])), used

    def split(self, labels: Ints) -> "Mesh":
        """With a copy of every vertex for each label among its faces."""
        of_corners = np.repeat(labels, self.face_sizes)
        of_vertices = np.zeros(len(self.vertices), np.int64)
        of_vertices[self.corners] = of_corners
        if np.array_equal(of_vertices[self.corners], of_corners):
            return self
        count = int(labels.max()) + 1
        copies, numbers = np.unique(pair_keys(self.corners, of_corners, count), return_inverse=True)
        faces, corners = np.arange(len(self)), np.arange(len(self.corners))
        return self.picked(copies // count, faces, corners, numbers, self.face_offsets)

    def picked(self, vertices: Ints, faces: Ints, corners: Ints, numbers: Ints, offsets: Ints) -> "Mesh":
        rows = {"POINT": vertices, "FACE": faces, "CORNER": corners, "EDGE": corners}
        layers = {
            name: layer._replace(values=layer.values.take(rows[layer.domain], axis=0))
            for name, layer in self.layers.items()
        }
        return replace(
            self, vertices=self.vertices.take(vertices, axis=0), corners=numbers, face_offsets=offsets,
            face_materials=self.face_materials[faces], layers=layers, edges=None,
        )  # fmt: skip

    def inside_out(self) -> "Mesh":
        """With each face wound the other way, as a mirror image needs."""
        # Each face keeps its first corner, so that a quad is still cut along the same diagonal.
        firsts, sizes = self.face_offsets[self.corner_faces], self.face_sizes[self.corner_faces]
        backwards = firsts + (firsts - np.arange(len(self.corners))) % sizes
        layers = dict(self.layers)
        for name, layer in self.layers.items():
            if layer.domain == "CORNER":
                layers[name] = layer._replace(values=layer.values[backwards])
            elif layer.domain == "EDGE":  # a corner's edge is the one that leaves it
                layers[name] = layer._replace(values=layer.values[backwards[self.next_corners]])
        if NORMALS in layers and layers[NORMALS].kind == "INT16_2D":
            angles = layers[NORMALS].values  # the second is measured from the other side of the fan now
            angles[:, 1] = np.where(angles[:, 1] < 0, -_WHOLE_FAN, _WHOLE_FAN) - angles[:, 1]
        return replace(self, corners=self.corners[backwards], layers=layers, edges=None)

    def repeated(self, vertices: Floats) -> "Mesh":
        """As many copies of it as these vertices make."""
        size = len(self.vertices)
        count = len(vertices) // size
        if count == 1:
            return replace(self, vertices=vertices)
        layers = {
            name: layer._replace(values=np.concatenate([layer.values] * count)) for name, layer in self.layers.items()
        }
        return replace(
            self, vertices=vertices, corners=(self.corners + size * indices(count)[:, None]).ravel(),
            face_offsets=offsets_of(np.tile(self.face_sizes, count)), layers=layers,
            face_materials=np.tile(self.face_materials, count), edges=None,
        )  # fmt: skip

    def size_of(self, domain: str) -> int:
        return {"POINT": len(self.vertices), "FACE": len(self)}.get(domain, len(self.corners))


def mesh_of_faces(vertices: Floats, faces: Sequence[Ints], uvs: Floats | None = None) -> Mesh:
    """`faces` are (n, corners) blocks, and `uvs` has a row for each of their corners."""
    sizes = np.concatenate([np.empty(0, np.int64), *(np.full(len(block), block.shape[1]) for block in faces)])
    corners = np.concatenate([np.empty(0, np.int64), *(block.ravel() for block in faces)])
    layers = {} if uvs is None else {"UVMap": Layer("CORNER", "FLOAT2", uvs.astype(np.float32, copy=False))}
    slots = np.zeros(len(sizes), np.int64)
    return Mesh(vertices, corners, offsets_of(sizes), slots, layers=layers, uv_map=next(iter(layers), ""))


def triangle_normals(vertices: Floats, triangles: Ints) -> Floats:
    """(n, 3), each as long as its triangle's area."""
    normals = np.empty((len(triangles), 3), np.result_type(vertices, np.float32))

    def fill(rows: slice) -> None:
        a, b, c = (vertices.take(corners, axis=0) for corners in triangles[rows].T)
        normals[rows] = np.cross(b - a, c - a) / 2

    tasks.in_blocks(fill, len(triangles))
    return normals


def triangle_areas(vertices: Floats, triangles: Ints) -> Floats:
    return norm(triangle_normals(vertices, triangles))


def join_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh in which every part looks as it did alone."""
    if len(meshes) == 1:
        return meshes[0]
    materials = list(dict.fromkeys(material for mesh in meshes for material in mesh.materials))
    slots = {material: slot for slot, material in enumerate(materials)}
    firsts = offsets_of([len(mesh.vertices) for mesh in meshes])
    names = list(dict.fromkeys(name for mesh in meshes for name in mesh.layers))
    corners = np.concatenate([mesh.corners for mesh in meshes], dtype=np.int64)
    for block, first in zip(np.split(corners, np.cumsum([len(mesh.corners) for mesh in meshes])), firsts, strict=True):
        block += first
    each_of = tasks.quietly_in_parallel if len(corners) > _MANY_CORNERS else map
    return Mesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        corners,
        offsets_of(np.concatenate([mesh.face_sizes for mesh in meshes])),
        np.concatenate([np.array([slots[each] for each in mesh.materials])[mesh.face_materials] for mesh in meshes]),
        tuple(materials),
        dict(zip(names, each_of(partial(_joined_layer, meshes), names), strict=True)),
        next((mesh.uv_map for mesh in meshes if mesh.uv_map), ""),
        next((mesh.colours for mesh in meshes if mesh.colours), ""),
    )


def _joined_layer(meshes: Sequence[Mesh], name: str) -> Layer:
    """A mesh that lacks a UV map or a colour layer lends its usual one, which is what its materials read."""
    model = next(mesh.layers[name] for mesh in meshes if name in mesh.layers)
    is_colour, is_uv = model.kind in COLOURS, (model.domain, model.kind) == ("CORNER", "FLOAT2")
    found: list[Layer | None] = []
    for mesh in meshes:
        usual = mesh.colours if is_colour else mesh.uv_map if is_uv else ""
        layer = mesh.layers.get(name) or mesh.layers.get(usual)
        fits = layer is not None and (layer.kind in COLOURS if is_colour else layer.kind == model.kind)
        found.append(layer if fits else None)
    domain = model.domain if all(layer.domain == model.domain for layer in found if layer) else "CORNER"
    kind = model.kind if all(layer.kind == model.kind for layer in found if layer) else "FLOAT_COLOR"
    parts = []
    for mesh, layer in zip(meshes, found, strict=True):
        if layer is None:
            parts.append(np.full((mesh.size_of(domain), *model.values.shape[1:]), is_colour, model.values.dtype))
        elif layer.domain in (domain, "EDGE"):
            parts.append(layer.values)
        else:
            parts.append(layer.values[mesh.corners if layer.domain == "POINT" else mesh.corner_faces])
    return Layer(domain, kind, np.concatenate(parts))
