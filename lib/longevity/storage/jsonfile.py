"""Writing JSON."""

import json
import math
from pathlib import Path
from typing import Any


def jsonable(value: Any) -> Any:
    """Frames become mappings by row, and a figure that does not exist becomes null."""
    if hasattr(value, "to_dict"):  # by duck typing, since a pack starts sooner without importing pandas
        return jsonable(value.to_dict("index") if value.ndim == 2 else value.to_dict())
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value


def write_json(path: Path, content: object, indent: int | None = 2) -> None:
    path.write_bytes(
        (json.dumps(jsonable(content), indent=indent, ensure_ascii=False, allow_nan=False) + "\n").encode()
    )
