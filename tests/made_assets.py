"""Finished assets as artists publish them, made here; and ways to compare them with results."""

import tempfile
from pathlib import Path

import bpy
import numpy as np
from arbormorph.core.support.arrays import norm
from arbormorph.core.surfaces.leaf_placement import place_leaves
from arbormorph.core.surfaces.tubes import frames_of, tubes_for
from arbormorph.scene.output import studio
from arbormorph.scene.read import mesh_files, reading
from arbormorph.scene.support import buffers, compat, geometry
from helpers import DATA, random_tree
from scenes import vertices_at

ASSETS = DATA / "assets"


def textured(name, colour, holes=False):
    material = bpy.data.materials.new(name)
    tree = compat.shader_tree(material)
    pixels = np.ones((8, 8, 4), np.float32)
    pixels[..., :3] = np.array(colour) * np.random.default_rng(0).uniform(0.3, 1, (8, 8, 1))
    pixels[:2, :3, 3] = not holes
    texture, surface = tree.nodes.new("ShaderNodeTexImage"), tree.nodes["Principled BSDF"]
    texture.image = bpy.data.images.new(name, 8, 8, alpha=True)
    texture.image.pixels.foreach_set(pixels.ravel())
    texture.image.pack()
    tree.links.new(texture.outputs["Color"], surface.inputs["Base Color"])
    if holes:
        tree.links.new(texture.outputs["Alpha"], surface.inputs["Alpha"])
    return material


def wood_mesh(name, tree):
    tubes = tubes_for([tree], 8)
    mesh = geometry.new_mesh(name, tubes.vertices(tree.points, tree.radii, *frames_of([tree])), tubes.faces)
    uvs = tubes.corner_uvs(tree.fractions, np.full(len(tree.points), 0.1))
    for layer, scale in (("UVMap", 1), ("Lightmap", 0.1)):
        buffers.put(mesh.uv_layers.new(name=layer).uv, "vector", scale * uvs)
    return mesh


def card_corners(tree, count, size=0.4):
    """(about count, 4, 3)"""
    leaves = place_leaves(tree, "", tree.length / count / 1.6, size)
    stalks, across, along = leaves.stalks[0], leaves.frames[:, 0], leaves.frames[:, 1]
    return np.stack([stalks + x * across + y * along for x, y in ((-0.3, 0), (0.3, 0), (0.3, 1), (-0.3, 1))], axis=1)


def cards_mesh(name, corners):
    uvs = np.tile([(0.0, 0), (1, 0), (1, 1), (0, 1)], (len(corners), 1))
    return geometry.new_mesh(name, corners.reshape(-1, 3), [np.arange(4 * len(corners)).reshape(-1, 4)], uvs)


def add_asset(name, seed=1, location=(0, 0, 0), tree=None, cards=150):
    """A trunk and its leaves as two siblings. Returns both."""
    tree = tree or random_tree(seed, 30)
    trunk = geometry.new_object(name, wood_mesh(name, tree), location)
    crown = geometry.new_object(f"{name} Cards", cards_mesh(name, card_corners(tree, cards)), location)
    trunk.data.materials.append(textured(f"{name} A", (0.6, 0.3, 0.1 * (seed % 8))))
    crown.data.materials.append(textured(f"{name} B", (0.1 * (seed % 8), 0.8, 0.1), holes=True))
    bpy.context.view_layer.update()
    return trunk, crown


def add_leafy_curve(name, seed, location=(0, 0, 0)):
    """As Sapling makes one."""
    tree = random_tree(seed, 30)
    curve = geometry.new_object(name, geometry.new_curve(name, tree, np.zeros(3)), location)
    cards = geometry.new_object(f"{name} Cards", cards_mesh(name, card_corners(tree, 150)))
    cards.data.materials.append(textured(f"{name} Leaf", (0.1, 0.8, 0.1)))
    cards.parent = curve
    return curve, cards


def add_low_poly_pine(x=0.0):
    bpy.ops.mesh.primitive_cylinder_add(vertices=6, radius=0.2, depth=1.6, location=(x, 0, 0.8))
    parts = [bpy.context.active_object]
    for radius, height in ((1.5, 2.2), (1.1, 3.2), (0.7, 4.1)):
        bpy.ops.mesh.primitive_cone_add(vertices=7, radius1=radius, depth=1.8, location=(x, 0, height))
        parts.append(bpy.context.active_object)
    return joined(*parts)


def add_real(name):
    """The meshes of one of the shared assets, as File > Import leaves them."""
    parts = mesh_files.import_objects(ASSETS / f"{name}.glb")
    bpy.context.view_layer.update()
    return [part for part in parts if part.type == "MESH"]


def joined(*parts):
    with bpy.context.temp_override(active_object=parts[0], selected_editable_objects=list(parts)):
        bpy.ops.object.join()
    return parts[0]


def triangles_of(*parts):
    return sum(len(part.data.loop_triangles) for part in parts)


def materials_of(*parts):
    """Those that some face wears."""
    slots = [(part, set(buffers.get(part.data.polygons, "material_index", kind=np.int32))) for part in parts]
    return {part.data.materials[slot].name for part, used in slots for slot in used if part.data.materials[slot]}


def foliage_faces(result):
    leafy = buffers.get(result.data.attributes["foliage"].data, "value") > 0.5
    return leafy[buffers.get(result.data.loop_triangles, "vertices", 3, np.int32)[:, 0]]


def areas_at(result, frame):
    """Of each triangle."""
    a, b, c = vertices_at(result, frame)[buffers.get(result.data.loop_triangles, "vertices", 3, np.int32).T]
    return norm(np.cross(b - a, c - a)) / 2


def picture(parts, frame=1, like=None, size=96):
    """(rows, columns, 4) of the parts alone, as the camera sees those that it is `like`."""
    scene = bpy.context.scene
    corners = np.vstack([vertices_at(part, frame) for part in like or parts])
    if not scene.world:
        studio.light(scene, samples=4)
    scene.render.film_transparent, scene.cycles.max_bounces = True, 0
    for each in scene.objects:
        each.hide_render = each.type != "LIGHT" and each not in parts
    studio.frame(scene, corners.min(axis=0), corners.max(axis=0), size)
    with tempfile.TemporaryDirectory() as folder:
        studio.render_still(scene, Path(folder) / "tree.png")
        pixels = studio.pixels_of(Path(folder) / "tree.png")
    for each in scene.objects:
        each.hide_render = False
    return np.dstack([pixels[..., :3] * pixels[..., 3:], pixels[..., 3]])


def agreement(one, other):
    """The share of either's pixels in which no channel differs by more than 5%."""
    covered = (one[..., 3] > 0) | (other[..., 3] > 0)
    assert covered.sum() > 100
    return (np.abs(one - other).max(axis=2) <= 0.05)[covered].mean()


def skeleton_of(source):
    return reading.read_object(source, "auto")
