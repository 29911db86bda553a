"""No command writes over an input, a read-only file, or a file that is neither named nor ours."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import arbormorph.core as am
import pytest
from arbormorph import cli
from arbormorph.cli import main
from arbormorph.core.support import drafts, files
from helpers import FIXTURES, random_tree, small_tree

# A command, and inputs of every kind that it could also write. IN is each of them in turn, and OUT stands for it.
TREES = ["a.swc", "b.txtskl", "scene.blend:scene", "mesh.glb"]
COMMANDS = [
    ("convert IN OUT", TREES),
    ("morph IN b.txtskl --at 0.5 -o OUT", TREES),
    ("morph a.swc IN -o OUT", TREES[2:]),
    ("symmetrize IN -o OUT", TREES),
    ("age IN -o OUT", TREES[:1]),
    ("prune IN --point 1 0 3 -o OUT", TREES[:1]),
    ("reshape IN a.swc -o OUT", TREES[:1]),
    ("season IN -o OUT", TREES[3:]),
    ("wind IN -o OUT", TREES[2:]),
    ("compare a.swc IN -o OUT", ["nodes.csv"]),
    ("fit a.swc IN -o OUT", ["b.txtskl"]),
    ("explore IN -o OUT", ["m.npz"]),
    ("sample IN -n 1 -o OUT", ["m.npz"]),
    ("dataset IN -n 1 -o OUT", ["m.npz"]),
    ("variations IN -n 1 -o OUT", ["a.swc"]),
    ("experiments . -o OUT", ["a.swc"]),
]
# Where the output is a folder or must have another extension: the output, and the file that it makes.
INDIRECT = {
    "fit": ("to.npz", "to.npz"),
    "explore": ("to.swc", "to.swc"),
    "sample": ("to", "to/sample_0000.swc"),
    "dataset": ("to", "to/model.npz"),
    "variations": ("to", "to/variation_0000.swc"),
    "experiments": ("to", "to/figures.json"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    am.write_tree(small_tree(), "a.swc")
    am.write_tree(random_tree(1), "b.txtskl")
    shutil.copy(FIXTURES / "species-v1.npz", "m.npz")


def run(command):
    return main(command.split())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links, which Windows gives to few users")
def test_every_command_leaves_its_inputs_alone(bpy, capsys):
    assert run("convert a.swc scene.blend") == run("convert a.swc mesh.glb") == 0
    shutil.copy("a.swc", "nodes.csv")
    before = contents()
    covered = {command.split()[0] for command, _ in COMMANDS} | {"demo", "info", "distance"}  # no input, or no output
    assert covered == {module.__name__.rpartition(".")[2] for module in cli._COMMANDS}
    os.symlink(".", "here")
    for command, sources in COMMANDS:
        for source in sources:
            file, line = Path(source.partition(":")[0]), command.replace("IN", source)
            for out in (file, file.absolute(), f"here/{file}", f"new/../{file}"):
                assert run(line.replace("OUT", str(out))) == 2, (line, out)
            out, made = INDIRECT.get(command.split()[0], (f"to{file.suffix}",) * 2)
            for link in (os.symlink, os.link):
                Path(made).parent.mkdir(exist_ok=True)
                link(file.absolute(), made)
                capsys.readouterr()
                assert run(line.replace("OUT", out)) == 2
                assert "would be lost" in capsys.readouterr().err or command.startswith("dataset")
                os.unlink(made)
            shouted = Path(str(file).upper())
            is_same = shouted.exists()
            if is_same or file.suffix not in (".blend", ".glb"):  # elsewhere it is a new file, and a slow one
                if command.startswith("experiments") and not is_same:
                    continue
                assert run(line.replace("OUT", str(shouted))) == 2 or not is_same
                if not is_same:
                    shutil.rmtree(shouted) if shouted.is_dir() else shouted.unlink(missing_ok=True)
            assert all(path.read_bytes() == content for path, content in before.items())


def test_a_drive_that_ignores_case_and_numbers_each_spelling(monkeypatch):
    if Path("A.SWC").exists():
        pytest.skip("it imitates such a drive, on one that tells case apart")
    shutil.copy("a.swc", "A.SWC")
    files.check_output("A.SWC", inputs=["a.swc"])
    monkeypatch.setattr(os, "listdir", lambda folder: ["a.swc"])
    with pytest.raises(am.ArbormorphError, match="the input a"):
        files.check_output("A.SWC", inputs=["a.swc"])


def test_the_textures_and_buffers_of_an_input_are_inputs(bpy, capsys):
    image = bpy.data.images.new("Bark", 4, 4)
    image.save(filepath=os.path.abspath("bark.png"))
    Path("tree.mtl").write_text("newmtl Bark\nmap_Kd bark.png\n")
    Path("tree.obj").write_text("mtllib tree.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl Bark\nf 1 2 3\n")
    assert run("convert a.swc one.gltf") == 0
    os.rename("one.gltf", "two.gltf")
    before = contents()
    for command in ("convert tree.obj bark.png", "convert two.gltf one.gltf"):
        assert run(command) == 2 and "would be lost" in capsys.readouterr().err
    assert contents() == before


def test_a_read_only_file_stays(capsys):
    os.chmod("b.txtskl", 0o444)
    before = contents()
    assert run("convert missing.swc b.txtskl") == 2 and "read-only" in capsys.readouterr().err
    with pytest.raises(am.ArbormorphError, match="read-only"):
        am.write_tree(small_tree(), "b.txtskl")
    assert contents() == before


@pytest.mark.parametrize(
    ("command", "unnamed", "again"),
    [
        ("compare a.swc b.txtskl -o t.csv", "t.svg", "--rotation none"),
        ("convert a.swc t.gltf", "t.bin", "--up y"),
        ("sample m.npz -n 2 -o .", "sample_0001.swc", "--seed 4"),
        ("variations a.swc -n 2 --format txtskl -o .", "variation_0001.txtskl", "--seed 4"),
        ("variations a.swc -n 2 --format gltf -o .", "variation_0001.bin", "--seed 4"),
        ("demo -o .", "morph.png", None),
        ("experiments . -o .", "modes.png", None),
    ],
)
def test_a_file_that_was_not_named_is_replaced_only_if_it_is_ours(command, unnamed, again, bpy, capsys):
    Path(unnamed).write_text("The user's own.")
    before = contents()
    assert run(command) == 2 and unnamed in capsys.readouterr().err and contents() == before
    if again:
        os.unlink(unnamed)
        assert run(command) == 0
        first = Path(unnamed).read_bytes()
        assert run(f"{command} {again}") == 0 and Path(unnamed).read_bytes() != first


def test_a_dataset_goes_on_from_its_own_model():
    assert run("dataset m.npz -n 1 -o data") == run("dataset data/model.npz -n 2 -o data") == 0


def test_a_companion_is_left_alone_if_identical_and_stops_all_if_foreign():
    def write(companion):
        with files.writing("main.txt") as draft:
            draft.write_text(companion)
            draft.with_name("side.txt").write_text(companion)

    Path("side.txt").write_text("theirs")
    write("theirs")
    with pytest.raises(am.ArbormorphError, match=r"side\.txt"):
        write("other")
    assert Path("main.txt").read_text() == Path("side.txt").read_text() == "theirs"


def test_a_killed_run_s_draft_is_swept_and_a_living_one_s_is_not():
    code = "from arbormorph.core.support.files import writing\nwith writing('x.txt'): print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        am.write_tree(small_tree(), "c.swc")
        (draft,) = Path().glob(f"{drafts.DRAFT_PREFIX}*")
        os.mkdir("plain")
        assert draft.stat().st_mode == os.stat("plain").st_mode
        other.kill()
    assert run("convert a.swc d.swc") == 0 and not draft.exists()


def test_files_of_one_name_get_different_labels(capsys):
    names = ["x/oak.swc", "y/oak.swc", "y/oak.txtskl", "a.swc", "a.swc"]
    for seed, name in enumerate(names[:3]):
        am.write_tree(random_tree(seed, 4), name)
    assert main(["compare", *names, "-o", "t.csv"]) == main(["fit", *names, "-o", "s.npz"]) == 0
    labels = ["x/oak.swc", "y/oak.swc", "oak.txtskl", "a", "a (2)"]
    assert set(Path("t.csv").read_text("utf-8-sig").splitlines()[0].split(",")[2:]) == set(labels)
    assert sorted(am.load_model("s.npz").names) == sorted(labels)
    capsys.readouterr()
    assert main(["distance", *names[:3], "--json"]) == 0 and json.loads(capsys.readouterr().out)["names"] == names[:3]


def test_an_export_s_images_replace_none_of_the_user_s(bpy):
    from arbormorph.scene.output import exporting
    from arbormorph.scene.support.node_trees import Graph

    image = bpy.data.images.new("Bark", 4, 4)
    image.save(filepath=os.path.abspath("source/bark.png"))
    material = bpy.data.materials.new("Bark")
    tree = Graph.shader(material).tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(os.path.abspath("source/bark.png"))
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    bpy.ops.mesh.primitive_cylinder_add()
    trunk = bpy.context.object
    trunk.data.materials.append(material)
    Path("bark.png").write_text("theirs")
    for name in ("t.gltf", "t.usda") * 2:
        exporting.export(trunk, Path(name))
    assert json.loads(Path("t.gltf").read_text())["images"][0]["uri"] == "t_textures/bark.png"
    assert Path("t_textures/bark.png").read_bytes() == Path("textures/bark.png").read_bytes()
    Path("textures/bark.png").write_text("theirs")
    with pytest.raises(am.ArbormorphError, match=r"bark\.png would be replaced"):
        exporting.check_export(trunk, Path("t.usda"))
    assert Path("bark.png").read_text() == "theirs"
