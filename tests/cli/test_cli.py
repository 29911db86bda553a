import json
import shutil
import subprocess
import sys
import zipfile

import arbormorph.core as am
import pytest
from arbormorph.cli import main
from helpers import ROOT, apart, is_small_tree, random_tree, run_python, small_tree


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    am.write_tree(small_tree(), "a.swc")
    am.write_tree(random_tree(1), "b.txtskl")


def test_info_convert_and_distance(capsys):
    assert main(["convert", "a.swc", "c.txtskl"]) == main(["info", "c.txtskl", "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert [info[name] for name in ("branches", "levels", "length", "height")] == pytest.approx([4, 3, 15, 8])
    main(["distance", "a.swc", "b.txtskl", "--json", "--weights", "1,0.5,2", "--rotation", "free"])
    found = json.loads(capsys.readouterr().out)
    assert found["names"] == ["a.swc", "b.txtskl"]
    assert found["distances"][1][0] == pytest.approx(
        am.distance(small_tree(), random_tree(1), weights=(1, 0.5, 2), rotation="free")
    )


def test_morph_at_a_time():
    assert main(["morph", "a.swc", "b.txtskl", "--at", "0.3", "-o", "m.txtskl", "--blend", "linear"]) == 0
    assert apart(am.read_tree("m.txtskl"), am.morph(small_tree(), random_tree(1), blend="linear").at(0.3)) < 1e-7


def test_morph_to_a_blend_and_a_picture(bpy, tmp_path):
    from arbormorph.scene.output.studio import pixels_of

    assert main(["morph", "a.swc", "b.txtskl", "-o", "m.png"]) == 0
    dark = pixels_of(tmp_path / "m.png")[:, :, 0] < 0.8
    assert all(
        part.any() for part in (dark[:, k * dark.shape[1] // 5 : (k + 1) * dark.shape[1] // 5] for k in range(5))
    )
    assert main(["morph", "a.swc", "b.txtskl", "-o", "m.blend"]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "m.blend"))
    assert len(bpy.data.objects["a to b"].data.shape_keys.key_blocks) > 2


def test_a_tree_in_a_blend_gives_clean_json(bpy):
    assert main(["convert", "a.swc", "oak.blend"]) == 0
    printed = run_python("import sys, arbormorph.cli as c; sys.exit(c.main())", "info", "oak.blend:oak", "--json")
    assert json.loads(printed)["branches"] == 4


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("info none.swc", "none.swc"),
        ("info none.blend:Oak", "none.blend"),
        ("distance a.swc", "two trees"),
        ("distance a.swc a.swc --samples 0", "samples"),
        ("morph a.swc b.txtskl -o m.swc", "--at"),
        ("morph a.swc b.txtskl -o m.swc --at 2", "--at"),
        ("convert a.swc a.swc/b.swc", "cannot write"),
        ("grow", "invalid choice"),
    ],
)
def test_an_error_is_one_line_and_status_2(command, cause, capsys, bpy):
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert not printed.out and printed.err.count("\n") == 1 and cause in printed.err
    assert is_small_tree(am.read_tree("a.swc"))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_wheel_works_without_blender(tmp_path):
    source = tmp_path / "any name"
    subprocess.run(["git", "clone", "-q", ROOT, source], check=True, timeout=60)
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", f"git+{source.as_uri()}"], check=True, timeout=300
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not [name for name in wheel.namelist() if "/tests/" in name]
        wheel.extractall("site")
    code = """
import os, sys
sys.modules["bpy"] = None
import arbormorph.cli
assert "/site/" in arbormorph.__file__.replace(os.sep, "/") and "numba" not in sys.modules
assert arbormorph.cli.main(["convert", "a.swc", "c.txtskl"]) == 0
"""
    run_python(code, PYTHONPATH=str(tmp_path / "site"))
    assert is_small_tree(am.read_tree("c.txtskl"))


def test_species_from_the_command_line(tmp_path, capsys):
    for command in (
        "variations b.txtskl -n 3 -o kin --format txtskl",
        "fit b.txtskl kin/variation_0000.txtskl kin/variation_0001.txtskl -o m.npz",
        "sample m.npz -n 2 --seed 7 -o new",
        "explore m.npz --modes 1.5 -o mode.txtskl",
        "symmetrize b.txtskl --normal 1 0 0 -o even.txtskl",
        "compare a.swc b.txtskl even.txtskl -o table.csv",
    ):
        assert main(command.split()) == 0
    model = am.load_model("m.npz")
    assert apart(am.read_tree("new/sample_0001.swc"), model.sample(2, seed=7)[1]) < 1e-9
    assert apart(am.read_tree("mode.txtskl"), model.mode(0, 1.5)) < 1e-9
    assert am.symmetry(am.read_tree("even.txtskl"), (1, 0, 0)).distance < 1e-5
    assert (tmp_path / "table.svg").exists() and "asymmetry" in capsys.readouterr().out
