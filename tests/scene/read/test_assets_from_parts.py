"""How an asset is named, grouped, measured and stored does not change the tree that it is."""

import numpy as np
import pytest

# Neither list says what a part is, so that only shape can tell.
MATERIALS = ["Material.001", "Atlas", "Green", "Orange", "lambert2", "Brown", "Palette", "Redwood", "mat_7", "Branch"]
OBJECTS = ["Cube", "mesh_0", "Part", "Object", "node", "polySurface", "Cylinder", "Geo"]
LIMBS = [(1.5, 0.3, 2.0), (2.2, 2.4, 1.7), (2.9, 4.4, 1.5), (3.5, 1.2, 1.1)]  # height, bearing, length


def tube(start, end, radii, rings=6, sides=8):
    """Vertices, and faces with both caps."""
    start, end = np.array(start, float), np.array(end, float)
    along = (end - start) / np.linalg.norm(end - start)
    across = np.cross(along, (0.3, 1, 0))
    across /= np.linalg.norm(across)
    angles = 2 * np.pi * np.arange(sides) / sides
    circle = np.outer(np.cos(angles), across) + np.outer(np.sin(angles), np.cross(along, across))
    steps = zip(np.linspace(start, end, rings), np.linspace(*radii, rings), strict=True)
    grid = np.arange(rings * sides).reshape(rings, sides)
    turned = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], turned[:-1], turned[1:], grid[1:]], axis=2).reshape(-1, 4)
    faces = [*quads.tolist(), grid[0, ::-1].tolist(), grid[-1].tolist()]
    return np.vstack([centre + radius * circle for centre, radius in steps]), faces


def parts_of(kind):
    """The wood and the foliage, each a list of (vertices, faces)."""
    wood, foliage = [tube((0, 0, -0.1), (0, 0, 5), (0.2, 0.06), rings=12)], []
    if kind == "pine":
        return wood, [tube((0, 0, 0.5 + k), (0, 0, 2.3 + k), (1.7 - 0.3 * k, 0.02), rings=2) for k in range(4)]
    for height, bearing, length in LIMBS:
        start, way = np.array([0, 0, height]), np.array([np.cos(bearing), np.sin(bearing), 0.6])
        wood.append(tube(start, start + length * way, (0.08, 0.03)))
        side = np.cross(way, (0, 0, 0.4))
        for number, fraction in enumerate(np.linspace(0.4, 0.95, 6) if kind == "leafy" else ()):
            stalk, out = start + fraction * length * way, side * (-1) ** number
            card = [stalk - 0.1 * way, stalk + 0.1 * way, stalk + 0.1 * way + out, stalk - 0.1 * way + out]
            foliage.append((np.array(card), [[0, 1, 2, 3]]))
    return wood, foliage


def add_mesh(bpy, name, parts, matrix, random):
    """The parts, given in the world, in an object of that matrix; with their vertices and faces shuffled."""
    firsts = np.cumsum([0, *(len(vertices) for vertices, _, _ in parts)])
    vertices = np.vstack([vertices for vertices, _, _ in parts])
    order = random.permutation(len(vertices))
    numbers, faces, is_triangulated = np.argsort(order), [], random.random() < 0.5
    mesh = bpy.data.meshes.new(name)
    for first, (_, own, material) in zip(firsts, parts, strict=False):
        if material.name not in mesh.materials:
            mesh.materials.append(material)
        for face in own:
            face = np.roll(numbers[first + np.array(face)], random.integers(len(face))).tolist()
            fan = [[face[0], *face[k : k + 2]] for k in range(1, len(face) - 1)] if is_triangulated else [face]
            faces += [(each, mesh.materials.find(material.name)) for each in fan]
    faces = [faces[index] for index in random.permutation(len(faces))]
    mesh.from_pydata(vertices[order].tolist(), [], [face for face, _ in faces])
    mesh.polygons.foreach_set("material_index", [slot for _, slot in faces])
    mesh.transform(matrix.inverted())
    return mesh


def add_asset(bpy, kind, random):
    """Returns its objects, the size of its unit, and the place where it stands."""
    from arbormorph.scene.support import geometry
    from mathutils import Euler, Matrix

    unit = float(random.choice([0.01, 1, 3.28, 100]))
    place = unit * random.uniform(-10, 10, 3)
    bark, green = (bpy.data.materials.new(name) for name in random.choice(MATERIALS, 2, replace=False))
    green = bark if random.random() < 0.3 else green
    wood, foliage = (
        [(place + unit * vertices, faces, material) for vertices, faces in parts]
        for parts, material in zip(parts_of(kind), (bark, green), strict=True)
    )
    layouts = [[wood + foliage], [wood, foliage], [wood, foliage[::2], foliage[1::2]], [wood[:1], wood[1:], foliage]]
    objects = []

    def add(parts, parent):
        origins = [place, np.zeros(3), parts[0][0].mean(axis=0)] if parts else [place]
        scale = [float(random.choice([0.01, 1, 100]))] * 3
        matrix = Matrix.LocRotScale(
            origins[random.integers(len(origins))], Euler(random.integers(4, size=3) * np.pi / 2), scale
        )
        name = str(random.choice(OBJECTS))
        objects.append(geometry.new_object(name, add_mesh(bpy, name, parts, matrix, random) if parts else None))
        objects[-1].parent = parent
        objects[-1].matrix_world = matrix
        bpy.context.view_layer.update()
        return objects[-1]

    top = add([], None) if random.random() < 0.5 else None
    hosts = [top]
    for parts in filter(None, layouts[random.integers(len(layouts))]):
        parent = hosts[random.integers(len(hosts))]
        hosts.append(add(parts, add([], parent) if random.random() < 0.3 else parent))
    return objects, unit, place


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["bare", "leafy", "pine"])
def test_every_form_of_an_asset_is_the_same_tree(bpy, made, kind, seed):
    objects, unit, place = add_asset(bpy, kind, np.random.default_rng([seed, len(kind), ord(kind[0])]))
    wood, foliage = parts_of(kind)
    counts = [sum(len(face) - 2 for _, faces in parts for face in faces) for parts in (wood, foliage)]
    length = 5.1 + (kind != "pine") * sum(length * np.hypot(1, 0.6) for *_, length in LIMBS)
    for clicked in objects:
        tree = made.skeleton_of(clicked)
        bound = tree.skin.patches[0].bound
        assert np.bincount(bound.is_foliage[bound.mesh.triangle_faces], minlength=2).tolist() == counts
        assert (tree.points[0] - place) / unit == pytest.approx([0, 0, -0.1], abs=0.05)
        assert (~tree.is_guide).sum() == len(wood)
        assert tree.lengths[~tree.is_guide].sum() / unit == pytest.approx(length, rel=0.1)
