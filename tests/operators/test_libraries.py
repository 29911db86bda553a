"""Trees that are linked from another file, overridden, or named like this file's."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.scene.build import forests, leaves, species
from arbormorph.scene.read import selection
from arbormorph.scene.support import compat, geometry, libraries, materials
from helpers import random_tree, small_tree
from scenes import add_curve, census, leaves_at, listed, plain_leaf, select, vertices_at


@pytest.fixture(scope="module")
def library(_registered, tmp_path_factory):
    """The collection "Park", with two trees, their morph, a species, a ground and a forest."""
    bpy, path = _registered, tmp_path_factory.mktemp("library") / "park.blend"
    bpy.ops.wm.read_homefile(use_empty=True)
    trees = [random_tree(seed, 8) for seed in range(2)]
    for index, name in enumerate("AB"):
        add_curve(name, trees[index], (10 * index, 0, 0))
    plain_leaf("Blade", 0.2, materials.foliage())
    bpy.ops.arbormorph.morph(source="A", target="B", leaves=30, leaf="Blade")
    bpy.context.active_object.animation_data_clear()
    species.add_species("Oak", am.fit(trees), (0, 10, 0)).arbormorph.look.leaves = 20
    bpy.ops.mesh.primitive_plane_add(size=100)
    bpy.ops.arbormorph.scatter(count=5, variants=1)
    park, top = geometry.new_collection("Park"), bpy.context.scene.collection
    for each in list(top.objects):
        park.objects.link(each)
        top.objects.unlink(each)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return str(path)


@pytest.fixture
def park(library, bpy):
    with bpy.data.libraries.load(library, link=True) as (_, taken):
        taken.collections = ["Park"]
    bpy.context.scene.collection.children.link(taken.collections[0])
    return taken.collections[0]


def overridden(bpy, park):
    own = park.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer, do_fully_editable=True)
    if park in bpy.context.scene.collection.children.values():
        bpy.context.scene.collection.children.unlink(park)
    return own


def reopen(bpy, folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))


def looks(shown):
    return np.vstack([vertices_at(shown, 1), leaves_at(shown, 1).reshape(-1, 4, 4)[:, :3, 3]])


def test_overrides_keep_their_values(bpy, park, tmp_path):
    own = overridden(bpy, park).objects
    before = {name: looks(own[name]) for name in ("A to B", "Oak")}
    own["A to B"]["Morph"] = 0.6
    own["A to B"].update_tag()
    own["Oak"].arbormorph.modes[0].value = 1.5
    own["Oak"].arbormorph.examples[1].value = 0.25
    own["Oak"].arbormorph.method = "GAUSSIAN"
    compat.set_input(own["Oak Forest"].modifiers[0], "Count", 9)
    bpy.ops.arbormorph.mark(tree="A", part="TIP")
    changed = {name: looks(own[name]) for name in before}
    assert not any(np.array_equal(before[name], changed[name]) for name in before)
    reopen(bpy, tmp_path)
    own = bpy.data.collections["Park", None].objects
    sliders = own["Oak"].arbormorph
    assert own["A to B"]["Morph"] == pytest.approx(0.6) and own["A"].arbormorph.use_tip
    assert (sliders.modes[0].value, sliders.examples[1].value, sliders.method) == (1.5, 0.25, "GAUSSIAN")
    assert all(np.allclose(looks(own[name]), changed[name]) for name in changed)
    assert len(listed(forests.shown(own["Oak Forest"]))) == 9


@pytest.mark.parametrize("count", [0, 60])
def test_an_overridden_morph_is_updated_for_good(bpy, park, tmp_path, count):
    morph = overridden(bpy, park).objects["A to B"]
    plain_leaf("Blade", 1, materials.foliage()).use_fake_user = True
    before = len(leaves_at(morph, 1))
    morph["Morph"], morph.arbormorph.morph.stagger, morph.arbormorph.look.leaves = 0.5, 0.5, count
    bpy.ops.arbormorph.update(morph="A to B")
    changed = looks(morph)
    reopen(bpy, tmp_path)
    morph = bpy.data.objects["A to B", None]
    assert morph.override_library and (morph.arbormorph.morph.stagger, morph.arbormorph.look.leaves) == (0.5, count)
    assert np.allclose(looks(morph), changed) and (
        len(leaves_at(morph, 1)) > 1.5 * before if count else not len(leaves_at(morph, 1))
    )
    assert leaves.leaf_of(*leaves.leaves_of(morph)).library
    morph["Morph"] = 1.0
    morph.update_tag()
    assert not np.allclose(looks(morph), changed)


@pytest.mark.parametrize(("operator", "name"), [("update", "A to B"), ("make_real", "Oak Forest"), ("mark", "A")])
def test_a_change_that_would_not_be_saved_is_refused(bpy, park, operator, name):
    select(park.objects[name])
    before = census()
    with pytest.raises(RuntimeError, match="linked from another file"):
        getattr(bpy.ops.arbormorph, operator)()
    assert census() == before


def test_the_selection_means_that_very_object_and_a_name_the_local_one(bpy, park, tmp_path):
    linked, local = park.objects["A"], add_curve("A", small_tree(), (-10, 0, 0))
    assert (selection.find("A"), selection.find("A [park.blend]"), selection.find("B")) == (
        local,
        linked,
        park.objects["B"],
    )
    assert selection.find(geometry.new_collection("B").name) == bpy.data.collections["B"]
    select(local, linked)
    assert set(bpy.context.selected_objects) == {local, linked} and bpy.context.active_object == linked
    bpy.ops.arbormorph.morph(leaves=10)
    morph = bpy.context.active_object
    assert not any(each.library for each in (*morph.data.materials, leaves.leaf_of(*leaves.leaves_of(morph))))
    assert not leaves.modifier_of(*leaves.leaves_of(morph)).node_group.library
    select(linked)
    bpy.ops.arbormorph.extract_skeleton()
    assert len(bpy.context.active_object.data.splines) == 8
    reopen(bpy, tmp_path)
    assert [each.tree.name_full for each in bpy.data.objects["A to A"].arbormorph.inputs] == ["A", "A [park.blend]"]


def test_a_linked_ground_and_species_are_told_from_local_ones(bpy, park):
    bpy.ops.mesh.primitive_plane_add()
    local = species.add_species("Oak", am.fit([random_tree(seed, 4) for seed in range(2)]), (0, 0, 0))
    select(park.objects["Oak"])
    assert species.current() == park.objects["Oak"]
    select(park.objects["Plane"])
    assert species.current() == local and bpy.data.objects["Plane", None]
    bpy.ops.arbormorph.scatter(count=3, variants=1)
    assert compat.get_input(bpy.context.active_object.modifiers[0], "Terrain") == park.objects["Plane"]


def test_an_identity_outlasts_renaming_and_is_not_inherited(bpy):
    first, second = add_curve("A", small_tree()), add_curve("B", small_tree())
    identity = libraries.identity_of(first)
    first.name, second.name = "C", "A"
    assert identity.object() == first
    bpy.data.objects.remove(first)
    with pytest.raises(am.ArbormorphError, match='"A" was deleted'):
        identity.object()


def test_linked_materials_travel_with_a_species(bpy, tmp_path):
    import made_assets

    made_assets.add_asset("Ash", 1, cards=40)
    bpy.data.materials["Ash A"].roughness = 0.125
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "ash.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    local = made_assets.add_asset("Ash", 2, (20, 0, 0), cards=40)
    bpy.data.materials["Ash A"].roughness = 0.75
    with bpy.data.libraries.load(str(tmp_path / "ash.blend"), link=True) as (offered, taken):
        taken.objects = list(offered.objects)
    for each in taken.objects:
        bpy.context.scene.collection.objects.link(each)
    select(*local, *taken.objects)
    before = census()[0]["materials"]
    bpy.ops.arbormorph.fit()
    assert census()[0]["materials"] == before
    bpy.ops.arbormorph.save_species(filepath=str(tmp_path / "ash.npz"))
    bpy.ops.wm.read_homefile(use_empty=True)
    (tmp_path / "ash.blend").unlink()
    bpy.ops.arbormorph.load_species(filepath=str(tmp_path / "ash.npz"))
    for index in range(2):
        bpy.context.active_object.arbormorph.examples[1 - index].value = 0
        bpy.context.active_object.arbormorph.examples[index].value = 1
    assert {each.roughness for each in bpy.data.materials if each.name.startswith("Ash A")} == {0.125, 0.75}
    assert not bpy.data.libraries and all(each.packed_file for each in bpy.data.images)


@pytest.mark.parametrize("kind", ["linked", "override", "hidden"])
def test_results_are_editable_and_visible_whatever_the_active_collection(bpy, park, tmp_path, kind):
    active = (
        overridden(bpy, park) if kind == "override" else geometry.new_collection("Off") if kind == "hidden" else park
    )
    layer = bpy.context.view_layer
    layer.update()
    layer.active_layer_collection = layer.layer_collection.children[active.name]
    layer.active_layer_collection.hide_viewport = kind == "hidden"
    am.write_tree(small_tree(), tmp_path / "tree.swc")
    calls = {
        "add_examples": {"species": "OAK", "count": 1},
        "import_tree": {"filepath": str(tmp_path / "tree.swc")},
        "extract_skeleton": {"tree": "A"},
        "inspect": {"tree": "A"},
        "morph": {"source": "A", "target": "B", "leaves": 10, "show_matches": True},
        "inbetweens": {"source": "A", "target": "B", "count": 1},
        "symmetrize": {"tree": "A", "plane": "X"},
        "variations": {"tree": "A", "count": 1},
        "sample": {"count": 1},
        "make_real": {},
    }
    bpy.ops.arbormorph.save_species(filepath=str(tmp_path / "oak.npz"))
    bpy.ops.arbormorph.scatter(terrain="Plane", count=2, variants=1)
    calls["make_real"]["forest"] = bpy.context.active_object.name
    calls["load_species"] = {"filepath": str(tmp_path / "oak.npz")}
    for operator, arguments in calls.items():
        before = set(bpy.data.objects)
        getattr(bpy.ops.arbormorph, operator)(**arguments)
        made = [each for each in bpy.data.objects if each not in before and each.name != "Arbormorph Leaf"]
        assert bpy.context.active_object in made, operator
        assert all(each.visible_get() and libraries.is_own(*each.users_collection) for each in made), operator
    assert bpy.ops.arbormorph.export_morph(
        morph="A to B [park.blend]" if kind == "linked" else "A to B", filepath=str(tmp_path / "out.glb")
    ) == {"FINISHED"}


def test_a_linked_scene_is_refused(bpy, library):
    with bpy.data.libraries.load(library, link=True) as (_, taken):
        taken.scenes = ["Scene"]
    with bpy.context.temp_override(scene=taken.scenes[0], view_layer=taken.scenes[0].view_layers[0]):
        for operator, arguments in (("add_examples", {}), ("inspect", {"tree": "A"}), ("sample", {}), ("pin", {})):
            with pytest.raises(RuntimeError, match="Switch to a scene of this file"):
                getattr(bpy.ops.arbormorph, operator)(**arguments)
