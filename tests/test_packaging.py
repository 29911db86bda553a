import runpy
import tomllib
from pathlib import Path

from helpers import ROOT


def test_every_package_goes_into_the_wheel_and_the_zips():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [each.parent for each in ROOT.glob("*/__init__.py") if each.parent.name not in ("benchmarks", "tools")]
    folders = {source.parent.relative_to(ROOT) for top in tops for source in top.rglob("*.py")}
    assert set(listed) == {"arbormorph", *(".".join(["arbormorph", *folder.parts]) for folder in folders)}


def test_each_blender_has_one_zip_and_each_zip_of_a_platform_its_own_version():
    tool = runpy.run_path(str(ROOT / "tools" / "build_extension.py"))
    project = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    older, newer = (tomllib.loads(tool["manifest_for"]("linux-x64", each, [Path("a.whl")])) for each in tool["PYTHONS"])
    assert older["blender_version_min"] == project["blender_version_min"]
    assert older["blender_version_max"] == newer["blender_version_min"] and "blender_version_max" not in newer
    assert older["version"] != newer["version"] == project["version"]
    assert newer["wheels"] == ["./wheels/a.whl"] and newer["permissions"] == project["permissions"]
