"""No name and no full disk makes an export lose a file, or take Blender down."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

import arbormorph as am
import pytest
from arbormorph.core.formats.completeness import is_complete
from arbormorph.core.support.labels import file_stems
from arbormorph.scene.output import alembic, exporting, verified
from arbormorph.scene.support.node_trees import Graph
from exported import read_back
from helpers import random_tree, run_python
from made_assets import add_asset
from scenes import census

NAMES = ["../../mine", "Bark 1/2", "Bark 1_2", "bark 1_2", '..\\x:"<@>*\n', "..", "NUL", "Leaf", "Leaf.001"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a tmpfs, or a limit on the size of files")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def add_textured(bpy, images):
    bpy.ops.mesh.primitive_cylinder_add()
    trunk = bpy.context.object
    for slot, image in enumerate(images):
        material = bpy.data.materials.new("../M;=")
        tree = Graph.shader(material).tree
        texture = tree.nodes.new("ShaderNodeTexImage")
        texture.image = image
        tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
        trunk.data.materials.append(material)
        trunk.data.polygons[slot].material_index = slot
    return trunk


def painted(bpy, name, shade):
    image = bpy.data.images.new(name, 4, 4)
    image.pixels = [shade / 16, 0, 0, 1] * 16
    return image


def test_file_stems_are_valid_everywhere_and_differ():
    stems = file_stems([*NAMES, "", "é" * 200])
    assert len({each.casefold() for each in stems}) == len(stems)
    assert all(re.fullmatch(r"\w[\w .()]{0,59}", each) and each[-1] not in ". " and each != "NUL" for each in stems)


@pytest.mark.parametrize("state", ["packed", "unsaved", "linked", "files"])
@pytest.mark.parametrize("extension", [".gltf", ".usda"])
def test_each_image_gets_its_own_file_in_the_texture_folder(bpy, state, extension):
    images = [painted(bpy, name, shade) for shade, name in enumerate(NAMES)]
    for index, image in enumerate(images):
        if state == "files":
            image.save(filepath=os.path.abspath(f"source/{index}/bark.png"))
            images[index] = bpy.data.images.load(os.path.abspath(f"source/{index}/bark.png"))
        elif state != "unsaved":
            image.pack()
    if state == "linked":
        bpy.data.libraries.write(os.path.abspath("library.blend"), set(images))
        bpy.data.batch_remove(images)
        with bpy.data.libraries.load(os.path.abspath("library.blend"), link=True) as (stored, linked):
            linked.images = stored.images
        images = linked.images
    trunk = add_textured(bpy, images)
    before = census(), [(each.name, each.filepath_raw, each.is_dirty) for each in images]
    path = Path(f"out/deep/t{extension}")
    for _ in range(2):
        exporting.export(trunk, path)
    assert (census(), [(each.name, each.filepath_raw, each.is_dirty) for each in images]) == before
    if extension == ".gltf":
        named = [unquote(each["uri"]) for each in json.loads(path.read_text())["images"]]
    else:
        named = re.findall(r"inputs:file = @(.*)@", path.read_text())
    files = {path.parent / each for each in named}
    assert files == set(Path("out").rglob("*.png")) and len({each.read_bytes() for each in files}) == len(NAMES)
    assert {each.parent.name for each in files} == {"t_textures" if extension == ".gltf" else "textures"}


@pytest.mark.parametrize("extension", [".glb", ".fbx", ".abc", ".usdc"])
def test_any_name_on_a_mesh_is_exported(bpy, extension):
    trunk = add_textured(bpy, [painted(bpy, "../I", 1)])
    trunk.name = trunk.data.name = "../a;b=c"
    trunk.data.uv_layers[0].name = "u;v=w"
    trunk.data.uv_layers.new(name="u_v_w")
    trunk.data.uv_layers.new(name="u/v")
    trunk.data.color_attributes.new("c/;=", "BYTE_COLOR", "CORNER")
    trunk.data.attributes.new("f/;=", "FLOAT", "POINT")
    exporting.export(trunk, Path(f"t{extension}"))
    assert trunk.data.uv_layers[0].name == "u;v=w"
    (part,) = read_back(Path(f"t{extension}").absolute())
    assert len(part.data.uv_layers) == 3


@pytest.mark.parametrize("extension", [".blend", ".glb", ".gltf", ".fbx", ".abc", ".usda", ".usdc"])
def test_a_file_that_is_cut_short_is_told(bpy, extension):
    path = Path(f"t{extension}")
    am.write_tree(random_tree(1, 3), path)
    content = path.read_bytes()
    assert is_complete(path)
    for size in (0, 20, len(content) // 2, len(content) - 9):
        path.write_bytes(content[:size])
        assert not is_complete(path)


def test_alembic_s_size_is_bounded(bpy, monkeypatch):
    asked = []
    monkeypatch.setattr(alembic.drafts, "check_room", lambda _, size: asked.append(size))
    am.write_tree(random_tree(1), "t.abc", wind={"loop": 24}, leaves=300)
    assert 1 < max(asked) / Path("t.abc").stat().st_size < 2


def test_a_failed_exporter_gives_its_cause(bpy):
    with (
        pytest.raises(am.ArbormorphError, match="No such file or directory") as caught,
        verified.writing(Path("t.fbx")),
    ):
        bpy.ops.export_scene.fbx(filepath=os.path.abspath("missing/t.fbx"))
    assert "Location" not in str(caught.value)


@pytest.fixture
def small_disk(tmp_path):
    """A folder on a disk of 64 KiB. None where mounting is not allowed."""
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", folder], capture_output=True).returncode:
        yield None
        return
    yield folder
    subprocess.run(["umount", folder], check=True)


COMMANDS = """
import json, os, resource, signal, sys
from arbormorph.cli import main
from arbormorph.scene.output import studio

studio._SHEET_WIDTH = 400
commands, limit = json.loads(sys.argv[1]), int(sys.argv[2])
if limit:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
os.dup2(1, 2)
for command in commands:
    print("status", main(command.split()), flush=True)
"""


def errors_of(commands, limit=0, **environment):
    """The lines that each command prints, but for its progress. All must fail."""
    printed = run_python(COMMANDS, json.dumps(commands), limit, **environment)
    outputs = printed.split("status 2\n")[: len(commands)]
    assert printed.count("status 2\n") == len(commands), printed
    return [[line for line in each.splitlines() if not line.endswith("%")] for each in outputs]


@on_linux
@pytest.mark.parametrize("room", [0, 20480])
def test_every_export_to_a_full_disk_leaves_the_old_file_and_gives_one_line(small_disk, room):
    for seed, (name, branches) in enumerate({"a": 120, "b": 3, "c": 4}.items()):
        am.write_tree(random_tree(seed, branches), f"{name}.swc")
    kinds = ["swc", "txtskl", "blend", "glb", "gltf", "fbx", "abc", "usd", "usda", "usdc", "png"]
    commands = {kind: f"convert a.swc disk/t.{kind}" for kind in kinds}
    if not room:  # these would fit
        commands["mp4"] = "wind b.swc --loop 2 --resolution 32 -o disk/t.mp4"
        commands["npz"] = "fit b.swc c.swc -o disk/t.npz"
        commands["csv"] = "compare b.swc c.swc -o disk/t.csv"
    old = {f"t.{kind}": b"old" for kind in commands}
    for name, content in old.items():
        Path("disk", name).write_bytes(content)
    if small_disk:
        subprocess.run(["mount", "-o", f"remount,size={4096 * len(old) + room}", small_disk], check=True)
    for kind, lines in zip(commands, errors_of([*commands.values()], 0 if small_disk else room or 64), strict=True):
        assert len(lines) == 1 and re.match(rf"arbormorph: cannot write disk/t\.{kind}: .* room", lines[0]), lines
    assert {each.name: each.read_bytes() for each in Path("disk").iterdir()} == old


@on_linux
def test_a_full_temporary_folder_gives_one_line(bpy, small_disk, monkeypatch):
    if not small_disk:
        pytest.skip("needs the right to mount a tmpfs")
    am.write_tree(random_tree(1), "a.swc")
    add_asset("Tree")
    (small_disk / "filler").write_bytes(bytes(60 * 1024))
    commands = ["convert a.swc t.glb --lods 2 --billboard", "convert a.blend:Tree t.glb"]
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("a.blend"), copy=True)
    for lines in errors_of(commands, TMPDIR=str(small_disk)):
        assert len(lines) == 1 and "the temporary folder" in lines[0], lines
    monkeypatch.setattr(tempfile, "tempdir", str(small_disk))
    with pytest.raises(am.ArbormorphError, match="the temporary folder"):
        exporting.export(add_textured(bpy, [bpy.data.images.new("Painted", 256, 256)]), Path("t.glb"))


PICTURES = """
import arbormorph as am
from arbormorph.scene.output import studio

studio._SHEET_WIDTH = 200
tree = am.read_tree("a.swc")
am.write_tree(tree, "t.png")
am.write_tree(tree, "t.glb", lods=2, billboard=True)
print("darkest", studio.pixels_of(studio.Path("t.png").absolute())[..., :3].min())
"""


def test_pictures_are_made_under_an_aces_configuration():
    am.write_tree(random_tree(1, 5), "a.swc")
    printed = run_python(PICTURES, OCIO="ocio://cg-config-v2.1.0_aces-v1.3_ocio-v2.3")
    assert float(re.search(r"darkest (\S+)", printed)[1]) < 0.6 and Path("t.glb").exists()


def test_a_tiny_film_is_made(bpy):
    am.write_tree(random_tree(1, 2), "t.mp4", wind={"loop": 2}, resolution=17)
    assert is_complete(Path("t.mp4"))
    Path("t.mp4").write_bytes(Path("t.mp4").read_bytes()[:-9])
    assert not is_complete(Path("t.mp4"))
