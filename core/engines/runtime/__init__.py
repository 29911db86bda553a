"""The scripts and shaders that are written beside an export for Godot or the web, and the files that start them."""

import html
import json
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

from ...seasons import calendar, tints
from .. import presets

_FOLDER = Path(__file__).parent
_NOT_IN_A_NODE_NAME = str.maketrans(dict.fromkeys('.:@/"%', "_"))


def files_for(engine: str, path: Path, manifest: dict[str, Any], start: dict[str, Any]) -> dict[Path, str]:
    """All of `presets.companions_of` but the levels. `start` has the parameters' first values."""
    levels, entry, *shared = presets.companions_of(path, engine)
    sources = ("tree.gd", "tree.gdshader", "impostor.gdshader") if engine == "godot" else ("tree.js",)
    functions = _filled("functions.glsl", **_constants())
    files = {
        place: _read(name).replace("// FUNCTIONS\n", functions) for place, name in zip(shared, sources, strict=True)
    }
    if engine == "godot":
        resources = dict(zip(("levels", "script", "tree", "impostor"), (levels, *shared), strict=True))
        values = {key: _godot_value(each.name) for key, each in resources.items()}
        properties = "\n".join(f"{key} = {_godot_value(each)}" for key, each in start.items())
        name = _godot_value(path.stem.translate(_NOT_IN_A_NODE_NAME))
        files[entry] = _filled(
            "scene.tscn", **values, name=name, manifest=_godot_value(manifest), properties=properties
        )
    else:
        addresses = {"levels": levels, "script": shared[0]}
        values = {key: json.dumps(f"./{quote(each.name)}") for key, each in addresses.items()}
        files[entry] = _filled("page.html", **values, title=html.escape(path.stem))
    return files


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _filled(file: str, /, **values: str) -> str:
    return Template(_read(file)).substitute(values)


def _godot_value(value: object) -> str:
    """JSON is Godot's syntax too. A tuple is a colour, given as linear."""
    if isinstance(value, tuple):
        return f"Color({', '.join(f'{each ** (1 / 2.2):.4f}' for each in value)}, 1)"
    return json.dumps(value, ensure_ascii=False)


def _constants() -> dict[str, str]:
    found = {name: value for module in (calendar, tints) for name, value in vars(module).items() if name.isupper()}
    return {
        name: f"vec{len(value)}{tuple(map(float, value))}" if isinstance(value, tuple) else str(value)
        for name, value in found.items()
    }
