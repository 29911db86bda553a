"""Where and when a morph's change happens."""

import arbormorph as am
import numpy as np
import pytest
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.morphing.geodesic import geodesic_of
from arbormorph.core.morphing.timing import Timing, distances_along
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.trees.graphs import edge_graph
from arbormorph.core.trees.mesh import triangle_areas
from arbormorph.scene.read import reading
from helpers import random_tree
from scenes import add_curve, census, leaves_at, vertices_at
from scipy.sparse import csgraph


def comb(length, sag=0.0):
    """A trunk with a limb to either side at four heights."""
    branches = [am.Branch(np.linspace((0, 0, 0), (0, 0, 6), 7), np.linspace(0.2, 0.05, 7), parent=-1)]
    for height in (2, 3, 4, 5):
        for side in (-1, 1):
            points = np.linspace((0, 0, height), (side * length, 0, height - sag), 4)
            branches.append(am.Branch(points, np.linspace(0.05, 0.02, 4), parent=0))
    return am.Tree.from_branches(branches)


def progress_at(morph, frame):
    """Each vertex's start, and how far it is along its way; of those that move."""
    start, now, end = (vertices_at(morph, each) for each in (1, frame, 48))
    ways = np.linalg.norm(end - start, axis=1)
    return start[ways > 0.5], (np.linalg.norm(now - start, axis=1)[ways > 0.5]) / ways[ways > 0.5]


def add_combs(bpy, **settings):
    if "Short" not in bpy.data.objects:
        add_curve("Short", comb(2))
        add_curve("Long", comb(3, 0.5), (9, 0, 0))
    bpy.ops.arbormorph.morph(source="Short", target="Long", in_place=True, **settings)
    return bpy.context.active_object


def test_distances_along_the_wood_are_those_of_its_graph():
    tree = comb(2)
    places = np.unique(tree.points.round(6), axis=0, return_inverse=True)[1].ravel()
    is_link = np.diff(tree.owners) == 0
    graph = edge_graph(np.column_stack([places[:-1], places[1:]])[is_link], len(places), tree.steps[1:][is_link])
    for point in (0, 4, 9, len(places) - 1):
        found = distances_along(tree, (tree.owners[point], tree.fractions[point]), tree.owners, tree.fractions)
        assert found == pytest.approx(csgraph.dijkstra(graph, directed=False, indices=places[point])[places], abs=1e-6)


def test_the_change_spreads_from_an_object_and_follows_it_on_update(bpy):
    bpy.ops.object.empty_add(location=(2, 0, 5))
    morph = add_combs(bpy, spread_from="Empty")
    starts, done = progress_at(morph, 22)
    assert done[(starts[:, 2] > 4.5) & (starts[:, 0] > 0)].min() > 0.95 and done[starts[:, 2] < 2.5].max() < 0.05
    bpy.data.objects["Empty"].location = (-2, 0, 2)
    bpy.ops.arbormorph.update(morph=morph.name)
    starts, done = progress_at(morph, 22)
    assert done[(starts[:, 2] < 2.5) & (starts[:, 0] < 0)].min() > 0.95 and done[starts[:, 2] > 4.5].max() < 0.05


def test_a_vertex_group_paints_the_timing(bpy, made):
    trunk, _ = made.add_asset("Short", tree=comb(2, -0.6))
    made.add_asset("Long", 2, (9, 0, 0), tree=comb(3, -0.8))
    trunk.vertex_groups.new(name="First").add([each.index for each in trunk.data.vertices if each.co.x > 0], 1, "ADD")
    starts, done = progress_at(add_combs(bpy, timing_group="First", surface="TUBES", own_leaves=False), 24)
    assert done[starts[:, 0] > 0].min() > 0.9 and done[starts[:, 0] < 0].max() < 0.1


def test_a_pinned_limb_has_a_timing_of_its_own(bpy):
    add_curve("Short", comb(2))
    add_curve("Long", comb(3, 0.5), (9, 0, 0))
    bpy.ops.arbormorph.pin(source="Short", target="Long", source_point=(1.5, 0, 2), target_point=(11, 0, 1.67))
    pin = bpy.context.scene.arbormorph.pins[0]
    pin.use_timing, pin.timing = True, 1
    starts, done = progress_at(add_combs(bpy), 28)
    is_low = starts[:, 2] < 2.5
    assert done[is_low & (starts[:, 0] > 0)].max() < 0.05 and done[is_low & (starts[:, 0] < 0)].min() > 0.95


@pytest.mark.parametrize("settings", [{"spread_from": "Nobody"}, {"timing_group": "Nobody"}])
def test_a_missing_cue_is_named(bpy, settings):
    add_curve("Short", comb(2))
    add_curve("Long", comb(3), (9, 0, 0))
    before = census()
    with pytest.raises(RuntimeError, match="Nobody"):
        add_combs(bpy, **settings)
    assert census() == before


@pytest.mark.parametrize("seed", range(4))
def test_any_spread_ends_on_both_trees_and_leaves_no_limb_in_the_air(seed):
    a, b = random_tree(seed, 30), random_tree(seed + 9, 18)
    path = am.morph(a, b, a, stagger=0.7)
    geodesic_of(path).timing = Timing(a.tips[-1])
    assert [path.pose(t).length for t in (0, 0.5, 1)] == pytest.approx([a.length, b.length, a.length], rel=0.01)
    for t in np.linspace(0.03, 0.97, 12):
        assert np.linalg.norm(path.at(t).gaps, axis=1).max() < 0.02 * a.extent


def test_stagger_keeps_an_even_amount_of_wood_changing():
    geodesic = geodesic_of(am.morph(random_tree(1, 200), random_tree(2, 200), stagger=0.7))
    lengths = np.maximum(geodesic.pose(0).lengths, geodesic.pose(1).lengths)
    done = [np.average(geodesic.weights(t)[:, 1], weights=lengths) for t in (0.3, 0.5, 0.7)]
    assert done == pytest.approx([0.21, 0.5, 0.79], abs=0.08)
    assert 0.2 < geodesic.weights(0.3)[0, 1] < 0.8  # the trunk leads, but is not done


def test_shape_bark_and_leaves_lead_independently(bpy, made):
    made.add_asset("Ash", 1)
    made.add_asset("Elm", 2)
    trees = [reading.read_object(bpy.data.objects[name], "auto") for name in ("Ash", "Elm")]

    def halfway(**leads):
        morph = am.morph(*trees, **leads)
        mesh = static_mesh(morph.at(0.25), LookSettings()).mesh
        areas = np.bincount(mesh.face_materials[mesh.triangle_faces], triangle_areas(mesh.vertices, mesh.triangles))
        old, new = (areas[[each.name for each in mesh.materials].index(name)] for name in ("Ash B", "Elm B"))
        return np.array(
            [
                geodesic_of(morph).weights(0.25)[0, 1],
                mesh.layers["blend_next"].values[mesh.layers["leaf_id"].values < 0].mean(),
                new / (old + new),
            ]
        )

    plain = halfway()
    for index, name in enumerate(("shape_lead", "bark_lead", "leaves_lead")):
        ahead, behind = halfway(**{name: 1}), halfway(**{name: -1})
        assert ahead[index] > 1.3 * plain[index] and behind[index] < 0.75 * plain[index]
        assert np.delete(ahead, index) == pytest.approx(np.delete(plain, index), rel=0.2)


def test_added_leaves_lead_too(bpy):
    def old_over_new(lead):  # the first tree's leaves come first
        sizes = np.abs(np.linalg.det(leaves_at(add_combs(bpy, leaves=100, leaves_lead=lead), 24)[:, :3, :3]))
        return sizes[:20].sum() / sizes[-20:].sum()

    assert old_over_new(1) < 0.5 * old_over_new(0) < 0.25 * old_over_new(-1)


def test_sources_are_hidden_only_on_request_and_still_serve_update(bpy, made):
    parts = [*made.add_asset("Ash", 1), *made.add_asset("Elm", 2, (8, 0, 0))]
    bpy.ops.arbormorph.morph(source="Ash", target="Elm")
    assert not any(part.hide_get() for part in parts)
    bpy.ops.arbormorph.morph(source="Ash", target="Elm", hide_sources=True)
    morph = bpy.context.active_object
    assert all(part.hide_get() for part in parts) and bpy.context.selected_objects == [morph]
    before = vertices_at(morph, 20)
    bpy.ops.arbormorph.update()
    assert vertices_at(morph, 20) == pytest.approx(before, abs=1e-5)
