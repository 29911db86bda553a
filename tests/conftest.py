import atexit
import os
import sys
import tempfile
import zlib

import pytest

_resources = tempfile.TemporaryDirectory()
os.environ["BLENDER_USER_RESOURCES"] = _resources.name


@pytest.fixture(scope="session")
def _registered():
    import arbormorph
    import bpy

    arbormorph.register()
    yield bpy
    arbormorph.unregister()


@pytest.fixture
def bpy(_registered):
    """Real Blender, with the add-on registered and an empty scene."""
    _registered.ops.wm.read_homefile(use_empty=True)
    return _registered


@pytest.fixture
def made(bpy):
    import made_assets

    return made_assets


def pytest_collection_modifyitems(items):
    """With ARBORMORPH_HALF at 0 or 1, only that half of the tests on real trees runs. CI gives each Blender one."""
    if half := os.environ.get("ARBORMORPH_HALF"):
        from helpers import needs_shared

        real = {each for each in items if needs_shared.mark in each.iter_markers()}
        items[:] = [each for each in items if each not in real or zlib.crc32(each.nodeid.encode()) % 2 == int(half)]


def pytest_sessionfinish(exitstatus):
    """bpy 4.5 can hang for ever while it shuts down, so leave before it does."""

    def leave():
        _resources.cleanup()
        sys.stdout.flush()
        os._exit(exitstatus)

    if "bpy" in sys.modules:
        atexit.register(leave)
