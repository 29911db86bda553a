"""Each feature's result, given to each feature: it makes the whole tree, or refuses and changes nothing.

Every pair is run once, with a seeded choice of the kind of tree and of what happens in between. ARBORMORPH_CHAINS=all
runs every such choice.
"""

import os
import random
import re
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import arbormorph.core as am
import bpy
import drawn_trees
import made_assets
import numpy as np
import pytest
from arbormorph.core.support.arrays import norm
from arbormorph.scene.build import species, wind_nodes
from arbormorph.scene.output import billboards
from arbormorph.scene.support import geometry
from arbormorph.scene.support.calm import wind_modifier
from drawn_trees import at_rest, trees_drawn_by
from scenes import add_curve, census, select

ops = bpy.ops.arbormorph
NOW, LAST = 3, 5  # frames: a morph is half way now, and growth has just ended
SCALE = 0.2  # of Apply Transform
KINDS = ("asset", "curve")


def tiny_tree(seed):
    """An upright trunk, bare below, with four limbs that each have a twig."""
    generator = np.random.default_rng(seed)
    trunk = np.linspace((0, 0, 0), (0.2, 0, 5), 7)
    branches = [am.Branch(trunk, np.linspace(0.2, 0.06, 7))]
    for index in range(4):
        turn = 1.7 * index + generator.uniform(0, 0.6)
        reach = generator.uniform(1.6, 2.2) * np.array([np.cos(turn), np.sin(turn), 0.5])
        limb = np.linspace(trunk[2 + index], trunk[2 + index] + reach, 4)
        twig = np.linspace(limb[2], limb[2] + (-0.4 * reach[1], 0.4 * reach[0], 0.5), 3)
        branches.append(am.Branch(limb, np.linspace(0.07, 0.03, 4), 0))
        branches.append(am.Branch(twig, np.linspace(0.035, 0.02, 3), len(branches) - 1))
    return am.Tree.from_branches(branches)


def add_source(kind, name, seed, x):
    """An asset with its own leaves, or a curve with added leaves. Returns its objects."""
    if kind == "asset":
        return list(made_assets.add_asset(name, seed, (x, 0, 0), tiny_tree(seed), cards=24))
    bare = add_curve("Bare", tiny_tree(seed))
    bare.data.materials.append(made_assets.textured(f"{name} A", (0.6, 0.3, 0.1)))
    ops.variations(tree="Bare", count=1, variety=0, output="CURVE", leaves=24, leaf_size=0.4)
    bpy.data.objects.remove(bare)
    curve = active()
    curve.name, curve.location = name, (x, 0, 0)
    return [curve, *curve.children]


def active():
    return bpy.context.view_layer.objects.active


def partner():
    """The other tree of a morph or a species."""
    return [each for each in bpy.data.objects if re.fullmatch("Elm( Cards)?", each.name)]


def top_of(member):
    return top_of(member.parent) if member.parent else member


def learn():
    select(*partner(), active())
    ops.fit()


def bake():
    if species.is_species(active()):
        slider = active().arbormorph.examples[0]
        for frame, slider.value in ((1, 0), (LAST, 1)):
            slider.keyframe_insert("value", frame=frame)
    ops.bake(species=active().name, frame_start=1, frame_end=LAST)


def grow():
    select(active())
    ops.morph(grow=True, frame_start=1, frame_end=NOW)


def export():
    """Leaves what Blender imports from the file selected."""
    ops.export_morph(filepath=os.path.abspath("tree.glb"))
    bpy.ops.import_scene.gltf(filepath=os.path.abspath("tree.glb"), disable_bone_shape=True)


def export_skeleton():
    ops.export_tree(filepath=os.path.abspath("tree.swc"))
    imported = []
    for path in sorted(Path.cwd().glob("*.swc")):  # one for each selected tree
        ops.import_tree(filepath=str(path))
        imported.append(active())
    select(*imported)


@dataclass(frozen=True)
class Feature:
    """`run` works on the selection, and leaves its result selected."""

    run: object
    change: float = 1.1  # the most by which a tree's height may differ, as a factor; its areas, by the square
    after: str = ""  # the feature whose result it needs
    blends: bool = False  # with the partner
    is_bare: bool = False  # a skeleton, without leaves and bark


FEATURES = {
    "variation": Feature(lambda: ops.variations(count=1, variety=0.3), 1.4),
    "morph": Feature(lambda: ops.morph(source=active().name, target="Elm", frame_end=LAST), 1.25, blends=True),
    "curve morph": Feature(
        lambda: ops.morph(source=active().name, target="Elm", frame_end=LAST, output="CURVE"), 1.25, blends=True
    ),
    "growth": Feature(grow),
    "in-between": Feature(lambda: ops.inbetweens(source=active().name, target="Elm", count=1), 1.25, blends=True),
    "symmetric": Feature(lambda: ops.symmetrize(plane="X"), 1.4),
    "species": Feature(learn, 1.25, blends=True),
    "sample": Feature(lambda: ops.sample(species=active().name, count=1), 1.4, "species"),
    "baked": Feature(bake, 1.25, "species"),
    "forest": Feature(
        lambda: ops.scatter(species=active().name, terrain="Ground", count=2, variants=1, spacing=10, size_spread=0),
        1.4,
        "species",
    ),
    "real": Feature(lambda: ops.make_real(), after="forest"),
    "wind": Feature(lambda: ops.wind(loop=LAST - 1)),
    "rig": Feature(lambda: ops.rig(wind=True, loop=LAST - 1, bones=8)),
    "levels": Feature(lambda: ops.lods(count=2, ratio=0.7, billboard=True), 1.2),
    "plain": Feature(lambda: ops.make_plain()),
    "grove": Feature(lambda: ops.split_grove()),
    "skeleton": Feature(lambda: ops.extract_skeleton(), 1.2, is_bare=True),
    "update": Feature(lambda: ops.update()),
    "inspect": Feature(lambda: ops.inspect(), 1.2, is_bare=True),
    "export": Feature(export),
    "swc": Feature(export_skeleton, 1.2, is_bare=True),
}
RESULTS = list(FEATURES)[: list(FEATURES).index("update")]
MORPHS = {"morph", "curve morph", "growth"}
IN_PLACE = {"growth", "real", "wind", "rig", "levels", "skeleton", "update"}


def may_refuse(first, second, between):
    """Anything else must work."""
    if second == "update":
        return first not in MORPHS or between == "deleted source"
    if second == "grove":  # each result is a single tree
        return True
    if (first, second) == ("curve morph", "wind"):
        return True
    if FEATURES[second].after:
        return first != FEATURES[second].after
    return first == "forest" and second not in {"wind", "export"}


def set_up(kind):
    """A new file with the ground, the partner, and a selected tree. Returns the two trees."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.frame_end = LAST
    bpy.context.scene.frame_set(NOW)
    corners = np.array([(-20.0, -20, 0), (20, -20, 0), (20, 20, 0), (-20, 20, 0)])
    geometry.new_object("Ground", geometry.new_mesh("Ground", corners, [np.arange(4)[None]]))
    wind_nodes.tree_group().use_fake_user = True  # it takes longer to build than most features take to run
    add_source(kind, "Elm", 2, 30)
    source = add_source(kind, "Ash", 1, 0)
    select(*reversed(source))
    return [whole(source), whole(partner())]


def make(kind, name):
    """The feature's result, from the selected tree."""
    if name == "grove":
        grove = geometry.new_collection("Grove")
        for parts in (list(bpy.context.selected_objects), add_source(kind, "Ash", 1, -15)):
            if kind == "curve":  # a grove is made of meshes
                ops.make_plain(morph=top_of(parts[0]).name)
            for part in [active()] if kind == "curve" else parts:
                grove.objects.link(part)
        ops.split_grove(tree=grove.name)
    else:
        run_with_needs(name)
    bpy.context.scene.frame_set(NOW)


def run_with_needs(name):
    if FEATURES[name].after:
        run_with_needs(FEATURES[name].after)
    FEATURES[name].run()


def whole(parts):
    return drawn_trees.joined(parts[0].name, trees_drawn_by(parts))


def result_objects():
    return list(dict.fromkeys(map(top_of, bpy.context.selected_objects)))


def on_each(objects, operator, **arguments):
    selected, clicked = list(bpy.context.selected_objects), active()
    for each in objects:
        select(each)
        operator(**arguments)
    select(*selected, clicked)


def apply_transform():
    tops = result_objects()
    for each in tops:
        each.scale = (SCALE,) * 3
        each.rotation_euler.z = 1
    is_refused = active().type == "CURVE" and active().data.shape_keys  # by Blender: its transform stays unapplied
    on_each(() if is_refused else dict.fromkeys([*tops, active()]), bpy.ops.object.transform_apply, isolate_users=True)


def set_origin():
    bpy.context.scene.cursor.location = 3, -4, 2
    on_each([active()], bpy.ops.object.origin_set, type="ORIGIN_CURSOR")


def delete_source():
    kept = {each for top in (*result_objects(), *partner()) for each in (top, *top.children_recursive)}
    bpy.data.batch_remove([each for each in bpy.context.scene.objects if each not in kept and each.name != "Ground"])
    bpy.data.orphans_purge(do_recursive=True)


# All but the first start from a file that was saved and opened again.
BETWEEN = {
    "nothing": lambda: None,
    "reopened": lambda: None,
    "Apply Transform": apply_transform,
    "Set Origin": set_origin,
    "deleted source": delete_source,
}


def is_billboard(tree):
    return all("Billboard" in name or "_LOD" in name for name in tree.materials)


def shown(judged=True):
    """The selected trees at rest, without billboards; and the faults of their motion, if that is to be `judged`."""
    objects = result_objects()
    moving = trees_drawn_by(objects)
    members = [each for top in objects for each in (top, *top.children_recursive)]
    if not any(wind_modifier(each) or (each.type == "ARMATURE" and each.animation_data) for each in members):
        return [tree for tree in moving if not is_billboard(tree)], []
    with at_rest():
        still = trees_drawn_by(objects)
    pairs = [pair for pair in zip(still, moving, strict=True) if not is_billboard(pair[0])]
    return [tree for tree, _ in pairs], [fault for pair in pairs if judged for fault in faults_of_motion(*pair)]


def faults_of_motion(still, moving):
    moving = replace(moving, triangles=still.triangles)  # Blender splits a bent quad either way
    distance = norm(moving.vertices - still.vertices).max() / still.height
    if not 1e-4 < distance < 0.25:
        yield f"{still.name}: wind moves it by {distance:.2g} of its height"
    is_long = still.edge_lengths > 2e-3 * still.height
    stretch = np.exp(np.abs(np.log(moving.edge_lengths[is_long] / still.edge_lengths[is_long])).max())
    if stretch > 1.3:
        yield f"{still.name}: wind stretches an edge {stretch:.2f} times"
    if moving.leaf_gap > still.leaf_gap + 0.01:
        yield f"{still.name}: wind takes a leaf {moving.leaf_gap:.2f} of its height from the wood"


def faults_of(trees, likes, change, names):
    """How they differ from their `likes` by more than the factor `change`. `names` are the features that made them."""
    is_bare = FEATURES[names[-1]].is_bare
    inner_barks = sum(name in {"baked", "plain", "export"} for name in names)  # written once for each bark
    if not trees:
        yield "there is no tree"
    for tree in trees:
        if not tree.height:
            yield f"{tree.name}: it has no wood"
            continue
        for measure, factor in {"height": change, "wood_area": change**2, "leaf_area": change**2}.items():
            value, known = getattr(tree, measure), [getattr(each, measure) for each in likes]
            if not (is_bare and measure == "leaf_area") and not min(known) / factor <= value <= max(known) * factor:
                yield f"{tree.name}: its {measure} is {value:.3g}, from {min(known):.3g} to {max(known):.3g}"
        if not 0.9 < tree.trunks < 1.15:
            yield f"{tree.name}: it has {tree.trunks:.2f} trunks"
        if tree.enclosed_area > (inner_barks or 0.15) * tree.wood_area:
            yield f"{tree.name}: {tree.enclosed_area:.3g} of bark lies inside its {tree.wood_area:.3g}"
        if tree.leaf_gap > max(each.leaf_gap for each in likes) + 0.02:
            yield f"{tree.name}: a leaf is {tree.leaf_gap:.2f} of its height from the wood"
        barks = {bark for each in likes for name in each.barks for bark in name.split(" to ")}
        if not is_bare and not all(any(worn.startswith(bark[:5]) for bark in barks) for worn in tree.barks):
            yield f"{tree.name}: its bark is {tree.barks}, from {barks}"


def scaled(trees, factor):
    return [replace(tree, vertices=factor * tree.vertices) for tree in trees]


_given = {}  # by kind, first feature and what happens in between: the trees after that


def faults_of_chain(kind, first, between, second, originals):
    """Of the second feature on the first one's result, which is selected."""
    factor = SCALE if between == "Apply Transform" and first != "forest" else 1  # a forest's nodes plant it anew
    if (kind, first, between) in _given:
        BETWEEN[between]()
    else:
        made, _ = shown(judged=False)
        BETWEEN[between]()
        given, faults = shown()
        _given[kind, first, between] = given
        faults += faults_of(given, scaled(made, factor), 1.02, [first])
        yield from (f"before it, {fault}" for fault in faults)
    given = _given[kind, first, between]
    feature, before = FEATURES[second], census()
    likes = given
    if feature.blends:
        for each in partner():  # so that the blend can be judged as closely
            each.scale = (factor,) * 3
        likes = [*given, whole(partner())]
    if feature.after == "species":
        likes = [*originals, *scaled(originals, factor if second == "baked" else 1)]
    try:
        feature.run()
    except RuntimeError as error:
        message = str(error).strip()
        if not may_refuse(first, second, between) or not re.fullmatch(r"Error: [^\n]+\.", message):
            yield f"it says: {message}"
        if census() != before or not all(map(is_same, given, shown(judged=False)[0])):
            yield "it failed, and changed the scene"
        return
    bpy.context.scene.frame_set(NOW)
    if second == "inspect":
        (sleeve,) = trees_drawn_by([active()])
        if not likes[0].height / feature.change < sleeve.height < likes[0].height * feature.change:
            yield f"its sleeve is {sleeve.height:.3g} high, on a tree of {likes[0].height:.3g}"
        return
    trees, faults = shown()
    yield from faults
    yield from faults_of(trees, likes, feature.change, [first, second])
    for tree in trees if second in IN_PLACE else ():
        if (distance := min(norm(tree.foot - each.foot) for each in given) / tree.height) > 0.05:
            yield f"{tree.name}: it has moved by {distance:.2f} of its height"


def is_same(one, other):
    return np.array_equal(one.materials, other.materials) and np.allclose(one.vertices, other.vertices, atol=1e-5)


def chains():
    choices = list(product(KINDS, BETWEEN))
    for first, second in product(RESULTS, FEATURES):
        is_all = os.environ.get("ARBORMORPH_CHAINS") == "all"
        for kind, between in choices if is_all else [random.Random(f"{first} {second}").choice(choices)]:
            yield kind, first, between, second


@pytest.fixture(autouse=True)
def small_billboards(monkeypatch):
    monkeypatch.setattr(billboards, "_SIDE", 16)


@pytest.fixture(scope="module")
def opened(_registered, tmp_path_factory):
    """Opens the file that has a feature's result, or only the sources. Returns the trees that it began with."""
    folder, originals = tmp_path_factory.mktemp("chains"), {}

    def open_file(kind, name="sources"):
        path = folder / f"{kind} {name}.blend"
        if not path.exists():
            if name == "sources":
                originals[kind] = set_up(kind)
            else:
                open_file(kind)
                make(kind, name)
            bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=False)
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False)
        return originals[kind]

    return open_file


@pytest.mark.parametrize(("kind", "name"), list(product(KINDS, RESULTS)))
def test_a_result_is_the_whole_tree(opened, kind, name):
    originals = opened(kind, name)
    trees, faults = shown()
    feature = FEATURES["forest" if name == "real" else name]
    likes = originals if feature.blends or feature.after else originals[:1]
    assert all(each.leaf_area > 0 for each in originals)
    faults += faults_of(trees, likes, feature.change, [name])
    assert not faults, "; ".join(faults)


@pytest.mark.parametrize(("kind", "first", "between", "second"), list(chains()))
def test_a_chain(opened, tmp_path, monkeypatch, kind, first, between, second):
    if between == "nothing":
        originals = opened(kind)
        make(kind, first)
    else:
        originals = opened(kind, first)
    monkeypatch.chdir(tmp_path)
    faults = list(faults_of_chain(kind, first, between, second, originals))
    assert not faults, "; ".join(faults)
