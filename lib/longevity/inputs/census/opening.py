"""Opening the files of a census so that one run reports as many of their problems as it can.

If a sheet has not been chosen, or a column has not been mapped, that is an error. The likely sheet or column is then
read on trial, so that the problems behind that error are reported with it. Nothing read on trial is ever valued.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from longevity.errors import InputError, listing
from longevity.files import File, Log
from longevity.findings import Finding, Kind, from_cells
from longevity.inputs.census.headers import names_columns
from longevity.inputs.census.names import known_codes
from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema.members import CensusSpec, ColumnSpec
from longevity.inputs.tabular.calendar import readings
from longevity.inputs.tabular.reading import read_sheet
from longevity.inputs.tabular.sheets import HEAD, Sheet, plain
from longevity.inputs.tabular.workbooks import is_workbook, sheet_names

MOST_SHEETS = 10  # that are read on trial
_HINTS = {
    "status": r"stat|cat|type|class",
    "sex": r"sex|gen|m\W?f",
    "date_of_birth": r"b(ir)?th|born|d\W?o\W?b|geb|naiss",
    "age": r"\bage|age\b|alter",
    "pension": r"pen|amount|amt|benefit|gross|annuit|rente",
}


def sheets_of(file: File, spec: CensusSpec, tranches: Sequence[str], files: Log, log: Log) -> Iterator[Sheet]:
    """The sheet that the settings choose or, if they leave it open, each one that seems to be a census.

    files: the log of what has been read. Errors go to `log`.
    """
    try:
        yield read_sheet(file, files, **spec.reading)
    except InputError as error:
        log.errors += error.findings
        if spec.sheet is None and is_workbook(file) and error.findings[0].kind == Kind.AMBIGUOUS:
            for name in sheet_names(file)[:MOST_SHEETS]:
                with suppress(InputError):
                    sheet = read_sheet(file, Log(), **spec.model_copy(update={"sheet": name}).reading)
                    if names_columns(sheet, spec, tranches) or any(map(_is_dates, _samples(sheet))):
                        yield sheet


def with_every_column(
    open_as: Callable[[CensusSpec], CensusSheet], spec: CensusSpec, today: date
) -> CensusSheet | None:
    """The file, with likely columns standing in for any that are missing. None if some are missing even so."""
    part = open_as(spec)
    if not part.missing:
        return part
    likely = _likely_columns(part)
    part.log.errors.append(_missing(part, likely))
    if likely:
        mapped = {field: ColumnSpec(column=header) for field, header in likely.items()}
        part = open_as(spec.model_copy(update={"columns": spec.columns | mapped}))
    if not part.missing:
        return part
    for field in filter(part.has, ("status", "sex")):
        part.codes(field, field)
    part.ages("", today, adult=np.ones(len(part.sheet), bool))
    return None


def _missing(part: CensusSheet, likely: dict[str, str]) -> Finding:
    label, section = part.label, part.spec.section
    needed = listing(" or ".join(fields) for fields in part.missing)
    pairs = [f"{field}: {from_cells(repr(header))}" for field, header in likely.items()]
    pairs += [f"{fields[0]}: ..." for fields in part.missing if not likely.keys() & set(fields)]
    keys = f"under `{section}.columns`, as in `columns: {{{', '.join(pairs)}}}`."
    if same_for_all := [f"`{fields[0]}`" for fields in part.missing if fields[0] in ("status", "sex")]:
        keys += f" If it is the same for every member, set {listing(same_for_all, last='or')} under `{section}`."
    if likely:
        keys += " The rest of the file was checked with the columns suggested here."
    if len(part.places) < 2:
        problem = f"no header row was found. A census needs columns for {needed}; map other names {keys}"
        return Finding(Kind.LAYOUT, label, problem)
    present = from_cells(listing([repr(cell) for cell in part.header.cells if cell], 30))
    problem = f"{label} has no column for {needed}. Its columns are {present}. Rename them, or map them {keys}"
    return Finding.sentence(Kind.MISSING, label, problem)


def _likely_columns(part: CensusSheet) -> dict[str, str]:
    """For each missing field, the header of the one spare column whose cells and header best suit it."""
    headers = part.header.cells
    if any(any(readings(header)) for header in headers):  # the header is really a member's row
        return {}
    samples, likely = _samples(part.sheet), dict[str, str]()
    spare = [place for place, header in enumerate(headers) if header and place not in part.places.values()]
    for fields in part.missing:
        for field in fields:
            scores = {place: _score(field, headers[place], samples[place]) for place in spare}
            best = [place for place, score in scores.items() if score and score == max(scores.values())]
            if len(best) == 1 and (field in _HINTS or len(fields) == 1):
                likely[field] = headers[best[0]]
                spare.remove(best[0])
                break
    return likely


def _samples(sheet: Sheet) -> list[list[str]]:
    return [[text for text in column[:HEAD].to_pylist() if text] for column in sheet.columns]


def _mostly(texts: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _is_dates(texts: Sequence[str]) -> bool:
    return _mostly(texts, lambda text: any(readings(text)) and not re.fullmatch(r"\d+[.,]?\d*", text))


def _score(field: str, header: str, texts: Sequence[str]) -> int:
    """0 if the column cannot be this field. Otherwise 1, or 2 if its header hints at the field too."""
    hinted = bool(re.search(_HINTS.get(field, _HINTS["pension"]), header, re.IGNORECASE))
    if field in ("status", "sex"):
        known = known_codes(field)
        suits = _mostly(texts, lambda text: plain(text) in known) or (hinted and len(set(texts)) <= 8)
    elif field == "date_of_birth":
        suits = _is_dates(texts)
    else:
        suits = hinted and _mostly(texts, lambda text: re.search(r"\d", text)) and not _is_dates(texts)
    return suits * (1 + hinted)
