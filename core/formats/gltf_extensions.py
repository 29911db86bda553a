"""Why Blender could not import a glTF file, where an extension that the file requires is the cause."""

import json
import struct
from typing import Any

_GLB_HEADER = struct.Struct("<4s8xI4x")  # the magic, and the length of the JSON chunk
# By a word in the extension's name: what the compression is called, and a command that undoes it.
_COMPRESSIONS = {
    "meshopt": ("meshopt", "gltfpack -noq -i IN.glb -o OUT.glb"),
    "draco": ("Draco", "gltf-transform copy IN.glb OUT.glb"),
    "basisu": ("Basis Universal (KTX2)", "gltf-transform ktxdecompress IN.glb OUT.glb"),
}


def document_in(content: bytes) -> dict[str, Any]:
    """The JSON of a .gltf or a .glb; empty if it is damaged, which the importer will say."""
    if content.startswith(b"glTF") and len(content) >= _GLB_HEADER.size:
        _, length = _GLB_HEADER.unpack_from(content)
        content = content[_GLB_HEADER.size : _GLB_HEADER.size + length]
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def explain_failure(content: bytes, complaint: str) -> str | None:
    """What to tell the user, if the importer's `complaint` is about an extension that the file requires."""
    required = document_in(content).get("extensionsRequired")
    for name in map(str, required if isinstance(required, list) else ()):
        word = next((word for word in _COMPRESSIONS if word in name.lower()), None)
        if word and word in complaint.lower():
            title, command = _COMPRESSIONS[word]
            return (
                f"it uses {title} compression ({name[:60]!r}), which this Blender cannot decode. "
                f"Undo that with `{command}`, or export it again without compression."
            )
        if name in complaint:
            return (
                f"it requires the glTF extension {name[:60]!r}, which this Blender cannot read. "
                "Export it again without that extension, or install an add-on that reads it."
            )
    return None
