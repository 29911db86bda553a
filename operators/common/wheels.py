"""Keep the extension's wheels whole on Windows, where a loaded DLL cannot be deleted.

Disabling the extension removes its wheels. Blender renames the folders that it cannot delete, and queues them for its
next start. It also queues each wheel's `.libs` folder under the old name, so that start would delete the DLLs which
enabling the extension has unpacked again since.
"""

import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import addon_utils
import bpy


def protect() -> None:
    """For `register`. It does nothing in a checkout, which has no wheels."""
    if sys.platform == "win32":
        local = Path(bpy.utils.user_resource("EXTENSIONS")) / ".local"
        for wheel in (Path(__file__).parents[2] / "wheels").glob("*.whl"):
            with suppress(OSError, zipfile.BadZipFile):  # the panel says what to do if numba then fails to load
                keep_libraries(wheel, local)


def keep_libraries(wheel: Path, local: Path) -> None:
    """Take the wheel's `.libs` folder off Blender's queue, and restore the DLLs that an earlier start deleted.

    `local` is the folder under which Blender unpacks the wheels of all extensions.
    """
    package, version = wheel.name.split("-")[:2]
    site_packages = local / "lib" / f"python{sys.version_info.major}.{sys.version_info.minor}" / "site-packages"
    libraries = site_packages / f"{package}.libs"
    addon_utils.stale_pending_remove_paths(str(local), [str(libraries)])
    # Where another extension brings a newer version, Blender has unpacked that one.
    if libraries.exists() or not (site_packages / f"{package}-{version}.dist-info").exists():
        return
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site_packages, [name for name in archive.namelist() if name.startswith(libraries.name)])
