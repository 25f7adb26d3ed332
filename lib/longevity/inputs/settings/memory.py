"""Settings given as Python objects, turned into what pack.yaml could have said.

Data from memory is replaced by a name, such as "members (in memory)", which then works as a file's name does.
"""

import os
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from longevity.core.mortality.population import Population
from longevity.core.mortality.tables import LifeTable
from longevity.errors import InputError
from longevity.files import File
from longevity.findings import Kind
from longevity.inputs.tabular.frames import frame_file

IN_MEMORY = " (in memory)"
_TABULAR = ("table", "improvement", "file", "discount_rate", "inflation", "cash_flows")  # a Series here is a file


@dataclass(frozen=True)
class InMemoryData:
    """Data from memory, as it stood when it was given. A `Population` is kept too, for its name and source."""

    file: File
    population: Population | None = None


def as_written(value: Any, key: tuple[str, ...], folder: Path, memory: dict[str, InMemoryData]) -> Any:
    """The value as plain dicts, lists and scalars, without keys whose value is None. Data goes into `memory`."""
    if isinstance(value, pd.Series) and key[-1] not in _TABULAR and key[-2:-1] != ("indices",):
        value = value.tolist() if key[-1] in ("members", "exclude_years") else value.to_dict()
    if isinstance(value, pd.DataFrame | pd.Series | Population | LifeTable):
        label = ".".join(part for part in key if part != "file") + IN_MEMORY
        memory[label] = _held(value, label)
        return label
    if isinstance(value, os.PathLike):
        path = Path(value)
        return str(path.resolve() if path.exists() and not (folder / path).exists() else path)
    if isinstance(value, Mapping):
        if key[-1:] == ("tranches",):
            value = {name: {} if rules is None else rules for name, rules in value.items()}
        given = {str(name): item for name, item in value.items() if item is not None}
        if len(given) < sum(item is not None for item in value.values()):
            raise InputError.at(
                Kind.AMBIGUOUS, ".".join(key), "a key is given both as a number and as text. Remove one."
            )
        return {name: as_written(item, (*key, name), folder, memory) for name, item in given.items()}
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        return [as_written(item, (*key, str(place)), folder, memory) for place, item in enumerate(value)]
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _held(data: pd.DataFrame | pd.Series | Population | LifeTable, label: str) -> InMemoryData:
    if isinstance(data, Population):
        return InMemoryData(frame_file(data.to_frame(), label), deepcopy(data))
    return InMemoryData(frame_file(data.to_frame()["q"] if isinstance(data, LifeTable) else data, label))
