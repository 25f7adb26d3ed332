"""A file of past yearly rates, such as those by which deferred pensions were revalued."""

import numpy as np

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Kind
from longevity.inputs.tabular.addresses import cells_in, input_record
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.numbers import has_percent, read_numbers
from longevity.inputs.tabular.phrases import without_names
from longevity.inputs.tabular.sheets import Sheet, plain

LAYOUT = "Give a column headed year, and one with the rise in each calendar year, such as 2.5%."
_HIGHEST_FRACTION = 0.3  # that can be a yearly rise


def read_history(sheet: Sheet, column: str | None, log: Log) -> dict[int, float]:
    """The rate for each calendar year. `column` chooses among several."""
    header = sheet.header_with("year")
    if header is None or header == len(sheet) - 1:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no rates by year. {LAYOUT}")
    names, body = sheet.head[header], sheet.below(header)
    body.check_width(names)
    year_place = [plain(name) for name in names].index("year")
    others = [place for place in range(len(names)) if place != year_place and body.has_digits(place)]
    if not others:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no column of rates. {LAYOUT}")
    chosen = [place for place in others if column is None or plain(names[place]) == plain(column)]
    if len(chosen) != 1:
        options = listing((f"'{names[place]}'" for place in others), last="or")
        raise InputError.at(Kind.AMBIGUOUS, sheet.label, f"set `column` to the one that holds the rates: {options}.")
    [place] = chosen
    check_cells(body, [year_place, place])

    years = read_numbers(body, year_place, "year")
    rates, signed = read_numbers(body, place, names[place], small=True), has_percent(body, place)
    in_percent = _is_in_percent(names[place], rates[~signed])
    if in_percent:
        rates[~signed] /= 100
    wrong = ~((years >= 1700) & (years <= 2300) & (years % 1 == 0))
    body.refuse(Kind.INVALID, wrong, f"{body.examples(year_place, wrong)} is not a year. {LAYOUT}")
    repeated = (years[:, None] == years).sum(axis=1) > 1
    body.refuse(Kind.INVALID, repeated, "a year is given more than once. Keep one row for each.")
    wrong = ~((rates >= -0.2) & ((rates <= _HIGHEST_FRACTION) | signed))
    body.refuse(
        Kind.INVALID,
        wrong,
        f"{body.examples(place, wrong)} is not a yearly rise. Write it as 2.5% or 0.025, or put % in the heading.",
    )
    unit = "percent" if in_percent or signed.all() else "fraction"
    log.inputs.append(input_record("Past revaluation", sheet, cells_in(body, [place]), unit, "yearly rises"))
    return dict(zip(years.astype(int).tolist(), rates.tolist(), strict=True))


def _is_in_percent(header: str, figures: np.ndarray) -> bool:
    """Whether figures with no % sign of their own are percentages.

    The sign in a header such as "CPI capped at 5%" is part of a name, so then only the figures' size can tell.
    """
    if "%" not in header and "percent" not in plain(header):
        return False
    rest = without_names(header)
    return "%" in rest or "percent" in plain(rest) or bool((figures > _HIGHEST_FRACTION).any())
