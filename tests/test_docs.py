import inspect
import re
import runpy
import shlex
import textwrap

import arbormorph
import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.cli import main
from helpers import FIXTURES, ROOT, is_small_tree, random_tree
from scenes import leaves_at, vertices_at

PAGES = sorted((ROOT / "docs").glob("*.md"))
EXAMPLES = {page.name: re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.DOTALL) for page in PAGES}


@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_the_examples_run(page, bpy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for species in ("oak", "willow"):
        am.write_tree(am.example_tree(species, density=0.6), f"{species}.swc")
    for species in ("oak", "spruce", "birch") if page == "datasets.md" else ():
        arbormorph.write_tree(am.example_tree(species, density=0.5), f"{species}.glb", leaves=200, sides=4)
    names = {}
    for language, indented in EXAMPLES[page]:
        code = textwrap.dedent(indented).strip()
        if language == "python":
            exec(code, names)
        else:
            assert [main(shlex.split(line)[1:]) for line in code.splitlines()] == [0] * len(code.splitlines())


@pytest.fixture
def writer(bpy):
    return runpy.run_path(ROOT / "tools" / "write_reference.py")


def test_the_reference_is_current(writer):
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == writer["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == writer["api_page"]()


def test_every_public_parameter_result_and_attribute_is_documented(writer):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    faults = []
    for name, member in writer["public_members"]().items():
        sections = writer["sections_of"](member)
        if inspect.isfunction(member):
            signature = inspect.signature(member)
            taken = [stars.get(each.kind, "") + key for key, each in signature.parameters.items() if key != "self"]
            if list(writer["entries_of"](sections.get("Args", ""))) != taken:
                faults.append(f"{name} must document {taken}")
            if (signature.return_annotation is not None) != ("Returns" in sections):
                faults.append(f"{name} must document its result")
        elif inspect.isclass(member) and not issubclass(member, Exception) and "Attributes" not in sections:
            faults.append(f"{name} must document its attributes")
    assert faults == []


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for path, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists() and (
                not heading or f"# {heading.replace('-', ' ')}\n" in target.read_text("utf-8").lower()
            )


def test_the_papers_experiments(bpy, tmp_path, monkeypatch):
    from arbormorph.scene.output import studio

    monkeypatch.setattr(studio, "_SHEET_WIDTH", 200)
    for seed in range(3):
        am.write_tree(random_tree(seed), tmp_path / f"{seed}.swc")
    assert main(["experiments", str(tmp_path), "-o", str(tmp_path / "out")]) == 0
    pictures = list((tmp_path / "out").glob("*.png"))
    assert len(pictures) == 6 and all(studio.pixels_of(path)[:, :, :3].min() < 0.8 for path in pictures)


def test_a_scene_of_version_1_opens_whole(bpy):
    from arbormorph.scene.read.reading import read_object

    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "scene-v1.blend"))
    morph = bpy.data.objects["A to B"]
    ends, foliage = {frame: vertices_at(morph, frame) for frame in (1, 48)}, leaves_at(morph, 20)
    assert is_small_tree(read_object(bpy.data.objects["A"])) and len(bpy.context.scene.arbormorph.pins) == 1
    bpy.ops.arbormorph.update(morph=morph.name)
    assert all(np.allclose(vertices_at(morph, frame), shape, atol=1e-4) for frame, shape in ends.items())
    assert len(leaves_at(morph, 20)) == len(foliage)
    assert bpy.ops.arbormorph.sample(count=1) == bpy.ops.arbormorph.make_real(forest="Both Forest") == {"FINISHED"}
    assert len(bpy.context.selected_objects) == 5
