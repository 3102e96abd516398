"""Arrays as JSON values, compactly and without loss."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(array: NDArray[Any]) -> dict[str, Any]:
    little_endian = array.astype(array.dtype.newbyteorder("<"))
    data = base64.b64encode(little_endian.tobytes()).decode()
    return {"type": little_endian.dtype.str, "shape": list(array.shape), "base64": data}


def unpack(packed: dict[str, Any]) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(packed["base64"]), packed["type"]).reshape(packed["shape"]).copy()
