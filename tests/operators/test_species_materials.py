"""A species stores each material and texture once, and saves them as they are now."""

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.support import limits
from arbormorph.core.support.settings import LookSettings
from arbormorph.scene.support import records
from helpers import FIXTURES, random_tree
from scenes import census, select


def add_examples(bpy, made, count=3):
    """They share two materials."""
    assets = [made.add_asset("Ash", location=(20 * k, 0, 0), tree=random_tree(k, 6), cards=20) for k in range(count)]
    for asset in assets[1:]:
        for part, first in zip(asset, assets[0], strict=True):
            part.data.materials[0] = first.data.materials[0]
    bpy.data.orphans_purge(do_recursive=True)
    return [part for asset in assets for part in asset]


@pytest.fixture
def kind(bpy, made):
    examples = add_examples(bpy, made)
    select(*examples)
    bpy.ops.arbormorph.fit()
    bpy.data.batch_remove(examples)
    bpy.data.orphans_purge(do_recursive=True)
    return bpy.context.active_object


def textures_in(bpy):
    return sorted(image.packed_file.data for image in bpy.data.images)


def saved(bpy, path):
    bpy.ops.arbormorph.save_species(filepath=str(path))
    return path


def load_afresh(bpy, path):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.arbormorph.load_species(filepath=str(path))
    return bpy.context.active_object


def assert_stored_once(path, textures):
    assert [path.read_bytes().count(each) for each in textures] == [1, 1]
    assert sum(name.startswith("library.") for name in np.load(path).files) == 2


def test_each_texture_is_stored_once_in_the_file_and_in_the_blend(bpy, kind, tmp_path):
    textures, before = textures_in(bpy), census()
    path = saved(bpy, tmp_path / "ash.npz")
    assert census() == before and textures_in(bpy) == textures
    assert_stored_once(path, textures)
    for step in ("learned", "loaded"):
        if step == "loaded":
            load_afresh(bpy, path)
            bpy.ops.arbormorph.load_species(filepath=str(path))
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "ash.blend"), compress=False)
        assert [(tmp_path / "ash.blend").read_bytes().count(each) for each in textures] == [1, 1]
        assert bpy.data.materials.keys() == bpy.data.images.keys() == ["Ash A", "Ash B"]
    assert saved(bpy, tmp_path / "again.npz").read_bytes() == path.read_bytes()
    am.load_model(path).save(tmp_path / "again.npz")
    assert (tmp_path / "again.npz").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("differ", [False, True])
def test_separate_files_share_what_is_equal(bpy, made, tmp_path, differ):
    import arbormorph

    for seed in range(3):
        bpy.ops.wm.read_homefile(use_empty=True)
        trunk, cards = made.add_asset("Ash", tree=random_tree(seed, 6), cards=20)
        cards.parent = trunk
        ramp = trunk.data.materials[0].node_tree.nodes.new("ShaderNodeValToRGB").color_ramp
        ramp.elements[0].position = 0.1 * seed * differ
        textures = textures_in(bpy)
        if seed == 2:
            bpy.data.images["Ash B"].filepath_raw = str(tmp_path / "leaf.png")
            (tmp_path / "leaf.png").write_bytes(bpy.data.images["Ash B"].packed_file.data)
            bpy.data.images["Ash B"].unpack(method="REMOVE")
            bpy.data.images["Ash B"].filepath = str(tmp_path / "leaf.png")
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / f"{seed}.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    path = tmp_path / "ash.npz"
    am.fit([arbormorph.read_tree(tmp_path / f"{seed}.blend") for seed in range(3)]).save(path)
    assert [path.read_bytes().count(each) for each in textures] == [1, 1]
    assert sum(name.startswith("library.") for name in np.load(path).files) == (4 if differ else 2)
    load_afresh(bpy, path)
    assert textures_in(bpy) == textures and len(bpy.data.materials) == (4 if differ else 2)


@pytest.mark.parametrize("origin", ["learned", "loaded"])
def test_edits_after_learning_are_saved(bpy, made, kind, tmp_path, origin):
    if origin == "loaded":
        load_afresh(bpy, saved(bpy, tmp_path / "first.npz"))
    bark, leaf = bpy.data.materials["Ash A"], bpy.data.images["Ash B"]
    bark.name = "Silver"
    bark.node_tree.nodes["Principled BSDF"].inputs["Metallic"].default_value = 0.5
    bpy.data.images["Ash A"].colorspace_settings.name = "Non-Color"
    leaf.pixels[:4] = 1, 0, 1, 1
    saved(bpy, tmp_path / "ash.npz")
    assert leaf.is_dirty
    assert made.materials_of(load_afresh(bpy, tmp_path / "ash.npz")) == {"Silver", "Ash B"}
    assert bpy.data.materials["Silver"].node_tree.nodes["Principled BSDF"].inputs["Metallic"].default_value == 0.5
    assert bpy.data.images["Ash A"].colorspace_settings.name == "Non-Color"
    assert bpy.data.images["Ash B"].pixels[:4] == (1, 0, 1, 1)


def test_an_appended_species_brings_its_materials(bpy, made, kind, tmp_path):
    name = kind.name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "ash.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.data.materials.new("Ash A")
    with bpy.data.libraries.load(str(tmp_path / "ash.blend")) as (_, taken):
        taken.objects = [name]
    bpy.context.scene.collection.objects.link(taken.objects[0])
    bpy.ops.arbormorph.sample(species=name, count=1)
    assert made.materials_of(bpy.context.active_object) == {"Ash A.001", "Ash B"}


def test_a_deleted_material_leaves_an_empty_slot(bpy, made, kind, tmp_path):
    bpy.data.materials.remove(bpy.data.materials["Ash B"])
    assert made.materials_of(load_afresh(bpy, saved(bpy, tmp_path / "ash.npz"))) == {"Ash A"}


def test_a_species_that_is_too_large_in_64_bits_is_stored_in_32(bpy, kind, tmp_path, monkeypatch):
    path = saved(bpy, tmp_path / "ash.npz")
    wide = am.load_model(path)
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size - 1000)
    narrow = am.load_model(saved(bpy, path))
    assert np.load(path)["version"] == 6
    before, after = (static_mesh(each.sample(1)[0], LookSettings()) for each in (wide, narrow))
    assert np.array_equal(before.triangles, after.triangles)
    assert np.allclose(before.vertices, after.vertices, atol=1e-4)


def test_a_file_that_could_not_be_loaded_is_not_written(bpy, kind, tmp_path, monkeypatch):
    path = saved(bpy, tmp_path / "ash.npz")
    content, model = path.read_bytes(), am.load_model(path)
    monkeypatch.setattr(limits, "FILE_BYTES", len(content) // 4)
    with pytest.raises(RuntimeError, match="Use smaller textures"):
        saved(bpy, path)
    with pytest.raises(am.ArbormorphError, match="Use smaller textures"):
        model.save(path)
    monkeypatch.undo()
    invalid = am.fit(model.examples)
    invalid.examples[0].skin.patches[0].bound.mesh.vertices[0] = np.nan
    with pytest.raises(am.ArbormorphError, match="could not be read back"):
        invalid.save(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "file", ["species-v2.npz", "species-v3.npz", "species-v6.npz", "scene-v2.blend", "species-v2.blend"]
)
def test_stored_species_keep_their_textures(bpy, made, tmp_path, file):
    if file.endswith(".npz"):
        am.load_model(FIXTURES / file).save(tmp_path / "same.npz")
        assert (tmp_path / "same.npz").read_bytes() == (FIXTURES / file).read_bytes()
        load_afresh(bpy, FIXTURES / file)
    else:
        bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / file))
    select(next(each for each in bpy.data.objects if records.SPECIES_KEY in each))
    load_afresh(bpy, saved(bpy, tmp_path / "new.npz"))
    bpy.ops.arbormorph.sample(count=1)
    worn = [bpy.data.materials[name] for name in made.materials_of(bpy.context.active_object)]
    assert len(worn) >= 2 and all(each.node_tree.nodes["Image Texture"].image.size[0] == 8 for each in worn)
