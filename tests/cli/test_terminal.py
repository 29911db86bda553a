"""The command as a process: its bar, its signals, its pipes, and what it lacks."""

import os
import signal
import site
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import arbormorph.core as am
import pytest
from arbormorph.cli import main
from helpers import ROOT, run_python, small_tree

COMMAND = [sys.executable, "-m", "arbormorph.cli"]
# One long call that reaches no checkpoint and returns to no Python, as in a kernel, while a draft is open.
STUCK = """
import hashlib, arbormorph.cli as cli
from arbormorph.core.support import files, tasks

def run(arguments):
    with files.writing("x.txt"), tasks.stage("Matching", 0.25, 1):
        hashlib.pbkdf2_hmac("sha256", b"", b"", 2_000_000_000)

cli.info.run = run
cli.command()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    am.write_tree(small_tree(), "a.swc")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_bar_ticks_and_a_signal_stops_the_work_inside_one_long_call(number):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen([sys.executable, "-c", STUCK, "info", "a.swc"], stderr=terminal) as process:
        os.close(terminal)
        try:
            shown = b""
            while shown.count(b"Matching:  25%") < 3:
                shown += os.read(screen, 1000)
            assert b" left" in shown and len(os.listdir()) == 2
            process.send_signal(number)
            assert process.wait(20) == 128 + number and os.listdir() == ["a.swc"]
        finally:
            process.kill()
            os.close(screen)


@pytest.mark.parametrize("words", [["info", "a.swc"], ["--help"]])
def test_a_closed_pipe_ends_it_in_silence(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert not done.stderr


def test_a_chinese_name_on_a_western_console():
    am.write_tree(small_tree(), "橡树.swc")
    code = "from arbormorph.cli import command; command()"
    assert "\\u6a61" in run_python(code, "distance", "a.swc", "a.swc", "橡树.swc", PYTHONIOENCODING="cp1252")


def test_version():
    if not any(metadata.distributions(name="arbormorph", path=site.getsitepackages())):
        pytest.skip("only an installed copy has a version")
    printed = subprocess.run([*COMMAND, "--version"], capture_output=True, text=True, check=True, timeout=60).stdout
    assert printed.split() == ["arbormorph", tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]]


def test_needs_blender_is_said_before_anything_is_read_or_loaded():
    Path("b.swc").write_text("damaged")
    code = """
import contextlib, io, sys
sys.modules["bpy"] = None
from arbormorph.cli import main
for command in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as said:
        assert main(command.split()) == 2 and "needs Blender" in said.getvalue(), command
assert not {"numba", "scipy", "tqdm"} & set(sys.modules)
"""
    run_python(
        code, "demo", "convert b.swc c.glb", "morph b.swc b.swc -o m.mp4", "distance b.swc c.obj", "info s.blend:Oak",
        "explore m.npz -o c.png", "sample m.npz -o new --format fbx", "variations b.swc -o new --format blend",
        "symmetrize b.swc -o c.abc", "dataset m.npz -o new --views 1", "experiments . -o new",
        "fit b.swc c.fbx -o m.npz", "compare b.swc c.stl -o t.csv",
    )  # fmt: skip


@pytest.mark.parametrize(("add_on", "name"), [("io_scene_gltf2", "t.glb"), ("io_scene_fbx", "t.fbx")])
def test_a_disabled_add_on_is_named(bpy, add_on, name):
    import addon_utils
    from arbormorph.scene.output import exporting
    from arbormorph.scene.read import mesh_files

    assert main(["convert", "a.swc", name]) == 0
    (tree,) = bpy.data.objects
    addon_utils.disable(add_on)
    try:
        for attempt in (lambda: exporting.export(tree, Path(name)), lambda: mesh_files.capture_file(Path(name))):
            with pytest.raises(am.ArbormorphError, match="disabled"):
                attempt()
    finally:
        addon_utils.enable(add_on)
