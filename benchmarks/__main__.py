import os
import sys
import tempfile
from importlib import import_module

GROUPS = (
    "branches",
    "matching",
    "morphs",
    "startup",
    "species",
    "directing",
    "reading",
    "ply",
    "scans",
    "playback",
    "assets",
    "film",
    "close_ups",
    "life",
    "stands",
    "wind",
    "lods",
    "datasets",
    "plots",
)


def leave() -> None:
    """bpy can hang while it shuts down."""
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    os.environ["BLENDER_USER_RESOURCES"] = tempfile.mkdtemp()
    for name in sys.argv[1:] or GROUPS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__}", flush=True)
        module.run()
    leave()
