import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.support.settings import LookSettings
from arbormorph.scene.build import sliders, species
from arbormorph.scene.read.reading import read_object
from arbormorph.scene.support import buffers, geometry
from helpers import FIXTURES, apart, distances_to, random_tree
from scenes import add_curve, census, select, vertices_at
from scipy.spatial import cKDTree


def at_origin(tree_object):
    return read_object(tree_object).transformed(root=(0, 0, 0))


@pytest.fixture
def oaks(bpy):
    collection = geometry.new_collection("Oaks")
    for seed in range(4):
        oak = add_curve(f"Oak {seed}", random_tree(seed), (8 * seed, 0, 0))
        bpy.context.scene.collection.objects.unlink(oak)
        collection.objects.link(oak)
    return collection


@pytest.fixture
def kind(bpy, oaks):
    bpy.ops.arbormorph.fit(collection="Oaks")
    return bpy.context.active_object


@pytest.mark.parametrize("output", ["MESH", "CURVE"])
def test_samples_agree_with_the_api_and_stand_apart(bpy, oaks, kind, output):
    model = am.fit([read_object(tree_object) for tree_object in oaks.objects])
    assert apart(at_origin(kind), model.mean) < 1e-6
    bpy.ops.arbormorph.sample(count=5, seed=1, output=output)
    made = sorted(bpy.context.active_object.users_collection[0].objects, key=lambda tree_object: tree_object.name)
    assert len({tree_object.location[:] for tree_object in made}) == len(made) == 5
    assert all(
        apart(at_origin(tree_object), tree) < 1e-5
        for tree_object, tree in zip(made, model.sample(5, seed=1), strict=True)
    )
    assert bpy.ops.arbormorph.sample(count=1) == {"FINISHED"}


def test_what_is_no_tree_is_named_and_skipped(bpy, oaks, capfd):
    oaks.objects.link(bpy.data.objects.new("Lamp", bpy.data.lights.new("Lamp", "SUN")))
    bpy.ops.arbormorph.fit(collection="Oaks")
    assert len(bpy.context.active_object.arbormorph.examples) == 4
    assert 'Skipped "Lamp"' in capfd.readouterr().out


def test_the_tree_follows_its_sliders_and_their_keys_and_bakes(bpy, kind):
    model, slider = species.model_of(kind), kind.arbormorph.modes[0]
    kind.arbormorph.examples[2].value = 1
    assert apart(at_origin(kind), model.examples[2]) < 1e-6
    kind.arbormorph.examples[2].value = 0
    for frame, sigma in ((1, -1), (21, 2)):
        slider.value = sigma
        slider.keyframe_insert("value", frame=frame)
    bpy.ops.arbormorph.bake(frame_start=1, frame_end=21)
    baked = bpy.context.active_object
    for frame, sigma in ((1, -1), (11, 0.5), (21, 2)):
        points, tree = vertices_at(baked, frame) - kind.location, model.mode(0, sigma)
        assert apart(at_origin(kind), tree) < 1e-5
        assert distances_to(tree, points).max() < tree.radii.max() + 0.005 * tree.height
        assert np.ptp(points[:, 2]) == pytest.approx(tree.height, rel=0.04)


@pytest.mark.parametrize("method", ["NATURAL", "GAUSSIAN"])
def test_a_drag_moves_one_mesh_and_ends_on_the_exact_tree(bpy, kind, method, tmp_path):
    kind.arbormorph.method = method
    model, slider, meshes = species.model_of(kind), kind.arbormorph.modes[0], set()
    for step, sigma in enumerate([0.1, 0.2, 0.3, 0.4, 1.0, -1.2, 0.5]):
        slider.value = sigma
        tree = model.mode(0, slider.value, method.lower())
        shown = buffers.positions_of(kind.evaluated_get(bpy.context.evaluated_depsgraph_get()).data)
        misses = cKDTree(shown).query(tree.points)[0]
        assert (np.median(misses) if sigma % 0.5 else misses.max()) < 1.001 * tree.radii.max()
        meshes |= {kind.data.session_uid} if step > 1 else set()
    assert len(meshes) == 1 and bpy.app.timers.is_registered(sliders.settle)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))  # which ends the drag, as the timer would
    assert buffers.positions_of(kind.data) == pytest.approx(static_mesh(tree, LookSettings()).mesh.vertices, abs=1e-5)
    sliders.forget()
    assert not bpy.app.timers.is_registered(sliders.settle) and sliders.settle not in bpy.app.handlers.save_pre


def test_an_operator_reads_a_dragged_species_exactly(bpy, kind, tmp_path):
    kind.arbormorph.look.leaves = 50
    for sigma in (0.1, 0.2, 0.3, 0.4):
        kind.arbormorph.modes[0].value = sigma
    before = buffers.positions_of(kind.children[0].data)
    kind.arbormorph.modes[0].value = 0.45
    assert not np.allclose(buffers.positions_of(kind.children[0].data), before), "the leaves follow"
    bpy.ops.arbormorph.export_tree(tree=kind.name, filepath=str(tmp_path / "a.swc"))
    assert am.read_tree(tmp_path / "a.swc").length == pytest.approx(species.model_of(kind).mode(0, 0.45).length, 1e-4)


def test_a_species_survives_renaming_deleting_reopening_and_appending(bpy, oaks, kind, tmp_path):
    expected = species.model_of(kind).sample(1, seed=3)[0]
    kind.name = 'My "oak"'
    bpy.data.batch_remove([*oaks.objects, oaks])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    for appended in (False, True):
        species.forget()
        if appended:
            bpy.ops.wm.read_homefile(use_empty=True)
            bpy.ops.wm.append(directory=str(tmp_path / "a.blend" / "Object"), filename='My "oak"')
        else:
            bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        bpy.ops.arbormorph.sample(count=1, seed=3)
        assert apart(at_origin(bpy.context.active_object), expected) < 1e-9


def test_a_species_saves_and_loads(bpy, kind, tmp_path):
    bpy.ops.arbormorph.save_species(filepath=str(tmp_path / "oak"))
    bpy.ops.arbormorph.load_species(filepath=str(tmp_path / "oak.npz"))
    assert bpy.context.active_object != kind and apart(at_origin(bpy.context.active_object), at_origin(kind)) < 1e-9
    bpy.ops.arbormorph.load_species(filepath=str(FIXTURES / "species-v1.npz"))
    bpy.context.active_object[species.KEY]["version"] = 99
    with pytest.raises(RuntimeError, match="newer Arbormorph"):
        bpy.ops.arbormorph.sample()


def test_variations_symmetry_and_compare(bpy, oaks, tmp_path):
    oak = oaks.objects[0]
    select(oak)
    bpy.ops.arbormorph.variations(count=3, seed=2)
    assert (
        apart(
            read_object(bpy.context.active_object).transformed(root=(0, 0, 0)), am.variations(at_origin(oak), 1, 2)[0]
        )
        < 1e-6
    )
    bpy.ops.arbormorph.symmetrize(tree=oak.name, normal=(0, 1, 0))
    assert am.symmetry(read_object(bpy.context.active_object), (0, 1, 0)).distance < 1e-5
    bpy.ops.arbormorph.compare(collection="Oaks", filepath=str(tmp_path / "oaks.csv"))
    assert len((tmp_path / "oaks.csv").read_text().splitlines()) == 5 and (tmp_path / "oaks.svg").exists()


@pytest.mark.parametrize(
    ("operator", "settings", "cause"),
    [
        ("fit", {"collection": "Elms"}, '"Elms"'),
        ("fit", {"collection": "Empty"}, "holds no tree"),
        ("sample", {"species": "Oak 1"}, "no species"),
        ("sample", {"min_height": 5, "max_height": 2}, "max_height"),
        ("sample", {"count": 5000}, "limit"),
        ("bake", {}, "key it"),
        ("load_species", {"filepath": __file__}, "damaged"),
    ],
)
def test_a_bad_request_changes_nothing(bpy, kind, operator, settings, cause):
    geometry.new_collection("Empty")
    before = census()
    with pytest.raises(RuntimeError, match=f"(?i){cause}"):
        getattr(bpy.ops.arbormorph, operator)(**settings)
    assert census() == before


def test_the_papers_mean_is_offered(bpy, oaks):
    bpy.ops.arbormorph.fit(collection="Oaks", method="GAUSSIAN")
    kind = bpy.context.active_object
    assert apart(at_origin(kind), species.model_of(kind).karcher_mean) < 1e-6
