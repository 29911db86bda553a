"""Build the extension zips: one a platform, each with the wheels for both of Blender's Pythons."""

import argparse
import json
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# No numpy: Blender brings its own, and these accept it.
WHEELS = ("numba==0.68.1", "llvmlite==0.50.0", "scipy==1.17.1", "laspy==2.7.0", "lazrs==0.8.2")
PYTHONS = ("3.11", "3.13")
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
    code = (file for folder in folders for pattern in ("*.py", "*.pyi") for file in sorted(folder.glob(pattern)))
    return [ROOT / "LICENSE", ROOT / "py.typed", *code]


def download(platform: str) -> list[Path]:
    folder = ROOT / "build" / "wheels" / "-".join([platform, *WHEELS])
    tags = [f"--platform={tag}" for tag in PLATFORMS[platform]]
    for python in PYTHONS:
        options = ["-q", "--no-deps", "--only-binary=:all:", f"--python-version={python}", f"--dest={folder}", *tags]
        subprocess.run([sys.executable, "-m", "pip", "download", *options, *WHEELS], check=True, timeout=900)
    return sorted(folder.glob("*.whl"))


def build(platform: str, folder: Path) -> Path:
    wheels = download(platform)
    manifest = (ROOT / "blender_manifest.toml").read_text()
    listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels], indent=2)
    target = folder / f"arbormorph-{tomllib.loads(manifest)['version']}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(".draft")
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        additions = f'platforms = ["{platform}"]\nwheels = {listed}\n\n[permissions]'
        archive.writestr("blender_manifest.toml", manifest.replace("[permissions]", additions))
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
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    for name in arguments.platform or PLATFORMS:
        built = build(name, arguments.output)
        print(f"{built}  {built.stat().st_size / 1e6:.0f} MB")
