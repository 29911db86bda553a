"""The meshes that the scripts for Godot and three.js draw: each level of each tree, with what its shader reads.

That is in further UV maps, which both importers keep:

| map | holds |
|---|---|
| 1 | the UVs of the material that a morph blends into |
| 2 | the trunk's bend, and the limb's |
| 3 | the limb's phase, and the flutter |
| 4 | the leaf's turn in the year, plus 2 for a leaf or 4 for a canopy; and a random number |
| 5, 6, 7 | of a morph: its blend's range; when it shows; the second material's vertex colour, and its blend halfway |
"""

from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from mathutils import Matrix

from ...core.engines.scenes import TreeModel
from ...core.engines.wind_weights import WindWeights, wind_weights
from ...core.meshing.forest_variants import with_distant_levels
from ...core.meshing.levels import triangles_in
from ...core.seasons.leaf_order import bind_faces
from ...core.support.arrays import Floats, Ints
from ...core.support.splines import key_weights
from ...core.surfaces import visibility
from ...core.trees.ground import ground_point
from ...core.workflows.lods import finest_mesh
from ..build import animation, forests, leaves, lods, seasons, surface_nodes, tree_objects, wind_data
from ..support import bindings, buffers, geometry, records, season_materials
from ..support.blended_materials import parts_of
from . import for_engines, gltf_layers, held_seasons, subjects
from .baking import leaves_copy, with_plain_colour
from .billboards import is_billboard
from .engine_bindings import bindings_of
from .unblending import unblend

_FOREST_LEVELS = 2  # before the impostor. Each costs a draw call for every material of every variant.
_FEWEST_TRIANGLES = 200  # a lighter level would save nothing, and would show
_STEPS = 192  # of a morph's progress, between which its weights are taken as straight
_TRUNK = 0.5  # of a tree's height: its collision shape's


@dataclass
class Models:
    """The `objects` stand at the origin, in metres. The forest's trees are the `choices` of `models`, at `matrices`."""

    metres: float
    models: list[TreeModel] = field(default_factory=list)
    objects: list[Object] = field(default_factory=list)
    choices: list[Ints] = field(default_factory=lambda: [np.empty(0, np.int64)])
    matrices: list[Floats] = field(default_factory=lambda: [np.empty((0, 4, 4))])
    blends: dict[Material, Material] = field(default_factory=dict)
    has_canopies: bool = False

    def add(self, subject: Object, is_alone: bool) -> None:
        """One that is alone goes to the origin."""
        if records.is_forest(subject):
            self._add_forest(subject)
            return
        trees = subjects.trees_in(subject)
        origin = np.array(for_engines.origin_of(trees[0]))
        if records.has(trees[0], animation.SLIDER) and trees[0].data.shape_keys:
            model = self._morph(trees[0], origin)
        else:
            is_ours = subject.type == "EMPTY" and wind_data.can_bend(trees[0])
            levels = trees if is_ours else _levels_made_of(trees[0])
            copies = [self._copy(buffers.mesh_of(each), self._from_world(each, origin)) for each in levels]
            model = self._model([[each] for each in copies], trees[0])
            model.has_impostor = not is_billboard(levels[-1])
        model.position = self.metres * origin * (not is_alone)
        self.models.append(model)

    def _from_world(self, part: Object, origin: Floats) -> Matrix:
        return Matrix.Scale(self.metres, 4) @ Matrix.Translation((-origin).tolist()) @ part.matrix_world

    def _copy(self, data: Mesh, matrix: Matrix) -> Object:
        copy = geometry.new_object("Level", data.copy(), collection=bpy.context.scene.collection)
        mesh = buffers.mesh_of(copy)
        mesh.transform(matrix, shape_keys=True)
        if matrix.is_negative:
            mesh.flip_normals()
        if mesh.shape_keys:
            mesh.shape_keys.animation_data_clear()
        self.objects.append(copy)
        return copy

    def _add_forest(self, forest: Object) -> None:
        placed = forests.at_rest(forest)
        keys = forests.keys_of(forest)
        by_key = {key: each for each, key in keys.items()}
        self.choices.append(placed.choices + len(self.models))
        scale = np.diag([self.metres] * 3 + [1])
        self.matrices.append(scale @ placed.matrices @ np.linalg.inv(scale))
        for variant in placed.variants:
            coarser = (by_key.get((level, *keys[variant][1:])) for level in range(1, _FOREST_LEVELS) if variant in keys)
            levels = [
                variant,
                *(each for each in coarser if each and len(each.data.loop_triangles) >= _FEWEST_TRIANGLES),
            ]
            self.models.append(
                self._model(
                    [[self._copy(buffers.mesh_of(each), Matrix.Scale(self.metres, 4))] for each in levels], variant
                )
            )

    def _morph(self, morph: Object, origin: Floats) -> TreeModel:
        matrix = self._from_world(morph, origin)
        parts = [self._copy(buffers.mesh_of(morph), matrix)]
        for child in leaves.leaves_of(morph):
            if realized := leaves_copy(child, None):
                parts.append(self._copy(buffers.mesh_of(realized), matrix))
        times = wind_data.joints_in(buffers.mesh_of(morph)).times
        roundings = bindings.roundings_in(buffers.mesh_of(morph), times)
        table = np.array([key_weights(times, roundings, each) for each in np.linspace(0, 1, _STEPS + 1)])
        for part in parts:
            for key in [each for each in part.data.shape_keys.key_blocks[1:] if not buffers.is_pose(each)]:
                part.shape_key_remove(key)
            if len(poses := buffers.shapes_of(buffers.mesh_of(part))) == len(times):  # its basis is its first pose
                part.shape_key_clear()
                rest = np.mean(poses, axis=0)  # in which nothing is collapsed
                buffers.set_attribute(buffers.mesh_of(part), "position", rest)
                animation.add_shape_keys(part, ((each, None) for each in (rest, *poses)))
        model = self._model([parts], morph, surface_nodes.suffix_of(morph))
        model.has_impostor = False
        model.weights = table
        return model

    def _model(self, levels: list[list[Object]], source: Object, suffix: str | None = None) -> TreeModel:
        """`suffix` is a morph's."""
        parts = [part for level in levels for part in level]
        bpy.context.view_layer.update()
        tree, bound = bindings_of(parts, None)
        is_evergreen = seasons.keeps_its_leaves(source, parts[0])
        for mesh, weights in zip(bound, wind_weights(tree, list(bound.values())), strict=True):
            held_seasons.wear_originals(mesh)
            if suffix is None:
                unblend(mesh)
            maps = self._maps(mesh, weights, is_evergreen, suffix)
            self._wear_plain(mesh)
            gltf_layers.gather_colours([mesh], always=False)
            for name in mesh.uv_layers.keys():  # noqa: SIM118
                mesh.uv_layers.remove(mesh.uv_layers[name])
            for name, values in maps.items():
                buffers.put(mesh.uv_layers.new(name=name, do_init=False).uv, "vector", values)
        height = max(
            float(shape[:, 2].max()) for part in levels[0] for shape in buffers.shapes_of(buffers.mesh_of(part))
        )
        height = max(height, 1e-3 * tree.extent)
        mesh = buffers.mesh_of(parts[0])
        radii = bindings.attributes_in(mesh, ["radius"]).get("radius", np.zeros(1)) * self.metres
        radius = float(tree[0].radii.max() or radii.max() or 0.02 * height)
        names = [[part.name for part in level] for level in levels]
        return TreeModel(names, height, [*ground_point(tree).tolist(), radius, _TRUNK * height])

    def _maps(self, mesh: Mesh, weights: WindWeights, is_evergreen: bool, suffix: str | None) -> dict[str, Floats]:
        """Each UV map by its name, at the corners."""
        corners = buffers.get(mesh.loops, "vertex_index", kind=np.int32)
        shown = next((each.name for each in mesh.uv_layers if each.active_render), "UVMap")
        binding = bindings.binding_in(mesh)
        pieces = bindings.attributes_in(mesh, [visibility.COLLAPSE_GROUP]).get(
            visibility.COLLAPSE_GROUP, binding.leaf_ids
        )
        triangles = buffers.get(mesh.loop_triangles, "vertices", 3, np.int32)
        turns, chances, kinds = bind_faces(binding, pieces, buffers.positions_of(mesh), triangles).seeds.T
        kinds = kinds * (not is_evergreen)
        self.has_canopies |= bool((kinds == 2).any())
        data = [
            np.column_stack(pair)[corners]
            for pair in (
                (weights.trunk_bend, weights.limb_bend),
                (weights.phase, weights.flutter),
                (turns + 2 * kinds, chances),
            )
        ]
        later = _uvs(mesh, shown)
        if suffix is not None:
            records_of = [records.stored(each, records.BLEND_KEY) if each else None for each in mesh.materials]
            slots = _corner_values(mesh, "material_index").astype(np.int64)
            colours = np.ones((len(corners), 3))
            for slot, record in enumerate(records_of):
                if record:
                    later[slots == slot] = _uvs(mesh, record["uv_map"] + suffix)[slots == slot]
                    second = parts_of(mesh.materials[slot])[1]
                    name = record["colours"] + suffix
                    if name in mesh.color_attributes and gltf_layers.has_colour_node(second):
                        colours[slots == slot] = gltf_layers.at_corners(mesh, name)[slots == slot, :3]
            ranges = np.zeros((len(mesh.vertices), 3))
            if visibility.BLEND_RANGE in mesh.attributes:
                ranges = buffers.get(mesh.attributes[visibility.BLEND_RANGE].data, "vector", 3)
            times = [_corner_values(mesh, name) for name in (visibility.SHOWN_FROM, visibility.HIDDEN_FROM)]
            bits = np.rint(colours.clip(0, 1) * 255) @ (65536, 256, 1)
            data += [ranges[corners, :2], np.column_stack(times), np.column_stack([bits, ranges[corners, 2]])]
        flipped = [each * (1, -1) + (0, 1) for each in data]  # the exporter turns V round
        return {shown: _uvs(mesh, shown)} | {
            f"Arbormorph {index}": each for index, each in enumerate([later, *flipped], 1)
        }

    def _wear_plain(self, mesh: Mesh) -> None:
        """A blended material gives way to a copy of its first, and `blends` tells its second."""
        for slot, material in enumerate(mesh.materials):
            if material and records.has(material, records.BLEND_KEY):
                first, second = (_unblended(each) for each in parts_of(material))
                mesh.materials[slot] = first.copy()
                self.blends[mesh.materials[slot]] = second
            elif material:
                mesh.materials[slot] = with_plain_colour(material)


def _unblended(material: Material | None) -> Material:
    while material and records.has(material, records.BLEND_KEY):
        material = parts_of(material)[0]
    return with_plain_colour(season_materials.original_of(material) or bpy.data.materials.new("None"))


def _uvs(mesh: Mesh, name: str) -> Floats:
    return (
        buffers.get(mesh.uv_layers[name].uv, "vector", 2) if name in mesh.uv_layers else np.zeros((len(mesh.loops), 2))
    )


def _corner_values(mesh: Mesh, name: str) -> Floats:
    """Of an attribute on the faces, and 0 if there is none."""
    sizes = buffers.get(mesh.polygons, "loop_total", kind=np.int32)
    if name not in mesh.attributes:
        return np.zeros(sizes.sum())
    kind = np.int32 if mesh.attributes[name].data_type == "INT" else np.float32
    return np.repeat(buffers.get(mesh.attributes[name].data, "value", kind=kind), sizes)


def _levels_made_of(tree: Object) -> list[Object]:
    """Objects where it stands."""
    reading, tubes, look = lods.capture(tree)
    finest = finest_mesh(reading, tubes)[0]
    made = []
    first, *coarser = with_distant_levels(finest, look)
    for level in (first, *(each for each in coarser if triangles_in(each.mesh) >= _FEWEST_TRIANGLES)):
        made.append(tree_objects.add_whole("Level", level, bpy.context.scene.collection))
        made[-1].matrix_world = Matrix.Translation(ground_point(finest.skeletons[0]).tolist())
    return made
