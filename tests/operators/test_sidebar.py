"""What the sidebar offers for a selection, and what results are called."""

import pytest
from arbormorph.scene.read import titles
from arbormorph.scene.support import rollback


def shown(bpy):
    """The labels of the panels that Blender would draw."""
    from arbormorph import panels

    by_name = {each.__name__: each for each in panels.CLASSES if issubclass(each, bpy.types.Panel)}

    def is_shown(panel):
        parent = by_name.get(getattr(panel, "bl_parent_id", ""))
        return panel.poll(bpy.context) and (parent is None or is_shown(parent))

    return {each.bl_label for each in by_name.values() if is_shown(each)}


def oaks(bpy, count=2):
    bpy.ops.arbormorph.add_examples(species="OAK", count=count)
    return [bpy.data.objects[f"Oak {index + 1}"] for index in range(count)]


def test_the_sidebar_offers_what_applies_to_the_selection(bpy):
    assert shown(bpy) == {"Trees", "Populate", "Species", "Matching"}
    first, second = oaks(bpy)
    of_trees = {"Variations", "Prune and Reshape", "Inspect and Correct", "Levels of Detail"}
    assert shown(bpy) >= of_trees | {"Morph", "Forest", "Wind", "Export"} and "Sliders" not in shown(bpy)
    bpy.ops.arbormorph.morph(source=first.name, target=second.name)
    assert shown(bpy) >= {"Morph", "Timing", "Wind", "Export"} and not shown(bpy) & of_trees
    bpy.ops.mesh.primitive_plane_add(size=50)
    bpy.ops.arbormorph.scatter(mix=[{"name": first.name, "share": 1}], count=3, variants=1)
    assert shown(bpy) >= {"Forest", "Wind", "Age and Season", "Export"} and not shown(bpy) & {*of_trees, "Morph"}


@pytest.mark.parametrize(
    "name",
    ["Sketchfab_model.001", "RootNode", "Branches", "Scene Collection", "Collection 2", "mesh_0", "3fa7.fbx", ""],
)
def test_exporters_names_tell_nothing(name):
    assert not titles.is_telling(name)


@pytest.mark.parametrize("name", ["Oak", "birch-2", "Redwood", "Bark Beetle Spruce", "樫", "Rootstock"])
def test_artists_names_are_kept(name):
    assert titles.is_telling(name)


def test_a_result_is_named_for_the_tree_inside_an_exporters_wrapper(bpy):
    (tree,) = oaks(bpy, 1)
    tree.parent = wrapper = bpy.data.objects.new("Sketchfab_model", None)
    bpy.context.scene.collection.objects.link(wrapper)
    bpy.ops.arbormorph.variations(tree=wrapper.name, count=1)
    assert bpy.context.active_object.name == "Oak 1 Variation 1"
    wrapper.name, tree.name = "Elm", "Elm_Bark_0"
    assert titles.title_of(tree) == "Elm"


def test_a_result_is_named_for_the_file_of_a_tree_whose_objects_tell_nothing(bpy, tmp_path):
    bpy.ops.mesh.primitive_cone_add(radius1=0.3, depth=4, location=(0, 0, 2))
    bpy.context.active_object.name = "Branches"
    bpy.ops.wm.obj_export(filepath=str(tmp_path / "Larch_LOD0.obj"))
    bpy.data.objects.remove(bpy.context.active_object)
    bpy.ops.arbormorph.import_file(filepath=str(tmp_path / "Larch_LOD0.obj"))
    bpy.ops.arbormorph.extract_skeleton()
    assert bpy.context.active_object.name == "Larch Skeleton"


@pytest.mark.parametrize(("names", "title"), [(("Oak 1", "Oak 2"), "Oak"), (("Palm", "Pine"), "Pine")])
def test_a_species_of_loose_trees_is_named_for_them(bpy, names, title):
    trees = oaks(bpy)
    for tree, name in zip(trees, names, strict=True):
        tree.users_collection[0].objects.unlink(tree)
        bpy.context.scene.collection.objects.link(tree)
        tree.name = name
    rollback.select(trees, trees[-1])
    bpy.ops.arbormorph.fit()
    assert bpy.context.active_object.name == f"{title} Species"
