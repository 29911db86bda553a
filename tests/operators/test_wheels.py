"""Blender's own queue of stale files, on a wheel laid out as llvmlite's is for Windows."""

import sys
import zipfile

import pytest


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_wheels_libraries_outlast_the_next_start(bpy, tmp_path, is_deleted):
    import addon_utils
    from arbormorph.operators.common import wheels

    wheel, local = tmp_path / "thing-1.0-py3-none-win_amd64.whl", tmp_path / ".local"
    site_packages = local / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
    library = site_packages / "thing.libs" / "runtime.dll"
    local.mkdir()
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("thing.libs/runtime.dll", "code")
        archive.writestr("thing-1.0.dist-info/RECORD", "")
        addon_utils.stale_pending_stage_paths(str(local), [str(library.parent)])
        archive.extractall(site_packages)

    def next_start():
        addon_utils.stale_pending_stage_paths(str(local), [])  # deletes what is queued, as a start does

    if is_deleted:
        next_start()
        assert not library.exists()
    wheels.keep_libraries(wheel, local)
    next_start()
    assert library.read_text() == "code"
