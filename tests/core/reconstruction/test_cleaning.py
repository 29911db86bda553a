import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.reconstruction.cleaning import cleaned
from arbormorph.core.reconstruction.surface import PIECE, Surface
from arbormorph.core.support.arrays import dot, lerp_at, norm, unit
from arbormorph.core.surfaces.tubes import Tubes, frames_of
from arbormorph.core.trees.mesh import mesh_of_faces
from arbormorph.core.trees.skin import GUIDE
from helpers import DATA, distances_to, needs_shared, random_tree

FORMATS = {".glb", ".gltf", ".fbx", ".obj"}
ASSETS = sorted(
    str(path.relative_to(DATA))
    for folder in ("assets", "pack", "meshes")
    for path in (DATA / folder).rglob("*")
    if path.suffix in FORMATS and "rock" not in path.name
)


def mesh_of(*branches, sides=10):
    tree = am.Tree.from_branches(branches)
    tubes = Tubes(np.arange(len(tree.points)), tree.offsets, np.full(len(tree), sides))
    vertices = tubes.vertices(tree.points, tree.radii, *frames_of([tree]))
    return vertices, mesh_of_faces(tree.points, tubes.faces).triangles


def path(*corners, count=40):
    corners = np.array(corners, float)
    along = np.append(0, np.cumsum(norm(np.diff(corners, axis=0))))
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, column) for column in corners.T])


def radii_at(tree, branches, fractions):
    return lerp_at(tree.radii, *tree.locate(branches, fractions))


def on_wood(tree):
    return ~tree.attributes.get(GUIDE, np.zeros(len(tree.points), bool))


def wood_limbs(tree):
    return np.flatnonzero(~tree.is_guide & (tree.parents >= 0))


def longest_run(tree):
    """How far a limb runs along its parent before it is out, in radii of the parent."""
    runs = [0.0]
    for limb in wood_limbs(tree):
        places = tree.points_at(np.full(200, limb), np.linspace(0, 1, 200) ** 2)
        hosts = np.full(200, tree.parents[limb])
        abreast = tree.nearest_fractions(hosts, places)
        girths = radii_at(tree, hosts, abreast)
        inside = np.logical_and.accumulate(norm(places - tree.points_at(hosts, abreast)) < girths)
        runs.append((np.abs(abreast - abreast[0]) * tree.lengths[hosts] / girths[0])[inside].max(initial=0))
    return max(runs)


def swelling(tree):
    """The branches whose radius rises somewhere."""
    rises = (np.diff(tree.radii) > 1e-6 * tree.radii[1:]) & (np.diff(tree.owners) == 0)
    return np.unique(tree.owners[1:][rises & on_wood(tree)[1:]])


def sharpest_bend(tree):
    """Curvature times radius."""
    inner = np.flatnonzero((tree.fractions > 0) & (tree.fractions < 1) & np.roll(on_wood(tree), -1))
    before, after = (unit(tree.points[inner + side] - tree.points[inner + side - 1]) for side in (0, 1))
    angles = np.arccos(dot(before, after).clip(-1, 1))
    return (2 * angles * tree.radii[inner] / (tree.steps[inner] + tree.steps[inner + 1])).max(initial=0)


def assert_clean(tree):
    limbs = wood_limbs(tree)
    hosts = radii_at(tree, tree.parents[limbs], tree.attachments[limbs])
    assert (tree.radii[tree.offsets[limbs]] <= 1.001 * hosts).all()
    assert longest_run(tree) < 3.5
    assert sharpest_bend(tree) < 0.301


TRUNK = am.Branch(path((0, 0, 0), (0, 0, 8)), np.linspace(0.5, 0.3, 40))


def test_a_sunken_limb_starts_where_it_leaves_and_hands_over_what_grew_inside():
    limb = am.Branch(path((0.1, 0, 0.5), (0.1, 0, 5), (3, 0, 7)), 0.12, 0)
    twig = am.Branch(path((0.1, 0, 2), (0.1, 3, 3)), 0.05, 1)
    raw = am.Tree.from_branches([TRUNK, limb, twig])
    tree = cleaned(raw)
    assert longest_run(raw) > 8 and list(tree.parents) == [-1, 0, 0]
    assert sorted(tree.starts[1:, 2]) == pytest.approx([2, 4.9], abs=0.25)
    assert norm(tree.gaps).max() < 1e-9
    assert_clean(tree)
    traced = am.tree_from_mesh(*mesh_of(TRUNK, limb))
    assert traced.starts[1] == pytest.approx([0, 0, 4.9], abs=0.25)
    assert_clean(traced)


def test_a_limb_that_stands_apart_keeps_its_gap():
    tree = cleaned(am.Tree.from_branches([TRUNK, am.Branch(path((1.5, 0, 4), (4, 0, 6)), 0.1, 0)]))
    assert tree.starts[1] == pytest.approx([1.5, 0, 4])


def test_bulges_and_waists_go_and_no_limb_outgrows_its_parent():
    radii = np.linspace(0.5, 0.3, 40)
    radii[[10, 11, 25]] *= 0.5, 0.5, 1.6
    limb = am.Branch(path((0, 0, 7), (4, 0, 9)), np.linspace(0.38, 0.1, 40), 0)
    tree = cleaned(am.Tree.from_branches([am.Branch(TRUNK.points, radii), limb]))
    assert not len(swelling(tree))
    assert tree[0].radii == pytest.approx(TRUNK.radii, rel=0.15)
    assert_clean(tree)


def test_a_baobab_keeps_its_belly():
    belly = 0.4 + 0.4 * np.sin(np.linspace(0, 3.6, 40))
    tree = am.tree_from_mesh(*mesh_of(am.Branch(TRUNK.points, belly)))
    foot = tree.radii[tree.points[:, 2].argmin()]
    assert tree.radii.max() == pytest.approx(0.8, rel=0.1) and foot < 0.6


def test_a_trunk_is_as_wide_as_its_outer_surface_and_in_its_middle():
    core = am.Branch(path((0.2, 0, 0), (0.2, 0, 8)), np.where(np.abs(np.arange(40) - 15) < 8, 0.12, TRUNK.radii))
    vertices, triangles = mesh_of(TRUNK, am.Branch(core.points[5:25], 0.12, 0))
    tree = cleaned(am.Tree.from_branches([core]), Surface(vertices, triangles))
    assert tree.radii == pytest.approx(TRUNK.radii, rel=0.1)
    assert np.abs(tree.points[:, :2]).max() < 0.06


def test_a_blunt_tip_is_the_middle_of_its_cap():
    vertices, triangles = mesh_of(am.Branch([(0, 0, 0), (0, 0, 2)], 0.2), sides=6)
    vertices[:, 2] = vertices[:, 2].clip(0, 2)
    traced = am.Tree.from_branches([am.Branch([*path((0, 0, 0), (0, 0, 1.8), count=7), (0, 0.2, 2)], 0.2)])
    assert cleaned(traced, Surface(vertices, triangles)).tips[0] == pytest.approx([0, 0, 2], abs=0.01)


@pytest.mark.parametrize("corner", [(4, 0, 8), (4, 0, 4)])
def test_an_elbow_is_rounded_within_the_wood(corner):
    raw = am.Tree.from_branches([am.Branch(path((0, 0, 0), (0, 0, 4), corner, count=25), 0.3)])
    tree = cleaned(raw)
    assert sharpest_bend(raw) > 0.3 >= sharpest_bend(tree)
    assert distances_to(raw, tree.points).max() < 0.3


@pytest.mark.parametrize("seed", range(10))
def test_any_skeleton_is_cleaned_and_keeps_its_attributes(seed):
    raw = random_tree(seed)
    raw = am.Tree.from_branches(
        am.Branch(each.points, each.radii, each.parent, {PIECE: np.full(len(each.radii), index)})
        for index, each in enumerate(raw)
    ).noted("A note.")
    tree = cleaned(raw)
    pieces = tree.attributes[PIECE][tree.offsets[:-1]]
    assert sorted(pieces) == list(range(len(raw))) and (tree.attributes[PIECE] == pieces[tree.owners]).all()
    assert tree.tips == pytest.approx(raw.tips[pieces]) and tree.notes == raw.notes
    assert_clean(tree)


@pytest.mark.parametrize("name", ["acacia", "spruce"])
def test_traced_tubes_are_clean(name):
    tree = am.tree_from_mesh(*mesh_of(*am.example_tree(name), sides=5))
    assert not len(swelling(tree))
    assert_clean(tree)


@needs_shared
@pytest.mark.parametrize("name", ASSETS)
def test_every_real_asset_is_clean(bpy, name):
    import arbormorph

    tree = arbormorph.read_tree(DATA / name)
    assert_clean(tree)
    if not any(kind in name.lower() for kind in ("cactus", "palm")):
        assert 0 not in swelling(tree) and len(swelling(tree)) <= 1 + len(tree) // 20
