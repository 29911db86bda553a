"""What a .blend holds keeps its meaning, and what a later release stored is refused."""

import arbormorph.core as am
import pytest
from arbormorph.scene.support import records
from helpers import FIXTURES, random_tree
from scenes import census, select

# As released. A choice may be added, with a number of its own; none may be changed.
NUMBERS = {
    "weights": {"PLANT": 0, "NEURON": 1, "CUSTOM": 2},
    "scale": {"REACH": 0, "TRUNK": 1, "NONE": 2},
    "births": {"FREE": 0, "FEWEST": 1},
    "search": {"AUTO": 0, "EXACT": 1, "QUICK": 2},
    "hierarchy": {"KEEP": 0, "STRAIGHTEST": 1, "LONGEST": 2, "THICKEST": 3, "AUTO": 4},
    "rotation": {"UPRIGHT": 0, "FREE": 1, "NONE": 2},
    "blend": {"NATURAL": 0, "LINEAR": 1},
    "method": {"NATURAL": 0, "GAUSSIAN": 1},
    "output": {"MESH": 0, "CURVE": 1},
    "surface": {"AUTO": 0, "TUBES": 1},
    "cut": {"FLUSH": 0, "STUB": 1},
    "foliage": {"AUTO": 0, "DECIDUOUS": 1, "EVERGREEN": 2},
    "pattern": {"EVEN": 0, "NATURAL": 1, "ROWS": 2, "CURVE": 3},
    "part": {"ROOT": 0, "TIP": 1},
    "role": {"AUTO": 0, "WOOD": 1, "FOLIAGE": 2},
    "plane": {"BEST": 0, "X": 1, "Y": 2, "CUSTOM": 3},
    "engine": {"NONE": 0, "UNREAL": 1, "UNITY": 2, "GODOT": 3, "WEB": 4},
    "up": {"AUTO": 0, "Y": 1, "Z": 2},
    "species": {"ALL": 0, "OAK": 1, "BIRCH": 2, "SPRUCE": 3, "WILLOW": 4, "POPLAR": 5, "ACACIA": 6},
}


def enums_in(struct):
    for each in struct.properties:
        if each.is_runtime and each.type == "ENUM":
            yield each
        elif each.is_runtime and each.type in {"POINTER", "COLLECTION"} and "ARBORMORPH" in each.fixed_type.identifier:
            yield from enums_in(each.fixed_type)


def test_every_choice_keeps_its_number(bpy):
    operators = [getattr(bpy.ops.arbormorph, name).get_rna_type() for name in dir(bpy.ops.arbormorph)]
    found = [
        each for struct in (bpy.types.Scene.bl_rna, bpy.types.Object.bl_rna, *operators) for each in enums_in(struct)
    ]
    assert {each.identifier for each in found} == set(NUMBERS)
    for each in found:
        numbers = {item.identifier: item.value for item in each.enum_items}
        assert numbers.items() >= NUMBERS[each.identifier].items(), each.identifier
        assert len(set(numbers.values())) == len(numbers), each.identifier


def unset_in(morph):
    groups = morph.arbormorph.morph, morph.arbormorph.look
    names = [(group, each.identifier) for group in groups for each in group.bl_rna.properties if each.is_runtime]
    return {name for group, name in names if not group.is_property_set(name)}


@pytest.mark.parametrize(("file", "name"), [("scene-v1.blend", "A to B"), ("scene-v2.blend", "Ash to Elm")])
def test_a_recipe_depends_on_no_default(bpy, file, name):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / file))
    old = bpy.data.objects[name]
    assert "hierarchy" not in unset_in(old) and old.arbormorph.morph.hierarchy == "KEEP"
    bpy.ops.arbormorph.morph(source=old.arbormorph.inputs[0].name, grow=True, surface="TUBES")
    assert unset_in(bpy.context.active_object) == set()


def assert_refused(bpy, operator, **arguments):
    before = census()
    with pytest.raises(RuntimeError, match="made by a newer Arbormorph"):
        getattr(bpy.ops.arbormorph, operator)(**arguments)
    assert census() == before


@pytest.mark.parametrize("part", ["recipe", "leaves", "leaves as a group", "nodes", "surface"])
def test_a_morph_of_a_later_version_is_refused(bpy, tmp_path, part):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v2.blend"))
    morph, leaves = bpy.data.objects["Leafy"], bpy.data.objects["Leafy Leaves"]
    if part == "recipe":
        morph.arbormorph.version = 99
    elif part == "surface":
        morph.data[records.SURFACE_KEY] = {"version": 99}
    else:
        holder = leaves.modifiers[0].node_group if part == "nodes" else leaves
        holder[records.LEAVES_KEY] = {"version": 99} if part == "leaves as a group" else 99
    select(morph)
    for operator in ("update", "inbetweens", "variations", "inspect", "pin"):
        assert_refused(bpy, operator)
    assert_refused(bpy, "export_morph", filepath=str(tmp_path / "out.glb"))


def test_a_forest_a_species_and_a_record_of_a_later_version_are_refused(bpy, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v1.blend"))
    forest = bpy.data.objects["Both Forest"]
    forest[records.FOREST_KEY] = 99
    select(forest)
    for operator in ("make_real", "split_grove", "mark"):
        assert_refused(bpy, operator)
    assert_refused(bpy, "export_morph", filepath=str(tmp_path / "out.glb"))

    (species,) = (each for each in bpy.data.objects if records.SPECIES_KEY in each)
    species[records.SPECIES_KEY]["version"], mesh = 99, species.data
    select(species)
    for operator in ("sample", "bake", "inspect"):
        assert_refused(bpy, operator)
    assert_refused(bpy, "save_species", filepath=str(tmp_path / "out.npz"))
    species.arbormorph.modes[0].value = 1
    assert species.data == mesh

    am.write_tree(random_tree(0), tmp_path / "tree.swc")
    bpy.ops.arbormorph.import_tree(filepath=str(tmp_path / "tree.swc"))
    bpy.context.active_object.data[records.KEY]["version"] = 99
    assert_refused(bpy, "export_tree", filepath=str(tmp_path / "out.swc"))
    assert not list(tmp_path.glob("out*"))
