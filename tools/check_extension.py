"""Install a zip as a user would, into a Blender that has neither numba nor scipy.

One run of Blender morphs, disables and enables the extension; the next morphs again, updates and uninstalls it.
The zips beside it are validated too.
"""

import os
import subprocess
import sys
import tempfile
import time
import traceback
from functools import partial
from importlib.util import find_spec
from pathlib import Path

MODULE = "bl_ext.user_default.arbormorph"
LONGEST_RUN = 600  # seconds


def check_morph(home: Path) -> None:
    """In Blender itself, as a script or the redo panel does: that loads the wheels' libraries."""
    import bpy

    if "Oak 1" not in bpy.data.objects:
        bpy.ops.arbormorph.add_examples(count=1)
    assert bpy.ops.arbormorph.morph(source="Oak 1", target="Willow 1") == {"FINISHED"}
    assert len(bpy.context.active_object.data.shape_keys.key_blocks) > 2
    assert Path(sys.modules["numba"].__file__ or "").is_relative_to(home)


def check_worker() -> None:
    """A click's process must find the extension, and its wheels."""
    core, engine = (sys.modules[f"{MODULE}.{name}"] for name in ("core", "operators.common.engine"))
    computing = engine.Computing(partial(core.distance, core.example_tree("oak"), core.example_tree("birch")))
    while not computing.has_finished:
        time.sleep(0.1)
    assert computing.outcome() > 0
    assert not engine.note, engine.note
    computing.close()


def first_run(archive: Path, home: Path) -> None:
    assert find_spec("numba") is None and find_spec("scipy") is None, "use an environment that has only bpy"
    import bpy

    command = next(Path(bpy.utils.resource_path("LOCAL")).rglob("blender_ext.py"))
    for built in archive.parent.glob("arbormorph-*.zip"):
        subprocess.run([sys.executable, command, "validate", built], check=True, timeout=120)

    bpy.ops.extensions.package_install_files(filepath=str(archive), repo="user_default", enable_on_install=True)
    assert not {"numba", "scipy"} & set(sys.modules), "enabling must load neither numba nor scipy"
    check_morph(home)
    assert list((home / "extensions" / ".user").rglob("*.nbi")), "kernels are cached in the extension's own folder"
    assert find_spec("laspy") and find_spec("lazrs")
    bpy.ops.preferences.addon_disable(module=MODULE)
    bpy.ops.preferences.addon_enable(module=MODULE)
    check_morph(home)
    bpy.ops.wm.save_userpref()


def second_run(archive: Path, home: Path) -> None:
    import bpy

    assert list(home.rglob("scipy.libs")) or sys.platform == "darwin", "this start deleted the wheels' libraries"
    bpy.ops.wm.read_userpref()  # as a module, bpy starts with factory settings
    check_morph(home)
    check_worker()
    # Over itself, as an update does.
    bpy.ops.extensions.package_install_files(filepath=str(archive), repo="user_default", enable_on_install=True)
    check_morph(home)
    repository = bpy.context.preferences.extensions.repos["User Default"].directory
    bpy.ops.extensions.package_uninstall(repo_directory=repository, pkg_id="arbormorph")
    left = [path for path in home.rglob("*") if "arbormorph" in path.name or path.suffix in (".nbi", ".nbc")]
    assert not left and not hasattr(bpy.types.Scene, "arbormorph"), left
    print(f"{archive.name} installs, morphs, survives a restart and uninstalls in Blender {bpy.app.version_string}")


RUNS = {run.__name__: run for run in (first_run, second_run)}


def check(archive: Path) -> int:
    """Each run gets its own process, and all share one scratch home. Returns the exit status."""
    with tempfile.TemporaryDirectory() as scratch:
        places = {"BLENDER_USER_RESOURCES": scratch, "XDG_CACHE_HOME": f"{scratch}/cache", "PYTHONPATH": ""}
        for name in RUNS:
            command = [sys.executable, "-u", __file__, str(archive), scratch, name]
            if subprocess.run(command, env=os.environ | places, timeout=LONGEST_RUN).returncode:
                return 1
    return 0


if __name__ == "__main__":
    if len(sys.argv) == 2:
        sys.exit(check(Path(sys.argv[1]).resolve()))
    # bpy 4.5 can hang while it shuts down, so a run leaves before that.
    try:
        RUNS[sys.argv[3]](Path(sys.argv[1]), Path(sys.argv[2]))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
