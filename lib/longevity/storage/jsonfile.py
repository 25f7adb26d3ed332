"""Writing JSON, and the errors for a stored file that cannot be read back."""

import json
import math
from pathlib import Path
from typing import Any

from longevity.errors import InputError
from longevity.findings import Kind


def jsonable(value: Any) -> Any:
    """A value as plain lists, dicts and numbers. A table becomes a mapping by row, and NaN becomes null."""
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


def damaged(label: str) -> InputError:
    """The error for a stored file that cannot be understood."""
    return InputError.that(Kind.UNREADABLE, label, "is damaged. Restore it from a copy.")


def from_later_release(label: str) -> InputError:
    """The error for a stored file in a format that this release does not know."""
    words = f"{label} was written by a later release of longevity. Upgrade to read it."
    return InputError.sentence(Kind.UNREADABLE, label, words)
