"""Season, on trees, morphs and forests."""

import arbormorph
import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.cli import main
from arbormorph.core.seasons.evergreens import is_evergreen
from arbormorph.scene.support import buffers, material_files
from helpers import FIXTURES, random_tree
from scenes import add_curve, census, leaves_at, select, vertices_at


@pytest.fixture
def ash(made):
    return made.joined(*made.add_asset("Ash", tree=am.example_tree("oak", 1), cards=400))


def seasonal(bpy, source, **settings):
    bpy.ops.arbormorph.season(tree=source.name, **settings)
    return bpy.context.object


def in_season(tree, season, frame=1):
    tree["Season"] = season
    tree.update_tag()
    return vertices_at(tree, frame)


def is_leaf(tree):
    return buffers.get(tree.data.attributes["foliage"].data, "value") > 0.5


def redness(pixels):
    return pixels[..., 0].sum() / pixels[..., 1].sum()


def test_summer_is_the_asset_and_autumn_is_red(bpy, made, ash):
    prints = [material_files.fingerprint_of(each, {}) for each in ash.data.materials]
    tree = seasonal(bpy, ash, season=0.5, autumn_colour=(0.8, 0.05, 0))
    summer = made.picture([ash])
    assert made.agreement(summer, made.picture([tree], like=[ash])) > 0.99
    in_season(tree, 0.75)
    assert redness(made.picture([tree], like=[ash])) > 2 * redness(summer)
    assert prints == [material_files.fingerprint_of(each, {}) for each in ash.data.materials]


def test_leaves_fall_one_by_one_and_lie_still_downwind(bpy, ash):
    tree = seasonal(bpy, ash)
    bpy.ops.arbormorph.wind(tree=tree.name, strength=2, direction=90)
    leaves = is_leaf(tree)
    summer = in_season(tree, 0.5)
    is_down = [(in_season(tree, each)[leaves, 2] < 0.3).mean() for each in (0.72, 0.85, 0.92, 0.99)]
    assert is_down[0] < 0.01 < is_down[1] < is_down[2] < is_down[3] == 1
    winter = in_season(tree, 0.99)
    assert winter[leaves, 2].min() > -0.02
    assert winter[leaves, 1].mean() > summer[leaves, 1].mean() + 1
    assert np.allclose(winter[~leaves], summer[~leaves], atol=1e-5)
    assert np.allclose(in_season(tree, 0.99, 20)[leaves], winter[leaves], atol=1e-3)
    assert np.allclose(in_season(tree, 0.0), in_season(tree, 1.0))


def test_leaves_unfold_in_spring(bpy, made, ash):
    tree = seasonal(bpy, ash)
    areas = []
    for season in (0.09, 0.2, 0.35):
        in_season(tree, season)
        areas.append(made.areas_at(tree, 1)[made.foliage_faces(tree)].sum())
    assert areas[0] < 1e-6 and 0.1 * areas[2] < areas[1] < 0.9 * areas[2]


def test_an_evergreen_keeps_its_leaves(bpy, ash):
    tree = seasonal(bpy, ash, foliage="EVERGREEN")
    assert np.array_equal(in_season(tree, 0.95), in_season(tree, 0.5))
    assert is_evergreen(["ScotsPine_01"], np.empty((0, 3))) and not is_evergreen(["First Oak"], np.empty((0, 3)))


def test_season_twice_only_changes_the_value(bpy, ash):
    tree = seasonal(bpy, ash, snow=0.5)
    before = census()
    assert seasonal(bpy, tree, season=0.3) == tree
    assert census() == before and len(tree.modifiers) == 1
    assert (tree["Season"], tree["Snow"]) == pytest.approx((0.3, 0.5))


def test_a_bare_tree_gets_snow(bpy, made):
    tree = seasonal(bpy, add_curve("Elm", random_tree(1)), season=0.5, snow=1)
    summer = made.picture([tree])
    in_season(tree, 0.0)
    assert made.picture([tree])[..., 2].sum() > 1.2 * summer[..., 2].sum()


def test_added_leaves_stay_instances_and_fall(bpy):
    bpy.ops.arbormorph.age(tree=add_curve("Elm", am.example_tree("oak", 1)).name, age=1, leaves=200)
    tree = seasonal(bpy, bpy.context.object, season=0.5)
    assert leaves_at(tree, 1)[:, 2, 3].mean() > 3
    in_season(tree, 0.99)
    assert np.abs(leaves_at(tree, 1)[:, 2, 3]).max() < 0.3


def test_a_morph_keeps_its_seasons_through_update(bpy, made, ash):
    elm = made.joined(*made.add_asset("Elm", 2))
    bpy.ops.arbormorph.morph(source=ash.name, target=elm.name, in_place=True)
    morph = seasonal(bpy, bpy.context.object, season=0.99)
    before = vertices_at(morph, 24)
    assert in_season(morph, 0.5, 24)[:, 2].mean() > before[:, 2].mean() + 0.1
    bpy.ops.arbormorph.update(morph=morph.name)
    assert np.allclose(in_season(morph, 0.99, 24), before, atol=1e-4)
    assert all(each.name.endswith("Seasons") for each in morph.data.materials)


def test_other_features_read_it_in_summer(bpy, made, ash):
    tree = seasonal(bpy, ash, season=0.99)
    bpy.ops.arbormorph.age(tree=tree.name, age=1)
    assert made.agreement(made.picture([ash]), made.picture([bpy.context.object], like=[ash])) > 0.99


@pytest.mark.parametrize("way", ["plain", "glb"])
def test_an_export_is_in_its_season(bpy, made, ash, tmp_path, way):
    tree = seasonal(bpy, ash, season=0.85)
    shown = made.picture([tree], like=[ash])
    select(tree)
    if way == "plain":
        bpy.ops.arbormorph.make_plain()
    else:
        before = census()
        bpy.ops.arbormorph.export_morph(filepath=str(tmp_path / "ash.glb"))
        assert census() == before
        bpy.ops.import_scene.gltf(filepath=str(tmp_path / "ash.glb"))
    result = bpy.context.selected_objects[0]
    assert not result.modifiers and "Season" not in result
    exported = made.picture([result], like=[ash])
    assert np.abs(exported[..., 3] - shown[..., 3]).sum() < 0.03 * shown[..., 3].sum()
    assert redness(exported) == pytest.approx(redness(shown), rel=0.2)


def test_the_commands(bpy, tmp_path):
    source = tmp_path / "oak.swc"
    tree = am.example_tree("oak", 1)
    am.write_tree(tree, source)
    tip = map(str, am.read_tree(source)[1].points[-1])
    for words in (["age", "--age", "0.3"], ["prune", "--point", *tip], ["reshape", str(source)]):
        assert not main([words[0], str(source), *words[1:], "-o", str(tmp_path / f"{words[0]}.swc")])
    assert am.read_tree(tmp_path / "age.swc").height < 0.4 * tree.height
    assert am.read_tree(tmp_path / "prune.swc").length < 0.99 * tree.length
    assert am.read_tree(tmp_path / "reshape.swc").length == pytest.approx(tree.length, rel=0.01)
    assert not main(["season", str(source), "--leaves", "300", "--season", "0.99", "-o", str(tmp_path / "winter.glb")])
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "winter.glb"))
    assert min(vertices_at(each, 1)[:, 2].max() for each in bpy.context.selected_objects) < 0.5
    with pytest.raises(am.SettingError, match="season"):
        arbormorph.write_tree(tree, tmp_path / "bare.swc", season=0.5)


def test_version_1_plays(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "season-v1.blend"))
    tree = bpy.data.objects["Ash Seasons"]
    assert np.allclose(in_season(tree, 0.85).ravel(), tree["at_85"], atol=1e-4)
    assert seasonal(bpy, tree, season=0.5) == tree
