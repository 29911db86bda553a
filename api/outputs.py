"""What each kind of file can hold, and whether it may be written. It loads neither bpy nor numba."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core import formats
from ..core.engines import presets
from ..core.formats.companions import companions_of
from ..core.support.errors import ArbormorphError
from ..core.support.files import PathLike, check_output, unnamed
from ..core.support.settings import LodSettings, LookSettings, SeasonSettings, ShotSettings, WindSettings
from .blender import require_blender

SCENES = (".blend", *formats.EXCHANGE)
STATIC = (*formats.WRITABLE, *SCENES, ".png")
MORPHS = (*SCENES, ".png", ".mp4")  # all that Blender writes
WIND = (*SCENES, ".mp4")
LEVELS = (*SCENES, ".png")
SKELETAL = (".glb", ".gltf", ".fbx")  # these take wind as a rig; the others hold every frame's vertices
BARE = LookSettings(output="curve", surface="tubes")  # takes no time, for a result of which only the skeleton counts


@dataclass(frozen=True)
class Output:
    """A file for Blender to write, and what is added to the tree on the way."""

    path: Path
    name: str  # of the object
    engine: str = ""
    lods: LodSettings | None = None
    wind: WindSettings | None = None
    bones: int = 0  # the most that the rig may have; 0 for no rig
    shot: ShotSettings = field(default_factory=ShotSettings)
    resolution: int = 720  # the longer side of a film
    season: SeasonSettings | None = None

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()


def checked_path(name: PathLike, extensions: Sequence[str], hint: str = "", engine: str = "") -> Path:
    """With the engine's extension if it has none. It raises now what writing would raise after the work."""
    path = presets.path_for(Path(name), engine)
    if path.suffix.lower() not in extensions:
        raise ArbormorphError(f"{name}: the extension must be one of {', '.join(extensions)}.{hint}")
    _check(path)
    check_unnamed(presets.companions_of(path, engine))
    return path


def check_unnamed(paths: Iterable[Path]) -> None:
    """For outputs whose names we chose."""
    with unnamed():
        for path in paths:
            _check(path)


def _check(path: Path) -> None:
    if path.suffix.lower() in MORPHS:
        require_blender(path)
    check_output(path, companions_of(path))


def check_holds_levels(suffix: str) -> None:
    if suffix.lower() not in LEVELS:
        raise ArbormorphError(f"a {suffix} file holds no levels of detail. Write one of {', '.join(LEVELS)}.")


def look_for(suffix: str, look: LookSettings) -> LookSettings:
    """As much of the look as a file of this kind can hold."""
    if suffix.lower() in formats.WRITABLE:
        return BARE
    return look if suffix.lower() == ".blend" else replace(look, output="mesh")
