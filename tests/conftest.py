import os
import tempfile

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
