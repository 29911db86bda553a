"""A glTF file that Blender has written, for what its exporter has no option for."""

import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from scipy.spatial.transform import Rotation

from ..support.arrays import Array, Floats, norm

Json = dict[str, Any]
Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])  # from Blender's axes
_HEADER = struct.Struct("<4sII")  # magic, version and length
_CHUNK = struct.Struct("<I4s")
_NUMBERS: dict[int, Any] = {5121: np.uint8, 5123: np.uint16, 5125: np.uint32, 5126: np.float32}
_FLOAT = 5126
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_INSTANCING = "EXT_mesh_gpu_instancing"


class Gltf:
    """`document` is the JSON. There is one buffer, whose accessors are tightly packed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = path.read_bytes()
        if self._is_binary:
            start = _HEADER.size + _CHUNK.size
            end = start + _CHUNK.unpack_from(content, _HEADER.size)[0]
            self.document: Json = json.loads(content[start:end])
            self._buffer = bytearray(content[end + _CHUNK.size :])
        else:
            self.document = json.loads(content)
            self._buffer = bytearray(self._buffer_path.read_bytes() if "buffers" in self.document else b"")

    @property
    def _is_binary(self) -> bool:
        return self.path.suffix.lower() == ".glb"

    @property
    def _buffer_path(self) -> Path:
        return self.path.with_name(unquote(self.document["buffers"][0]["uri"]))

    def save(self) -> None:
        self._buffer += bytes(-len(self._buffer) % 4)
        for buffer in self.document.get("buffers", ()):
            buffer["byteLength"] = len(self._buffer)
        text = json.dumps(self.document, separators=(",", ":")).encode()
        if not self._is_binary:
            if self._buffer:
                self._buffer_path.write_bytes(self._buffer)
            self.path.write_bytes(text)
            return
        text += b" " * (-len(text) % 4)
        chunks = [_CHUNK.pack(len(text), b"JSON"), text]
        chunks += [_CHUNK.pack(len(self._buffer), b"BIN\0"), bytes(self._buffer)] if self._buffer else []
        self.path.write_bytes(b"".join([_HEADER.pack(b"glTF", 2, _HEADER.size + sum(map(len, chunks))), *chunks]))

    def add(self, kind: str, item: Json) -> int:
        """Append to one of the document's lists, and give the index."""
        self.document.setdefault(kind, []).append(item)
        return len(self.document[kind]) - 1

    def view(self, index: int) -> bytes:
        view = self.document["bufferViews"][index]
        return bytes(memoryview(self._buffer)[view.get("byteOffset", 0) :][: view["byteLength"]])

    def add_view(self, content: bytes) -> int:
        self._buffer += bytes(-len(self._buffer) % 4)
        view = {"buffer": 0, "byteOffset": len(self._buffer), "byteLength": len(content)}
        self._buffer += content
        return self.add("bufferViews", view)

    def values(self, index: int) -> Array:
        """(count, width) of an accessor."""
        accessor = self.document["accessors"][index]
        kind = _NUMBERS[accessor["componentType"]]
        width = _WIDTHS[accessor["type"]]
        content = self.view(accessor["bufferView"])
        found = np.frombuffer(content, kind, accessor["count"] * width, accessor.get("byteOffset", 0)).reshape(
            -1, width
        )
        return found / np.iinfo(kind).max if accessor.get("normalized") else found

    def add_values(self, values: Floats) -> int:
        """An accessor of (count, width) real numbers."""
        values = values.astype(np.float32)
        accessor = {
            "bufferView": self.add_view(values.tobytes()), "componentType": _FLOAT, "count": len(values),
            "type": f"VEC{values.shape[1]}", "min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist(),
        }  # fmt: skip
        return self.add("accessors", accessor)

    def node_named(self, name: str) -> Json:
        found: Json = next(node for node in self.document["nodes"] if node.get("name") == name)
        return found

    def instance(self, name: str, matrices: Floats) -> None:
        """Draw a node, which has no transform, at each of the (n, 4, 4) matrices, given in Blender's axes."""
        places, turns, scales = decomposed(Y_UP @ matrices @ Y_UP.T)
        parts = {"TRANSLATION": places, "ROTATION": turns, "SCALE": scales}
        attributes = {key: self.add_values(values) for key, values in parts.items()}
        self.node_named(name).setdefault("extensions", {})[_INSTANCING] = {"attributes": attributes}
        self.document["extensionsUsed"] = sorted({*self.document.get("extensionsUsed", ()), _INSTANCING})

    def lift_skinned_meshes(self) -> None:
        """Only its joints place a skinned mesh, and the validator warns of one that has a parent or a transform."""
        nodes = self.document["nodes"]
        for node in nodes:
            children = node.pop("children", [])
            lifted = [child for child in children if "skin" in nodes[child] and not nodes[child].get("children")]
            self.document["scenes"][self.document.get("scene", 0)]["nodes"] += lifted
            for child in lifted:
                for part in ("translation", "rotation", "scale"):
                    nodes[child].pop(part, None)
            if staying := [child for child in children if child not in lifted]:
                node["children"] = staying


def decomposed(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """(n, 4, 4) as translations, quaternions (x, y, z, w) and scales. Shear is lost."""
    linear = matrices[:, :3, :3]
    scales = np.maximum(norm(linear.swapaxes(1, 2)), 1e-12) * np.where(np.linalg.det(linear) < 0, -1, 1)[:, None]
    turns = np.where(np.abs(np.linalg.det(linear))[:, None, None] > 0, linear / scales[:, None], np.eye(3))
    return matrices[:, :3, 3], Rotation.from_matrix(turns).as_quat(), scales
