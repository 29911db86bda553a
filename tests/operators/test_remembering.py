"""A second click on an unchanged tree does not read it again."""

import numpy as np
import pytest
from arbormorph.core.trees.roles import ROLE
from arbormorph.core.workflows import remembered
from arbormorph.scene.read import reading


@pytest.fixture
def asset(bpy):
    import made_assets

    return made_assets.add_asset("Ash")[0]


def read(asset):
    return reading.capture(asset, "auto")()


def test_an_unchanged_tree_is_read_once_and_its_variations_leave_it_as_it_was(bpy, asset):
    first = read(asset)
    points = first.points.copy()
    bpy.ops.arbormorph.variations(tree=asset.name, count=2)
    assert read(asset) is first and np.array_equal(first.points, points)


@pytest.mark.parametrize("change", ["vertex", "place", "role", "root"])
def test_a_changed_tree_is_read_again(bpy, asset, change):
    first = read(asset)
    if change == "vertex":
        asset.data.vertices[0].co.x += 0.01
    elif change == "place":
        asset.location.x += 1
    elif change == "role":
        asset.data.materials[0][ROLE] = "wood"
    else:
        asset.arbormorph.use_root = True
    asset.data.update()
    bpy.context.view_layer.update()
    assert read(asset) is not first


def test_the_tree_that_was_used_longest_ago_makes_room(monkeypatch):
    monkeypatch.setattr(remembered, "_MOST_BYTES", 45_000)
    remembered.forget()
    first, second, third = (np.full(1000, each, float) for each in range(3))
    kept, dropped = (remembered.remembered(each, object) for each in (first, second))
    assert remembered.remembered(first, object) is kept
    remembered.remembered(third, object)
    assert remembered.remembered(first, object) is kept
    assert remembered.remembered(second, object) is not dropped
