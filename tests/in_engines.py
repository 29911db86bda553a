"""Pictures of exported files, drawn by Godot and by three.js in headless Chromium."""

import base64
import json
import os
import queue
import shutil
import signal
import subprocess
import threading
from contextlib import suppress
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from arbormorph.scene.output import studio
from helpers import ROOT

_SCRIPTS = ROOT / "tests" / "engines"
_MODULES = ROOT / "build" / "node_modules"
_GODOT = ROOT.parent / "shared" / "tools" / "godot"
_CHROMIUM = [
    "--headless", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
]  # fmt: skip
ENTRIES = {"godot": "{}.tscn", "web": "{}_levels.glb"}


def shot(file, eye, target, fov=50, size=(200, 200), shadows=False, **parameters):
    """Places have Y up."""
    eye, target = (np.array(each, float).tolist() for each in (eye, target))
    return {"file": file, "eye": eye, "target": target, "fov": fov, "size": size, "shadows": shadows, "set": parameters}


@cache
def _has_godot():
    with suppress(OSError, subprocess.TimeoutExpired):
        return not subprocess.run([_GODOT, "--headless", "--version"], capture_output=True, timeout=600).returncode
    return False


def require(engine):
    if os.environ.get("ARBORMORPH_ENGINES") != "1":
        pytest.skip("the engines take minutes; `make engines` runs them")
    if not (_has_godot() if engine == "godot" else shutil.which("chromium") and (_MODULES / "three").is_dir()):
        pytest.skip("needs ../shared/tools/godot" if engine == "godot" else "needs Chromium and three.js")


def drawn(engine, folder, shots):
    """For each shot: its "pixels", with the top row first, its "calls" and its "triangles"."""
    (folder / "shots.json").write_text(json.dumps(shots))
    found = (_in_godot if engine == "godot" else _in_chromium)(folder)
    for index, each in enumerate(found):
        if (folder / f"{index}.png").exists():
            each["pixels"] = studio.pixels_of(folder / f"{index}.png")[::-1]
    return found


def _in_godot(folder):
    (folder / "project.godot").write_text("config_version=5\n")
    shutil.copy(_SCRIPTS / "look.gd", folder)
    for arguments in (["--headless", "--import"], ["--fixed-fps", "2", "--script", "look.gd"]):
        done = subprocess.run([_GODOT, *arguments], cwd=folder, capture_output=True, text=True, timeout=400)
        lines = (done.stdout + done.stderr).splitlines()
        errors = [lines[index : index + 2] for index, line in enumerate(lines) if "ERROR" in line]
        assert not done.returncode and not errors, errors[:5] or lines
    return json.loads((folder / "drawn.json").read_text())


def _in_chromium(folder):
    shutil.copy(_SCRIPTS / "look.html", folder)
    (folder / "node_modules").symlink_to(_MODULES)
    posted = queue.Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            posted.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = [*_CHROMIUM, f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
        address = f"http://127.0.0.1:{server.server_port}/look.html"
        command = ["chromium", *flags, "--remote-debugging-port=0", address]  # without a port it would leave at once
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, start_new_session=True, **quiet) as browser:
            try:
                found = posted.get(timeout=300)
            finally:
                os.killpg(browser.pid, signal.SIGKILL)
                server.shutdown()
    assert not found["errors"], found["errors"][0][:3000]
    for index, each in enumerate(found["drawn"]):
        if "picture" in each:
            (folder / f"{index}.png").write_bytes(base64.b64decode(each.pop("picture")))
    return found["drawn"]
