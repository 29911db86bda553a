"""The other files that an input draws on, and that must not be written over either."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import bpy

from ...core.formats.gltf_extensions import document_in


def in_use() -> list[Path]:
    """The open .blend's libraries, images, caches and the like."""
    return [Path(each) for each in bpy.utils.blend_paths(absolute=True, packed=True) if each]


def named_by(path: Path, content: bytes) -> list[Path]:
    """An .obj's material files, a .gltf's buffers and images, and the layers and images of USD in text form."""
    names: list[str] = []
    if path.suffix.lower() == ".obj":
        names = [name.decode(errors="replace").strip() for name in re.findall(rb"mtllib[ \t]+([^\r\n]+)", content)]
    elif path.suffix.lower() == ".gltf":
        with suppress(TypeError, AttributeError):  # the importer says what is wrong
            document = document_in(content)
            uris = [entry.get("uri", "") for kind in ("buffers", "images") for entry in document.get(kind, ())]
            names = [unquote(uri) for uri in uris if uri and not uri.startswith("data:")]
    elif content.startswith(b"#usda"):
        names = [name.decode(errors="replace") for name in re.findall(rb"@([^@\r\n\0]{1,255})@", content)]
    return [path.parent / name for name in names]
