"""Build the extension zips: one for each platform and each of Blender's Pythons.

With the wheels of both Pythons, the Linux zip would reach the size limit of Blender's extension platform.
"""

import argparse
import json
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple


class BlenderRange(NamedTuple):
    """The versions of Blender that share one Python."""

    label: str  # in the zip's name
    version_min: str
    version_max: str | None  # the first that is refused
    # The extension platform takes one zip for each version and platform, so each range needs its own version.
    # A suffix sorts before the plain version: a user who moves to a newer Blender is offered its zip as an update.
    version_suffix: str


ROOT = Path(__file__).resolve().parent.parent
MANIFEST = ROOT / "blender_manifest.toml"
# No numpy: Blender brings its own, and these accept it.
WHEELS = ("numba==0.68.1", "llvmlite==0.50.0", "scipy==1.17.1", "laspy==2.7.0", "lazrs==0.8.2")
PYTHONS = {
    "3.11": BlenderRange("blender-4.5-to-5.0", "4.5.0", "5.1.0", "-py311"),
    "3.13": BlenderRange("blender-5.1-and-later", "5.1.0", None, ""),
}
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "macos-arm64": ("macosx_12_0_arm64",),
    "windows-x64": ("win_amd64",),
}
NOT_IN_BLENDER = ("arbormorph.cli", "arbormorph.datasets")
LARGEST = 200_000_000  # what Blender's extension platform accepts


def sources() -> list[Path]:
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [ROOT.joinpath(*package.split(".")[1:]) for package in packages if package not in NOT_IN_BLENDER]
    code = (
        file for folder in folders for pattern in ("*.py", "*.pyi", "*.json") for file in sorted(folder.glob(pattern))
    )
    runtime = (file for file in sorted((ROOT / "core" / "engines" / "runtime").glob("*.*")) if file.suffix != ".py")
    return [ROOT / "LICENSE", ROOT / "py.typed", *code, *runtime]


def download(platform: str, python: str) -> list[Path]:
    folder = ROOT / "build" / "wheels" / "-".join([platform, python, *WHEELS])
    tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
    options = ["-q", "--no-deps", "--only-binary=:all:", f"--python-version={python}", f"--dest={folder}", *tags]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, *WHEELS], check=True, timeout=900)
    return sorted(folder.glob("*.whl"))


def manifest_for(platform: str, python: str, wheels: list[Path]) -> str:
    """The text of one zip's manifest: the project's, narrowed to that platform and Python, and listing `wheels`."""
    blenders = PYTHONS[python]
    fields = tomllib.loads(MANIFEST.read_text())
    permissions = fields.pop("permissions")
    fields["version"] += blenders.version_suffix
    fields["blender_version_min"] = blenders.version_min
    if blenders.version_max:
        fields["blender_version_max"] = blenders.version_max
    fields["platforms"] = [platform]
    fields["wheels"] = [f"./wheels/{wheel.name}" for wheel in wheels]
    return f"{_toml(fields)}\n[permissions]\n{_toml(permissions)}"


def _toml(table: dict[str, object]) -> str:
    """Strings, and lists of them, are written alike in JSON and TOML."""
    return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())


def build(platform: str, python: str, folder: Path) -> Path:
    """Write the zip for a key of `PLATFORMS` and one of `PYTHONS` into `folder`, and return its path."""
    wheels = download(platform, python)
    version = tomllib.loads(MANIFEST.read_text())["version"]
    target = folder / f"arbormorph-{version}-{PYTHONS[python].label}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".draft")
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(MANIFEST.name, manifest_for(platform, python, wheels))
        for source in sources():
            archive.write(source, source.relative_to(ROOT))
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    if draft.stat().st_size > LARGEST:
        sys.exit(f"{target.name} would be {draft.stat().st_size:,} bytes, past the limit of {LARGEST:,}.")
    os.replace(draft, target)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=PLATFORMS, action="append", help="default: all")
    parser.add_argument("--python", choices=PYTHONS, action="append", help="default: all")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    for name in arguments.platform or PLATFORMS:
        for python in arguments.python or PYTHONS:
            built = build(name, python, arguments.output)
            print(f"{built}  {built.stat().st_size / 1e6:.0f} MB")
