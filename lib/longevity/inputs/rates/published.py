"""Published tables and scales in XTbML: the pymort library's, and users' own files."""

import html
import re
import warnings
from functools import cache
from typing import NamedTuple

import pandas as pd

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.inputs.tabular.sheets import plain
from longevity.resources import package_file

SCALE = "Projection Scale"
_MORTALITY = re.compile(r"Mortality|CSO|Life Table|Group Life")


class Entry(NamedTuple):
    id: int
    name: str
    kind: str
    description: str


@cache
def _catalogue() -> list[Entry]:
    entries = []
    for path in package_file("pymort", "table_xml").glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(5000).decode(errors="ignore")
        found = (re.search(rf"<{tag}[^>]*>([^<]*)", head) for tag in ("TableName", "ContentType", "TableDescription"))
        entries.append(
            Entry(int(path.stem[1:]), *(html.unescape(text[1]).strip(" ,") if text else "" for text in found))
        )
    return sorted(entry for entry in entries if entry.kind == SCALE or _MORTALITY.search(entry.kind))


def search_tables(words: str) -> pd.DataFrame:
    """The published tables and improvement scales whose name or description has all these words."""
    wanted = [plain(word) for word in words.split()]
    found = [entry for entry in _catalogue() if all(word in plain(entry.name + entry.description) for word in wanted)]
    found.sort(key=lambda entry: not all(word in plain(entry.name) for word in wanted))
    return pd.DataFrame([(f"soa:{e.id}", e.name, e.kind) for e in found], columns=["id", "name", "kind"])


def published_text(name: str) -> tuple[str, str]:
    """The id, as soa:N, and the XTbML, of the table with this name or id."""
    if found := re.fullmatch(r"soa:\s*([0-9]{1,9})", name.strip(), re.IGNORECASE):
        number = int(found[1])
    else:
        same = [
            entry
            for entry in _catalogue()
            if plain(name) in (plain(entry.name), plain(entry.name).removeprefix("scale"))
        ]
        if len(same) != 1:
            options = [f"soa:{e.id} ({e.name})" for e in same] or [
                f"{r.id} ({r.name})" for r in search_tables(name).itertuples()
            ]
            raise InputError(
                f"{'Several published tables are' if same else 'No published table is'} called '{name}'. "
                + (f"Choose from {listing(options, 6, 'or')}. " if options else "")
                + (
                    "`longevity tables WORD` searches them; a file's name must have its ending, such as .csv. Recent "
                    "CMI tables are licensed, so import your own as a file."
                )
            )
        number = same[0].id
    path = package_file("pymort", "table_xml", f"t{number}.xml")
    if not path.is_file():
        raise InputError(f"There is no published table soa:{number}. `longevity tables WORD` searches them.")
    return f"soa:{number}", path.read_text("utf-8-sig")


def read_xtbml(text: str, label: str, scale: bool, part: int | None, log: Log) -> tuple[str, str, pd.DataFrame]:
    """The table's name, description, and rates as ages by years (one column, 0, if it has no years)."""
    from pymort import MortXML

    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(
            f"{label} declares XML entities, which can expand without limit and are not allowed. Remove the DOCTYPE."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pymort uses a form that pandas 4 will drop; pyproject.toml stays below it
            document = MortXML(text.lstrip())
    except Exception as error:  # pymort does not check what it reads
        raise InputError(
            f"{label} is not a complete XTbML table ({error}). Download it again, or give it as CSV."
        ) from None
    name, kind = (
        (document.ContentClassification.TableName or label).strip(" ,"),
        document.ContentClassification.ContentType or "",
    )
    if not (kind == SCALE if scale else _MORTALITY.search(kind)):
        raise InputError(
            f"{label} ({name}) is of the kind '{kind}', where "
            f"{'an improvement scale' if scale else 'a mortality table'} is needed."
        )
    tables = document.Tables
    axes = [[(axis.AxisName or "").strip() for axis in table.MetaData.AxisDefs] for table in tables]
    if part is None and axes == [["Age", "Duration"], ["Age"]]:
        log.warnings.append(f"{name} is a select table; its ultimate rates are used.")
        part = 2
    if not 1 <= (part or 1) <= len(tables) or (part is None and len(tables) > 1):
        parts = [f"{i} ({(table.MetaData.TableDescription or '')[:90]})" for i, table in enumerate(tables, 1)]
        raise InputError(f"{label} ({name}) has {len(tables)} parts. Set `part` to {listing(parts, last='or')}.")
    table, by = tables[(part or 1) - 1], axes[(part or 1) - 1]
    values = table.Values["vals"]
    if (
        by not in (["Age"], ["Age", "Year"])
        or values.index.nlevels != len(by)
        or values.index.has_duplicates
        or table.MetaData.ScalingFactor
    ):
        raise InputError(
            f"{label} ({name}) is arranged by {listing(by)}. Only unscaled rates by age, or by age and year, can be "
            "used."
        )
    return name, table.MetaData.TableDescription or "", values.unstack() if len(by) == 2 else values.to_frame(0)
