"""Values as the bytes of a file."""

import io
import json

import numpy as np

from ..core.support.arrays import Array


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def as_npy(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()
