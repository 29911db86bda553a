"""Exports as they land in Godot and in three.js."""

import shutil

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.engines.gltf import Gltf
from arbormorph.scene.build import forests
from arbormorph.scene.output import studio
from helpers import needs_shared
from in_engines import ENTRIES, drawn, require, shot
from made_assets import ASSETS
from scenes import census, select


@pytest.fixture(params=["godot", "web"])
def engine(request):
    require(request.param)
    return request.param


def export(bpy, path, engine):
    before = census()
    bpy.ops.arbormorph.export_morph(filepath=str(path), engine=engine.upper())
    assert census() == before
    return ENTRIES[engine].format(path.stem)


def covered(found):
    return found["pixels"][..., 3] > 0.5


def changed(one, other):
    return np.abs(one["pixels"] - other["pixels"]).max(axis=2) > 0.05


def redness(found):
    red, green = found["pixels"][covered(found), :2].sum(axis=0)
    return red / green


def height_of(parts):
    return float(studio.bounds(parts)[1][2])


@needs_shared
@pytest.mark.parametrize("name", ["ez_oak_1", "kenney_oak"])
def test_an_asset_is_itself_sways_and_changes_level(bpy, made, tmp_path, engine, name):
    shutil.copy(ASSETS / f"{name}.glb", tmp_path / "source.glb")
    parts = made.add_real(name)
    height = height_of(parts)
    select(*parts)
    file = export(bpy, tmp_path / "tree.glb", engine)
    middle = np.array([0, height / 2, 0])
    way = np.array([0.6, 0, 0.8]) * height

    def view(file, heights, **more):
        return shot(file, middle + heights * way, middle, np.degrees(2 * np.arctan(0.6 / heights)), **more)

    shots = [view("source.glb", 1.4), view("tree.glb", 1.4), view(file, 1.4), view(file, 1.4)]
    shots += [view(file, 1.4, wind_strength=0), view(file, 1.4, season=0.72), view(file, 1.4, season=0.99)]
    shots += [view(file, switch * side, season=0.5) for switch in (2.5, 5, 10) for side in (0.9, 1.1)]
    source, plain, blown, later, still, autumn, winter, *levels = drawn(engine, tmp_path, shots)
    for each in (plain, still):
        assert changed(source, each).sum() < 0.05 * covered(source).sum()
        assert each["triangles"] == source["triangles"]
    assert changed(blown, later).sum() > 0.03 * covered(still).sum()
    foot = np.flatnonzero(covered(still).any(axis=1))[-5:]
    assert not changed(blown, still)[foot].any()
    assert redness(autumn) > 1.5 * redness(still) and covered(winter).sum() < 0.5 * covered(still).sum()
    triangles = [each["triangles"] for each in levels]
    assert source["triangles"] == triangles[0] >= triangles[1] == triangles[2] >= triangles[3] == triangles[4]
    assert triangles[5] == 2 and (triangles[4] < 0.1 * triangles[0] or name == "kenney_oak")
    for near, far in zip(levels[::2], levels[1::2], strict=True):
        assert covered(far).sum() == pytest.approx(covered(near).sum(), rel=0.15)
    assert engine != "godot" or still["collides"]


def test_a_morph_blends_its_barks_and_sways(bpy, made, tmp_path, engine):
    for name, seed, colour in (("Ash", 1, (1, 0, 0)), ("Elm", 2, (0, 0, 1))):
        trunk, _ = made.add_asset(name, tree=am.example_tree("oak", seed, 0.5), cards=20)
        trunk.data.materials[0] = made.textured(f"{name} Bark", colour)
    bpy.ops.arbormorph.morph(source="Ash", target="Elm")
    height = height_of([bpy.context.object])
    name = "it's $a b & <c>" if engine == "web" else "it's $a b"
    file = export(bpy, tmp_path / f"{name}.glb", engine)
    place = (0, height / 2, 1.5 * height), (0, height / 2, 0)
    shots = [shot(file, *place, progress=each, wind_strength=0) for each in (0, 0.5, 1)]
    shots += [
        shot(file, *place, progress=0.5, wind_strength=2, shadows=True),
        *[shot(f"{name}.html", *place)] * (engine == "web"),
    ]
    first, halfway, last, blown, *page = drawn(engine, tmp_path, shots)
    reds, blues = ([each["pixels"][covered(each), part].mean() for each in (first, halfway, last)] for part in (0, 2))
    assert reds[0] > reds[1] > reds[2] and blues[0] < blues[1] < blues[2]
    red, _, blue = halfway["pixels"][covered(halfway), :3].T
    assert ((red > 0.15) & (blue > 0.15)).mean() > 0.6
    assert (covered(first) != covered(last)).sum() > 0.3 * covered(first).sum()
    assert (covered(blown) != covered(halfway)).sum() > 0.1 * covered(halfway).sum()
    assert [each["title"] for each in page] == [name] * len(page)


@needs_shared
def test_a_forest_of_10000_draws_in_few_calls(bpy, tmp_path, engine):
    from benchmarks.stands import planted

    planted(10_000)
    placed = forests.at_rest(bpy.context.object)
    full = np.array([len(each.data.loop_triangles) for each in placed.variants])[placed.choices].sum()
    file = export(bpy, tmp_path / "wood.glb", engine)
    (found,) = drawn(engine, tmp_path, [shot(file, (0, 6, 203), (0, 4, 150), 60, (960, 400))])
    print(f"{found['calls']} calls, {found['triangles'] / full:.2%} of the triangles")
    assert found["calls"] <= 150 and found["triangles"] <= 0.02 * full and covered(found).mean() > 0.25
    assert "EXT_mesh_gpu_instancing" in Gltf(tmp_path / "wood.glb").document["extensionsUsed"]
