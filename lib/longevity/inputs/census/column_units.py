"""The units of a census's columns that are not money: ages and durations, fractions, and counts of lives."""

import re
from collections.abc import Collection, Mapping

from longevity.errors import listing
from longevity.files import Log
from longevity.findings import Kind, from_cells
from longevity.inputs.settings.schema.members import DURATIONS, FRACTIONS, MONEY_UNITS, PERIODS, CensusSpec
from longevity.inputs.tabular.matching import words_apart

_COUNTS = {name: size for name, size in MONEY_UNITS.items() if size >= 1}
# What a header may say that its column is in. "Age at month end" and "Years and months" state no other unit.
_SAID = {
    "years": r"years|yrs|年数",
    "months": r"months|mo?n?ths|\bmos\b|\((in )?(month|mth|mo|m)\)|月数|[ヶかカヵ]月",
    "weeks": r"weeks|\bwks\b",
    "days": r"days|日数",
    "thousands": r"thousands|\b000s?\b",
    "millions": r"millions",
}


def _choices(field: str) -> Mapping[str, float]:
    """The units that a field can be in, each with its size. The first is the default."""
    if field in ("age", "guarantee", "service", "term") or field.endswith("_age"):
        return DURATIONS
    return {"spouse_fraction": FRACTIONS, "count": _COUNTS}.get(field, {})


def column_sizes(
    label: str, headers: Mapping[str, str], money: Collection[str], spec: CensusSpec, log: Log
) -> dict[str, tuple[str, float]]:
    """The unit, and its size, of each column that is not money and has a `unit` in the settings.

    headers: the header of each field that the file has.
    A mapped column with no `unit` is an error if its header plainly states an unusual one.
    """
    sizes = {}
    for field, given in spec.columns.items():
        choices = PERIODS | MONEY_UNITS if field in money else _choices(field)
        if field not in headers:
            continue
        if wrong := [unit for unit in given.unit if unit not in choices]:
            remedy = f"Use {listing(choices, last='or')}." if choices else "Remove `unit`."
            where = f"{spec.section}.columns.{field}.unit"
            log.error(Kind.INVALID, where, f"{field} cannot be in '{wrong[0]}'. {remedy}")
        elif field in money or not choices:
            continue
        elif given.unit:
            sizes[field] = given.unit[0], choices[given.unit[0]]
        else:
            usual, header = next(iter(choices)), headers[field]
            said = [
                unit for unit in choices if unit in _SAID and re.search(_SAID[unit], words_apart(header).casefold())
            ]
            if said and usual not in said:
                keys = f"`{field}: {{column: {from_cells(repr(header))}, unit: {said[0]}}}`"
                problem = (
                    f"the column {from_cells(repr(header))} looks to be in {said[0]}. Under `{spec.section}.columns`, "
                    f"write {keys}, or `unit: {usual}` if it is not."
                )
                log.error(Kind.AMBIGUOUS, label, problem)
    return sizes
